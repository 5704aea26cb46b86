"""Two drift detectors from machine learning, as statistics whose threshold can be calibrated."""

import math

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.state import ROUNDING, Saved, require
from ..engine.statistic import Statistic, count_to_crossing
from ..engine.vector_math import compiled
from ..observations import Layout, Support
from .uncertified import Uncertified


class PageHinkley(Uncertified):
    """The two-sided CUSUM of deviations from the running mean, less a `tolerance` a step.

    The statistic is in the data's units, and `log_threshold` is simply its threshold.
    """

    assumption = "the values are independent draws from one law"
    watches = "an increase or a decrease of the mean"
    support = Support.around(0, 1)

    def __init__(self, tolerance: float, *, log_threshold: float) -> None:
        super().__init__(log_threshold=checks.number("log_threshold", log_threshold))
        self.tolerance = checks.within("tolerance", tolerance, 0)

    def start(self, layout: Layout, key: int) -> Statistic:
        return _Deviations(self.tolerance)


class _Deviations(Statistic):
    kept = "n", "total", "sums"

    def __init__(self, tolerance: float) -> None:
        self.tolerance, self.n, self.total, self.sums = tolerance, 0, 0.0, np.zeros((2, 1))

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        means = (self.total + values.cumsum()) / (self.n + np.arange(1, len(values) + 1))
        walks = self.sums + (np.outer([1, -1], values - means) - self.tolerance).cumsum(axis=1)
        walks -= np.minimum(np.minimum.accumulate(walks, axis=1), 0)
        self.n, self.total, self.sums = (
            self.n + len(values),
            self.total + values.sum(),
            walks[:, -1:],
        )
        out[:] = walks.max(axis=0)
        return count_to_crossing(out, stop)

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        possible = self.n == seen and math.isfinite(self.total) and self.sums.min() >= 0
        require(possible, f"its sums are not those of {seen} values")

    def current(self) -> float:
        return float(self.sums.max())


class ADWIN(Uncertified):
    """Bifet and Gavalda's adaptive window, up to its first cut; `log_threshold` is log(1 / delta).

    At every step it compares the mean of the newest values with that of all before them, for
    geometrically spaced lengths. It keeps all the partial sums, where the original keeps buckets.
    """

    assumption = "the values are independent draws from one law on [0, 1]"
    watches = PageHinkley.watches
    support = Support(0, 1, remedy="ADWIN takes values from 0 to 1.")

    def __init__(self, *, log_threshold: float) -> None:
        super().__init__(log_threshold=checks.number("log_threshold", log_threshold))

    def start(self, layout: Layout, key: int) -> Statistic:
        return _Window()


class _Window(Statistic):
    kept = "sums", "squares"

    def __init__(self) -> None:
        self.sums, self.squares = np.empty(0), 0.0

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        sums = self.sums if len(self.sums) else np.zeros(1)
        self.sums = np.append(sums, sums[-1] + values.cumsum())
        squares = self.squares + (values**2).cumsum()
        self.squares = squares[-1]
        return _best_cuts(self.sums, squares, out, stop)

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        values = np.diff(self.sums)
        in_range = len(values) == seen and (abs(values - 0.5) <= 0.5 + ROUNDING).all()
        require(in_range and 0 <= self.squares <= seen, f"its sums are not those of {seen} values")


@compiled
def _best_cuts(sums: Floats, squares: Floats, out: Floats, stop: float) -> int:
    """A cut needs a gap of sqrt(2 h var d) + 2 h d / 3, with d = log(2 log(n) / delta)."""
    for t in range(len(out)):
        n = len(sums) - len(out) + t
        variance, best, new = max(squares[t] / n - (sums[n] / n) ** 2, 0.0), 0.0, 5
        while new <= n - 5:
            gap = abs((sums[n] - sums[n - new]) / new - sums[n - new] / (n - new))
            h = 1 / new + 1 / (n - new)
            root = (
                (math.sqrt(2 * h * variance + 8 * h * gap / 3) - math.sqrt(2 * h * variance))
                * 0.75
                / h
            )
            best = max(best, root**2)
            new += 1 + new // 8
        out[t] = best - math.log(2 * math.log(n)) if n >= 10 else -np.inf
        if out[t] >= stop:
            return t + 1
    return len(out)
