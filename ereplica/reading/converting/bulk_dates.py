"""A block of dates in the commonest forms, converted at once by pandas.

Each function gives None at the least doubt, and the calendar then takes the cells one at a time.
Text must first fit a pattern, because pandas accepts some that the calendar refuses.
"""

import re
from datetime import date, datetime, timezone, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...checks import Integers
from ...observations.calendar import DAY_FIRST, LARGEST_OFFSET
from ..cells import Cells, as_lines

LAST_YEAR = 9998  # the calendar's last day has no 24:00
# A cell's shape is its text with a 0 for each digit.
_TO_SHAPE = str.maketrans("123456789", "000000000")
_EQUAL_LINES = re.compile(r"(.*)\n(?:\1\n)*+")
_CLOCK = r"[T ]00?:00(:00(\.0{1,9})?)?"
_ISO = re.compile(rf"0000-00-00({_CLOCK})?")
_ZONED_ISO = re.compile(rf"0000-00-00{_CLOCK}(Z|[-+]00:00)")
_YEAR_LAST = re.compile(rf"00?([-/.])00?\1(0000)({_CLOCK})?")
_TIME_FIELDS = ["%Y", "%H", "%M", "%S", "%f"]
Texts = NDArray[np.object_]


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
    return Instants(_ticks(dates), [dates.tz if offset is None else timezone(offset)])


def _ticks(dates: pd.DatetimeIndex) -> Integers:
    return dates.as_unit("us").asi8


def _zones(texts: Texts) -> list[tzinfo | None]:
    written = {"Z" if text.endswith("Z") else text[-len("+01:00") :] for text in texts}
    if any(int(zone[1:3] or 0) > LARGEST_OFFSET for zone in written):
        raise ValueError("No time zone is so far from UTC.")
    return [datetime.strptime(zone, "%z").tzinfo for zone in sorted(written)]


def _format_of(text: str, reading: str) -> str:
    """The format of a date whose year comes last: its own marks, with a field for each number."""
    fields = iter((["%d", "%m"] if reading == DAY_FIRST else ["%m", "%d"]) + _TIME_FIELDS)
    return re.sub(r"\d+", lambda _: next(fields), text)


def _parsed(texts: Texts, shapes: set[str], reading: str) -> Instants | None:
    zones: list[tzinfo | None] = [None]
    doubtful = None
    if all(map(_ISO.fullmatch, shapes)):
        dates = pd.to_datetime(texts, format="ISO8601", cache=False)
    elif all(map(_ZONED_ISO.fullmatch, shapes)):
        dates = pd.to_datetime(texts, format="ISO8601", cache=False, utc=True)
        zones = _zones(texts)
    elif all(map(_YEAR_LAST.fullmatch, shapes)):
        dates = pd.to_datetime(texts, format=_format_of(texts[0], reading))
        could_swap = dates.day != dates.month
        doubtful = int(could_swap.argmax()) if could_swap.any() else None
    else:
        return None
    is_in_calendar = dates.min().year > 1 and dates.max().year <= LAST_YEAR
    return Instants(_ticks(dates), zones, doubtful) if is_in_calendar else None


def written_dates(cells: Cells, reading: str) -> Instants | None:
    """Text such as 2021-01-30T14:05:00Z, 30.01.2021 or 1/30/2021 14:05."""
    lines = as_lines(cells)
    if lines is None or ":6" in lines:  # pandas may take 60 or 61 seconds
        return None
    shapes = set(_EQUAL_LINES.findall(lines.translate(_TO_SHAPE)))
    try:
        return _parsed(np.asarray(cells, dtype=object), shapes, reading)
    except ValueError:  # as for 30 February, or 24:00
        return None
