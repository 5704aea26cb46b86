"""Many small two-sided mixtures that retire at their first alarm, all stepped in one call.

Each watches one *cell*: a short interval in which the mean may lie. A cell is gone before its
wealth can overflow, and no increment is below 1/9, so plain floats do.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ... import checks
from ...checks import Floats, Json, Numbers
from ...engine.fast.compiling import REORDER, compiled, helper, inlined
from ...engine.fast.wealth import saved_wealth
from ...engine.state import ROUNDING, Saved, require
from ...engine.statistic import Statistic

BETS = 15  # each side of a cell has this many
SIDE = 16  # the lanes that a side is padded to
# table[i] is a live cell, from i = 1. L = AT_LOWER + SLOPE u, for a value u scaled to [0, 1].
AT_LOWER, SLOPE, STAKE, WEALTH, LAMBDA, ABOUT = range(6)
NUMBER, PEAK, LOG_PEAK = range(3)  # the fields of a cell's ABOUT row
LIVE, RETIRED, LOG_THRESHOLD, LOWER, WIDTH, CUSUM = range(6)  # the fields of table[0, ABOUT]
LARGEST_EXPONENT = 1020  # this leaves a float room for a sum of bets


class Side(NamedTuple):
    """A cell's bets in one direction, with their increments at the data's two bounds."""

    lambdas: Floats
    at_lower: Floats
    at_upper: Floats


def blank_table(cells: list[list[Side]]) -> Floats:
    """The table of these cells, before any observation."""
    table = np.zeros((1 + len(cells), ABOUT + 1, 2 * SIDE))
    table[0, ABOUT, [LIVE, RETIRED]] = len(cells), math.inf
    for number, (cell, sides) in enumerate(zip(table[1:], cells, strict=True)):
        cell[ABOUT, [NUMBER, LOG_PEAK]] = number, -math.inf
        for i, side in enumerate(sides):
            lanes = slice(i * SIDE, i * SIDE + BETS)
            cell[LAMBDA, lanes] = side.lambdas
            cell[AT_LOWER, lanes] = side.at_lower
            cell[SLOPE, lanes] = side.at_upper - side.at_lower
            cell[STAKE, lanes] = 1 / BETS / len(sides)
    return table


@inlined(REORDER)
def _bet(cell: Floats, scaled: float, cusum: bool) -> float:
    total = 0.0
    for k in range(cell.shape[1]):
        wealth = cell[WEALTH, k]
        stake = cell[STAKE, k]
        staked = max(wealth, stake) if cusum else wealth + stake
        cell[WEALTH, k] = staked * (cell[AT_LOWER, k] + cell[SLOPE, k] * scaled)
        total += cell[WEALTH, k]
    return total


@inlined()
def _retire(table: Floats, i: int) -> None:
    """The last live cell takes the place of cell i."""
    head = table[0, ABOUT]
    head[RETIRED] = min(head[RETIRED], table[i, ABOUT, LOG_PEAK])
    for row in range(table.shape[1]):
        for k in range(table.shape[2]):
            table[i, row, k] = table[int(head[LIVE]), row, k]
    head[LIVE] -= 1


@helper(allocates=False)
def _take(table: Floats, value: float) -> float:
    """The least record high of log M_n among the cells, retired or not."""
    head = table[0, ABOUT]
    scaled = (value - head[LOWER]) / head[WIDTH]
    least = np.inf
    for i in range(int(head[LIVE]), 0, -1):
        total = _bet(table[i], scaled, head[CUSUM] > 0)
        about = table[i, ABOUT]
        if total > about[PEAK]:
            about[PEAK] = total
            about[LOG_PEAK] = np.log(total)
        least = min(least, about[LOG_PEAK])
        if about[LOG_PEAK] >= head[LOG_THRESHOLD]:
            _retire(table, i)
    return min(least, head[RETIRED])


_step = compiled(allocates=False)(_take)


@compiled(allocates=False)
def _advance(table: Floats, values: Floats, out: Floats, stop: float) -> int:
    for t in range(len(values)):
        out[t] = _take(table, values[t])
        if out[t] >= stop:
            return t + 1
    return len(values)


def _side_lanes(cell: Floats) -> list[slice]:
    """A cell at a bound of the data has one side, and any other two."""
    return [slice(lane, lane + BETS) for lane in (0, SIDE) if cell[STAKE, lane] > 0]


def _cell_state(cell: Floats) -> list[Json]:
    sides = _side_lanes(cell)
    mixtures = []
    for lanes in sides:
        mantissas, exponents = np.frexp(cell[WEALTH, lanes] * len(sides))
        mixtures.append(
            {"lambdas": cell[LAMBDA, lanes], "mantissas": mantissas, "exponents": exponents}
        )
    saved = mixtures if len(mixtures) > 1 else mixtures[0]
    return [int(cell[ABOUT, NUMBER]), cell[ABOUT, LOG_PEAK], saved]


def _restored_cell(blank: Floats, log_peak: Json, saved: Json) -> Floats:
    cell = blank.copy()
    cell[ABOUT, [LOG_PEAK, PEAK]] = checks.number("peak", log_peak), math.exp(log_peak)
    sides = _side_lanes(cell)
    mixtures = saved if len(sides) > 1 else [saved]
    for lanes, mixture in zip(sides, mixtures, strict=True):
        mantissas, exponents = saved_wealth(mixture, cell[LAMBDA, lanes])
        exponents = exponents.clip(-2 * LARGEST_EXPONENT, 2 * LARGEST_EXPONENT).astype(int)
        sizes = np.frexp(mantissas)[1] + exponents
        require(sizes.max() < LARGEST_EXPONENT, "a cell's wealth overflows")
        cell[WEALTH, lanes] = np.ldexp(mantissas, exponents) / len(sides)
    return cell


class Cells(Statistic):
    """log M_n is the least of the cells' record highs."""

    def __init__(
        self, blank: Floats, lower: float, upper: float, log_threshold: float, rule: str
    ) -> None:
        self.table = blank.copy()
        head = self.table[0, ABOUT]
        head[LOG_THRESHOLD] = log_threshold
        head[LOWER] = lower
        head[WIDTH] = upper - lower
        head[CUSUM] = rule == "cusum"

    @property
    def _live_cells(self) -> Floats:
        return self.table[1 : 1 + int(self.table[0, ABOUT, LIVE])]

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        return _advance.direct(self.table, np.ascontiguousarray(values), out, stop)

    def step(self, value: Numbers) -> float:
        return _step.direct(self.table, float(value))

    def current(self) -> float:
        log_peaks = self._live_cells[:, ABOUT, LOG_PEAK]
        return float(log_peaks.min(initial=self.table[0, ABOUT, RETIRED]))

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.table = self.table[: 1 + len(self._live_cells)].copy()
        return twin

    def state(self) -> Saved:
        cells = sorted(self._live_cells.copy(), key=lambda cell: cell[ABOUT, NUMBER])
        retired = self.table[0, ABOUT, RETIRED]
        return {
            "retired": None if retired == math.inf else retired,
            "cells": [_cell_state(cell) for cell in cells],
        }

    def restore(self, state: Saved, seen: int) -> None:
        head = self.table[0, ABOUT]
        saved = state["cells"]
        if state["retired"] is not None or len(saved) != head[LIVE]:
            head[RETIRED] = checks.within("retired", state["retired"], head[LOG_THRESHOLD])
        require(len({cell[0] for cell in saved}) == len(saved), "it has a cell twice")
        head[LIVE] = len(saved)
        cells = []
        for number, log_peak, mixtures in saved:
            blank = self.table[1 + checks.count("cell", number, 0)]
            cell = _restored_cell(blank, log_peak, mixtures)
            below_peak = cell[WEALTH].sum() <= cell[ABOUT, PEAK] * (1 + ROUNDING)
            is_live = log_peak < head[LOG_THRESHOLD]
            require(below_peak and is_live, "a cell is past its peak or the threshold")
            cells.append(cell)
        self.table = np.array([self.table[0], *cells])
