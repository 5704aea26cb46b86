"""make hands on a user's text as it is."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TEXTS = [
    "sales$2024.csv",
    "Cost ($)",
    'it\'s "a" #1',
    "`touch x`",
    "$(shell touch x)",
    "a\nb, c;\\",
]
INSTALLED = [f"--old-file=.venv/installed{extra}" for extra in ("", "-book", "-lab")]
VARIABLES = {
    "figures": "OUT ONLY RUNS SEED ALPHA P0 P1 WORKERS SCHEDULER DATA TEAM DIRECTION",
    "report": "OUT COLUMN TIME MODEL MEAN LOWER UPPER SIGMA ARL MIN_CHANGE DIRECTION FILE",
}


@pytest.fixture
def make(tmp_path):
    """Runs the real Makefile on commands that only print their arguments."""
    shutil.copy(ROOT / "Makefile", tmp_path)
    folder = tmp_path / ".venv" / "bin"
    folder.mkdir(parents=True)
    (folder / "python").symlink_to(sys.executable)
    for name in "ereplica", "jupyter":
        (folder / name).write_text(
            "#!.venv/bin/python\nimport json, sys; print(json.dumps(sys.argv))"
        )
        (folder / name).chmod(0o755)

    def run(*words):
        printed = subprocess.check_output(["make", "-s", *INSTALLED, *words], cwd=tmp_path)
        assert not (tmp_path / "x").exists()
        return json.loads(printed)[1:]

    return run


@pytest.mark.parametrize("target", VARIABLES)
@pytest.mark.parametrize("text", TEXTS)
def test_every_variable_stays_text(make, target, text):
    names = VARIABLES[target].split()
    words = make(target, *(f"{name}={text}" for name in names))
    assert sum(word == text or word.partition("=")[2] == text for word in words) == len(names)


@pytest.mark.parametrize("target", ["figures", "html", "lab"])
def test_args_is_split_and_never_run(make, target):
    words = make(target, "ARGS=-p column 'Cost ($) `touch x`' $(shell touch x)")
    assert words[-6:] == ["-p", "column", "Cost ($) `touch x`", "$(shell", "touch", "x)"]


def test_values_that_look_like_flags(make):
    assert make("report", "FILE=-a.csv", "COLUMN=-b") == ["report", "--column=-b", "./-a.csv"]
