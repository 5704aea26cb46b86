"""The book's explorer gives what the library does, by touch and by keyboard."""

from itertools import product
from urllib.parse import parse_qsl, urlparse

import numpy as np
import pytest
from playwright.sync_api import expect

import ereplica as er
from ereplica.teaching.streams import ARLS, SLIDERS, STREAMS

BY_KEY = {stream.key: stream for stream in STREAMS.values()}
PHONE = {"width": 390, "height": 800}


def expected(settings):
    stream = BY_KEY[settings["stream"]]
    model = stream.model(settings["level"], settings["min_change"])
    detector = er.Detector(model, settings["arl"], settings["rule"])
    return detector.run(stream.values(0, settings["true_change"]))


def assert_is_the_librarys(found):
    result = expected(found["settings"])
    np.testing.assert_allclose(
        found["path"], result.log_statistic, 1e-7, 1e-7, err_msg=str(found["settings"])
    )
    assert found["alarm"] == result.alarm_time


def shown(page):
    return page.evaluate("document.getElementById('explorer').result")


@pytest.mark.parametrize("key", BY_KEY)
def test_the_ends_of_the_controls_and_seeded_settings(offline, book, key):
    offline.goto((book / "explorer.html").as_uri())
    choices = {"stream": [key], "rule": ["sr", "cusum"], "arl": [arl for _, arl in ARLS]}
    for name in SLIDERS:
        _, low, high, step = getattr(BY_KEY[key], name) or (0, 0, 0, 1)
        choices[name] = np.arange(low, high + step / 2, step).round(6).tolist()
    rng = np.random.default_rng(0)
    ends = product(*(dict.fromkeys([each[0], each[-1]]) for each in choices.values()))
    drawn = [[each[rng.integers(len(each))] for each in choices.values()] for _ in range(50)]
    for values in *ends, *drawn:
        settings = dict(zip(choices, values, strict=True))
        assert_is_the_librarys(offline.evaluate("settings => run(settings)", settings))


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_touch_and_keyboard_on_a_phone(page, book, shots, scheme):
    context = page.context.browser.new_context(viewport=PHONE, has_touch=True, color_scheme=scheme)
    phone = context.new_page()
    phone.goto((book / "explorer.html").as_uri())
    answer = phone.locator("#explorer .answer")
    expect(answer).to_have_text("Alarm at observation 378 (2015-03-10).")
    expect(phone.locator("#a-still-picture")).to_be_hidden()
    phone.select_option("[name=stream]", "normal")
    slider = phone.locator("[name=true_change]")
    slider.tap(position={"x": slider.bounding_box()["width"] / 2, "y": 15})
    phone.locator("[name=arl]").press("ArrowRight")
    found = shown(phone)
    assert (found["settings"]["true_change"], found["settings"]["arl"]) == (1, 10_000)
    assert_is_the_librarys(found)
    expect(answer).to_contain_text(f"A delay of {found['alarm'] - 300}.")
    phone.reload()
    assert shown(phone)["settings"] == found["settings"]
    assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    phone.locator("#explorer").screenshot(path=shots / f"explorer-{scheme}.png")


def test_without_scripts_the_still_picture_remains(page, book):
    plain = page.context.browser.new_context(java_script_enabled=False).new_page()
    plain.goto((book / "explorer.html").as_uri())
    expect(plain.locator("#a-still-picture img")).to_be_visible()


@pytest.mark.parametrize("lesson", ["2_betting", "4_mixtures", "5_guarantee"])
def test_a_lesson_links_to_it_with_settings(offline, book, lesson):
    offline.goto((book / "tutorials" / f"{lesson}.html").as_uri())
    offline.locator("article a[href*='explorer.html?']").click()
    offline.wait_for_selector("#explorer form")
    asked, settings = dict(parse_qsl(urlparse(offline.url).query)), shown(offline)["settings"]
    assert len(asked) >= 3 and asked.items() <= {k: str(v) for k, v in settings.items()}.items()
