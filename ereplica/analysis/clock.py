"""When each row happened: its time on an even scale, and its slot in any period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..checks import Floats, Integers

HOUR = 3600 * 10**6  # microseconds
DAY = 24 * HOUR
WEEK = 7 * DAY
SHORTEST_MONTH = 28 * DAY
YEAR = 365.25 * DAY
MONTHS_A_YEAR = 12
DAYS_A_LEAP_YEAR = 366
CALENDAR_PERIODS = 4  # an hour, a day, a week and a year
STEP_NAMES = {"second": HOUR / 3600, "minute": HOUR / 60, "hour": HOUR, "day": DAY, "week": WEEK}
STEP_NAMES |= {"month": YEAR / 12, "quarter": YEAR / 4, "year": YEAR}
STEP_TOLERANCE = 0.09  # February is 8% short of the mean month

MOST_SLOTS = 2016  # a week of five-minute readings; in a longer period, neighbours share a slot
PHASE_SLOTS = 256  # for a period that is no whole number of rows
FEWEST_CYCLES = 1.9  # that a calendar's period must complete: two, give or take the last row
# If this share of the rows follow the one before by the usual step, the others follow a gap. With
# fewer, as on trading days or at commits, it is the rows that count and not the time between.
REGULAR_SHARE = 0.9


@dataclass(frozen=True)
class Period:
    """`slots` gives each row's place in the cycle, from 0 up to `count`."""

    length: float  # in rows
    slots: Integers
    count: int
    name: str | None = None  # such as "weekly", if it is the calendar's
    found: bool = False  # whether its length was measured from the data


def _ticks(moments: Floats) -> tuple[Floats, float] | None:
    """Times in units of their usual step, and that step; None unless they are regular."""
    steps = np.diff(moments)
    if len(steps) == 0 or not steps.min() > 0:
        return None
    usual = float(np.median(steps))
    whole_steps = np.maximum(np.round(steps / usual), 1)
    if np.mean(whole_steps == 1) < REGULAR_SHARE:
        return None
    return np.append(0, whole_steps.cumsum()), usual


def _microseconds(labels: pd.DatetimeIndex) -> Integers:
    return labels.as_unit("us").asi8


class Clock:
    """`positions` count the rows, with any that were skipped. They serve if the labels do not."""

    def __init__(self, labels: pd.Index, positions: Integers) -> None:
        if isinstance(labels, pd.PeriodIndex):
            labels = labels.to_timestamp()
        self._positions = positions - positions[0]
        self._wall: Integers | None = None  # by the wall clock, whatever summer time does
        self._step = 0.0
        ticks = None
        if isinstance(labels, pd.DatetimeIndex) and labels[-1] > labels[0]:
            self._wall = _microseconds(labels.tz_localize(None))
            steps = np.diff(_microseconds(labels))
            self._step = float(np.median(steps[steps > 0]))
            ticks = _ticks(_microseconds(labels).astype(float))
        elif labels.dtype.kind in "iuf" and labels.name is not None:
            ticks = _ticks(labels.to_numpy(float))
        self.step_name = self._step_name(labels)
        self.times: Floats = self._positions.astype(float) if ticks is None else ticks[0]

    def _step_name(self, labels: pd.Index) -> str:
        """What passes from one row to the next, such as "day"; else "row"."""
        if self._wall is None:
            yearly = (
                str(labels.name).lower() == "year" and labels.dtype.kind in "iu" and len(labels) > 1
            )
            return "year" if yearly and np.median(np.diff(labels) == 1) == 1 else "row"
        steps = np.diff(self._wall)
        for name, duration in STEP_NAMES.items():
            if np.mean(abs(steps / duration - 1) < STEP_TOLERANCE) >= REGULAR_SHARE:
                return name
        return "row"

    def _months(self) -> Integers:
        months = np.asarray(self._wall, "datetime64[us]").astype("datetime64[M]")
        return months.astype(np.int64)

    def _year(self) -> Period:
        length = YEAR / self._step
        if self._step >= SHORTEST_MONTH:
            count = round(length)
            slots = self._months() % MONTHS_A_YEAR * count // MONTHS_A_YEAR
            return Period(count, slots, count, "yearly")
        days = np.asarray(self._wall, "datetime64[us]").astype("datetime64[D]")
        slots = (days - days.astype("datetime64[Y]")).astype(np.int64)
        return Period(length, slots, DAYS_A_LEAP_YEAR, "yearly")

    def calendar_periods(self) -> list[Period]:
        """Those that the rows resolve and repeat, shortest first."""
        if self._wall is None:
            return []
        elapsed = self._wall - self._wall[0]
        span = elapsed[-1] + self._step
        periods = []
        for name, duration in ("hourly", HOUR), ("daily", DAY), ("weekly", WEEK):
            length = duration / self._step
            if round(length) > 1 and span >= FEWEST_CYCLES * duration:
                count = min(round(length), MOST_SLOTS)
                slots = np.round(elapsed % duration * count / duration).astype(np.int64) % count
                periods.append(Period(length, slots, count, name))
        if round(YEAR / self._step) > 1 and span >= FEWEST_CYCLES * YEAR:
            periods.append(self._year())
        return periods

    def given_period(self, length: int) -> Period:
        """By the dates if the period fits a week or a year; else, as for five weekdays, by row."""
        ticks = self._positions
        if self._wall is not None:
            if self._step >= SHORTEST_MONTH:
                cycle = float(round(YEAR / self._step))
                dated = (self._months() - self._months()[0]) / round(
                    MONTHS_A_YEAR * self._step / YEAR
                )
            else:
                cycle = WEEK / self._step
                dated = (self._wall - self._wall[0]) / self._step
            if cycle > 1 and (cycle % length == 0 or length % cycle == 0):
                ticks = np.round(dated).astype(np.int64)
        names = [each.name for each in self.calendar_periods() if round(each.length) == length]
        return Period(length, ticks % length, length, names[0] if names else None)

    def found_period(self, length: float) -> Period:
        """A period of any length, counted in `times`."""
        if length.is_integer() and length <= MOST_SLOTS:
            return Period(length, (self.times % length).astype(np.int64), int(length), found=True)
        count = min(max(round(length), PHASE_SLOTS), MOST_SLOTS)
        return Period(length, (self.times / length % 1 * count).astype(np.int64), count, found=True)
