"""The sum or maximum of e_j-processes, each kept as an object of its own (Section 2.3)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.state import require
from ..engine.statistic import Statistic


class Processes(Statistic):
    """`start(j)` gives an object whose `update(x)` returns the log of its value so far.

    A process starts at every multiple of `every`, with that weight unless `log_weight(j)` gives
    another. One that is dropped counts as 0 from then on, which only lowers M_n.
    """

    def __init__(
        self,
        start: Callable[[int], Any],
        rule: str,
        *,
        every: int = 1,
        max_live: int | None = None,
        max_age: float = math.inf,
        log_weight: Callable[[int], float] | None = None,
        fallible: bool = False,
    ) -> None:
        self.start, self.rule, self.every, self.fallible = start, rule, every, fallible
        self.max_live, self.max_age, self.log_weight = max_live or math.inf, max_age, log_weight
        self.n = 0
        self.live: list[tuple[int, float, Any]] = []  # (j, log weight, process), oldest first
        self.values: list[float] = []

    def _begin(self, j: int) -> Any:
        weight = self.log_weight(j) if self.log_weight else math.log(self.every)
        self.live.append((j, weight, self.start(j)))
        return self.live[-1][2]

    def _thin(self) -> None:
        """Drop where the ages crowd most, so that some process starts near any change."""
        ages = [self.n + 1 - j for j, _, _ in self.live]
        gaps = [older / younger for older, younger in zip(ages, ages[2:], strict=False)]
        del self.live[1 + gaps.index(min(gaps))]

    def step(self, value: Any) -> float:
        self.n += 1
        if self.live and self.n - self.live[0][0] >= self.max_age:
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

    def state(self) -> Any:
        return [[j, process.state()] for j, _, process in self.live]

    def restore(self, state: Any, seen: int) -> None:
        self.n = seen
        for j, saved in state:
            earliest = self.live[-1][0] + 1 if self.live else 1
            j = checks.count("a start", checks.within("a start", j, earliest, seen))
            self._begin(j).restore(saved, seen - j + 1)
            require(j % self.every == 0 and seen - j < self.max_age, f"no process lives from {j}")
        require(len(self.live) <= self.max_live, "it has too many processes")

    def current(self) -> float | None:
        values = [(weight, process.current()) for _, weight, process in self.live]
        if any(value is None for _, value in values):
            return None
        return self._combined([weight + value for weight, value in values])
