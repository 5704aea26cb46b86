"""The parametric procedures that Section 5.3 compares with."""

import math

import numpy as np

from .. import checks
from ..checks import Floats
from ..detectors.detector import Detector
from ..engine.state import Saved, require
from ..engine.statistic import Statistic
from ..engine.vector_math import compiled
from ..models.bernoulli import Bernoulli
from ..observations import Layout
from .uncertified import Uncertified


class OracleCUSUM(Detector, listed=False):
    """Page's CUSUM, told that the chance of a 1 goes from `before` to `after`.

    It is the e-CUSUM of one likelihood ratio, so its ARL is at least exp(`log_threshold`).
    """

    def __init__(
        self, before: float, after: float, arl: float = 1000, log_threshold: float | None = None
    ) -> None:
        change = checks.between("after", after, checks.between("before", before, 0, 1), 1) - before
        self.before, self.after = before, after
        super().__init__(Bernoulli(before, change, change), arl, "cusum", None, log_threshold)


class GLR(Uncertified):
    """The generalized likelihood ratio over every start, with its estimate clipped to [low, high].

    For a fixed estimate, the best start minimises a linear function of (j, S_j). So it is a
    corner of the walk's lower convex hull, of which there are O(log n) on average.
    """

    def __init__(
        self, before: float = 0.5, low: float = 0.51, high: float = 0.99, *, log_threshold: float
    ) -> None:
        super().__init__(log_threshold=checks.number("log_threshold", log_threshold))
        self.before = checks.between("before", before, 0, 1)
        self.low = checks.between("low", low, before, 1)
        self.high = checks.within("high", checks.between("high", high, 0, 1), low, 1)
        self.support = Bernoulli(before, low - before).support
        self.assumption = f"the values are independent, and 1 with chance {before:g}, else 0"
        self.watches = f"a chance from {low:g} to {high:g}"

    def start(self, layout: Layout, key: int) -> Statistic:
        return _Hull(self.before, self.low, self.high)


class _Hull(Statistic):
    kept = ("corners",)

    def __init__(self, before: float, low: float, high: float) -> None:
        self.chances = before, low, high
        self.corners = np.empty((0, 2))  # rows (j, S_j), ending with the present

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        corners = self.corners if len(self.corners) else np.zeros((1, 2))
        count, self.corners = _advance_glr(corners, values, out, stop, *self.chances)
        return count

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        lengths, wins = np.diff(self.corners, axis=0, prepend=0).T
        possible = self.corners[-1, 0] == seen and ((wins >= 0) & (wins <= lengths)).all()
        require(possible, f"its corners are not those of {seen} outcomes")


@compiled
def _advance_glr(
    corners: Floats, values: Floats, out: Floats, stop: float, p: float, low: float, high: float
) -> tuple[int, Floats]:
    size = len(corners)
    hull = np.empty((size + len(values), 2))
    for i in range(size):
        hull[i, 0], hull[i, 1] = corners[i, 0], corners[i, 1]
    win_low, loss_low = math.log(low / p), math.log((1 - low) / (1 - p))
    win_high, loss_high = math.log(high / p), math.log((1 - high) / (1 - p))
    for t in range(len(values)):
        n, total = hull[size - 1, 0] + 1, hull[size - 1, 1] + values[t]
        best = -np.inf
        for i in range(size):
            length, wins = n - hull[i, 0], total - hull[i, 1]
            losses = length - wins
            if wins <= low * length:
                score = wins * win_low + losses * loss_low
            elif wins >= high * length:
                score = wins * win_high + losses * loss_high
            else:
                score = wins * math.log(wins / (length * p))
                score += losses * math.log(losses / (length * (1 - p)))
            best = max(best, score)
        out[t] = best
        while size > 1 and (hull[size - 1, 1] - hull[size - 2, 1]) * (n - hull[size - 1, 0]) >= (
            total - hull[size - 1, 1]
        ) * (hull[size - 1, 0] - hull[size - 2, 0]):
            size -= 1
        if size == 1 and total - hull[0, 1] <= p * (n - hull[0, 0]):
            size = 0  # no estimate above p will prefer an earlier start again
        hull[size, 0], hull[size, 1] = n, total
        size += 1
        if best >= stop:
            return t + 1, hull[:size].copy()
    return len(values), hull[:size].copy()
