"""From the cells of a time column to an index."""

import re
import warnings
from datetime import UTC, timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

from .calendar import WEEKS, fields_of, instant
from .cells import as_text, is_missing
from .readings import Column, Misfit

NO_ZONE, MISSING = 9999, np.iinfo(np.int64).min  # as an offset, and as microseconds
NUMERIC_FORMS = {"number": 1, "excel": 86400e6, "s": 1e6, "ms": 1e3, "us": 1, "ns": 1e-3}  # in us
_ZONED = re.compile(r":\d\d.*[-+Z]")
_KEEP_ORDER = "Correct it, or keep the file's order with time=False."


def _by_pandas(cells: Any) -> pd.DatetimeIndex | None:
    """Typed times, or ISO text that is whole dates with at most one offset."""
    if isinstance(cells, pd.Series) and cells.dtype.kind == "M":
        return pd.DatetimeIndex(cells)
    cells = list(cells)
    try:
        if isinstance(cells[0], str):
            if min(map(len, cells)) < 10 or not cells[0][:4].isdigit():  # nor "now" nor "2021"
                return None
        elif not all(hasattr(cell, "isocalendar") for cell in cells):
            return None
        with warnings.catch_warnings(action="error"):
            dates = pd.to_datetime(cells, format="ISO8601")
    except (ValueError, TypeError, Warning):
        return None
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    # pandas 2 lends the first zone to times that have none.
    lent = dates.tz and isinstance(cells[0], str) and not all(map(_ZONED.search, cells))
    return None if lent else dates


class Dates(Column):
    """Dates or periods in one of the calendar's forms. A period is labelled by its start."""

    def __init__(self, name: Any, form: str, dayfirst: bool | None) -> None:
        orders = ["day first"] * (dayfirst is not False) + ["month first"] * (not dayfirst)
        super().__init__(name, list(WEEKS) if form.endswith("week") else orders)
        self.form, self.offsets = form, set[Any]()
        self.doubtful: str | None = None
        self.short_years = False

    def quickly(self, cells: Any) -> dict[str, Any]:
        if self.form != "date" or (dates := _by_pandas(cells)) is None:
            return {}
        fixed = NO_ZONE if dates.tz is None else dates.tz.utcoffset(None)
        self.offsets.add(
            fixed // timedelta(minutes=1) if isinstance(fixed, timedelta) else fixed or dates.tz
        )
        return dict.fromkeys(self.parts, dates.as_unit("us").asi8)

    def convert(self, cells: Any, reading: str) -> Any:
        texts, offsets = [], []
        for i, text in enumerate(map(as_text, cells)):
            if is_missing(text):
                texts.append("NaT")
                offsets.append(0)
                continue
            fields: Any = fields_of(text, self.form)
            try:
                start, offset = instant(fields or {"y": "0"}, reading)
            except (ValueError, OverflowError):
                raise Misfit(i, self._problem(fields, reading)) from None
            self.offsets.add(NO_ZONE if offset is None else offset)
            self.short_years |= len(fields["y"] or "") == 2
            if fields.get("a") != fields.get("b"):
                self.doubtful = self.doubtful or text
            texts.append(start)
            offsets.append(offset or 0)
        return np.array(texts, "datetime64[us]").view(np.int64) - 60_000_000 * np.array(offsets)

    def _problem(self, fields: Any, reading: str) -> str:
        if fields and "a" in fields and self.doubtful:
            try:
                instant(fields, "month first" if reading == "day first" else "day first")
                return f"and {self.doubtful!r} order day and month differently."
            except ValueError:
                pass
        return f"is not a {self.form.removeprefix('numbered ')} that can be read. {_KEEP_ORDER}"

    def _reading(self, notes: list[str]) -> str:
        first, *others = self.parts
        if first in list(WEEKS)[1:]:
            notes.append(f"Not all are ISO weeks, so {self.name!r} was read as {first}.")
        if others == ["month first"] and not self.agree(first, "month first"):
            if "." not in str(self.doubtful)[:3]:
                raise ValueError(
                    f"The date {self.doubtful!r} may have the day or the month first; "
                    "say which with dayfirst=True or dayfirst=False."
                )
            notes.append(
                f"Dates like {self.doubtful} were read as day.month.year; dayfirst= overrides."
            )
        return first

    def finish(self, notes: list[str]) -> pd.Index:
        dates = pd.DatetimeIndex(self.take(self._reading(notes)).view("datetime64[us]"), copy=False)
        if self.short_years:
            dates = _in_one_stretch(dates)
            notes.append(f"Two-digit years were read as {dates.min().year} to {dates.max().year}.")
        if self.offsets <= {NO_ZONE}:
            return dates
        if NO_ZONE in self.offsets:
            raise ValueError(f"Only some times in {self.name!r} have a time zone. {_KEEP_ORDER}")
        zone = self.offsets.pop() if len(self.offsets) == 1 else 0
        zone = timezone(timedelta(minutes=zone)) if isinstance(zone, int) else zone
        return dates.tz_localize(UTC).tz_convert(zone)


def _in_one_stretch(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Two-digit years run to 2049; but 48, 49, 50 are neighbours, and not a century apart."""
    years = np.unique(dates.dropna().year)
    gaps = np.diff(years, append=years[0] + 100)
    late = dates.year > years[gaps.argmax()]
    if years[0] > 1955 or years[-1] < 2045 or not late.any():
        return dates
    return dates.where(~late, dates - pd.DateOffset(years=100))


def numbers_as_times(numbers: Any, form: str, name: Any, notes: list[str]) -> pd.Index:
    """`form` is "excel", a unit of Unix time, or "number"."""
    if form == "number":
        whole = np.all((numbers == np.floor(numbers)) & (abs(numbers) < 2**53) | np.isnan(numbers))
        return pd.Index(numbers, copy=False).astype("Int64" if whole else float)
    micros = np.rint(numbers * NUMERIC_FORMS[form])
    if form == "excel":  # days since 1899, to the second
        micros = np.round(micros - 25569 * NUMERIC_FORMS[form], -6)
    if (abs(micros) > 9e15).any():
        raise ValueError(f"Some numbers in {name!r} are too large to be times. {_KEEP_ORDER}")
    ticks = np.nan_to_num(micros, nan=MISSING).astype(np.int64)
    dates = pd.DatetimeIndex(ticks.view("datetime64[us]"), copy=False)
    meaning = "Excel's dates" if form == "excel" else f"Unix time, in {form}"
    notes.append(f"The numbers in {name!r} were read as {meaning}.")
    return dates if form == "excel" else dates.tz_localize(UTC)
