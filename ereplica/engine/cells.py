"""Many small two-sided banks that retire at their first alarm, all stepped in one compiled call.

A bank is gone before its wealth can overflow, and no increment is below 1/9, so plain floats do.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from .. import checks
from ..checks import Floats
from .bank import saved_wealth
from .state import ROUNDING, require
from .statistic import Statistic
from .vector_math import compiled, inlined

BETS, SIDE = 15, 16  # a side's bets, and the lanes that they are padded to
# table[i] is a live cell, from i = 1. L = AT_LOWER + SLOPE u, for a value u scaled to [0, 1].
AT_LOWER, SLOPE, STAKE, WEALTH, LAMBDA, ABOUT = range(6)
NUMBER, PEAK, LOG_PEAK = range(3)  # in a cell's ABOUT row
LIVE, RETIRED, LEVEL, LOWER, WIDTH, CUSUM = range(6)  # in table[0, ABOUT]


def blank_table(cells: list[list[tuple[Floats, Floats, Floats]]]) -> Floats:
    """From each cell's sides: the lambdas, and L at the lowest and at the highest value."""
    table = np.zeros((1 + len(cells), 6, 2 * SIDE))
    table[0, ABOUT, [LIVE, RETIRED]] = len(cells), math.inf
    for number, (cell, sides) in enumerate(zip(table[1:], cells, strict=True)):
        cell[ABOUT, [NUMBER, LOG_PEAK]] = number, -math.inf
        for side, (lambdas, lowest, highest) in enumerate(sides):
            lanes = slice(side * SIDE, side * SIDE + BETS)
            cell[[AT_LOWER, SLOPE, LAMBDA], lanes] = lowest, highest - lowest, lambdas
            cell[STAKE, lanes] = 1 / BETS / len(sides)
    return table


@partial(inlined, fastmath={"contract", "reassoc", "nsz"})
def _bet(cell: Floats, share: float, cusum: bool) -> float:
    total = 0.0
    for k in range(cell.shape[1]):
        wealth, stake = cell[WEALTH, k], cell[STAKE, k]
        staked = max(wealth, stake) if cusum else wealth + stake
        cell[WEALTH, k] = staked * (cell[AT_LOWER, k] + cell[SLOPE, k] * share)
        total += cell[WEALTH, k]
    return total


@partial(compiled, _nrt=False)
def _step(table: Floats, value: float) -> float:
    """The least record high of log M_n among the cells, retired or not."""
    head = table[0, ABOUT]
    share, least = (value - head[LOWER]) / head[WIDTH], np.inf
    for i in range(int(head[LIVE]), 0, -1):
        total, about = _bet(table[i], share, head[CUSUM] > 0), table[i, ABOUT]
        if total > about[PEAK]:
            about[PEAK], about[LOG_PEAK] = total, np.log(total)
        least = min(least, about[LOG_PEAK])
        if about[LOG_PEAK] >= head[LEVEL]:  # the last live cell takes its place
            head[RETIRED] = min(head[RETIRED], about[LOG_PEAK])
            for row in range(table.shape[1]):
                for k in range(table.shape[2]):
                    table[i, row, k] = table[int(head[LIVE]), row, k]
            head[LIVE] -= 1
    return min(least, head[RETIRED])


@partial(compiled, _nrt=False)
def _advance(table: Floats, values: Floats, out: Floats, stop: float) -> int:
    for t in range(len(values)):
        out[t] = _step(table, values[t])
        if out[t] >= stop:
            return t + 1
    return len(values)


def _sides(cell: Floats) -> list[slice]:
    return [slice(lane, lane + BETS) for lane in (0, SIDE) if cell[STAKE, lane] > 0]


class Cells(Statistic):
    def __init__(self, blank: Floats, lower: float, upper: float, level: float, rule: str) -> None:
        self.table = blank.copy()
        settings = level, lower, upper - lower, rule == "cusum"
        self.table[0, ABOUT, [LEVEL, LOWER, WIDTH, CUSUM]] = settings

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        return _advance(self.table, np.ascontiguousarray(values), out, stop)

    def stepper(self) -> Callable[[float], float]:
        return partial(_step, self.table)

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.table = self.table[: 1 + int(self.table[0, ABOUT, LIVE])].copy()
        return twin

    def state(self) -> dict[str, Any]:
        cells = []
        for cell in sorted(self.copy().table[1:], key=lambda cell: cell[ABOUT, NUMBER]):
            banks = []
            for lanes in _sides(cell):
                mantissas, exponents = np.frexp(cell[WEALTH, lanes] * len(_sides(cell)))
                banks.append(
                    {"lambdas": cell[LAMBDA, lanes], "mantissas": mantissas, "exponents": exponents}
                )
            about = int(cell[ABOUT, NUMBER]), cell[ABOUT, LOG_PEAK]
            cells.append([*about, banks if len(banks) > 1 else banks[0]])
        retired = self.table[0, ABOUT, RETIRED]
        return {"retired": None if retired == math.inf else retired, "cells": cells}

    def restore(self, state: dict[str, Any], seen: int) -> None:
        head, cells = self.table[0, ABOUT], state["cells"]
        if state["retired"] is not None or len(cells) != head[LIVE]:
            head[RETIRED] = checks.within("retired", state["retired"], head[LEVEL])
        require(len({cell[0] for cell in cells}) == len(cells), "it has a cell twice")
        head[LIVE] = len(cells)
        self.table = self.table[[0, *(1 + checks.count("cell", each[0], 0) for each in cells)]]
        for cell, (_, peak, banks) in zip(self.table[1:], cells, strict=True):
            cell[ABOUT, [LOG_PEAK, PEAK]] = checks.number("peak", peak), math.exp(peak)
            sides = _sides(cell)
            for lanes, bank in zip(sides, banks if len(sides) > 1 else [banks], strict=True):
                mantissas, exponents = saved_wealth(bank, cell[LAMBDA, lanes])
                exponents = exponents.clip(-2000, 2000).astype(int)
                require(
                    (np.frexp(mantissas)[1] + exponents).max() < 1020, "a cell's wealth overflows"
                )
                cell[WEALTH, lanes] = np.ldexp(mantissas, exponents) / len(sides)
            below_peak = cell[WEALTH].sum() <= cell[ABOUT, PEAK] * (1 + ROUNDING)
            require(below_peak and peak < head[LEVEL], "a cell is past its peak or the threshold")

    def current(self) -> float:
        head = self.table[0, ABOUT]
        peaks = self.table[1 : 1 + int(head[LIVE]), ABOUT, LOG_PEAK]
        return float(peaks.min(initial=head[RETIRED]))
