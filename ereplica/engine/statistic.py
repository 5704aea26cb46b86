"""A statistic is the running state behind a detector: checked values in, log M_n out."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Self

import numpy as np

from ..checks import Floats
from .state import Stateful


class Statistic(ABC, Stateful):
    piece = 8192  # the most values that `advance` is given at once
    fallible = False  # runs a user's code, so it may fail halfway and must work on a copy

    @abstractmethod
    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        """Write log M_n for each value to `out`, and return how many were written.

        The count ends with the first log M_n that reaches `stop`. The state may by then have
        run further, so a caller that gives a finite `stop` discards it after a crossing.
        """

    def step(self, value: Any) -> float:
        return self.finish(np.array([value]))

    def finish(self, values: Floats) -> float:
        """log M_n after all of `values`."""
        out = np.empty(len(values))
        self.advance(values, out, np.inf)
        return float(out[-1])

    def stepper(self) -> Callable[[float], float]:
        """`step`, or something quicker that is tied to this very object."""
        return self.step

    def evidence(self, values: Floats) -> Floats | None:
        """From a fresh state: for each j, the final log evidence for a change that starts at j."""
        return None

    def current(self) -> float | None:
        """The latest log M_n, if the state shows it. A saved file is held to this."""
        return None

    def copy(self) -> Self:
        return copy.deepcopy(self)


def count_to_crossing(path: Floats, stop: float) -> int:
    crossed = path >= stop
    return int(crossed.argmax()) + 1 if stop < np.inf and crossed.any() else len(path)


class Combination(Statistic):
    """The weighted average of statistics on one stream, or their minimum if `weights` is None."""

    def __init__(self, parts: Sequence[Statistic], weights: Floats | None) -> None:
        self.parts: list[Any] = list(parts)
        self.weights = weights
        with np.errstate(divide="ignore"):
            self._log_weights = [0.0] * len(parts) if weights is None else np.log(weights).tolist()
        self._merge = np.minimum if weights is None else np.logaddexp
        self.fallible = any(part.fallible for part in parts)

    def _combine(self, paths: Sequence[Any]) -> Any:
        weighted = zip(paths, self._log_weights, strict=True)
        return reduce(self._merge, [path + each for path, each in weighted if each > -np.inf])

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        paths, count = np.empty((len(self.parts), len(values))), len(values)
        for part, path, log_weight in zip(self.parts, paths, self._log_weights, strict=True):
            # One part can lift an average over `stop` alone, but never a minimum.
            enough = np.inf if self.weights is None else stop - log_weight + 1e-6
            count = part.advance(values[:count], path[:count], enough)
        out[:count] = self._combine(list(paths[:, :count]))
        return count_to_crossing(out[:count], stop)

    def step(self, value: Any) -> float:
        return float(self._combine([part.step(value) for part in self.parts]))

    def evidence(self, values: Floats) -> Floats | None:
        paths = [part.evidence(values) for part in self.parts]
        return None if any(path is None for path in paths) else self._combine(paths)

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, parts=[part.copy() for part in self.parts])
        return twin

    def current(self) -> float | None:
        values = [part.current() for part in self.parts]
        return None if None in values else float(self._combine(values))

    def state(self) -> Any:
        return [part.state() for part in self.parts]

    def restore(self, state: Any, seen: int) -> None:
        for part, saved in zip(self.parts, state, strict=True):
            part.restore(saved, seen)
