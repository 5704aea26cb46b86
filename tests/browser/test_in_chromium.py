"""`make test-browser`: needs chromium on PATH. Screenshots go to build/screenshots."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from playwright.sync_api import expect, sync_playwright

from ereplica.cli import main, slides
from ereplica.files import all_notebooks

SHOTS = Path(__file__).parents[2] / "build" / "screenshots"
expect.set_options(timeout=90_000)


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "These tests need chromium on PATH."
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield browser.new_page(viewport={"width": 1300, "height": 1100})
        browser.close()


@pytest.fixture
def lab(tmp_path):
    """JupyterLab on loopback with its token on, serving a copy of the notebooks."""
    assert main(["notebooks", str(tmp_path / "notebooks")]) == 0
    token = secrets.token_hex(16)
    folders = {
        f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("RUNTIME", "CONFIG", "DATA")
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--allow-root"]
    command += ["--port=0", "--LabApp.news_url=", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.default_url=/lab/tree/notebooks/index.ipynb"]
    server = subprocess.Popen(
        command, cwd=tmp_path, env=os.environ | folders | {"JUPYTER_TOKEN": token}
    )
    try:
        deadline = time.monotonic() + 90
        while not (
            found := [f for f in tmp_path.glob("RUNTIME/jpserver-*.json") if f.stat().st_size]
        ):
            assert server.poll() is None and time.monotonic() < deadline, (
                "JupyterLab did not start."
            )
            time.sleep(0.2)
        yield f"http://127.0.0.1:{json.loads(found[0].read_text())['port']}", token
    finally:
        server.terminate()
        server.wait(30)


def test_the_explorer_follows_its_controls(page, lab):
    address, token = lab
    assert page.request.get(f"{address}/api/contents").status == 403
    page.goto(f"{address}/lab/tree/notebooks/index.ipynb?token={token}")
    page.get_by_role("link", name="The explorer").click()
    expect(page.get_by_role("heading", name="The explorer")).to_be_visible()
    expect(page.get_by_text("| Idle")).to_be_visible()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()

    answer, picture = page.locator(".widget-html-content b"), page.locator("img.widget-image")
    expect(answer).to_contain_text("observation 378")
    first = picture.get_attribute("src")
    page.get_by_label("Rule", exact=True).select_option(label="e-CUSUM (max)")
    expect(answer).to_contain_text("observation 444")
    expect(picture).not_to_have_attribute("src", first)
    page.locator(".widget-slider", has_text="ARL").locator(".noUi-handle").press("ArrowRight")
    expect(answer).not_to_contain_text("observation 444")
    page.get_by_label("Stream", exact=True).select_option(label="Simulated: a normal mean shifts")
    expect(answer).to_contain_text("600")
    picture.scroll_into_view_if_needed()
    page.screenshot(path=SHOTS / "explorer-live.png")


def test_the_book_has_its_formulas_images_links_and_search_offline(page, tmp_path, capsys):
    assert main(["site", "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().err == ""
    requests, failures = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("requestfailed", lambda request: failures.append(request.url))
    page.context.set_offline(True)
    waiting, seen, formulas = [tmp_path / "index.html"], set(), 0
    while waiting:
        if (file := waiting.pop()) in seen:
            continue
        seen.add(file)
        page.goto(file.as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        links = page.eval_on_selector_all("a[href]", "links => links.map(link => link.href)")
        waiting += [
            Path(unquote(urlparse(link).path)) for link in links if link.startswith("file:")
        ]
        widths = page.eval_on_selector_all("img", "images => images.map(i => i.naturalWidth)")
        assert all(widths)
        lesson = file.parent.name == "tutorials"
        assert widths or not (lesson or file.parent.name == "paper") or file.stem == "05_claims"
        assert not lesson or page.locator("article details:not([open]) pre").count() >= 2
        page.eval_on_selector_all("article details", "all => all.forEach(each => each.open = true)")
        drawn = page.locator("mjx-container svg").count()
        assert (
            drawn >= page.locator(".math").count() and page.locator("[data-mjx-error]").count() == 0
        )
        formulas += drawn
        if file.parent.name in ("tutorials", "paper"):
            prose = "".join(page.locator("article :is(p, li)").all_inner_texts())
            assert "$" not in prose and "\\" not in prose, file
        page.screenshot(path=SHOTS / f"{file.stem}.png", full_page=True)
    names = {file.stem for file in seen}
    assert {path.stem for path in all_notebooks()} | {"detect", "api", "reference"} <= names
    assert formulas > 300
    page.goto(f"{(tmp_path / 'search.html').as_uri()}?q=martingale")
    expect(page.locator("#search-results")).to_contain_text("A dollar a day")
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
    assert [url for url in failures if "_static" in url or "_images" in url] == []


def test_every_slide_fits_and_has_its_formulas_offline(page, tmp_path):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.context.set_offline(True)
    decks = slides.build(tmp_path)
    assert len(decks) == 8
    for deck in decks:
        page.goto(deck.as_uri())
        page.evaluate("MathJax.startup.promise")
        page.wait_for_function("Reveal.isReady()")
        assert page.locator("mjx-container svg").count() > 10
        assert page.locator("[data-mjx-error]").count() == 0
        for number in range(page.evaluate("Reveal.getTotalSlides()")):
            page.evaluate(f"Reveal.slide({number})")
            slide = page.locator("section.present")
            assert slide.evaluate("slide => slide.scrollHeight") <= 800, (deck.name, number)
            assert "$" not in slide.inner_text() and "Solution" not in slide.inner_text()
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
