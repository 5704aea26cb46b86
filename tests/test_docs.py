"""The docs' snippets run, their links lead somewhere, and their tables match the code."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ereplica as er

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(ROOT / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_python_snippets(page, checkout):
    code = "\n".join(blocks(page, "python"))
    assert "assert " in code
    exec(compile(code, page.name, "exec"), {})


@pytest.mark.parametrize(
    "line", [line for p in PAGES for b in blocks(p, "sh") for line in b.splitlines()]
)
@pytest.mark.slow
def test_shell_snippets(line, checkout):
    words = shlex.split(line, comments=True)
    if words[0] == "make":  # only planned: the commands behind the targets have their own tests
        plan = subprocess.check_output(["make", "-n", *words[1:]], cwd=ROOT, text=True)
        assert all(word.partition("=")[2] in plan for word in words[2:]), plan
    else:
        assert subprocess.check_output(line, shell=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_fences(page):
    text = page.read_text()
    assert set(re.findall(r"```(\w+)", text)) <= {"python", "sh", "text"}
    for target in re.findall(r"\]\((?!https:)([^)#]+)", re.sub(r"`!\[.*?`", "", text)):
        assert (page.parent / target).exists(), target


def test_the_readme_counts_the_ledger():
    claims = pd.read_csv(ROOT / "figures" / "claims.csv", dtype=str)
    counts = claims["verdict"].value_counts()
    told = f"Of its {len(claims)} findings, {counts['reproduced']} are reproduced, "
    told += f"{counts['inconclusive']} are inconclusive and {counts['differs']} differ"
    assert told in " ".join(PAGES[0].read_text().split())


def test_the_api_page_has_every_export():
    page = (ROOT / "docs" / "api.md").read_text()
    for module in er, er.simulation, er.bounds, er.rivals:
        assert [name for name in module.__all__ if not re.search(rf"`{name}[`(]", page)] == []


def test_the_readme_shows_what_its_example_prints(games):
    (shown,) = blocks(ROOT / "README.md", "text")
    printed = str(er.Detector(er.Bounded(-1, -80, 80, 2), 1000).run(games["plus_minus"]))
    assert printed.startswith(shown.strip().removesuffix(" ..."))
