"""From the cells of a time column to an index."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from ...checks import Integers
from ...keywords import keyword
from ...observations.calendar import (
    DAY_FIRST,
    MONTH_FIRST,
    WEEKS,
    Fields,
    fields_of,
    instant,
    readings_of,
)
from ..cells import Cells, as_text, is_missing
from ..selecting.time_columns import Time
from ..settings import ReadSettings
from ..table import Name, Table
from .bulk_dates import typed_dates, written_dates
from .column import Column, UnreadableCellError
from .values import Values

MISSING = np.iinfo(np.int64).min  # NumPy stores a missing time as this
MICROSECONDS = {"excel": 86_400e6, "s": 1e6, "ms": 1e3, "us": 1, "ns": 1e-3}
MOST_MICROSECONDS = 9e15  # a float holds no more exactly; it is 285 years
EXCEL_DAY_OF_1970 = {1900: 25_569, 1904: 24_107}  # the key is the workbook's first year
NEAR_1950 = 5  # years; two-digit years so near both ends of their century may cross it


def _advice() -> str:
    return f"Correct it, or keep the file's order with {keyword('time', False)}."


class DateColumn(Column[np.int64]):
    """Dates or periods in one of the calendar's forms. A period is labelled by its start."""

    def __init__(self, name: Name, form: str, dayfirst: bool | None) -> None:
        readings = readings_of(form)
        if dayfirst is not None and DAY_FIRST in readings:
            readings = [DAY_FIRST if dayfirst else MONTH_FIRST]
        super().__init__(name, readings)
        self.form = form
        self.zones: list[tzinfo | None] = []  # and no set, as some zones cannot be hashed
        self.doubtful: str | None = None  # the first date whose day and month could be swapped
        self.short_years = False

    def _add_zone(self, zone: tzinfo | None) -> None:
        if zone not in self.zones:
            self.zones.append(zone)

    def convert_at_once(self, cells: Cells) -> dict[str, Integers]:
        """Typed times, and dates in the commonest forms."""
        if self.form != "date":
            return {}
        converted = {}
        found = typed_dates(cells)
        for reading in self.parts:
            if found is None or found.doubtful is not None:  # else the readings agree
                found = written_dates(cells, reading)
            if found is None:
                continue
            for zone in found.zones:
                self._add_zone(zone)
            if self.doubtful is None and found.doubtful is not None:
                self.doubtful = as_text(list(cells)[found.doubtful])
            converted[reading] = found.ticks
        return converted

    def convert_each(self, cells: Sequence[object], reading: str) -> Integers:
        """Any cells, by the calendar."""
        starts, offsets = [], []
        for place, text in enumerate(map(as_text, cells)):
            start, offset = "NaT", None
            if not is_missing(text):
                fields = fields_of(text, self.form)
                try:
                    start, offset = instant(fields, reading)
                except ValueError:
                    raise UnreadableCellError(place, self._problem(fields, reading)) from None
                self._notice(text, fields or {}, offset)
            starts.append(start)
            offsets.append(offset or 0)
        utc = np.array(starts, "datetime64[us]") - np.array(offsets, "timedelta64[m]")
        return utc.view(np.int64)

    def _notice(self, text: str, fields: Fields, offset: int | None) -> None:
        self._add_zone(None if offset is None else timezone(timedelta(minutes=offset)))
        if len(fields["y"] or "") == 2:
            self.short_years = True
        if self.doubtful is None and int(fields.get("a") or 0) != int(fields.get("b") or 0):
            self.doubtful = text

    def _problem(self, fields: Fields | None, reading: str) -> str:
        if fields and "a" in fields and self.doubtful:
            with suppress(ValueError):
                instant(fields, MONTH_FIRST if reading == DAY_FIRST else DAY_FIRST)
                return f"and {self.doubtful!r} order day and month differently."
        return f"is not a {self.form.removeprefix('numbered ')} that can be read. {_advice()}"

    def _reading(self) -> tuple[str, list[str]]:
        first, *others = self.parts
        if first in list(WEEKS)[1:]:
            return first, [f"Not all are ISO weeks, so {self.name!r} was read as {first}."]
        if others != [MONTH_FIRST] or self.agree(first, MONTH_FIRST):
            return first, []
        if "." not in str(self.doubtful)[:3]:
            raise ValueError(
                f"The date {self.doubtful!r} may have the day or the month first; say which with "
                f"{keyword('dayfirst', True)} or {keyword('dayfirst', False)}."
            )
        overrides = f"{keyword('dayfirst')} overrides."
        return first, [f"Dates like {self.doubtful} were read as day.month.year; {overrides}"]

    def finish(self) -> tuple[pd.Index, list[str]]:
        """The times, in their zone if they share one and else in UTC; and notes."""
        reading, notes = self._reading()
        dates = pd.DatetimeIndex(self.take(reading).view("datetime64[us]"), copy=False)
        if self.short_years:
            dates = _in_consecutive_years(dates)
            notes.append(f"Two-digit years were read as {dates.min().year} to {dates.max().year}.")
        if self.zones in ([], [None]):
            return dates, notes
        if None in self.zones:
            raise ValueError(f"Only some times in {self.name!r} have a time zone. {_advice()}")
        zone = self.zones[0] if len(self.zones) == 1 else UTC
        return dates.tz_localize(UTC).tz_convert(zone), notes


def _in_consecutive_years(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Two-digit years run to 2049; but 48, 49, 50 are neighbours, and not a century apart."""
    years = np.unique(dates.dropna().year)
    gaps = np.diff(years, append=years[0] + 100)
    late = dates.year > years[gaps.argmax()]
    if years[0] > 1950 + NEAR_1950 or years[-1] < 2050 - NEAR_1950 or not late.any():
        return dates
    return dates.where(~late, dates - pd.DateOffset(years=100))


class NumberedTimes:
    """Times that are numbers: years, counts, durations, Excel's days, or Unix time."""

    def __init__(self, table: Table, column: int, form: str, decimal: str | None) -> None:
        self.values = Values(table, column, decimal, [])
        self.form = form
        self.first_year = 1904 if table.origin.counts_from_1904 else 1900

    def add(self, rows: Integers, cells: Cells) -> None:
        """Convert a block."""
        self.values.add(rows, cells)

    def finish(self) -> tuple[pd.Index, list[str]]:
        """The times, and notes on how they were read."""
        numbers, notes = self.values.finish()
        if self.form == "duration":
            return pd.to_timedelta(numbers, "s"), []
        if self.form not in MICROSECONDS:
            whole = (numbers == np.floor(numbers)) & (abs(numbers) < 2**53)
            is_whole = (whole | np.isnan(numbers)).all()
            return pd.Index(numbers, copy=False).astype("Int64" if is_whole else float), notes

        name, unit = self.values.name, MICROSECONDS[self.form]
        if self.form == "excel":
            microseconds = np.round((numbers - EXCEL_DAY_OF_1970[self.first_year]) * unit, -6)
            meaning = f"Excel's dates, in the {self.first_year} system"
        else:
            microseconds = np.rint(numbers * unit)
            meaning = f"Unix time, in {self.form}"
        if (abs(microseconds) > MOST_MICROSECONDS).any():
            raise ValueError(f"Some numbers in {name!r} are too large to be times. {_advice()}")
        ticks = np.nan_to_num(microseconds, nan=MISSING).astype(np.int64)
        dates = pd.DatetimeIndex(ticks.view("datetime64[us]"), copy=False)
        notes.append(f"The numbers in {name!r} were read as {meaning}.")
        return (dates if self.form == "excel" else dates.tz_localize(UTC)), notes


def time_converter(table: Table, time: Time, settings: ReadSettings) -> DateColumn | NumberedTimes:
    """What converts times of this form."""
    if time.form in (*MICROSECONDS, "year", "number", "duration"):
        return NumberedTimes(table, time.columns[0], time.form, settings.decimal)
    return DateColumn(table.shown(time.columns[0]), time.form, settings.dayfirst)
