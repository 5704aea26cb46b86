"""Bets on a row's count, given the total count so far.

Given S successes in T trials at one rate, the x among this row's t is hypergeometric, whose moment
generating function is below the binomial's. So exp(lambda x) / (1 + (e^lambda - 1) S / T)^t has a
mean of at most 1. For Poisson counts x is binomial, with S trials and this row's share of the
exposure. lambda may depend on the totals, since they do not depend on the order of the rows.
"""

import math
from functools import partial

import numpy as np

from ... import checks
from ...checks import Floats, Numbers
from ...engine.fast.compiling import compiled, helper, inlined
from ...engine.state import Saved, require
from ...engine.statistic import Stepper
from ..reverse import INCREMENT, OWN_ROW, ReverseRule, apply_increments

# A bet looks for a shift of so many standard deviations a row, with a lambda of at most its cap.
# All three are tuned for a short delay. The guarantee holds for any.
SHIFTS = np.array([0.07, 0.17, 0.43, 1.1])
CAPS = np.array([0.2, 0.55, 1.1, 2.3])
WEIGHTS = np.array([0.06, 0.24, 0.14, 0.06])  # each direction has these weights

TOTALS = OWN_ROW
COUNT, EXPOSURE, ROWS, POISSON = range(4)  # the fields of the row TOTALS
LARGEST_LOG = 700.0  # a larger log increment would overflow


@inlined()
def _increment(
    poisson: bool, lam: float, exp_lam: float, x: float, size: float, totals: Floats
) -> float:
    """exp(lambda x), over a binomial's moment generating function."""
    if poisson:
        chance = size / totals[EXPOSURE]
        trials = totals[COUNT]
    else:
        chance = totals[COUNT] / totals[EXPOSURE]
        trials = size
        if size == 1.0:  # the usual case needs no logarithm
            return (exp_lam if x else 1.0) / (1.0 + (exp_lam - 1.0) * chance)
    log_increment = lam * x - trials * math.log1p(math.expm1(lam) * chance)
    return math.exp(min(log_increment, LARGEST_LOG))


@inlined()
def _row_variance(totals: Floats) -> float:
    """The variance of an average row's count."""
    mean = totals[COUNT] / totals[ROWS]
    if totals[POISSON] > 0.0:
        return mean
    return mean * (1.0 - totals[COUNT] / totals[EXPOSURE])


@helper(allocates=False)
def _take(table: Floats, size: float, x: float) -> float:
    totals = table[TOTALS]
    totals[COUNT] += x
    totals[EXPOSURE] += size
    totals[ROWS] += size > 0.0
    poisson = totals[POISSON] > 0.0
    variance = _row_variance(totals)
    if not (size > 0.0 and variance > 0.0):  # the row's count is certain, so there is no bet
        for k in range(table.shape[1]):
            table[INCREMENT, k] = 1.0
        return apply_increments(table)
    per_sigma = 1.0 / math.sqrt(variance)
    each_way = len(SHIFTS)
    for k in range(each_way):
        lam = min(SHIFTS[k] * per_sigma, CAPS[k])
        exp_lam = math.exp(lam)
        table[INCREMENT, k] = _increment(poisson, lam, exp_lam, x, size, totals)
        table[INCREMENT, each_way + k] = _increment(poisson, -lam, 1 / exp_lam, x, size, totals)
    return apply_increments(table)


_step = compiled(allocates=False)(_take)


@compiled(allocates=False, quick_in_python=True)
def _advance(table: Floats, values: Floats, out: Floats, stop: float) -> int:
    for t in range(len(out)):
        out[t] = _take(table, values[t, 1], values[t, 0])
        if out[t] >= stop:
            return t + 1
    return len(out)


class RateBets(ReverseRule):
    """Takes rows (count, trials) or (count, exposure)."""

    def __init__(self, arl: float, kind: str) -> None:
        super().__init__(np.tile(WEIGHTS, 2), arl)
        self.table[TOTALS, POISSON] = kind == "poisson"

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        return _advance(self.table, np.ascontiguousarray(values), out, stop)

    def step(self, value: Numbers) -> float:
        count, size = np.asarray(value)
        return _step(self.table, size, count)

    def stepper(self) -> Stepper:
        return partial(_step.unchecked(), self.table, 1.0)

    def state(self) -> Saved:
        return super().state() | {"totals": self.table[TOTALS, :POISSON]}

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        count, exposure, rows = (checks.within("a total", each, 0) for each in state["totals"])
        possible = count % 1 == rows % 1 == 0 and rows <= seen and (rows > 0) == (exposure > 0)
        if self.table[TOTALS, POISSON]:
            possible = possible and (exposure > 0 or count == 0)
        else:
            possible = possible and exposure % 1 == 0 and max(count, rows) <= exposure
        require(possible, f"{seen} rows cannot add up to {count:g} in {exposure:g}")
        self.table[TOTALS, :POISSON] = count, exposure, rows
