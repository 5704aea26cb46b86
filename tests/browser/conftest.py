"""`make test-browser`: needs chromium on PATH. Screenshots go to build/screenshots."""

import io
import shutil
from contextlib import redirect_stderr
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from ereplica.cli import main

expect.set_options(timeout=90_000)


@pytest.fixture
def shots():
    return Path(__file__).parents[2] / "build" / "screenshots"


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
def offline(page):
    """A page that has no network, and must not have asked for one."""
    requests, failures = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("requestfailed", lambda request: failures.append(request.url))
    page.context.set_offline(True)
    yield page
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []
    assert [url for url in failures if "_static" in url or "_images" in url] == []


@pytest.fixture(scope="session")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    with redirect_stderr(io.StringIO()) as warnings:
        assert main(["site", "--out", str(folder)]) == 0
    assert warnings.getvalue() == ""  # as for a link to a heading that is not there
    return folder
