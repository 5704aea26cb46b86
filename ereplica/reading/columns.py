"""Reads the values of a table, and beside them any denominators and groups, in time order."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .cells import is_number
from .choice import look_further, value_column
from .layout import periods_among
from .long_tables import as_long, group_columns, labels_of, restricted
from .table import Numbers, Table
from .time_columns import TIME_NAME, Time, chosen_time, find_time
from .times import NUMERIC_FORMS, Dates, numbers_as_times
from .values import Values, likely_codes

NO_TIME = "No time column was found, so the file's order was used; time= names one."


@dataclass
class Request:
    """The arguments of `read_series`, and the columns of denominators (`sizes`) and of groups."""

    column: Any = None
    time: Any = None
    where: Any = None
    missing: str = "raise"
    na_values: Any = ()
    dayfirst: bool | None = None
    decimal: str | None = None
    sizes: tuple[str, Any] | None = None  # the option's name, and the column's
    by: Any = None
    text_labels: bool = False  # whether `time` may name a column of text, such as commits


@dataclass
class Columns:
    """`frame` has "value", and "size" and "group" if asked for. `names` has their own names."""

    frame: pd.DataFrame
    names: dict[str, Any]
    rows: Numbers  # where each came from, from 1
    timed: bool  # whether a column gave the labels


class _Groups:
    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        self.parts: list[Any] = []

    def add(self, rows: Numbers, cells: Any) -> None:
        places, labels = labels_of(cells)
        numbers = [self.numbers.setdefault(x, len(self.numbers)) if x else -1 for x in labels]
        self.parts.append(np.array(numbers, np.int32)[places])

    def finish(self, *_: Any) -> pd.Categorical:
        return pd.Categorical.from_codes(np.concatenate(self.parts), list(self.numbers))


class _Reading:
    def __init__(self, table: Table, request: Request, notes: list[str]) -> None:
        self.request, self.notes = request, notes
        periods = periods_among(table.names)
        self.across = bool(periods) and request.column is None and request.time in (None, True)
        table = as_long(table, periods, notes) if self.across else table
        where = request.where if isinstance(request.where, Mapping) else {}
        wanted = {table.find("where", name): value for name, value in where.items()}
        self.table = table = restricted(table, wanted) if wanted else table
        self.roles = {}
        if self.across or request.column is not None:
            last = len(table.names) - 1
            self.roles["value"] = last if self.across else table.find("column", request.column)
        if request.sizes:
            self.roles["size"] = table.find(*request.sizes)
        if request.by is not None:
            self.roles["group"] = table.find("by", request.by)
        self.free = [i for i in range(len(table.names)) if i not in {*wanted, *self.roles.values()}]
        if "value" not in self.roles:
            look_further(table, self.free)
        self.time = self._time()
        self.free = [i for i in self.free if not self.time or i not in self.time.columns]
        if "value" not in self.roles:
            self.roles = {"value": value_column(table, self.free)} | self.roles
            self.free.remove(self.roles["value"])

    def _time(self) -> Time | None:
        asked, table = self.request.time, self.table
        if self.across:
            return chosen_time(table, len(table.names) - 2, [])
        if asked is None or asked is True:
            return find_time(table, self.free, self.notes)
        if asked is False:
            return None
        column = table.find("time", asked)
        if self.request.text_labels and table.kinds[column] == "text":
            self.roles["label"] = column
            self.free = [i for i in self.free if i != column]
            return None
        return chosen_time(table, column, self.free)

    def _convert(self) -> tuple[pd.DataFrame, Any, Numbers]:
        table, request, time, notes = self.table, self.request, self.time, self.notes
        columns: dict[str, Any] = {
            role: _Groups()
            if role in ("group", "label")
            else Values(table.names[i], request.decimal, request.na_values)
            for role, i in self.roles.items()
        }
        clock: Any = None
        if time:
            name, numeric = table.names[time.columns[0]], time.form in NUMERIC_FORMS
            clock = (
                Values(name, request.decimal, [])
                if numeric
                else Dates(name, time.form, request.dayfirst)
            )
        numbers = []
        for rows, cells in table.blocks([*self.roles.values(), *(time.columns if time else [])]):
            for column, part in zip(columns.values(), cells, strict=False):
                column.add(rows, part)
            if time:
                clock.add(rows, time.cells(cells[len(columns) :]))
            numbers.append(rows.astype(np.int32))
        if not numbers:
            raise ValueError("The file has no rows of data.")
        others = [text for sample in table.samples[:50] for text in sample[:50] if is_number(text)]
        context = others if table.delimiter else [], table.delimiter, notes
        frame = pd.DataFrame({r: c.finish(*context) for r, c in columns.items()}, copy=False)
        if codes := sorted(columns["value"].codes):
            notes.append(f"{', '.join(map(repr, codes))} was taken to mean a missing value.")
        if time and isinstance(clock, Values):
            index = numbers_as_times(clock.finish(*context), time.form, clock.name, notes)
        else:
            index = clock and clock.finish(notes)
        return frame, index, np.concatenate(numbers)

    def _refuse_long_table(self, frame: pd.DataFrame, times: pd.Index) -> None:
        free = self.free
        if self.time and not self.time.sure:  # days may repeat within months
            free = [i for i in free if not TIME_NAME.fullmatch(self.table.title(i))]
        keys = pd.factorize(times, sort=True)[0]
        if "group" in frame:
            keys = np.where(
                keys < 0, -1, frame["group"].cat.codes.astype(int) * (keys.max() + 1) + keys
            )
        keys = pd.arrays.IntegerArray(keys, keys < 0)
        if found := group_columns(self.table, keys, free):
            example = {self.table.names[i]: label for i, label in found.items()}
            raise ValueError(
                f"The table holds several series: the times repeat once for each value of "
                f"{self.table.listed(list(found))}. Pick one, as in where={example!r}, or keep "
                "them as one stream with where=False. detect answers for each, with by=."
            )

    def _is_time(self, frame: pd.DataFrame, times: Any) -> bool:
        """For a number such as "day": it must run one way, in each group."""
        series = pd.Series(times.to_numpy(float, na_value=np.nan))
        steps = (
            series.groupby(frame["group"], observed=True) if "group" in frame else series
        ).diff()
        return bool((steps.dropna() > 0).all() or (steps.dropna() < 0).all())

    def _present(self, frame: pd.DataFrame, times: Any, rows: Numbers) -> Any:
        """Which rows to keep; None for all."""
        absent = {self.roles[role]: frame[role].isna().to_numpy() for role in frame}
        if self.time:
            absent[self.time.columns[0]] = times.isna()
        for position, gaps in absent.items():
            name = self.table.names[position]
            if gaps.all():
                raise ValueError(f"Column {name!r} has no values: every one is missing.")
            if gaps.any():
                place = f"{rows[gaps.argmax()]}, column {name!r}"
                if self.request.missing == "raise":
                    raise ValueError(
                        f'Row {place}: the value is missing. Fill it in, or pass missing="skip".'
                    )
                self.notes.append(
                    f"Skipped {gaps.sum():,} row(s) with a missing value, first row {place}."
                )
        keep = ~np.any(list(absent.values()), axis=0)
        if not keep.any():
            raise ValueError("No values are left: every row has a missing cell.")
        return None if keep.all() else keep

    def read(self) -> Columns:
        frame, times, rows = self._convert()
        if self.time:
            one_way = times.is_monotonic_increasing or times.is_monotonic_decreasing
            if self.free and not (one_way and times.is_unique) and self.request.where is not False:
                self._refuse_long_table(frame, times)
            if not self.time.sure and not self._is_time(frame, times):
                self.time = None
        if (keep := self._present(frame, times, rows)) is not None:
            frame, rows = frame[keep].reset_index(drop=True), rows[keep]
            times = times[keep] if self.time else None
        names = {role: self.table.names[i] for role, i in self.roles.items()}
        for code in likely_codes(frame["value"].to_numpy()):
            self.notes.append(
                f"{code} stands apart in {names['value']!r}, and looks like a code for a missing "
                f'value. If it is one, pass na_values=[{code}] and missing="skip".'
            )
        if self.time:
            name = self.table.names[self.time.columns[0]]
            times = times.astype(np.int64) if times.dtype == "Int64" else times
            frame.index = times.rename(name if isinstance(name, str) else None)
            frame, rows = self._sorted(frame, rows, self.table.listed(self.time.columns))
        elif "label" in frame:
            frame.index = pd.Index(frame.pop("label").astype(str), name=names["label"])
            self.notes.append(f"{names['label']!r} labels the rows, which keep their order.")
        elif self.request.time is not False:
            self.notes.append(NO_TIME)
        named = {role: name if isinstance(name, str) else None for role, name in names.items()}
        return Columns(frame, named, rows, self.time is not None or "label" in names)

    def _sorted(self, frame: pd.DataFrame, rows: Any, title: str) -> tuple[pd.DataFrame, Any]:
        if frame.index.is_monotonic_increasing:
            return frame, rows
        order = frame.index.argsort(kind="stable")
        state = "newest first" if frame.index.is_monotonic_decreasing else "out of order"
        frame = frame.take(order)
        if "group" not in frame:  # groups that lie end to end are no disorder worth a note
            ties = "; ties keep the file's order" * (
                frame.index.is_monotonic_increasing and not frame.index.is_unique
            )
            self.notes.append(f"The rows were {state}, and are now sorted by {title}{ties}.")
        return frame, rows[order]


def read_columns(table: Table, request: Request, notes: list[str]) -> Columns:
    return _Reading(table, request, notes).read()
