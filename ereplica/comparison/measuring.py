"""Measures methods at their thresholds, on one law before the change and one or more after it."""

import math
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..simulation import RunLengths
from ..simulation.blocks import bar_of, seed_words
from ..simulation.samplers import Sampler, Stream, as_sampler
from .fairness import is_unchecked, unfair_mean
from .stages import CHECKING_BETS, Method, Stages

Source = Literal["proven", "simulated", "its own"]  # of a threshold
BEYOND_CHANCE = 4  # standard errors
FAR_OFF = 0.1  # an ARL that misses its target by this share gets a note


@contextmanager
def blaming(name: str, trouble: str) -> Iterator[None]:
    """Say which method failed. The user's own code may raise anything."""
    try:
        yield
    except Exception as error:
        cause = error if isinstance(error, ValueError) else repr(error)
        raise ValueError(f"{name!r} {trouble}. {cause}") from error


class Laws(NamedTuple):
    """`afters` has the one key None, unless the user gave a dict."""

    before: Sampler
    afters: dict[Hashable, Sampler]

    @classmethod
    def checked(cls, before: Stream, after: Stream | Mapping[Hashable, Stream]) -> "Laws":
        """The laws that a user gave."""
        afters = dict(after) if isinstance(after, Mapping) else {None: after}
        if isinstance(after, Mapping) and (not afters or None in afters):
            raise ValueError("after must be a law, or a dict of laws by the size of their change.")
        samplers = {change: as_sampler("after", law) for change, law in afters.items()}
        return cls(as_sampler("before", before), samplers)


@dataclass(frozen=True)
class Entry:
    """One method at one target ARL. Its `log_threshold` is None until it has been simulated."""

    name: str
    target: float
    method: Method
    source: Source
    log_threshold: float | None


@dataclass(frozen=True)
class Measured:
    """An entry's runs with no change, and with each change at each change point."""

    entry: Entry
    unchanged: RunLengths
    changed: dict[Hashable, list[RunLengths]]
    worst: dict[Hashable, RunLengths]  # fresh runs, at the change point with the longest delay
    unfair_mean: float | None  # of an increment, if that is clearly above 1
    law: Hashable = None  # the name of its pair of laws, if there are several

    @property
    def shown_threshold(self) -> float:
        """NaN for a method that raises its own alarms."""
        level = self.entry.log_threshold
        return math.nan if level is None or self.entry.source == "its own" else level

    def falls_short(self, share: float = 0) -> bool:
        """Whether the ARL is clearly below its target, by this share of it."""
        arl, target = self.unchanged.capped_arl, self.entry.target
        spread = max(arl.se, arl.value / math.sqrt(len(self.unchanged.times)))
        if share == 0:  # few runs understate the error, and a proof is not lightly doubted
            spread = max(spread, target / math.sqrt(len(self.unchanged.times)))
        return arl.value + BEYOND_CHANCE * spread < (1 - share) * target

    @property
    def overshoots(self) -> bool:
        """Whether the ARL is clearly far above its target."""
        arl = self.unchanged.capped_arl
        return arl.value - BEYOND_CHANCE * arl.se > (1 + FAR_OFF) * self.entry.target

    @property
    def kind(self) -> str:
        """Of its threshold: the entry's `source`, unless there is reason to doubt a proof."""
        if self.entry.source != "proven":
            return self.entry.source
        if self.unfair_mean or self.falls_short():
            return "not valid"
        return "not checked" if is_unchecked(self.entry.method.detector) else "proven"

    @property
    def is_proven(self) -> bool:
        """Whether the threshold has a proof, and nothing was seen that breaks its assumption."""
        return self.kind == "proven"


@dataclass(frozen=True)
class Plan:
    """All of a comparison but its methods and its laws."""

    points: list[int]
    cap: int | None
    runs: int
    seed: list[int]
    workers: int
    progress: bool

    def _stages(self, entry: Entry, before: Sampler, after: Sampler) -> Stages:
        options = self.cap, self.runs, self.seed, self.workers
        return Stages(before, after, entry.target, *options, progress=False)

    def _try_out(self, entry: Entry, laws: Laws) -> None:
        """Meet in a few runs any fault that would otherwise end the long work."""
        name, method, level = entry.name, entry.method, entry.log_threshold
        trials = [self._stages(entry, laws.before, after).trial() for after in laws.afters.values()]
        with blaming(name, "cannot take the data before the change"):
            trials[0].opening(method, laws.before)
        for trial in trials:
            with blaming(name, "cannot take the data after the change"):
                trial.opening(method, trial.after)
        if level is None:
            with blaming(name, f"cannot be set to an ARL of {entry.target:g}"):
                level = trials[0].calibrated(method).log_threshold
        for trial in trials:
            with blaming(name, "cannot follow the change"):
                trial.changed(method, [level], nu=1)

    def _unfair_mean(self, entry: Entry, laws: Laws) -> float | None:
        if entry.source != "proven":
            return None
        rng = np.random.default_rng([*seed_words(self.seed), CHECKING_BETS])
        with blaming(entry.name, "cannot take the data before the change"):
            return unfair_mean(entry.method.detector, laws.before, rng)

    def measure(self, entries: list[Entry], laws: Laws) -> list[Measured]:
        """Set each threshold that is still open, once for all the changes, and make the runs."""
        for entry in entries:
            self._try_out(entry, laws)
        unfair_means = [self._unfair_mean(entry, laws) for entry in entries]
        for_each_change = len(self.points) + (len(self.points) > 1)
        simulations = len(entries) * (1 + for_each_change * len(laws.afters))
        simulations += sum(entry.log_threshold is None for entry in entries)
        measured = []
        with bar_of(simulations * self.runs, self.progress) as bar:
            for entry, mean in zip(entries, unfair_means, strict=True):
                stages = {
                    change: replace(self._stages(entry, laws.before, after), progress=bar)
                    for change, after in laws.afters.items()
                }
                with blaming(entry.name, "failed"):
                    measured.append(self._measure_one(entry, stages, mean))
        return measured

    def _measure_one(
        self, entry: Entry, stages: dict[Hashable, Stages], mean: float | None
    ) -> Measured:
        method, level, quiet = entry.method, entry.log_threshold, next(iter(stages.values()))
        if level is None:
            level = quiet.calibrated(method).log_threshold
        (unchanged,) = quiet.unchanged(method, [level])
        changed = {
            change: [each.changed(method, [level], nu)[0] for nu in self.points]
            for change, each in stages.items()
        }
        worst = {change: stages[change].worst(method, level, changed[change]) for change in stages}
        return Measured(replace(entry, log_threshold=level), unchanged, changed, worst, mean)
