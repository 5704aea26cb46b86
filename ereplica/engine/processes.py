"""The sum or maximum of e_j-processes, each kept as an object of its own (Section 2.3)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .. import checks
from ..checks import Floats, Json, Numbers
from .state import require
from .statistic import Statistic


class Process(Protocol):
    """An e-process from one start. `update` and `current` give the logarithm of its value."""

    def update(self, x: Numbers) -> float: ...

    def current(self) -> float | None: ...

    def state(self) -> Json: ...

    def restore(self, state: Json, seen: int) -> None: ...


class _Live(NamedTuple):
    start: int
    log_weight: float
    process: Process


@dataclass
class Processes(Statistic):
    """`start(j)` gives the process that begins with observation j.

    One starts at every multiple of `every`, with that weight unless `log_weight(j)` gives
    another. One that is dropped counts as 0 from then on, which only lowers M_n.
    """

    start: Callable[[int], Process]
    rule: str
    every: int = 1
    max_live: float = math.inf
    max_age: float = math.inf
    log_weight: Callable[[int], float] | None = None
    runs_user_code: bool = False

    def __post_init__(self) -> None:
        self.n = 0
        self.live: list[_Live] = []  # oldest first
        self.values: list[float] = []  # the log of each one's weighted value

    def _begin(self, j: int) -> Process:
        log_weight = self.log_weight(j) if self.log_weight else math.log(self.every)
        process = self.start(j)
        self.live.append(_Live(j, log_weight, process))
        return process

    def _thin(self) -> None:
        """Drop where the ages crowd most, so that some process starts near any change."""
        ages = [self.n + 1 - j for j, _, _ in self.live]
        gaps = [older / younger for older, younger in zip(ages, ages[2:], strict=False)]
        del self.live[1 + gaps.index(min(gaps))]

    def step(self, value: Numbers) -> float:
        self.n += 1
        if self.live and self.n - self.live[0].start >= self.max_age:
            del self.live[0]
        if self.n % self.every == 0:
            self._begin(self.n)
            if len(self.live) > self.max_live:
                self._thin()
        x = value if np.ndim(value) else float(value)
        self.values = [weight + process.update(x) for _, weight, process in self.live]
        return self._combined(self.values)

    def _combined(self, values: list[float]) -> float:
        top = max(values, default=-math.inf)
        if self.rule == "cusum" or top == -math.inf:
            return top
        return top + math.log(sum(math.exp(each - top) for each in values))

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        for t, value in enumerate(values):
            out[t] = self.step(value)
            if out[t] >= stop:
                return t + 1
        return len(values)

    def evidence(self, values: Floats) -> Floats:
        self.finish(values)
        evidence = np.full(len(values), -math.inf)
        evidence[[j - 1 for j, _, _ in self.live]] = self.values
        return evidence

    def state(self) -> Json:
        return [[j, process.state()] for j, _, process in self.live]

    def restore(self, state: Json, seen: int) -> None:
        self.n = seen
        for j, saved in state:
            earliest = self.live[-1].start + 1 if self.live else 1
            j = checks.count("a start", j, earliest, seen)
            self._begin(j).restore(saved, seen - j + 1)
            require(j % self.every == 0 and seen - j < self.max_age, f"no process lives from {j}")
        require(len(self.live) <= self.max_live, "it has too many processes")

    def current(self) -> float | None:
        values = []
        for _, log_weight, process in self.live:
            value = process.current()
            if value is None:
                return None
            values.append(log_weight + value)
        return self._combined(values)
