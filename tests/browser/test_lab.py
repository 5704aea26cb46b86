"""JupyterLab, as a user drives it."""

import json
import os
import secrets
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from ereplica.cli import main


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


def test_the_explorer_follows_its_controls(page, lab, shots):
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
    page.screenshot(path=shots / "explorer-live.png")
