"""How long the notebooks of `make figures` take, beside those of an earlier commit."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from .timing import Rows, seconds

ROOT = Path(__file__).parent.parent
YARDSTICK = "2e7f9e5"  # the last version before 1.0
FIGURES = "from ereplica.cli import main; assert not main(['figures'])"


def _unpacked(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def _figures(tree: Path, compile_afresh: bool) -> None:
    cache = tree / "compiled"
    if compile_afresh:
        shutil.rmtree(cache, ignore_errors=True)
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", FIGURES]
    subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True)


def waiting() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        trees = [_unpacked(commit, Path(folder, commit)) for commit in (YARDSTICK, "HEAD")]
        for name, afresh in ("with nothing compiled", True), ("once compiled", False):
            old, new = seconds(*(partial(_figures, tree, afresh) for tree in trees), repeats=1)
            yield {
                "The notebooks of `make figures`": name,
                "seconds": f"{new:.0f}",
                f"seconds at commit {YARDSTICK}": f"{old:.0f}",
                "ratio": f"{new / old:.2f}",
            }
