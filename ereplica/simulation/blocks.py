"""Runs a detector on many streams, in seeded blocks spread over joblib's workers."""

import multiprocessing
import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from tqdm.auto import tqdm

from .. import checks
from ..checks import Floats
from ..detectors.base import BaseDetector
from .samplers import Sampler, Supply

BLOCK = 250  # runs per seed; changing it changes every simulated number
MAX_HORIZON = 10**8
MAX_RUNS = 10**9  # their lengths alone fill 4 GB
Seed = int | Sequence[int]


@dataclass(frozen=True)
class Experiment:
    """Each run follows `segments`, (sampler, length) in turn, until log M_n reaches `stop`."""

    detector: BaseDetector
    segments: Sequence[tuple[Sampler, int]]
    stop: float

    def peaks(self, seed: np.random.SeedSequence, runs: int) -> Iterator[Floats]:
        """The running maximum of log M_n in each run, which gives N for every threshold."""
        rng = np.random.default_rng(seed)
        detector = self.detector.for_simulation(self.stop)
        supplies = [(Supply(sampler, detector, rng), length) for sampler, length in self.segments]
        path = np.empty(sum(length for _, length in supplies))
        for key in rng.integers(2**62, size=runs).tolist():
            yield np.maximum.accumulate(path[: self._run(detector, supplies, key, path)])

    def _run(self, detector: BaseDetector, supplies: list[Any], key: int, path: Floats) -> int:
        statistic, done = None, 0
        for supply, length in supplies:
            for piece in supply.pieces(length):
                if statistic is None:
                    statistic, layout = detector.start(supply.layout, key), supply.layout
                elif supply.layout != layout:
                    raise ValueError("before and after give observations of different sizes.")
                done += statistic.advance(piece, path[done : done + len(piece)], self.stop)
                if path[done - 1] >= self.stop:
                    return done
        return done


def checked_detector(detector: Any) -> BaseDetector:
    if not isinstance(detector, BaseDetector):
        raise ValueError(f"Expected a detector, such as er.Detector(model), not {detector!r:.80}.")
    return detector


def checked_horizon(horizon: float) -> int:
    if checks.count("horizon", horizon) > MAX_HORIZON:
        raise ValueError(
            f"A horizon of {horizon:.3g} is too long; give one up to {MAX_HORIZON:.0e}."
        )
    return int(horizon)


def checked_runs(runs: Any) -> int:
    if checks.count("runs", runs, 2) > MAX_RUNS:
        raise ValueError(f"runs={runs:.3g} is too many; the limit is {MAX_RUNS:,}.")
    return int(runs)


def _end_with(parent: int) -> None:
    """In a worker: exit once `parent` is gone. A killed parent cannot stop its workers itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # The parent may be gone already, so the name and not the parent tells whose worker this is.
    if os.name == "posix" and multiprocessing.current_process().name.startswith("Loky"):
        threading.Thread(target=watch, daemon=True).start()


def seed_words(seed: Seed) -> list[int]:
    return [checks.count("seed", word, 0) for word in np.ravel(np.array(seed, dtype=object))]


def _checked_workers(workers: int) -> int:
    return workers if workers == -1 else checks.count("workers (or -1 for all cores)", workers)


def in_parallel(jobs: Iterable[Callable[[], Any]], workers: int) -> Generator[Any, None, None]:
    """The result of each job, in order."""
    watching = {"initializer": _end_with, "initargs": (os.getpid(),)}
    parallel = Parallel(_checked_workers(workers), return_as="generator", **watching)
    results = parallel(delayed(job)() for job in jobs)
    try:
        for result in results:  # noqa: UP028 (`yield from` would close it outside the filter)
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib remarks on the work it cancels
            results.close()


def in_blocks(
    work: Callable[[np.random.SeedSequence, int], Any],
    runs: int,
    seed: Seed,
    workers: int,
    progress: bool,
) -> Iterator[Any]:
    """`work(seed, size)` for each block of runs, in order."""
    runs, root = checked_runs(runs), np.random.SeedSequence(seed_words(seed))
    starts = range(0, runs, BLOCK)
    jobs = (partial(work, root.spawn(1)[0], min(BLOCK, runs - start)) for start in starts)
    workers = _checked_workers(workers)
    with (
        closing(in_parallel(jobs, workers if runs > BLOCK else 1)) as results,
        tqdm(total=runs, unit="run", disable=not progress, leave=False) as bar,
    ):
        for start, result in zip(starts, results, strict=True):
            bar.update(min(BLOCK, runs - start))
            yield result
