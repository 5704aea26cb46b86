"""A block of dates in the commonest forms, converted at once.

Each function gives None at the least doubt, and the calendar then takes the cells one at a time.
The digits are read by arithmetic, because the parsers of NumPy and pandas accept text that the
calendar refuses, and NumPy's can crash on a date that does not exist.
"""

import re
from datetime import date, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...checks import Integers
from ...observations.calendar import DAY_FIRST, LARGEST_OFFSET
from ..cells import Cells, Encoded

LONGEST_DATE = len("2021-03-04T05:06:07.123456789+01:00")
MOST_SHAPES = 16  # a block with more is read slowly; 3/4/2021 and 13/4/2021 are two shapes
LAST_YEAR = 9998  # the calendar's last day has no 24:00
FRACTION_DIGITS = 6  # times are kept in microseconds
MICROSECONDS_A_SECOND = 10**FRACTION_DIGITS
_SECONDS = rb"(:(?P<second>00)(\.(?P<fraction>0{1,6})0*)?)?"
_CLOCK = rb"([T ](?P<hour>00?):(?P<minute>00)" + _SECONDS
_CLOCK += rb"((?P<zone>Z)|(?P<sign>[-+])(?P<zone_hour>00):(?P<zone_minute>00))?)?"
# A cell's shape is its text with a 0 for each digit. `one` and `other` are a day and a month.
_SHAPES = [
    re.compile(rb"(?P<year>0000)-(?P<month>00)-(?P<day>00)" + _CLOCK),
    re.compile(rb"(?P<one>00?)(?P<mark>[-/.])(?P<other>00?)(?P=mark)(?P<year>0000)" + _CLOCK),
]
Characters = NDArray[np.uint8]  # a row for each cell


class Instants(NamedTuple):
    """Microseconds since 1970 in UTC, and the zones that they came in."""

    ticks: Integers
    zones: list[tzinfo | None]
    doubtful: int | None = None  # the first cell whose day and month could be swapped


def typed_dates(cells: Cells) -> Instants | None:
    """Cells that are times already, all in one zone or in none."""
    if not isinstance(cells, pd.Series) or cells.dtype.kind != "M":
        if not all(isinstance(cell, date) for cell in cells):
            return None
        zones = [getattr(cell, "tzinfo", None) for cell in cells]
        if zones.count(zones[0]) < len(zones):
            return None
    try:
        dates = pd.DatetimeIndex(cells)
    except ValueError:
        return None
    offset = None if dates.tz is None else dates.tz.utcoffset(None)
    return Instants(dates.as_unit("us").asi8, [dates.tz if offset is None else timezone(offset)])


def _encoded(cells: Cells) -> Encoded | None:
    if isinstance(cells, np.ndarray):
        return cells
    texts = [cell for cell in cells if isinstance(cell, str) and len(cell) <= LONGEST_DATE]
    joined = "".join(texts)
    if len(texts) < len(cells) or not joined.isascii() or "\0" in joined:
        return None
    return np.array(texts, dtype=np.bytes_)


def _field(characters: Characters, shape: re.Match[bytes], name: str) -> Integers:
    """The number in that part of each cell, or 0 if the shape has no such part."""
    numbers = np.zeros(len(characters), np.int64)
    for place in range(*shape.span(name)):
        numbers *= 10
        numbers += characters[:, place] - np.uint8(ord("0"))
    return numbers


def _days(year: Integers, month: Integers, day: Integers) -> Integers | None:
    """Days since 1970, if every one of these dates exists."""
    if not ((year >= 1) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12)).all():
        return None
    months = 12 * (year - 1970) + month - 1
    earliest = months.min()
    month_starts = np.arange(earliest, months.max() + 2).astype("datetime64[M]")
    first_days = month_starts.astype("datetime64[D]").astype(np.int64)
    lengths = np.diff(first_days)
    if not ((day >= 1) & (day <= lengths[months - earliest])).all():
        return None
    return first_days[months - earliest] + day - 1


def _seconds(hour: Integers, minute: Integers, second: Integers) -> Integers | None:
    """Seconds since midnight, if every one of these times exists. 24:00 does."""
    seconds = 3600 * hour + 60 * minute + second
    return seconds if ((seconds <= 24 * 3600) & (minute < 60) & (second < 60)).all() else None


def _of_one_shape(characters: Characters, shape: re.Match[bytes], reading: str) -> Instants | None:
    def field(name: str) -> Integers:
        return _field(characters, shape, name)

    doubtful = None
    if "month" in shape.groupdict():
        day, month = field("day"), field("month")
    else:
        one, other = field("one"), field("other")
        day, month = (one, other) if reading == DAY_FIRST else (other, one)
        doubtful = int(np.argmax(day != month)) if (day != month).any() else None
    days = _days(field("year"), month, day)
    seconds = _seconds(field("hour"), field("minute"), field("second"))
    if days is None or seconds is None:
        return None
    seconds += 24 * 3600 * days

    zones: list[tzinfo | None] = [timezone(timedelta(0)) if shape["zone"] else None]
    if shape["sign"]:
        if field("zone_hour").max() > LARGEST_OFFSET:
            return None
        minutes = 60 * field("zone_hour") + field("zone_minute")
        minutes *= 1 if shape["sign"] == b"+" else -1
        seconds -= 60 * minutes
        zones = [timezone(timedelta(minutes=each)) for each in pd.unique(minutes).tolist()]
    ticks = MICROSECONDS_A_SECOND * seconds
    if shape["fraction"]:
        ticks += field("fraction") * 10 ** (FRACTION_DIGITS - len(shape["fraction"]))
    return Instants(ticks, zones, doubtful)


def written_dates(cells: Cells, reading: str) -> Instants | None:
    """Text such as 2021-01-30T14:05:00Z, 30.01.2021 or 1/30/2021 14:05."""
    encoded = _encoded(cells)
    if encoded is None:
        return None
    characters = np.ascontiguousarray(encoded).view(np.uint8).reshape(len(encoded), -1)
    digits = characters - np.uint8(ord("0"))
    shapes = (characters - digits * (digits <= 9)).view(encoded.dtype)[:, 0]

    ticks = np.empty(len(encoded), np.int64)
    zones: list[tzinfo | None] = []
    doubtful: list[int] = []
    left = np.ones(len(encoded), bool)
    for _ in range(MOST_SHAPES):
        text = shapes[left.argmax()]
        shape = next(filter(None, (each.fullmatch(text) for each in _SHAPES)), None)
        rows = np.flatnonzero(shapes == text)
        alike = characters if len(rows) == len(characters) else characters[rows]
        found = _of_one_shape(alike, shape, reading) if shape else None
        if found is None:
            return None
        ticks[rows] = found.ticks
        zones += found.zones
        if found.doubtful is not None:
            doubtful.append(int(rows[found.doubtful]))
        left[rows] = False
        if not left.any():
            return Instants(ticks, zones, min(doubtful, default=None))
    return None
