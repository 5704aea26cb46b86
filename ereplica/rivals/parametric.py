"""The parametric procedures that Section 5.3 compares with."""

import math

import numpy as np

from .. import checks
from ..checks import Floats
from ..detectors.detector import Detector
from ..engine.compiling import EXACT, compiled, inlined
from ..engine.state import Saved, require
from ..engine.statistic import Statistic
from ..models.bernoulli import Bernoulli
from ..observations import Layout
from .uncertified import Uncertified


class OracleCUSUM(Detector, registered=False):
    """Page's CUSUM for 0s and 1s, told the chance of a 1 both before and after the change.

    It assumes that before the change that chance, given the past, is at most `before`. It is the
    e-CUSUM of one likelihood ratio, so its ARL is at least the exponential of its log threshold.

    Parameters
    ----------
    before, after : float
        The two chances. `after` must be the higher.
    arl : float, default 1000
        The least mean number of observations to a false alarm.
    log_threshold : float, optional
        Replaces log(`arl`), as with one from `calibrate`.

    References
    ----------
    Page (1954), "Continuous inspection schemes", Biometrika 41, 100-115.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.OracleCUSUM(before=0.5, after=0.75, arl=100).run([0] * 10 + [1] * 20).alarm_time
    22
    """

    def __init__(
        self, before: float, after: float, arl: float = 1000, log_threshold: float | None = None
    ) -> None:
        checks.between("before", before, 0, 1)
        change = checks.between("after", after, before, 1) - before
        self.before = before
        self.after = after
        super().__init__(Bernoulli(before, change, change), arl, "cusum", None, log_threshold)


class GLR(Uncertified):
    """The generalized likelihood ratio procedure for 0s and 1s, over every start of a change.

    It assumes that before the change they are independent, with the chance `before`. Nothing is
    proven of its false alarms: find a threshold with `calibrate`.

    Parameters
    ----------
    before : float, default 0.5
        The chance of a 1 before the change.
    low, high : float, default 0.51 and 0.99
        The estimate of the new chance is clipped to this range.
    log_threshold : float
        The log likelihood ratio that raises the alarm.

    Notes
    -----
    For a fixed estimate, the best start minimises a linear function of (j, S_j). So it is a corner
    of the walk's lower convex hull, of which there are O(log n) on average.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 5.3.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.GLR(log_threshold=5).run([0] * 10 + [1] * 20).alarm_time
    18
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
    state_fields = ("corners",)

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


@inlined(EXACT)
def _log_ratio(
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
def _is_hidden(hull: Floats, last: int, n: float, total: float) -> bool:
    """Whether the corner `last` lies on or above the line from the one before it to (n, total)."""
    rise_before = hull[last, 1] - hull[last - 1, 1]
    run_before = hull[last, 0] - hull[last - 1, 0]
    return rise_before * (n - hull[last, 0]) >= (total - hull[last, 1]) * run_before


@compiled()
def _advance_glr(
    corners: Floats, values: Floats, out: Floats, stop: float, p: float, low: float, high: float
) -> tuple[int, Floats]:
    size = len(corners)
    hull = np.empty((size + len(values), 2))
    for i in range(size):
        hull[i, 0] = corners[i, 0]
        hull[i, 1] = corners[i, 1]
    edge_logs = (
        math.log(low / p),
        math.log((1 - low) / (1 - p)),
        math.log(high / p),
        math.log((1 - high) / (1 - p)),
    )
    for t in range(len(values)):
        n = hull[size - 1, 0] + 1
        total = hull[size - 1, 1] + values[t]
        best = -np.inf
        for i in range(size):
            best = max(
                best, _log_ratio(total - hull[i, 1], n - hull[i, 0], p, low, high, edge_logs)
            )
        out[t] = best
        while size > 1 and _is_hidden(hull, size - 1, n, total):
            size -= 1
        if size == 1 and total - hull[0, 1] <= p * (n - hull[0, 0]):
            size = 0  # no estimate above p will prefer an earlier start again
        hull[size, 0] = n
        hull[size, 1] = total
        size += 1
        if best >= stop:
            return t + 1, hull[:size].copy()
    return len(values), hull[:size].copy()
