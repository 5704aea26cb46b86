"""A block of dates that are all written in one way, converted at once by NumPy or pandas.

Each function gives None at the least doubt, and the calendar then takes the cells one at a time.
"""

import re
import warnings
from datetime import date

import numpy as np
import pandas as pd

from ...observations.calendar import DAY_FIRST
from ..cells import Cells, Encoded, as_text

SHORTEST_ISO = len("2021-03-04")
SHORTEST_ORDERED = len("3/4/2021")
_ISO = re.compile(rb"[12]\d{3}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?)?")
_ZONED = re.compile(r":\d\d.*[-+Z]")
_ORDERED = re.compile(r"\d\d?(?P<mark>[-/.])\d\d?(?P=mark)\d{4}(?P<clock>( \d\d?(:\d\d){1,2})?)")
_CLOCKS = {0: "", 1: " %H:%M", 2: " %H:%M:%S"}  # by the number of colons


def _alike_iso(cells: Encoded) -> pd.DatetimeIndex | None:
    """ISO text with no zone, whose digits and marks stand in the same places in every cell."""
    if not _ISO.fullmatch(cells[0]):
        return None
    characters = cells.view(np.uint8)
    shapes = characters * (characters - ord("0") > 9)  # with zeros for the digits
    if (shapes[cells.itemsize :] != shapes[: -cells.itemsize]).any():
        return None
    try:
        return pd.DatetimeIndex(cells.astype("datetime64[us]"))
    except ValueError:
        return None


def _objects(cells: Cells) -> list[object]:
    if isinstance(cells, np.ndarray):
        return list(map(bytes.decode, cells.tolist()))
    return cells if isinstance(cells, list) else cells.tolist()


def _parsed(cells: list[object], layout: str) -> pd.DatetimeIndex | None:
    try:
        with warnings.catch_warnings(action="error"):
            dates = pd.to_datetime(cells, format=layout)
    except (ValueError, TypeError, Warning):
        return None
    return dates if isinstance(dates, pd.DatetimeIndex) else None


def _texts(cells: Cells, shortest: int) -> list[str] | None:
    """The cells, if all are text too long to be "now", "2021" or missing."""
    objects = _objects(cells)
    texts = [cell for cell in objects if isinstance(cell, str)]
    return texts if len(texts) == len(objects) and min(map(len, texts)) >= shortest else None


def iso_dates(cells: Cells) -> pd.DatetimeIndex | None:
    """Typed times, or ISO text that is whole dates with at most one offset."""
    if isinstance(cells, pd.Series) and cells.dtype.kind == "M":
        return pd.DatetimeIndex(cells)
    if isinstance(cells, np.ndarray) and (dates := _alike_iso(cells)) is not None:
        return dates
    first = next(iter(cells))
    if isinstance(first, date):
        objects = _objects(cells)
        all_typed = all(isinstance(cell, date) for cell in objects)
        return _parsed(objects, "ISO8601") if all_typed else None
    texts = _texts(cells, SHORTEST_ISO) if as_text(first)[:4].isdigit() else None
    dates = None if texts is None else _parsed(list(texts), "ISO8601")
    if texts is None or dates is None:
        return None
    zone_was_lent = dates.tz and not all(map(_ZONED.search, texts))  # as pandas 2 does
    return None if zone_was_lent else dates


def ordered_dates(cells: Cells, reading: str) -> pd.DatetimeIndex | None:
    """Text such as 30/01/2021 or 1/30/2021 14:05, with the day or the month first."""
    first = _ORDERED.fullmatch(as_text(next(iter(cells))))
    texts = _texts(cells, SHORTEST_ORDERED) if first else None
    if first is None or texts is None or ":6" in "".join(texts):  # pandas takes 61 seconds
        return None
    parts = ["%d", "%m", "%Y"] if reading == DAY_FIRST else ["%m", "%d", "%Y"]
    layout = first["mark"].join(parts) + _CLOCKS[first["clock"].count(":")]
    return _parsed(list(texts), layout)
