"""The largest log likelihood ratio over every start of a change, and every rise in the mean.

For one new mean, the best start minimises a linear function of (j, S_j), where S_j is the sum of
the first j values. So it is a corner of that walk's lower convex hull, which has O(log n) corners
on average. The families differ only in what they make of a corner.
"""

import math

import numpy as np

from ..checks import Floats
from ..engine.fast.compiling import EXACT, compiled, inlined
from ..engine.state import Saved, require
from ..engine.statistic import Statistic

BERNOULLI, NORMAL, POISSON = range(3)
TIME, TOTAL = range(2)  # the columns of a corner


class Hull(Statistic):
    """`usual` is the mean before the change. A Bernoulli's new one is held to a range."""

    state_fields = ("corners",)

    def __init__(self, family: int, usual: float, low: float = 0.5, high: float = 0.5) -> None:
        self.family = family
        self.means = usual, low, high
        self.corners = np.empty((0, 2))  # ending with the present

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        corners = self.corners if len(self.corners) else np.zeros((1, 2))
        count, self.corners = _advance(corners, values, out, stop, self.family, self.means)
        return count

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        lengths, sums = np.diff(self.corners, axis=0, prepend=0).T
        most = lengths if self.family == BERNOULLI else np.finfo(float).max
        possible = (lengths >= 0).all() and (lengths[1:] > 0).all() and lengths.sum() == seen
        possible = possible and ((sums >= 0) & (sums <= most)).all()
        require(possible, f"its corners are not those of {seen} outcomes")


@inlined(EXACT)
def _bernoulli_ratio(
    wins: float, length: float, p: float, low: float, high: float, edge_logs: tuple[float, ...]
) -> float:
    """At the best chance from `low` to `high`. `edge_logs` are a win's and a loss's at those."""
    losses = length - wins
    win_low, loss_low, win_high, loss_high = edge_logs
    if wins <= low * length:
        return wins * win_low + losses * loss_low
    if wins >= high * length:
        return wins * win_high + losses * loss_high
    return wins * math.log(wins / (length * p)) + losses * math.log(losses / (length * (1 - p)))


@inlined(EXACT)
def _normal_ratio(total: float, length: float) -> float:
    """For standard scores."""
    return max(total, 0.0) ** 2 / (2 * length)


@inlined(EXACT)
def _poisson_ratio(total: float, expected: float) -> float:
    if total <= expected:
        return 0.0
    excess = total - expected
    return total * math.log1p(excess / expected) - excess


@inlined(EXACT)
def _is_hidden(hull: Floats, last: int, n: float, total: float) -> bool:
    """Whether the corner `last` lies on or above the line from the one before it to (n, total)."""
    rise_before = hull[last, TOTAL] - hull[last - 1, TOTAL]
    run_before = hull[last, TIME] - hull[last - 1, TIME]
    return rise_before * (n - hull[last, TIME]) >= (total - hull[last, TOTAL]) * run_before


@compiled()
def _advance(
    corners: Floats, values: Floats, out: Floats, stop: float, family: int, means: tuple[float, ...]
) -> tuple[int, Floats]:
    usual, low, high = means
    size = len(corners)
    hull = np.empty((size + len(values), 2))
    for i in range(size):
        hull[i, TIME] = corners[i, TIME]
        hull[i, TOTAL] = corners[i, TOTAL]
    p = usual if family == BERNOULLI else low
    edge_logs = (
        math.log(low / p),
        math.log((1 - low) / (1 - p)),
        math.log(high / p),
        math.log((1 - high) / (1 - p)),
    )
    for t in range(len(values)):
        n = hull[size - 1, TIME] + 1
        total = hull[size - 1, TOTAL] + values[t]
        best = -np.inf
        for i in range(size):
            since = total - hull[i, TOTAL]
            length = n - hull[i, TIME]
            if family == BERNOULLI:
                best = max(best, _bernoulli_ratio(since, length, p, low, high, edge_logs))
            elif family == NORMAL:
                best = max(best, _normal_ratio(since, length))
            else:
                best = max(best, _poisson_ratio(since, usual * length))
        out[t] = best
        while size > 1 and _is_hidden(hull, size - 1, n, total):
            size -= 1
        if size == 1 and total - hull[0, TOTAL] <= usual * (n - hull[0, TIME]):
            size = 0  # no mean above the usual one will prefer an earlier start again
            total = 0.0  # so that one huge fall does not swamp the later values
        hull[size, TIME] = n
        hull[size, TOTAL] = total
        size += 1
        if best >= stop:
            return t + 1, hull[:size].copy()
    return len(values), hull[:size].copy()
