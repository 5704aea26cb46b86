"""Lengths of time, in microseconds, and the count of working days."""

import numpy as np

from ...checks import Floats

SECOND = 1e6
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = 365.2425 * DAY
MONTH = YEAR / 12
WEEKDAYS = 5
FIRST_MONDAY = 4 * DAY  # 5 January 1970


def weeks_and_weekdays(wall: Floats) -> tuple[Floats, Floats]:
    """The number of each time's week, and its day in that week, with Monday as 0."""
    return np.divmod(np.floor(wall / DAY) - FIRST_MONDAY / DAY, WEEK / DAY)


def working_days(wall: Floats) -> Floats:
    """The number of each time's working day, or NaN at a weekend."""
    weeks, weekdays = weeks_and_weekdays(wall)
    return np.where(weekdays < WEEKDAYS, weeks * WEEKDAYS + weekdays, np.nan)
