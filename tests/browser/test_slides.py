"""The decks, on a screen of 1280 by 720."""

import pytest

from ereplica.cli import slides
from ereplica.teaching import sketches

LEAST_TYPE = 24  # pixels
MOST_WORDS = 75  # on a slide that is no exercise and has no table
MEASURES = """slide => {
    const all = [...slide.querySelectorAll("*")]
        .filter(it => !it.closest("svg *, mjx-assistive-mml"));
    const boxes = all.map(it => it.getBoundingClientRect());
    const written = all
        .filter(it => [...it.childNodes].some(n => n.nodeType == 3 && n.data.trim()));
    const picture = slide.querySelector("img"), words = slide.querySelector(".beside > div");
    return {
        right: Math.max(...boxes.map(box => box.right)),
        bottom: Math.max(...boxes.map(box => box.bottom)),
        type: Math.min(...written.map(it => parseFloat(getComputedStyle(it).fontSize))),
        zoom: picture && picture.width / picture.naturalWidth,
        spill: words && words.scrollWidth - words.clientWidth,
    };
}"""


@pytest.fixture(scope="module")
def decks(tmp_path_factory):
    return slides.build(tmp_path_factory.mktemp("slides"))


@pytest.mark.parametrize("lesson", range(9))
def test_every_slide_fits_and_can_be_read_from_the_back(offline, decks, shots, lesson):
    page, deck = offline, decks[lesson]
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(deck.as_uri())
    page.evaluate("MathJax.startup.promise")
    page.wait_for_function("Reveal.isReady()")
    assert page.evaluate("Reveal.getScale()") == 1
    assert page.locator("mjx-container svg").count() > 3 and page.locator("img").count() > 0
    assert page.locator("[data-mjx-error]").count() == 0
    faults = []
    for number in range(page.evaluate("Reveal.getTotalSlides()")):
        page.evaluate(f"Reveal.slide({number})")
        page.screenshot(path=shots / "slides" / f"{deck.stem}-{number:02}.png")
        slide = page.locator("section.present")
        found, text = slide.evaluate(MEASURES), slide.inner_text()
        plot_type = sketches.TYPE_SIZE * sketches.SLIDE_DPI / 72 * (found["zoom"] or 1)
        prose = slide.evaluate("it => it.textContent").split()
        checks = {
            "fits": found["right"] <= 1280 and found["bottom"] <= 720 and not found["spill"],
            "is legible": min(found["type"], plot_type) >= LEAST_TYPE,
            "is brief": len(prose) <= MOST_WORDS or slide.locator(".exercise, table").count(),
            "has words": slide.locator(".body :is(p, li)").count() or not found["zoom"],
            "is clean": not any(word in text for word in ("$", "Solution", "import ")),
        }
        faults += [(number, name) for name, holds in checks.items() if not holds]
    assert faults == []
