"""The clocks that earlier releases kept. A state that was saved under one goes on under it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ... import checks
from ...checks import Floats, Integers, Json
from ...engine.state import require
from ...engine.steps import LEAD_COUNT
from ..order import Moment, Times, times_at
from ..schedule import SCALES, Schedule
from .codes import Code
from .dates import NOT_A_TIME, OTHER_KIND, Dates
from .places import OFF_SCHEDULE
from .rows import Doubt, Placed, doubt_at, first_doubt, restored_times

NOT_BY_ROW = "the dates show a gap, but this detector was saved counting rows, and still does"
SPELT_DATE = "the numbers spell dates, but this detector was saved counting them as steps"
CLOCKS_CHANGE = "the clocks change, and this detector was saved with a trend on the wall clock"
UNSURE = "this detector was saved with too few dates to be sure of their schedule"


@dataclass(frozen=True)
class ByRow:
    """Each row is one step on. The `dates` are still followed, to notice a gap in the period."""

    period: int
    dates: Dates
    last_time: Moment | None  # in the saved file, until another time comes

    is_in_turn = True
    is_plain = False
    clock_name = "one step for each row, whatever its date, as when this detector was saved"

    def place(self, rows: Integers, labels: Times | None) -> tuple[Placed, Self]:
        """The places of these rows, and the clock after them."""
        placed = Placed(rows % self.period, rows.astype(float), np.zeros((len(rows), LEAD_COUNT)))
        if labels is None or self.period == 1:
            return placed, replace(self, last_time=None)
        dates = self.dates
        if self.last_time is not None:
            _, dates = dates.place(rows[:1] - 1, times_at(self.last_time, labels))
        by_date, dates = dates.place(rows, labels)
        moved = doubt_at(rows, by_date.slots != placed.slots, NOT_BY_ROW)
        doubt = first_doubt(moved, by_date.doubt)
        return placed._replace(doubt=doubt), replace(self, dates=dates, last_time=None)


@dataclass(frozen=True)
class BySchedule:
    """One `schedule` gives each row a position, both for the period and for the trend."""

    period: int
    trend: bool
    schedule: Schedule
    last: Times  # the last time
    tick: float  # its steps on the schedule
    position: float  # its position
    lead: float  # the last row's position, less its number
    is_sure: bool = True  # whether enough dates were seen to tell the schedule

    is_in_turn = True
    is_plain = False
    clock_name = "the schedule of dates that this detector was saved with"

    def _placed(self, positions: Floats, doubt: Doubt | None = None) -> Placed:
        slots = positions.astype(np.int64) % self.period
        return Placed(slots, positions, np.zeros((len(positions), LEAD_COUNT)), doubt)

    def place(self, rows: Integers, labels: Times | None) -> tuple[Placed, Self]:
        """The places of these rows, and the clock after them."""
        by_row = rows.astype(float) + self.lead
        if labels is None:
            return self._placed(by_row), self
        if (labels.wall is None) != (self.last.wall is None):
            return self._placed(by_row, Doubt(int(rows[0]), OTHER_KIND)), self
        if not np.isfinite(labels.instants).all():
            doubt = doubt_at(rows, ~np.isfinite(labels.instants), NOT_A_TIME)
            return self._placed(by_row, doubt), self

        times = self.last.then(labels)
        ticks = self.schedule.ticks(times, self.tick)
        positions = self.schedule.positions(ticks)
        positions = (positions - positions[0] + self.position)[1:]
        clock = replace(
            self,
            last=times.take(slice(-1, None)),
            tick=float(ticks[-1]),
            position=float(positions[-1]),
            lead=float(positions[-1] - rows[-1]),
        )
        return self._placed(positions, self._doubt(rows, times, ticks)), clock

    def _doubt(self, rows: Integers, times: Times, ticks: Floats) -> Doubt | None:
        if times.wall is None and Code.of(float(times.instants[0])).spelling != "plain":
            return Doubt(int(rows[0]), SPELT_DATE)
        doubts = []
        if self.period > 1:
            is_off = self.schedule.off_schedule(times, ticks)[1:] | (np.diff(times.instants) == 0)
            doubts.append(doubt_at(rows, is_off, OFF_SCHEDULE))
            doubts.append(None if self.is_sure else Doubt(int(rows[0]), UNSURE))
        if self.trend and times.wall is not None and self.schedule.scale == "wall clock":
            has_changed = np.diff(times.wall - times.instants) != 0
            is_brief = np.diff(times.instants) == self.schedule.step
            doubts.append(doubt_at(rows, has_changed & is_brief, CLOCKS_CHANGE))
        return first_doubt(*doubts)

    @classmethod
    def restored(cls, state: Json, period: int, trend: bool) -> Self:
        """The clock of a saved `state`."""
        return cls(
            period,
            trend,
            restored_schedule(state["schedule"], period),
            restored_times(state["last"], 1),
            checks.number("tick", state["tick"]),
            checks.number("position", state["position"]),
            checks.number("lead", state["lead"]),
            checks.flag("is_sure", state["is_sure"]),
        )


def restored_schedule(state: Json, period: int) -> Schedule:
    """The schedule of a saved `state`."""
    cycle = checks.count("cycle", state["cycle"], 0)
    opens = sorted({checks.count("open", each, 0, cycle - 1) for each in state["open"]})
    require(len(opens) == (period if cycle else 0), "its schedule does not fit its period")
    return Schedule(
        checks.choice("scale", state["scale"], SCALES),
        checks.between("step", state["step"], 0),
        checks.flag("regular", state["regular"]),
        cycle,
        tuple(opens),
    )


def clock_of(state: Json, period: int, trend: bool) -> Dates | BySchedule:
    """The clock of a saved "timeline". If its dates have moved no row, today's rules take over."""
    lead = checks.number("lead", state["lead"])
    positions = np.array([checks.number("position", each) for each in state["known_positions"]]) - 1
    dates = Dates.fresh(period, trend)
    require(bool(state["known"]) == bool(len(positions)), "its dates and rows differ in number")
    if len(positions) == 0:
        return dates
    times = restored_times(state["known"], len(positions))
    tick = state["settled_tick"]
    if state["schedule"] is None:  # they are all one time
        return dates.place(positions[:1].astype(np.int64), times.take(slice(1)))[1]
    schedule = restored_schedule(state["schedule"], period)
    is_sure = True
    if tick is None:
        rows = positions.round().astype(np.int64)
        placed, replayed = dates.place(rows, times)
        if (np.diff(positions) == 1).all() and (placed.slots == rows % period).all():
            return replayed
        tick = float(schedule.ticks(times)[-1])
        pairs = np.unique([placed.slots, rows % period], axis=1).shape[1]
        agrees = pairs == len(np.unique(placed.slots)) == len(np.unique(rows % period))
        is_sure = agrees and len(rows) > period
    last, tick = times.take(slice(-1, None)), checks.number("settled_tick", tick)
    return BySchedule(period, trend, schedule, last, tick, float(positions[-1]), lead, is_sure)
