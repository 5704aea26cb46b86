"""How many steps a period lasts, and the slot of each step in it.

A period of 5 on weekdays lasts 7 steps, of which two are always closed.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ... import checks
from ...checks import Integers, Json
from ...engine.state import require
from ...engine.steps import LAYERS
from ..schedule import DAY, HOUR, WEEK, YEAR
from .grid import EXACT, Grid, is_gapless
from .rows import Dated

FEW_ABSENT = 1 / 5  # of the steps


def _steps_in(duration: float, grid: Grid) -> int:
    """The whole number of steps in a duration, or 0."""
    steps = duration / grid.step
    return round(steps) if abs(steps - round(steps)) <= EXACT else 0


def _calendar_lengths(grid: Grid, dated: Dated) -> list[int]:
    """An hour, a day, a week and a year in steps, where they are whole numbers above 1."""
    units = () if dated.times.wall is None else (HOUR, DAY, WEEK, YEAR)
    return [steps for steps in (_steps_in(unit, grid) for unit in units) if steps > 1]


def _has_closed_steps(ticks: Integers, length: int, period: int) -> bool:
    """Whether about a period of rows fills a cycle of this length, and leaves some steps out."""
    opens = len(np.unique(ticks % length))
    return period / 2 < opens <= period < length <= ticks[-1] < 2 * length


def calendar_length(grid: Grid, dated: Dated, ticks: Integers, period: int) -> int | None:
    """The steps in a period, if it is one hour, day, week or year."""
    lengths = _calendar_lengths(grid, dated)
    if period in lengths:
        return period
    return next((each for each in lengths if _has_closed_steps(ticks, each, period)), None)


def other_length(grid: Grid, dated: Dated, ticks: Integers, period: int) -> int | None:
    """The steps in a period that is not one of the calendar's, if the dates show that."""
    lengths = _calendar_lengths(grid, dated)
    are_numbers = dated.times.wall is None
    if are_numbers or is_gapless(grid, dated) or any(period % each == 0 for each in lengths):
        return period
    absent = np.diff(ticks) - np.diff(dated.rows)
    for each in lengths if np.count_nonzero(absent) > 1 else ():
        opens = len(np.unique(ticks % each))
        if opens < each and period % opens == 0:  # several days or weeks, each closed alike
            length = each * period // opens
            if _has_closed_steps(ticks, length, period):
                return length
    has_few_gaps = np.count_nonzero(absent) <= 1 or absent.sum() <= FEW_ABSENT * ticks[-1]
    return period if has_few_gaps else None


@dataclass(frozen=True)
class Cycle:
    """A period of `length` steps of the `grid`. A *phase* is a step's number within it.

    `phases` are those that have had a value, in order, and `slots` has the slot of each. Slots are
    given out as the phases first appear, so no row that was placed need ever move.
    """

    grid: Grid
    length: int
    is_calendar: bool  # so that an absent row can mean nothing else
    phases: Integers
    slots: Integers
    given_out: int  # slots, with any whose one early row turned out to belong to another

    @classmethod
    def settled(
        cls, grid: Grid, length: int, is_calendar: bool, early: Dated, period: int
    ) -> tuple[Self, int]:
        """The cycle that leaves `early` rows in their slots, and the phase of the last of them."""
        day = _steps_in(DAY, grid)
        grid = replace(grid, on_wall=day == 0 or length % day == 0)
        steps = grid.steps(early.times)
        ticks = np.append(0, steps.counts).cumsum()
        phases, first = np.unique(ticks % length, return_index=True)
        slots = early.rows[first] % period
        given_out = min(int(early.rows[-1]) + 1, period)
        if length == period and (steps.counts == np.diff(early.rows)).all():
            phases = np.arange(period)
            slots, given_out = (early.rows[0] + phases) % period, period
        grid = replace(grid, ignored=steps.ignored)
        cycle = cls(grid, length, is_calendar or length > period, phases, slots, given_out)
        if length == period:  # no step is closed
            cycle = cycle.opened(np.arange(period))
        return cycle, int(ticks[-1] % length)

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

    def places_of(self, slots: Integers, period: int) -> Integers:
        """Each slot's place in the period, in the order of time. One left behind keeps its own."""
        places = np.arange(self.given_out)
        places[self.slots] = np.arange(len(self.slots))
        return places[slots] % period

    def is_in_turn(self, period: int) -> bool:
        """Whether one open phase after another has one slot after another."""
        is_whole = len(self.slots) == period and self.slots.max() < period
        return bool(is_whole and ((np.diff(self.slots) - 1) % period == 0).all())

    @classmethod
    def restored(cls, state: Json, period: int) -> Self:
        """The cycle of a saved `state`."""
        length = checks.count("length", state["length"], period, np.iinfo(np.int64).max)
        given_out = checks.count("given_out", state["given_out"], 1, LAYERS * period)
        phases = [checks.count("phase", each, 0, length - 1) for each in state["phases"]]
        slots = [checks.count("slot", each, 0, given_out - 1) for each in state["slots"]]
        fits = 0 < len(phases) == len(slots) and phases == sorted(set(phases))
        require(fits and given_out <= period + len(phases), "its phases and slots do not match")
        is_calendar = checks.flag("is_calendar", state["is_calendar"])
        grid = Grid.restored(state["grid"])
        return cls(grid, length, is_calendar, np.array(phases), np.array(slots), given_out)
