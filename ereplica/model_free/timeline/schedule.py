"""The schedule that a whole series' dates keep, which gives `detect` its unit of time.

With it, an absent day counts as a step, and a weekend among trading days does not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...checks import Flags, Floats
from ...observations.times import Times

SECOND = 1e6  # microseconds
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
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

    If it is not `regular` they may come at any time, and the step is only a unit.
    """

    scale: Scale
    step: float
    regular: bool = True

    def ticks(self, times: Times) -> Floats:
        """The times in steps, from the first. They are whole where they are on time."""
        steps = np.diff(_readings(times, self.scale)) / self.step
        is_whole = abs(steps - steps.round()) <= (TOLERANCE if self.regular else ROUNDING)
        return np.append(0, np.where(is_whole, steps.round(), steps).cumsum())

    def off_schedule(self, times: Times, ticks: Floats) -> Flags:
        """For each time, whether no value is due then."""
        is_off = ticks % 1 != 0
        if self.scale == "weekdays" and times.wall is not None:
            is_off |= (times.wall - FIRST_MONDAY) % WEEK >= WEEKDAYS * DAY
        return is_off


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


def _calendar_schedules(times: Times) -> Iterator[Schedule]:
    """Those whose steps differ in length: months, and weekdays."""
    if times.wall is None:
        return
    usual = _usual_step(times.wall)
    if MONTH / 2 < usual < np.inf and (np.diff(times.wall) % usual).any():  # and not four weeks
        yield Schedule("wall clock", round(usual / MONTH) * MONTH)
    if abs(_usual_step(_readings(times, "weekdays")) / DAY - 1) <= TOLERANCE:
        yield Schedule("weekdays", DAY)


def find_schedule(times: Times) -> Schedule:
    """The schedule that two or more different times keep; or just a unit, if they keep none."""
    for schedule in _calendar_schedules(times):
        if _keeps(times, schedule):
            return schedule
    wall = times.wall
    is_daily = wall is not None and np.ptp(wall) and _usual_step(wall) >= (1 - TOLERANCE) * DAY
    scale: Scale = "wall clock" if is_daily else "elapsed"
    return Schedule(scale, _mean_step(_readings(times, scale)), regular=False)
