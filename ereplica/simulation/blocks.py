"""Runs a detector on many streams, in seeded blocks spread over joblib's workers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias, TypedDict

import numpy as np
from tqdm.auto import tqdm

from .. import checks
from ..checks import Floats
from ..detectors.base import BaseDetector
from ..engine.statistic import with_ties
from ..parallel import Returned, checked_workers, in_parallel
from .samplers import Sampler, StreamSource

BLOCK = 250  # runs per seed; changing it changes every simulated number
MAX_HORIZON = 10**8
MAX_RUNS = 10**9  # their lengths alone fill 4 GB
KEYS = 2**62  # a run's own draws, such as those that break ties, follow from one of so many
Seed = int | Sequence[int]
Progress: TypeAlias = bool | tqdm  # whether to show a bar, or one that several simulations share


class RunOptions(TypedDict, total=False):
    """Keywords that every simulation takes, for a function that hands them on."""

    runs: int
    seed: Seed
    workers: int
    progress: Progress


@dataclass(frozen=True)
class Experiment:
    """Each run follows `segments`, (sampler, length) in turn, until log M_n reaches `stop`."""

    detector: BaseDetector
    segments: Sequence[tuple[Sampler, int]]
    stop: float

    @cached_property
    def least_alarm(self) -> float:
        """The least log M_n that ends a run."""
        return with_ties(self.stop)

    def paths(self, seed: np.random.SeedSequence, runs: int) -> Iterator[Floats]:
        """log M_n in each run. Each path is overwritten by the next."""
        rng = np.random.default_rng(seed)
        detector = self.detector.for_simulation(self.stop)
        sources = [StreamSource(draw, length, detector, rng) for draw, length in self.segments]
        path = np.empty(sum(source.length for source in sources))
        for key in rng.integers(KEYS, size=runs).tolist():
            yield self._run(detector, sources, key, path)

    def _run(
        self, detector: BaseDetector, sources: list[StreamSource], key: int, path: Floats
    ) -> Floats:
        """One run's log M_n, as the first part of `path`."""
        statistic = None
        stop = self.least_alarm
        done = 0
        for source in sources:
            start = done
            for size in source.sizes:
                batch = source.take(size, done == start)
                if statistic is None:
                    layout = source.layout
                    statistic = detector.start(layout, key)
                elif source.layout != layout:
                    raise ValueError("before and after give observations of different sizes.")
                done += statistic.advance(batch, path[done : done + size], stop)
                if path.item(done - 1) >= stop:
                    return path[:done]
        return path


def checked_detector(detector: object) -> BaseDetector:
    """The detector, if it is one."""
    if not isinstance(detector, BaseDetector):
        raise ValueError(
            f"Expected a detector, such as er.Detector(model) or er.rivals.Custom(factory), not "
            f"{detector!r:.80}."
        )
    return detector


def checked_horizon(horizon: float) -> int:
    """A run's greatest length, if its path fits in memory."""
    if checks.count("horizon", horizon) > MAX_HORIZON:
        raise ValueError(
            f"A horizon of {horizon:.3g} is too long; give one up to {MAX_HORIZON:.0e}."
        )
    return int(horizon)


def checked_runs(runs: float) -> int:
    """A number of runs that gives a standard error, and fits in memory."""
    if checks.count("runs", runs, 2) > MAX_RUNS:
        raise ValueError(f"runs={runs:.3g} is too many; the limit is {MAX_RUNS:,}.")
    return int(runs)


def seed_words(seed: Seed) -> list[int]:
    """A seed as the list of whole numbers that NumPy takes."""
    return [checks.count("seed", word, 0) for word in np.ravel(np.array(seed, dtype=object))]


def bar_of(runs: int, shown: bool) -> tqdm:
    """A progress bar that counts runs."""
    return tqdm(total=runs, unit="run", disable=not shown, leave=False)


def in_blocks(
    work: Callable[[np.random.SeedSequence, int], Returned],
    runs: int,
    seed: Seed,
    workers: int,
    progress: Progress,
) -> Iterator[Returned]:
    """`work(seed, size)` for each block of runs, in order."""
    runs = checked_runs(runs)
    root = np.random.SeedSequence(seed_words(seed))
    starts = range(0, runs, BLOCK)
    jobs = (partial(work, root.spawn(1)[0], min(BLOCK, runs - start)) for start in starts)
    workers = checked_workers(workers)
    with (
        closing(in_parallel(jobs, workers if runs > BLOCK else 1)) as results,
        nullcontext(progress) if isinstance(progress, tqdm) else bar_of(runs, progress) as bar,
    ):
        for start, result in zip(starts, results, strict=True):
            bar.update(min(BLOCK, runs - start))
            yield result
