"""Two drift detectors from machine learning, as statistics whose threshold can be calibrated."""

import math

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.fast.compiling import compiled
from ..engine.state import ROUNDING, Saved, require
from ..engine.statistic import Statistic, count_to_crossing
from ..observations import Layout, Support
from .uncertified import Uncertified

SHORTEST_SIDE = 5  # values on each side of a cut, as in river's ADWIN
CUTS_APART = 8  # the next cut is further back by this fraction, 1/8


class PageHinkley(Uncertified):
    """The two-sided CUSUM of deviations from the running mean.

    It is meant for values that are independent draws from one law before the change. Nothing is
    proven of its false alarms: find a threshold with `calibrate`.

    Parameters
    ----------
    tolerance : float
        What is taken off each deviation, in the data's units.
    log_threshold : float
        The threshold. Despite its name it is in the data's units too, as the statistic is.

    References
    ----------
    Page (1954), "Continuous inspection schemes", Biometrika 41, 100-115.

    Hinkley (1971), "Inference about the change-point from cumulative sum tests", Biometrika 58,
    509-523.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.PageHinkley(0.1, log_threshold=5).run([0, 1] * 25 + [1] * 30).alarm_time
    64
    """

    assumption = "the values are independent draws from one law"
    watches = "an increase or a decrease of the mean"
    support = Support.around(0, 1)

    def __init__(self, tolerance: float, *, log_threshold: float) -> None:
        super().__init__(log_threshold=log_threshold)
        self.tolerance = checks.within("tolerance", tolerance, 0)

    def start(self, layout: Layout, key: int) -> Statistic:
        return _Deviations(self.tolerance)


class _Deviations(Statistic):
    state_fields = "n", "total", "sums"

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.n = 0
        self.total = 0.0
        self.sums = np.zeros((2, 1))  # upwards and downwards

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        means = (self.total + values.cumsum()) / (self.n + np.arange(1, len(values) + 1))
        walks = self.sums + (np.outer([1, -1], values - means) - self.tolerance).cumsum(axis=1)
        walks -= np.minimum(np.minimum.accumulate(walks, axis=1), 0)
        self.n += len(values)
        self.total += values.sum()
        self.sums = walks[:, -1:]
        out[:] = walks.max(axis=0)
        return count_to_crossing(out, stop)

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        possible = self.n == seen and math.isfinite(self.total) and self.sums.min() >= 0
        require(possible, f"its sums are not those of {seen} values")

    def current(self) -> float:
        return float(self.sums.max())


class ADWIN(Uncertified):
    """The adaptive window of Bifet and Gavalda, up to its first cut, for values from 0 to 1.

    At every step it compares the mean of the newest values with that of all before them, for
    geometrically spaced lengths. It keeps all the partial sums, where the original keeps buckets.
    It is meant for independent draws from one law before the change. No ARL is proven: find a
    threshold with `calibrate`.

    Parameters
    ----------
    log_threshold : float
        log(1 / delta), for the method's confidence parameter delta.

    References
    ----------
    Bifet and Gavalda (2007), "Learning from time-changing data with adaptive windowing", SIAM
    International Conference on Data Mining.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.ADWIN(log_threshold=3).run([0] * 50 + [1] * 30).alarm_time
    57
    """

    assumption = "the values are independent draws from one law on [0, 1]"
    watches = PageHinkley.watches
    support = Support(0, 1, remedy="ADWIN takes values from 0 to 1.")

    def start(self, layout: Layout, key: int) -> Statistic:
        return _Window()


class _Window(Statistic):
    state_fields = "sums", "squares"

    def __init__(self) -> None:
        self.sums = np.empty(0)
        self.squares = 0.0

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


@compiled()
def _best_cuts(sums: Floats, squares: Floats, out: Floats, stop: float) -> int:
    """A cut needs a gap of sqrt(2 h var d) + 2 h d / 3, with d = log(2 log(n) / delta)."""
    for t in range(len(out)):
        n = len(sums) - len(out) + t
        variance = max(squares[t] / n - (sums[n] / n) ** 2, 0.0)
        best = 0.0  # the largest d that some cut passes
        new = SHORTEST_SIDE
        while new <= n - SHORTEST_SIDE:
            gap = abs((sums[n] - sums[n - new]) / new - sums[n - new] / (n - new))
            h = 1 / new + 1 / (n - new)
            spread = 2 * h * variance
            root_d = (math.sqrt(spread + 8 * h * gap / 3) - math.sqrt(spread)) * 0.75 / h
            best = max(best, root_d**2)
            new += 1 + new // CUTS_APART
        out[t] = best - math.log(2 * math.log(n)) if n >= 2 * SHORTEST_SIDE else -np.inf
        if out[t] >= stop:
            return t + 1
    return len(out)
