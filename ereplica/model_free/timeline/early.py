"""What the first dates say of the period, and the slots of rows that come before that is settled.

A slot to itself is right for a row whatever the dates mean, and only wastes the row. So an early
row shares a slot only if the dates leave no real doubt.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...checks import Integers
from .cycle import FEWEST_GAPS, Cycle, calendar_lengths, period_length, steps_in
from .grid import Grid, find_grid, repeats_on
from .rows import Dated
from .units import DAY

FEWEST_TIMES = 12  # a schedule that fewer times keep may be luck
LONGEST_EARLY = 400  # a longer period waits for all its rows before any share a slot
SHORTEST_CLOSURE = 2  # absent steps, from which one gap may be a weekend or a night


class Fit(NamedTuple):
    """A period of `length` steps of the `grid`, and each row's steps from the first."""

    grid: Grid
    length: int
    ticks: Integers
    is_trusted: bool  # even before there are enough times to settle it

    @property
    def phases(self) -> Integers:
        return self.ticks % self.length

    def cycle(self, slots: Integers, period: int) -> Cycle:
        """The cycle in which each phase keeps the slot of its first row."""
        phases, firsts = np.unique(self.phases[: len(slots)], return_index=True)
        cycle = Cycle(self.grid, self.length, phases, slots[firsts], int(slots.max()) + 1)
        return cycle.opened(np.arange(period)) if self.length == period else cycle


def _is_lone_gap(absent: Integers, lengths: list[int], period: int, grid: Grid) -> bool:
    """Whether there is at most one gap, and no closure of each day or week could explain it."""
    if np.count_nonzero(absent) != 1:
        return not absent.any()
    if grid.step > DAY or not lengths:
        return True
    is_short = absent.sum() < SHORTEST_CLOSURE
    return is_short and all(period % (length - 1) for length in lengths if length > 2)


def fit_period(dated: Dated, period: int) -> Fit | None:
    """How a period lies on these dates, if they keep a schedule that it fits."""
    grid = find_grid(dated)
    if grid is None:
        return None
    distinct = dated.without(repeats_on(grid, dated))
    length = period_length(grid, distinct, period)
    if length is None:
        return None
    lengths = calendar_lengths(grid, dated)
    absent = grid.steps(distinct.times).counts - np.diff(distinct.rows)
    day = steps_in(DAY, grid)
    grid = replace(grid, on_wall=day == 0 or length % day == 0)
    ticks = np.append(0, grid.steps(dated.times).counts).cumsum()
    is_mostly_even = 2 * np.count_nonzero(absent) <= len(absent)
    is_plain = length in lengths or length > period or dated.times.wall is None
    is_trusted = (is_plain and is_mostly_even) or _is_lone_gap(absent, lengths, period, grid)
    return Fit(grid, length, ticks, bool(is_trusted))


def first_to_come_round(dated: Dated, period: int) -> int:
    """The first row that may be a whole period after another. Only after a gap is that early."""
    instants = dated.times.instants[: period + 1]
    if period > LONGEST_EARLY:
        return period
    intervals = np.diff(instants)
    shortest = np.minimum.accumulate(np.where(intervals > 0, intervals, np.inf))
    may_be_round = instants[1:] - instants[0] >= (period - 1 / 2) * shortest
    return min([period, *(np.flatnonzero(may_be_round[1:]) + 2).tolist()])


def is_even(dated: Dated) -> bool:
    """Whether every row comes the same time after the one before it."""
    paces = np.diff(dated.times.instants) / np.diff(dated.rows)
    return bool((paces > 0).all() and (paces == paces[:1]).all())


def shares_times(dated: Dated) -> bool:
    """Whether it is the rule for rows to share a time, as the hours of a day may share its date."""
    repeats = int(dated.repeats.sum())
    return repeats > 1 and 2 * repeats >= len(dated.rows) - 1


def is_conclusive(dated: Dated, fit: Fit | None, period: int) -> bool:
    """Whether there are enough times, and the last of them has come round to an earlier phase."""
    times = int(np.sum(~dated.repeats))
    has_come_round = fit is not None and fit.is_trusted and fit.ticks[-1] >= fit.length
    return times >= FEWEST_TIMES and (times > period or bool(has_come_round))


def early_slot(dated: Dated, slots: Integers, fit: Fit | None, period: int) -> int:
    """The slot of the last row, when those before it have `slots`."""
    own = int(slots.max()) + 1
    by_row = int(slots[-period]) if len(slots) >= period else own
    if fit is None:
        gaps = np.count_nonzero(np.diff(dated.times.instants, 2))
        return by_row if gaps >= FEWEST_GAPS and not dated.repeats.any() else own
    alike = slots[fit.phases[:-1] == fit.phases[-1]]
    return int(alike[0]) if len(alike) and (fit.is_trusted or alike[0] == by_row) else own
