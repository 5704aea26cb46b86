"""A statistic is the running state behind a detector: checked values in, log M_n out."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Self, TypeVar

import numpy as np

from ..checks import Floats, Json, Numbers
from .state import ROUNDING, Stateful

Stepper = Callable[[float], float]
Logs = TypeVar("Logs", float, Floats)
TIE = 1e-9  # rounding moves a statistic by less than this


class Statistic(ABC, Stateful):
    """A subclass must write `advance`. The other methods have plain defaults."""

    batch_size = 8192  # the most values that `advance` is given at once
    runs_user_code = False  # then it may fail halfway, and must work on a copy

    @abstractmethod
    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        """Write log M_n for each value to `out`, and return how many were written.

        The count ends with the first log M_n that reaches `stop`. The state may by then have
        run further, so a caller that gives a finite `stop` discards it after a crossing.
        """

    def step(self, value: Numbers) -> float:
        """Take one observation, a number or a row, and return log M_n."""
        return self.finish(np.array([value]))

    def finish(self, values: Floats) -> float:
        """Take all of `values`, and return the last log M_n."""
        out = np.empty(len(values))
        self.advance(values, out, np.inf)
        return float(out[-1])

    def stepper(self) -> Stepper:
        """After a `step`: that method, or something quicker that is tied to this very object."""
        return self.step

    def evidence(self, values: Floats) -> Floats | None:
        """From a fresh state: for each j, the final log evidence for a change that starts at j."""
        return None

    def current(self) -> float | None:
        """The latest log M_n, if the state shows it. A saved file is held to this."""
        return None

    def copy(self) -> Self:
        return copy.deepcopy(self)


def with_ties(threshold: Logs) -> Logs:
    """The least statistic that counts as reaching a threshold, so that rounding breaks no tie."""
    size = np.minimum(abs(threshold), 1) + (threshold == 0)  # a rival's unit may be tiny
    least = threshold - TIE * size
    return least if isinstance(threshold, np.ndarray) else float(least)


def count_to_crossing(path: Floats, stop: float) -> int:
    """The length of the path up to its first value that reaches `stop`, or all of it."""
    if stop == np.inf:
        return len(path)
    crossed = path >= stop
    return int(crossed.argmax()) + 1 if crossed.any() else len(path)


class Combination(Statistic):
    """The weighted average of statistics on one stream, or with no `weights` their `extreme`."""

    def __init__(
        self, parts: Sequence[Statistic], weights: Floats | None, extreme: np.ufunc = np.minimum
    ) -> None:
        self.parts = list(parts)
        self.weights = weights
        self.runs_user_code = any(part.runs_user_code for part in parts)
        self._merge = extreme if weights is None else np.logaddexp
        self._log_weights = [0.0] * len(parts)
        if weights is not None:
            with np.errstate(divide="ignore"):
                self._log_weights = np.log(weights).tolist()

    def _combine(self, logs: Sequence[Logs]) -> Logs:
        pairs = zip(logs, self._log_weights, strict=True)
        weighted = [log + log_weight for log, log_weight in pairs if log_weight > -np.inf]
        return reduce(self._merge, weighted)

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        count = len(values)
        paths = np.empty((len(self.parts), count))
        for part, path, log_weight in zip(self.parts, paths, self._log_weights, strict=True):
            # One part can lift an average over `stop` alone, but never a minimum.
            enough = np.inf if self.weights is None else stop - log_weight + ROUNDING
            count = part.advance(values[:count], path[:count], enough)
        out[:count] = self._combine(list(paths[:, :count]))
        return count_to_crossing(out[:count], stop)

    def step(self, value: Numbers) -> float:
        return float(self._combine([part.step(value) for part in self.parts]))

    def evidence(self, values: Floats) -> Floats | None:
        paths = [part.evidence(values) for part in self.parts]
        known = [path for path in paths if path is not None]
        return self._combine(known) if len(known) == len(paths) else None

    def current(self) -> float | None:
        logs = [part.current() for part in self.parts]
        known = [log for log in logs if log is not None]
        return float(self._combine(known)) if len(known) == len(logs) else None

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, parts=[part.copy() for part in self.parts])
        return twin

    def state(self) -> Json:
        return [part.state() for part in self.parts]

    def restore(self, state: Json, seen: int) -> None:
        for part, saved in zip(self.parts, state, strict=True):
            part.restore(saved, seen)
