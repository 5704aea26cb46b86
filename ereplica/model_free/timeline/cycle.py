"""How many steps a period lasts, and the slot of each step in it.

A period of 5 on weekdays lasts 7 steps, of which two are always closed.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ... import checks
from ...checks import Floats, Integers, Json
from ...engine.state import Saved, require
from ...engine.steps import MOST_LAYERS
from .grid import EXACT, Grid, is_gapless
from .rows import Dated
from .units import DAY, HOUR, WEEK, WEEKDAYS, YEAR, weeks_and_weekdays

# By a period in days: how many days a week, from Monday on, are open; and how many weeks it lasts.
WORKING_WEEKS = {5: (5, 1), 10: (5, 2), 6: (6, 1)}
TRADING_MONTH = 21  # days; it is also three weeks, which nobody means on trading days
FEWEST_GAPS = 3  # fewer are no habit
FEWEST_CLOSURES = 4  # of the same steps of a day or a week, for the same reason
KEPT_SHARE = 2 / 3  # of the rows must come at the next open step, for a cycle to be no accident


def steps_in(duration: float, grid: Grid) -> int:
    """The whole number of steps in a duration, or 0."""
    steps = duration / grid.step
    return round(steps) if abs(steps - round(steps)) <= EXACT else 0


def calendar_lengths(grid: Grid, dated: Dated) -> list[int]:
    """An hour, a day, a week and a year in steps, where they are whole numbers above 1."""
    units = () if dated.times.wall is None else (HOUR, DAY, WEEK, YEAR)
    return [steps for steps in (steps_in(unit, grid) for unit in units) if steps > 1]


def _is_sparse(ticks: Floats | Integers) -> bool:
    """Whether most rows skip a step, as games do. Such dates can miss a few days by luck."""
    return bool(np.mean(np.diff(ticks) == 1) < 1 / 2)


def _has_closed_steps(ticks: Integers, length: int, period: int) -> bool:
    """Whether about a period of rows fills a cycle of this length, and leaves some steps out."""
    opens = np.unique(ticks % length)
    if not period / 2 < len(opens) <= period < length <= ticks[-1]:
        return False
    open_ticks = ticks // length * len(opens) + opens.searchsorted(ticks % length)
    skips = np.diff(open_ticks) > 1
    return bool(skips.sum() <= 1 or (skips.mean() <= 1 - KEPT_SHARE and not _is_sparse(ticks)))


def _working_weeks(wall: Floats, period: int) -> int:
    """The working weeks that a period of days stands for, whatever the holidays so far; or 0."""
    open_days, weeks = WORKING_WEEKS.get(period, (0, 0))
    week_numbers, weekdays = weeks_and_weekdays(wall)
    is_sparse = _is_sparse(week_numbers * open_days + weekdays)
    fits = weekdays.max() < open_days and (open_days == WEEKDAYS or not is_sparse)
    return weeks if fits else 0


def has_habit_of_gaps(ticks: Integers, gaps: int, lengths: list[int]) -> bool:
    """Whether gaps are the rule, or the same steps of each day or week have no row."""
    for length in lengths:
        closed = length - len(np.unique(ticks % length))
        repeats = len(np.unique(ticks // length)) - 1
        if repeats > 1 and closed * repeats >= FEWEST_CLOSURES:
            return True
    return gaps >= FEWEST_GAPS and 2 * gaps >= len(ticks) - 1


def period_length(grid: Grid, dated: Dated, period: int) -> int | None:
    """The steps in a period, or None if it does not fit the dates. No two rows share a step."""
    lengths = calendar_lengths(grid, dated)
    if period in lengths or dated.times.wall is None or is_gapless(grid, dated):
        return period
    if grid.step == DAY and (weeks := _working_weeks(dated.times.wall, period)):
        return weeks * steps_in(WEEK, grid)
    ticks = np.append(0, grid.steps(dated.times).counts).cumsum()
    for length in lengths:
        if _has_closed_steps(ticks, length, period):
            return length
    gaps = int(np.count_nonzero(np.diff(ticks) - np.diff(dated.rows)))
    is_habit = has_habit_of_gaps(ticks, gaps, lengths)
    counts_trading_days = is_habit and grid.step == DAY and period % TRADING_MONTH == 0
    if any(period % length == 0 for length in lengths) and not counts_trading_days:
        return period
    for length in lengths if gaps > 1 and len(ticks) > period else ():
        opens = len(np.unique(ticks % length))
        if opens < length and period % opens == 0:  # several days or weeks, each closed alike
            several = length * period // opens
            if _has_closed_steps(ticks, several, period):
                return several
    return None if is_habit else period


@dataclass(frozen=True)
class Cycle:
    """A period of `length` steps of the `grid`. A *phase* is a step's number within it.

    `phases` are those that have had a value, in order, and `slots` has the slot of each. Slots are
    given out as the phases first appear, so no row that was placed need ever move.
    """

    grid: Grid
    length: int
    phases: Integers
    slots: Integers
    given_out: int  # slots, with any whose one early row turned out to belong to another

    def firsts(self, phases: Integers) -> Integers:
        """Where among `phases` each one that has no slot yet first comes, in order."""
        unknown = np.flatnonzero(~np.isin(phases, self.phases))
        return unknown[np.sort(np.unique(phases[unknown], return_index=True)[1])]

    def opened(self, phases: Integers) -> Self:
        """The cycle with a slot for each of these `phases` too."""
        new = phases[self.firsts(phases)]
        if len(new) == 0:
            return self
        phases = np.append(self.phases, new)
        slots = np.append(self.slots, self.given_out + np.arange(len(new)))
        order = phases.argsort()
        given_out = self.given_out + len(new)
        return replace(self, phases=phases[order], slots=slots[order], given_out=given_out)

    def slots_at(self, phases: Integers | int, rows_later: Integers | int = 0) -> Integers:
        """The slots of these phases, or of the open phases that are so many rows later."""
        return self.slots[(np.searchsorted(self.phases, phases) + rows_later) % len(self.phases)]

    def open_steps(self, phases: Integers, counts: Integers) -> Integers:
        """How many of the `counts` of steps from each phase to the next are open."""
        cycles = (phases[:-1] + counts) // self.length
        return cycles * len(self.phases) + np.diff(np.searchsorted(self.phases, phases))

    def is_in_turn(self, period: int) -> bool:
        """Whether one open phase after another has one slot after another."""
        is_whole = len(self.slots) >= period and self.slots.max() < period
        return bool(is_whole and ((np.diff(self.slots) - 1) % period == 0).all())

    def state(self) -> Saved:
        """As plain data."""
        return {
            "grid": self.grid.state(),
            "length": self.length,
            "phases": self.phases,
            "slots": self.slots,
            "given_out": self.given_out,
        }

    @classmethod
    def restored(cls, state: Json, period: int) -> Self:
        """The cycle of a saved `state`."""
        length = checks.count("length", state["length"], period, np.iinfo(np.int64).max)
        given_out = checks.count("given_out", state["given_out"], 1, (MOST_LAYERS - 1) * period)
        phases = [checks.count("phase", each, 0, length - 1) for each in state["phases"]]
        slots = [checks.count("slot", each, 0, given_out - 1) for each in state["slots"]]
        fits = 0 < len(phases) == len(slots) and phases == sorted(set(phases))
        require(fits, "its phases and slots do not match")
        grid = Grid.restored(state["grid"])
        return cls(grid, length, np.array(phases), np.array(slots), given_out)
