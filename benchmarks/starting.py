"""How long a new process takes to its first answer."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from .timing import Rows, seconds

ROOT = Path(__file__).parent.parent
COMMAND = str(Path(sys.executable).with_name("ereplica"))
FIRST_RUN = """
import ereplica as er
print(er.Detector(er.{model}).run(er.load_cavaliers()["{column}"]))
"""
WORK = {
    "`import numpy, pandas`": [sys.executable, "-c", "import numpy, pandas"],
    "`import ereplica`": [sys.executable, "-c", "import ereplica"],
    "`ereplica --help`": [COMMAND, "--help"],
    "a first `Detector.run`, on the wins": [
        sys.executable,
        "-c",
        FIRST_RUN.format(model="Bernoulli(0.49, 0.02, 0.41)", column="win"),
    ],
    "the same on the Plus-Minus": [
        sys.executable,
        "-c",
        FIRST_RUN.format(model="Bounded(-1, -80, 80, 2)", column="plus_minus"),
    ],
    "`ereplica detect data/nile.csv`": [COMMAND, "detect", "data/nile.csv"],
}


def _with_empty_cache(command: list[str]) -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run(command, check=True, capture_output=True, cwd=ROOT, env=environment)


def start() -> Rows:
    times = seconds(*(partial(_with_empty_cache, command) for command in WORK.values()))
    for name, taken in zip(WORK, times, strict=True):
        yield {
            "A whole process, with nothing compiled": name,
            "seconds": f"{taken:.2f}",
            "ratio to the first": f"{taken / times[0]:.2f}",
        }
