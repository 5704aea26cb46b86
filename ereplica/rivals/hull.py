"""The largest log likelihood ratio over every start of a change, and every rise in the mean.

For one new mean, the best start minimises a linear function of (j, S_j), where S_j is the sum of
the first j values. So it is a corner of that walk's lower convex hull, which has O(log n) corners
on average. The families differ only in what they make of a corner.
"""

import math
from functools import lru_cache

import numpy as np

from ..checks import Floats
from ..engine.fast.compiling import EXACT, compiled, inlined
from ..engine.state import Saved, require
from ..engine.statistic import Statistic

BERNOULLI, NORMAL, POISSON = range(3)
TIME, TOTAL = range(2)  # the columns of a corner
_NO_CORNERS = np.empty((0, 2))
_COUNTS = np.arange(4096.0)  # beyond these, differences of n log n would lose too many digits
_N_LOG_N = _COUNTS * np.log(np.maximum(_COUNTS, 1))


@lru_cache(maxsize=64)
def _constants(
    family: int, usual: float, low: float, high: float, origin: float, scale: float
) -> Floats:
    """What the kernel needs, as one array: each further argument slows a call from Python."""
    p = usual if family == BERNOULLI else low
    ratios = [low / p, (1 - low) / (1 - p), high / p, (1 - high) / (1 - p)]
    return np.array([usual, low, high, origin, scale, *map(math.log, [*ratios, p, 1 - p])])


class Hull(Statistic):
    """`usual` is the mean before the change. A Bernoulli's new one is held to a range.

    A value x counts as (x - origin) / scale.
    """

    state_fields = ("corners",)

    def __init__(
        self,
        family: int,
        usual: float,
        limits: tuple[float, float] = (0.5, 0.5),
        origin: float = 0.0,
        scale: float = 1.0,
    ) -> None:
        self.family = family
        self.constants = _constants(family, usual, *limits, origin, scale)
        self.corners = _NO_CORNERS  # ending with the present

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        count, self.corners = _advance.direct(
            self.corners, values, out, stop, self.family, self.constants
        )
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
    wins: float, length: float, p: float, low: float, high: float, logs: tuple[float, ...]
) -> float:
    """At the best chance from `low` to `high`.

    `logs` are of a win's and a loss's likelihood ratio at those two, and of their chance before.
    """
    losses = length - wins
    win_low, loss_low, win_high, loss_high, log_win, log_loss = logs
    if wins <= low * length:
        return wins * win_low + losses * loss_low
    if wins >= high * length:
        return wins * win_high + losses * loss_high
    if length < len(_N_LOG_N):
        best_fit = _N_LOG_N[int(wins)] + _N_LOG_N[int(losses)] - _N_LOG_N[int(length)]
        return best_fit - (wins * log_win + losses * log_loss)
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
    corners: Floats, values: Floats, out: Floats, stop: float, family: int, constants: Floats
) -> tuple[int, Floats]:
    usual, low, high, origin, scale, win_low, loss_low, win_high, loss_high, win, loss = constants
    logs = win_low, loss_low, win_high, loss_high, win, loss
    size = max(len(corners), 1)
    hull = np.empty((size + len(values), 2))
    hull[0, TIME] = hull[0, TOTAL] = 0.0  # where a new walk starts
    for i in range(len(corners)):
        hull[i, TIME] = corners[i, TIME]
        hull[i, TOTAL] = corners[i, TOTAL]
    for t in range(len(values)):
        n = hull[size - 1, TIME] + 1
        total = hull[size - 1, TOTAL] + (values[t] - origin) / scale
        best = -np.inf
        for i in range(size):
            since = total - hull[i, TOTAL]
            length = n - hull[i, TIME]
            if family == BERNOULLI:
                best = max(best, _bernoulli_ratio(since, length, usual, low, high, logs))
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
