"""When each row happened: its time in steps, and its slot in any period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...checks import Floats, Integers
from ...model_free.timeline.codes import Code
from ...model_free.timeline.places import places_in_period
from ...model_free.timeline.units import DAY, HOUR, MINUTE, MONTH, SECOND, WEEK, YEAR
from ...observations.times import Times, all_times
from ...reading.time_names import are_years
from .ticks import ticks_of

MONTHS_A_YEAR = 12
DAYS_A_LEAP_YEAR = 366
CALENDAR_PERIODS = 4  # an hour, a day, a week and a year
STEP_NAMES = {"second": SECOND, "minute": MINUTE, "hour": HOUR, "day": DAY, "week": WEEK}
STEP_NAMES |= {"month": MONTH, "quarter": YEAR / 4, "year": YEAR}
STEP_TOLERANCE = 0.09  # February is 8% short of the mean month

MOST_SLOTS = 2016  # a week of five-minute readings; in a longer period, neighbours share a slot
PHASE_SLOTS = 256  # a period that is no whole number of rows gets this many slots
FEWEST_CYCLES = 1.9  # a calendar's period must complete two cycles, give or take the last row


@dataclass(frozen=True)
class Period:
    """`slots` gives each row's place in the cycle, from 0 up to `count`."""

    length: float  # in rows
    slots: Integers
    count: int
    name: str | None = None  # such as "weekly", if it is the calendar's
    found: bool = False  # whether its length was measured from the data


def _as_dates(labels: pd.Index) -> pd.Index:
    """Periods, and years such as 2010 or 2010.417, as the dates on which they begin."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    are_numbers = labels.dtype.kind in "iuf"
    if not are_numbers or not are_years(str(labels.name).lower(), labels.min(), labels.max()):
        return labels
    months = (labels.to_numpy(float) - 1970) * MONTHS_A_YEAR
    if abs(months - months.round()).max() < STEP_TOLERANCE:
        return pd.DatetimeIndex(months.round().astype("datetime64[M]").astype("datetime64[us]"))
    return pd.DatetimeIndex((months * MONTH).astype("datetime64[us]")).round("D")


def _times_of(labels: pd.Index) -> Times | None:
    """Dates, durations, or numbers with a name, if they run forwards."""
    times = None
    if labels.dtype.kind in "Mm":
        times = all_times(labels)
    elif labels.dtype.kind in "iuf" and labels.name is not None:
        times = Times(labels.to_numpy(float))
        if len(labels) and np.isfinite(times.instants).all():  # they may spell dates
            read, _ = Code.of(times.instants[0]).read(times.instants)
            times = read if (np.diff(read.instants) >= 0).all() else times
    return times if times and labels.is_monotonic_increasing and labels[-1] > labels[0] else None


class Clock:
    """`times` are in steps, and `step_name` says how long one is, such as "day"; or else "row".

    `positions` count the rows, with any that were skipped. They serve if the labels do not.
    """

    def __init__(self, labels: pd.Index, positions: Integers) -> None:
        self.labels = _as_dates(labels)
        self._positions = positions - positions[0] if positions[0] else positions
        self.times: Floats = self._positions.astype(float)
        self.step_name = "row"
        self.steps_a_name = 1.0  # if the times are uneven, a step is no whole day or hour
        self._moments = _times_of(self.labels)
        self._wall = self._moments and self._moments.wall
        if self._moments is None:
            return
        self.times, self._step = ticks_of(self._moments)
        if self._wall is not None:
            name = min(STEP_NAMES, key=lambda each: abs(np.log(STEP_NAMES[each] / self._step)))
            self.step_name = name
            if abs(STEP_NAMES[name] / self._step - 1) > STEP_TOLERANCE:
                self.steps_a_name = STEP_NAMES[name] / self._step

    def _year(self) -> Period:
        dates = np.asarray(self._wall).astype(np.int64).view("datetime64[us]")
        length = YEAR / self._step
        if self._step > (1 - STEP_TOLERANCE / 2) * MONTH:
            count = round(length)
            months = dates.astype("datetime64[M]").astype(np.int64)
            slots = months % MONTHS_A_YEAR * count // MONTHS_A_YEAR
            return Period(count, slots, count, "yearly")
        days = dates.astype("datetime64[D]")
        slots = (days - days.astype("datetime64[Y]")).astype(np.int64)
        return Period(length, slots, DAYS_A_LEAP_YEAR, "yearly")

    def calendar_periods(self) -> list[Period]:
        """The calendar periods that the data can show, shortest first."""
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
        """By the times, as a detector places its values; by row if they keep no schedule."""
        slots = self._positions % length
        if self._moments is not None and length > 1:
            by_times = places_in_period(self._moments, length)
            slots = slots if by_times is None else by_times
        names = [each.name for each in self.calendar_periods() if round(each.length) == length]
        return Period(length, slots, length, names[0] if names else None)

    def found_period(self, length: float) -> Period:
        """A period of any length, counted in `times`."""
        if length.is_integer() and length <= MOST_SLOTS:
            return Period(length, (self.times % length).astype(np.int64), int(length), found=True)
        count = min(max(round(length), PHASE_SLOTS), MOST_SLOTS)
        return Period(length, (self.times / length % 1 * count).astype(np.int64), count, found=True)
