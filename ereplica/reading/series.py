"""`read_series`: picks the columns, and puts the rows in time order."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from .cells import read_grid
from .dates import looks_compact, parse_dates
from .layout import Table, find_table
from .values import is_number, parse_values


class ReadNote(UserWarning):
    """Something that `read_series` did and that you should know of."""


def _times(
    table: Table, time: int, dayfirst: bool | None, read_numbers: Any, notes: list[str]
) -> Any:
    cells, sample = table.cells(time), table.sample(time)
    if table.kinds[time] == "value" and not looks_compact(sample):
        numbers = read_numbers(time)
        if table.named_as_time(time) and 20_000 < np.nanmin(numbers) <= np.nanmax(numbers) < 80_000:
            notes.append(f"The numbers in {cells.name!r} were read as Excel's dates.")
            return pd.to_datetime(numbers, unit="D", origin="1899-12-30").round("s")
        whole = np.all((numbers == np.floor(numbers)) & (abs(numbers) < 2**53))
        return pd.Index(numbers.astype(np.int64) if whole else numbers)
    if (clock := table.clock_column(time)) is not None:
        cells = (cells + " " + table.cells(clock)).rename(cells.name)
    return parse_dates(cells, dayfirst, notes)


def read_series(
    path: Any,
    column: str | int | None = None,
    time: str | int | bool | None = None,
    *,
    missing: str = "raise",
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """One column of a CSV, TSV or Excel file (a path or an open file), as a Series of floats.

    `column` and `time` are names, or positions from 0; each is found if only one column fits.
    Rows are sorted by time, and ties keep their order; `time=False` keeps the file's order.
    A missing value is an error unless `missing="skip"`. The other options settle what a file
    leaves open; `header` is the header's row number, or 0 for none.

    Whatever is reordered, passed over or assumed is told in a `ReadNote` warning, and in
    `attrs["notes"]`. The limit is 20 million rows and 1 GiB.
    """
    checks.choice("missing", missing, ("raise", "skip"))
    checks.choice("dayfirst", dayfirst, (None, True, False))
    checks.choice("decimal", decimal, (None, ".", ","))
    notes: list[str] = []
    wanted = [name for name in (column, time) if isinstance(name, str)]
    grid = read_grid(path, wanted, notes, sep=sep, encoding=encoding, sheet=sheet)
    table = find_table(grid.cells, wanted, header, notes)

    where = None if column is None else table.find("column", column)
    if time is None or time is True:
        when = table.time_column(where)
        for i in filter(table.named_as_time, range(len(table.names))) if when is None else ():
            if table.kinds[i] in ("text", "clock"):
                notes.append(f"{table.names[i]!r} was not read as dates; the file's order is kept.")
    else:
        when = None if time is False else table.find("time", time)
    where = table.value_column(when) if where is None else where
    neighbours = [text for text in table.rows.iloc[:50].to_numpy().ravel() if is_number(text)]

    def read_numbers(position: int) -> Any:
        return parse_values(table.cells(position), neighbours, grid.delimiter, decimal, notes)

    name = table.names[where]
    series = pd.Series(read_numbers(where), name=name if isinstance(name, str) else None)
    absent = {where: series.isna().to_numpy()}
    if when is not None:
        series.index = _times(table, when, dayfirst, read_numbers, notes)
        series.index.name = table.names[when] if isinstance(table.names[when], str) else None
        absent[when] = series.index.isna()
    for position, gaps in absent.items():
        if gaps.any():
            place = f"{table.rows.index[gaps.argmax()]}, column {table.names[position]!r}"
            if missing == "raise":
                raise ValueError(
                    f'Row {place}: the value is missing. Fill it in, or pass missing="skip".'
                )
            notes.append(f"Skipped {gaps.sum():,} row(s) with a missing value, first row {place}.")
    series = series[~np.any(list(absent.values()), axis=0)]
    if when is None:
        series = series.reset_index(drop=True)
    elif not series.index.is_monotonic_increasing:
        order = "newest first" if series.index.is_monotonic_decreasing else "out of order"
        ties = "; ties keep the file's order" * series.index.has_duplicates
        notes.append(f"The rows were {order}, and are now sorted by {table.names[when]!r}{ties}.")
        series = series.sort_index(kind="stable")
    series.attrs["notes"] = notes
    for note in notes:
        warnings.warn(note, ReadNote, stacklevel=2)
    return series
