"""Times this checkout in turns with earlier releases, each in a process of its own."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from .timing import Job, Rows, seconds

ROOT = Path(__file__).parent.parent
RELEASES = ("3cc149e",)
FIGURES = "from ereplica.cli import main; assert not main(['figures'])"
LENGTH = 2_000_000
# Evaluates each line that it is sent, with names that every release has.
EVALUATOR = f"""
import os, sys
if hasattr(os, "sched_setaffinity"):  # cores differ in speed on a shared machine
    os.sched_setaffinity(0, {{min(os.sched_getaffinity(0))}})
import numpy as np
import ereplica as er
from ereplica.simulation import bernoulli

rng = np.random.default_rng(0)
wins = 1.0 * (rng.random({LENGTH}) < 0.49)
margins = rng.normal(-1, 12, {LENGTH}).round().clip(-80, 80)
noise = rng.normal(0, 1, {LENGTH})
shifted = noise + 1
mixtures = None, er.Tuned()
on_wins = [er.Detector(er.Bernoulli(0.49, 0.02, 0.41), mixture=each) for each in mixtures]
on_margins = [er.Detector(er.Bounded(-1, -80, 80, 2), mixture=each) for each in mixtures]
on_noise = [er.Detector(er.SubGaussian(0, 1, 0.1, 5), mixture=each) for each in mixtures]
quiet = dict(runs=2000, workers=1, progress=False)
for line in sys.stdin:
    eval(line)
    print(flush=True)
"""
RUNS = {
    "wins": "on_wins[0].run(wins)",
    "Plus-Minus": "on_margins[0].run(margins)",
    "`SubGaussian`": "on_noise[0].run(noise)",
    "`SubGaussian`, changed to 1": "on_noise[0].run(shifted)",
    "wins, `Tuned()`": "on_wins[1].run(wins)",
    "Plus-Minus, `Tuned()`": "on_margins[1].run(margins)",
    "`SubGaussian`, `Tuned()`": "on_noise[1].run(noise)",
    "the same, changed to 1": "on_noise[1].run(shifted)",
}
NORMAL_LAWS = "er.simulation.normal(0), er.simulation.normal(1)"
COMPARISONS = {
    "e-SR and GLR, normal data": (
        "er.compare(dict(SR=on_noise[0], GLR=er.rivals.NormalGLR(0, 1, log_threshold=5)), "
        f"{NORMAL_LAWS}, **quiet)"
    ),
    "e-SR and tuned e-SR, normal data": (
        f"er.compare(dict(SR=on_noise[0], tuned=on_noise[1]), {NORMAL_LAWS}, **quiet)"
    ),
    "e-SR and GLR, 0s and 1s": (
        "er.compare(dict(SR=on_wins[0], GLR=er.rivals.GLR(0.49, log_threshold=5)), "
        "bernoulli(0.49), bernoulli(0.6), **quiet)"
    ),
}


@contextmanager
def _unpacked(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield Path(folder)


def _evaluation(process: "subprocess.Popen[str]", line: str) -> Job:
    def evaluate() -> None:
        assert process.stdin and process.stdout
        print(line, file=process.stdin, flush=True)
        if not process.stdout.readline():
            raise RuntimeError(f"A release could not evaluate {line}.")

    return evaluate


def _in_turns(lines: list[str], commits: tuple[str, ...], repeats: int) -> Iterator[list[float]]:
    """For each line, its seconds in this checkout and then at each commit."""
    with ExitStack() as stack:
        processes = []
        for tree in [ROOT, *(stack.enter_context(_unpacked(commit)) for commit in commits)]:
            command = [sys.executable, "-c", EVALUATOR]  # its own folder comes first on its path
            process = subprocess.Popen(
                command, cwd=tree, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
            processes.append(stack.enter_context(process))
        for line in lines:
            yield seconds(*(_evaluation(process, line) for process in processes), repeats=repeats)


def run_against_releases() -> Rows:
    for name, (now, *then) in zip(RUNS, _in_turns(list(RUNS.values()), RELEASES, 21), strict=True):
        row = {"`run`": name, "million a second": f"{LENGTH / now / 1e6:.0f}"}
        for commit, taken in zip(RELEASES, then, strict=True):
            row[f"times as fast as {commit}"] = f"{taken / now:.2f}"
        yield row


def compare_against_release() -> Rows:
    times = _in_turns(list(COMPARISONS.values()), RELEASES[-1:], 9)
    for name, (now, then) in zip(COMPARISONS, times, strict=True):
        yield {
            "`compare`, 2,000 runs": name,
            "seconds": f"{now:.2f}",
            f"times as fast as {RELEASES[-1]}": f"{then / now:.2f}",
        }


def _figures(tree: Path, compile_afresh: bool) -> None:
    cache = tree / "compiled"
    if compile_afresh:
        shutil.rmtree(cache, ignore_errors=True)
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", FIGURES]
    subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True)


def waiting() -> Rows:
    with _unpacked(RELEASES[-1]) as released, _unpacked("HEAD") as current:
        for name, afresh in ("with nothing compiled", True), ("once compiled", False):
            jobs = (partial(_figures, tree, afresh) for tree in (released, current))
            old, new = seconds(*jobs, repeats=1)
            yield {
                "The notebooks of `make figures`": name,
                "seconds": f"{new:.0f}",
                f"seconds at commit {RELEASES[-1]}": f"{old:.0f}",
                "ratio": f"{new / old:.2f}",
            }
