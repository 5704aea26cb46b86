"""Bets on a row's count, given the total count so far.

Given S successes in T trials at one rate, the x among this row's t is hypergeometric, whose moment
generating function is below the binomial's. So exp(lambda x) / (1 + (e^lambda - 1) S / T)^t has a
mean of at most 1. For Poisson counts x is binomial, with S trials and this row's share of the
exposure. lambda may depend on the totals, since the bag holds them.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats
from .reverse import (
    CAP,
    INCREMENT,
    SIZE,
    TOTALS,
    bets_state,
    blank_table,
    log_statistic,
    restore_bets,
    turn,
)
from .state import require
from .statistic import Statistic
from .vector_math import compiled, inlined

# A bet looks for a shift of so many standard deviations a row, but of no more than CAPS in lambda.
SIZES = np.array([0.07, 0.17, 0.43, 1.1])
CAPS = np.array([0.2, 0.55, 1.1, 2.3])
WEIGHTS = np.array([0.06, 0.24, 0.14, 0.06])  # each way
COUNT, EXPOSURE, ROWS, POISSON = range(4)  # in the row TOTALS


@inlined
def _increment(
    poisson: bool, lam: float, growth: float, x: float, size: float, totals: Floats
) -> float:
    """`growth` is exp(lam)."""
    share, power = totals[COUNT] / totals[EXPOSURE], size
    if poisson:
        share, power = size / totals[EXPOSURE], totals[COUNT]
    elif size == 1.0:
        return (growth if x else 1.0) / (1.0 + (growth - 1.0) * share)
    return math.exp(min(lam * x - power * math.log1p(math.expm1(lam) * share), 700.0))


@partial(compiled, _nrt=False)
def _step(table: Floats, size: float, x: float) -> float:
    totals, pairs = table[TOTALS], table.shape[1] // 2
    totals[COUNT] += x
    totals[EXPOSURE] += size
    totals[ROWS] += size > 0.0
    poisson = totals[POISSON] > 0.0
    variance = totals[COUNT] / totals[ROWS]
    variance *= 1.0 if poisson else 1.0 - totals[COUNT] / totals[EXPOSURE]
    unit = 1.0 / math.sqrt(variance) if size > 0.0 and variance > 0.0 else 0.0
    for k in range(pairs):
        lam = min(table[SIZE, k] * unit, table[CAP, k])
        growth = math.exp(lam)
        table[INCREMENT, k] = _increment(poisson, lam, growth, x, size, totals) if unit else 1.0
        table[INCREMENT, pairs + k] = (
            _increment(poisson, -lam, 1 / growth, x, size, totals) if unit else 1.0
        )
    return turn(table)


@partial(compiled, _nrt=False)
def _advance(table: Floats, values: Floats, out: Floats, stop: float) -> int:
    for t in range(len(out)):
        out[t] = _step(table, values[t, 1], values[t, 0])
        if out[t] >= stop:
            return t + 1
    return len(out)


class RateBets(Statistic):
    """Takes rows (count, trials) or (count, exposure)."""

    def __init__(self, arl: float, kind: str) -> None:
        self.table = blank_table(np.tile(WEIGHTS, 2), arl)
        self.table[[SIZE, CAP], : len(SIZES)] = SIZES, CAPS
        self.table[TOTALS, POISSON] = kind == "poisson"

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        return _advance(self.table, np.ascontiguousarray(values), out, stop)

    def stepper(self) -> Callable[[float], float]:
        return partial(_step, self.table, 1.0)

    def current(self) -> float:
        return log_statistic(self.table)

    def state(self) -> Any:
        return bets_state(self.table) | {"totals": self.table[TOTALS, :POISSON]}

    def restore(self, state: Any, seen: int) -> None:
        restore_bets(self.table, state)
        count, exposure, rows = (checks.within("a total", each, 0) for each in state["totals"])
        possible = count % 1 == rows % 1 == 0 and rows <= seen and (rows > 0) == (exposure > 0)
        if self.table[TOTALS, POISSON]:
            possible = possible and (exposure > 0 or count == 0)
        else:
            possible = possible and exposure % 1 == 0 and max(count, rows) <= exposure
        require(possible, f"{seen} rows cannot add up to {count:g} in {exposure:g}")
        self.table[TOTALS, :POISSON] = count, exposure, rows
