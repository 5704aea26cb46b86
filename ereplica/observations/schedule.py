"""The schedule that dates keep: its step, and any times at which it is always closed.

With it, an absent day counts as a step, and a weekend among trading days does not.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..checks import Flags, Floats
from .order import Times

DAY = 86_400e6  # microseconds
WEEK = 7 * DAY
YEAR = 365.2425 * DAY
MONTH = YEAR / 12
WEEKDAYS = 5
FIRST_MONDAY = 4 * DAY  # 5 January 1970
TOLERANCE = 0.25  # steps; months differ in length, clocks change, and jobs start late
ROUNDING = 1e-9  # steps
Scale = Literal["elapsed", "wall clock", "weekdays"]
SCALES: tuple[Scale, ...] = "elapsed", "wall clock", "weekdays"


def _readings(times: Times, scale: Scale) -> Floats:
    """The times on that scale. That of weekdays stands still at weekends."""
    if scale == "elapsed" or times.wall is None:
        return times.instants
    if scale == "wall clock":
        return times.wall
    weeks, into_week = np.divmod(times.wall - FIRST_MONDAY, WEEK)
    return weeks * WEEKDAYS * DAY + np.minimum(into_week, WEEKDAYS * DAY)


@dataclass(frozen=True)
class Schedule:
    """Values are due every `step` on the `scale`.

    If it has a `cycle`, of so many steps, they are due only at the steps of it that are `open`.
    If it is not `regular` they may come at any time, and the step is only a unit.
    """

    scale: Scale
    step: float
    regular: bool = True
    cycle: int = 0
    open: tuple[int, ...] = ()

    def ticks(self, times: Times, first: float = 0) -> Floats:
        """The times in steps, with the first at `first`. They are whole where they are on time."""
        steps = np.diff(_readings(times, self.scale)) / self.step
        is_whole = abs(steps - steps.round()) <= (TOLERANCE if self.regular else ROUNDING)
        return first + np.append(0, np.where(is_whole, steps.round(), steps).cumsum())

    def off_schedule(self, times: Times, ticks: Floats) -> Flags:
        """For each time, whether no value is due then."""
        is_off = ticks % 1 != 0
        if self.scale == "weekdays" and times.wall is not None:
            is_off |= (times.wall - FIRST_MONDAY) % WEEK >= WEEKDAYS * DAY
        if self.cycle:
            is_off |= ~np.isin(ticks % self.cycle, self.open)
        return is_off

    def positions(self, ticks: Floats) -> Floats:
        """The row that each tick would have, if no value were absent."""
        if not self.cycle:
            return ticks
        cycles, into_cycle = np.divmod(ticks, self.cycle)
        return cycles * len(self.open) + np.searchsorted(self.open, into_cycle)


def _usual_step(readings: Floats) -> float:
    """The lower quartile, which neither many gaps nor a few stray times can move."""
    steps = np.diff(np.unique(readings))
    return float(np.quantile(steps, 0.25, method="lower")) if len(steps) else np.inf


def _mean_step(readings: Floats) -> float:
    """The usual step, with any jitter averaged out."""
    steps = np.diff(np.unique(readings))
    return float(steps.sum() / np.round(steps / _usual_step(readings)).sum())


def _keeps(times: Times, schedule: Schedule) -> bool:
    return not schedule.off_schedule(times, schedule.ticks(times)).any()


def _calendar_schedules(times: Times, period: int) -> Iterator[Schedule]:
    """Those whose steps differ in length: months, and weekdays."""
    if times.wall is None:
        return
    usual = _usual_step(times.wall)
    if MONTH / 2 < usual < np.inf and (np.diff(times.wall) % usual).any():  # and not four weeks
        yield Schedule("wall clock", round(usual / MONTH) * MONTH)
    counts_weekdays = period == 1 or (period % WEEKDAYS == 0 and period % 7 != 0)
    if counts_weekdays and abs(_usual_step(_readings(times, "weekdays")) / DAY - 1) <= TOLERANCE:
        yield Schedule("weekdays", DAY)


def _even_schedules(times: Times, period: int) -> list[Schedule]:
    """A period of a day or more follows the wall clock through summer time, if the dates do."""
    scales: list[Scale] = ["elapsed"]
    if times.wall is not None and np.ptp(times.wall):
        is_long = period * _usual_step(times.wall) >= (1 - TOLERANCE) * DAY
        scales.insert(0 if is_long else 1, "wall clock")
    return [Schedule(scale, _mean_step(_readings(times, scale))) for scale in scales]


def _with_closed_times(times: Times, schedule: Schedule, period: int) -> Schedule | None:
    """The schedule, if `period` rows fill whole days, weeks or years, and leave the same gaps."""
    ticks = np.unique(schedule.ticks(times))
    longer = [unit for unit in (DAY, WEEK, YEAR) if unit > (1 + TOLERANCE) * schedule.step]
    if times.wall is None or not longer or len(ticks) <= 2 * period:
        return None
    cycle = int(np.min(ticks[period:] - ticks[:-period]))
    units = max(round(cycle * schedule.step / longer[0]), 1)
    follows_calendar = abs(units * longer[0] / schedule.step - cycle) <= TOLERANCE
    opens = np.unique(ticks % cycle).astype(int).tolist()
    if cycle == period or len(opens) > period or not follows_calendar:
        return None
    return replace(schedule, cycle=cycle, open=tuple(opens))


def _uneven_schedule(times: Times, period: int) -> Schedule | None:
    """One with short and long steps, as on Mondays, Wednesdays and Fridays."""
    if times.wall is None:
        return None
    common_step = float(np.gcd.reduce(np.diff(times.wall).astype(np.int64)))
    schedule = Schedule("wall clock", common_step)
    is_daily = common_step == DAY and _usual_step(times.wall) < WEEK
    return _with_closed_times(times, schedule, period) or (schedule if is_daily else None)


def find_schedule(times: Times, period: int) -> Schedule:
    """The schedule that two or more different times keep; or the nearest, if they keep none."""
    by_calendar = [each for each in _calendar_schedules(times, period) if _keeps(times, each)]
    even = _even_schedules(times, period)
    if by_calendar and (period == 1 or by_calendar[0].scale == "weekdays"):
        return by_calendar[0]
    if period == 1:  # a trend needs the times alone
        return replace(even[0], regular=False)
    kept = by_calendar + [each for each in even if _keeps(times, each)]
    if not kept:
        return _uneven_schedule(times, period) or even[0]
    with_closed_times = (_with_closed_times(times, each, period) for each in kept)
    return next(filter(None, with_closed_times), kept[0])
