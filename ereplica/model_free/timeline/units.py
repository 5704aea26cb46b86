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


def working_days(wall: Floats) -> Floats:
    """The number of each time's working day, or NaN at a weekend."""
    weeks, weekday = np.divmod(np.floor(wall / DAY) - FIRST_MONDAY / DAY, 7)
    return np.where(weekday < WEEKDAYS, weeks * WEEKDAYS + weekday, np.nan)
