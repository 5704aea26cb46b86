"""The book, as a reader meets it."""

import re
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse

import nbformat
import pytest
from playwright.sync_api import expect

from ereplica.cli import stored
from ereplica.files import all_notebooks
from ereplica.show.style import SMALL

RAW_MARKUP = r"\| *---|\*\*\w|\]\(|```|^#+ |\$|\\[a-z]+"
# Whatever sticks out of the screen, or has more inside it than it shows and no sign of that.
HIDDEN = """() => [...document.querySelectorAll("article *")]
    .filter(it => it.checkVisibility() && !it.closest("svg *, mjx-assistive-mml, .scrolls"))
    .filter(it => it.getBoundingClientRect().right > innerWidth + 1
        || getComputedStyle(it).overflowX != "visible" && it.scrollWidth > it.clientWidth + 3)
    .map(it => it.outerHTML.slice(0, 150))"""


def visit(page, file):
    page.goto(file.as_uri())
    page.evaluate("window.MathJax?.startup?.promise")


def unfold(page):
    page.eval_on_selector_all("article details", "all => all.forEach(each => each.open = true)")


def landing(page):
    """The text that a link has led to, which must be on the screen."""
    page.wait_for_load_state()
    target = page.locator(f'[id="{urldefrag(page.url).fragment}"]')
    heading = target.locator("xpath=ancestor-or-self::*[self::section or self::dt][1]")
    expect(heading).to_be_in_viewport()
    return heading.inner_text().splitlines()[0]


def test_every_page_has_its_formulas_and_pictures_and_no_raw_markup(offline, book, shots):
    page = offline
    waiting, seen, formulas = [book / "index.html"], set(), 0
    while waiting:
        if (file := waiting.pop()) in seen:
            continue
        seen.add(file)
        visit(page, file)
        links = page.eval_on_selector_all("a[href]:not(.download)", "all => all.map(a => a.href)")
        waiting += [Path(unquote(urlparse(it).path)) for it in links if it.startswith("file:")]
        widths = page.eval_on_selector_all("img", "images => images.map(i => i.naturalWidth)")
        assert all(widths)
        assert widths or file.parent.name not in ("tutorials", "paper") or file.stem == "05_claims"
        unfold(page)
        drawn = page.locator("mjx-container svg").count()
        assert drawn >= page.locator(".math").count()
        assert page.locator("[data-mjx-error]").count() == 0
        formulas += drawn
        page.screenshot(path=shots / f"{file.stem}.png", full_page=True)
        page.eval_on_selector_all("article :is(code, pre)", "all => all.forEach(it => it.remove())")
        prose = "\n".join(page.locator("article").all_inner_texts())
        assert not re.findall(RAW_MARKUP, prose, re.MULTILINE), file
    names = {file.stem for file in seen}
    assert {path.stem for path in all_notebooks()} | {"detect", "api", "reference"} <= names
    assert formulas > 300


@pytest.mark.parametrize("width", [390, 1280])
def test_nothing_is_hidden(page, book, width):
    page.set_viewport_size({"width": width, "height": 800})
    hidden = {}
    for file in book.rglob("*.html"):
        if "_static" not in file.parts:
            visit(page, file)
            unfold(page)
            page.evaluate("fit()")
            hidden[file.stem] = page.evaluate(HIDDEN)[:2]
    assert len(hidden) > 30 and {name: found for name, found in hidden.items() if found} == {}


def test_the_ledger_is_two_tables(page, book):
    visit(page, book / "paper" / "05_claims.html")
    assert page.locator("article .cell_output table").count() == 2


def test_the_map_and_a_search_lead_to_each_statement(offline, book):
    page = offline
    visit(page, book / "docs" / "paper-map.html")
    links = page.locator("#statements td a")
    targets = dict(links.evaluate_all("links => links.map(it => [it.innerText, it.href])"))
    assert len(targets) == 29
    for statement, address in targets.items():
        page.goto(address)
        assert landing(page).startswith(f"{statement}:")
    for words in *targets, "Ville":
        page.goto(f"{(book / 'search.html').as_uri()}?q={words}")
        page.locator("#search-results li a").first.click()
        assert landing(page).startswith((f"{words}:", f"{words}\u2019s")), words


@pytest.mark.parametrize(
    ("start", "link", "end"),
    [
        ("tutorials/2_betting", "article a:has-text('Ville 1939')", "Ville 1939"),
        ("glossary", "tr:has-text('convex conjugate') a", "Bets are tangents"),
        ("docs/api", "article a:has(:text-is('Poisson'))", "class ereplica.Poisson("),
        ("reference", "dt[id='ereplica.Detector'] + dd a:has(:text-is('run'))", "Detector.run("),
    ],
)
def test_a_link_leads_to_its_entry(page, book, start, link, end):
    visit(page, book / f"{start}.html")
    page.locator(link).first.click()
    assert landing(page).startswith(end)


def test_the_reference_names_each_attribute(page, book):
    visit(page, book / "reference.html")
    assert not re.findall(r"\w+ \([a-z_]+,\)", page.locator("article").inner_text())


def test_one_click_shows_a_solutions_code(page, book):
    visit(page, book / "tutorials" / "1_peeking.html")
    code = page.locator("article pre", has_text="def streak_alarm")
    expect(code).to_be_hidden()
    page.locator("details", has=page.locator("pre", has_text="def streak_alarm")).click()
    expect(code).to_be_visible()


SMALLEST_TYPE = """() => Math.min(
    ...[...document.querySelectorAll("article :is(td, th, td small, mjx-container)")]
    .filter(it => it.checkVisibility())
    .map(it => parseFloat(getComputedStyle(it).fontSize) * it.currentCSSZoom))"""
SQUEEZED = """() => [...document.querySelectorAll("article mjx-container > svg")]
    .filter(it => it.getBoundingClientRect().width < 0.97 * it.width.baseVal.value).length"""


def test_no_table_or_formula_is_under_11_pixels_on_a_phone(page, book):
    page.set_viewport_size({"width": 390, "height": 800})
    sizes = {}
    for file in book.rglob("*.html"):
        if "_static" not in file.parts:
            visit(page, file)
            unfold(page)
            page.evaluate("fit()")
            sizes[file.stem] = page.evaluate(SMALLEST_TYPE)
            assert page.evaluate(SQUEEZED) == 0, file
    assert len(sizes) > 30 and {name: size for name, size in sizes.items() if size < 11} == {}


@pytest.mark.parametrize(
    "words", ["Ville's inequality", "Lorden's inequality", "4.3", "Figure 4", "Algorithm 3"]
)
def test_a_search_finds_a_statement_under_its_own_title(offline, book, words):
    offline.goto(f"{(book / 'search.html').as_uri()}?q={words}")
    link = offline.locator("#search-results li a").first
    assert words.split()[-1] in link.inner_text() and len(link.inner_text()) < 90
    link.click()
    expect(offline.locator(f'[id="{urldefrag(offline.url).fragment}"]')).to_have_count(1)


def test_each_notebook_can_be_downloaded_and_claims_no_right_answer(page, book):
    for path in all_notebooks():
        (file,) = (each for each in book.rglob(f"{path.stem}.html") if "docs" not in each.parts)
        visit(page, file)
        address = page.locator("article a.download").evaluate("link => link.href")
        download = nbformat.read(Path(unquote(urlparse(address).path)), 4)
        assert stored.fingerprint(download) == stored.fingerprint(nbformat.read(path, 4))
        words = " ".join(cell.source for cell in download.cells if cell.cell_type == "markdown")
        assert "install ereplica" in words and not re.findall(r"\]\((?!https?:|#)", words)
        assert "Correct." not in page.locator("article").first.inner_text()
        alts = page.eval_on_selector_all("article img", "images => images.map(it => it.alt)")
        assert all(" " in alt for alt in alts), file


def test_the_phones_contents_close_when_a_heading_is_tapped(page, book):
    page.set_viewport_size({"width": 390, "height": 800})
    visit(page, book / "tutorials" / "2_betting.html")
    page.locator("button.secondary-toggle:visible").click()
    page.locator("dialog[open] a").last.click()
    expect(page.locator("dialog[open]")).to_have_count(0)


CUT_SENTENCES = """() => [...document.querySelectorAll(":is(.cell_output, .highlight-text) pre")]
    .filter(it => it.scrollWidth > it.clientWidth + 1 && / (the|is|of) /.test(it.textContent))
    .map(it => it.textContent.slice(0, 60))"""
SCALES_AFTER_A_TAP = """() => [...document.querySelectorAll("article img")]
    .filter(it => it.checkVisibility())
    .map(it => (it.click(), it.width / (it.getAttribute("width") ?? it.naturalWidth)))"""
LEAST_DPI = 90  # of a picture in a notebook


def test_on_a_phone_sentences_wrap_and_a_tap_makes_labels_10_pixels(page, book):
    page.set_viewport_size({"width": 390, "height": 800})
    scales = []
    for file in book.rglob("*.html"):
        if "_static" not in file.parts:
            visit(page, file)
            unfold(page)
            assert page.evaluate(CUT_SENTENCES) == [], file
            scales += page.evaluate(SCALES_AFTER_A_TAP)
    assert len(scales) > 40 and round(min(scales) * SMALL * LEAST_DPI / 72, 1) >= 10


def test_a_scrolled_table_keeps_its_row_names(page, book):
    page.set_viewport_size({"width": 390, "height": 800})
    visit(page, book / "docs" / "promises.html")
    page.evaluate("fit()")
    box = page.locator(".table-box.scrolls").first
    box.evaluate("box => box.scrollLeft = box.scrollWidth")
    assert box.locator("td").first.bounding_box()["x"] >= box.bounding_box()["x"] - 1


def test_a_reader_with_weekly_counts_reaches_the_api(offline, book):
    offline.goto(f"{(book / 'search.html').as_uri()}?q=weekly counts")
    offline.locator("#search-results a", has_text="Which detector do I need").first.click()
    offline.locator("#counts a:has(:text-is('Poisson'))").click()
    assert landing(offline).startswith("class ereplica.Poisson(")


def test_figure_4_is_the_papers(offline, book):
    offline.goto(f"{(book / 'search.html').as_uri()}?q=Figure 4")
    assert "03_simulation" in offline.locator("#search-results li a").first.get_attribute("href")
