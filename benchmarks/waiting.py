"""Work that has no plain yardstick, against an earlier commit on the same machine."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from .timing import Rows

ROOT = Path(__file__).parent.parent
YARDSTICK = "acc3ab6"  # which compiled at every first call, and ran all its tests in one target
ROUNDS = 21
PYTEST = ["-m", "pytest", "-q", "-n", "2", "--dist", "worksteal"]
FIGURES = ["-c", "from ereplica.cli import main; assert not main(['figures', '--out', 'build/f'])"]
TUNED_DATA = "wins", "Plus-Minus", "sub-Gaussian"
# Prints the seconds of one job for each line that it reads, so that two versions can take turns.
TUNED = """
import sys, timeit
import ereplica as er, numpy as np

rng, size = np.random.default_rng(0), 2_000_000
jobs = [
    (er.Bernoulli(0.49, 0.02, 0.41), 1.0 * (rng.random(size) < 0.49)),
    (er.Bounded(-1, -80, 80, 2), rng.normal(-1, 12, size).round().clip(-80, 80)),
    (er.SubGaussian(0, 1, 0.1, 5), rng.normal(size=size)),
]
for line in sys.stdin:
    model, xs = jobs[int(line)]
    detector = er.Detector(model, mixture=er.Tuned())
    print(timeit.timeit(lambda: detector.run(xs).log_statistic, number=3) / 3, flush=True)
"""


def _unpacked(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def _start(tree: Path, arguments: list[str]) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, *arguments],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _wall_and_processor_seconds(tree: Path, arguments: list[str]) -> tuple[float, float]:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    started = time.perf_counter()
    process = _start(tree, arguments)
    printed, _ = process.communicate()
    if process.returncode:
        raise RuntimeError(f"{arguments} failed in {tree}:\n{printed}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    processor = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return time.perf_counter() - started, processor


def _ask(process: subprocess.Popen[str], job: int) -> float:
    assert process.stdin and process.stdout
    print(job, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def _row(work: str, old: float, new: float) -> dict[str, str]:
    return {
        "Work": work,
        f"seconds at {YARDSTICK}": f"{old:.3g}",
        "seconds": f"{new:.3g}",
        "ratio": f"{new / old:.2f}",
    }


def waiting() -> Rows:
    """The tests start with nothing compiled. The rest find what the tests have compiled."""
    with tempfile.TemporaryDirectory() as scratch:
        old_tree = _unpacked(YARDSTICK, Path(scratch, "old"))
        new_tree = _unpacked("HEAD", Path(scratch, "new"))
        _, old = _wall_and_processor_seconds(old_tree, PYTEST)
        _, new = _wall_and_processor_seconds(new_tree, [*PYTEST, "-m", "not slow"])
        _, slow = _wall_and_processor_seconds(new_tree, [*PYTEST, "-m", "slow"])
        yield _row("`make test`, processor time", old, new)
        yield _row("the same with `make test-slow`", old, new + slow)
        old, _ = _wall_and_processor_seconds(old_tree, FIGURES)
        new, _ = _wall_and_processor_seconds(new_tree, FIGURES)
        yield _row("the notebooks of `make figures`", old, new)
        with _start(old_tree, ["-c", TUNED]) as older, _start(new_tree, ["-c", TUNED]) as newer:
            for job, name in enumerate(TUNED_DATA):
                rounds = [(_ask(older, job), _ask(newer, job)) for _ in range(ROUNDS)]
                old, new = map(median, zip(*rounds, strict=True))
                yield _row(f"`run` with `Tuned()`, {name}", old, new)
