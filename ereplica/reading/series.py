"""`read_series`, and the same reading for several columns at once."""

import gc
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from .choice import open_table
from .columns import Columns, Request, read_columns


class ReadNote(UserWarning):
    """Something that `read_series` did and that you should know of."""


def read_file(source: Any, request: Request, notes: list[str], **options: Any) -> Columns:
    """`options` are those that open a file: sep, header, encoding and sheet."""
    checks.choice("missing", request.missing, ("raise", "skip"))
    checks.choice("dayfirst", request.dayfirst, (None, True, False))
    checks.choice("decimal", request.decimal, (None, ".", ","))
    if not isinstance(request.where, Mapping | None) and request.where is not False:
        raise ValueError(
            f'where must be a dict, as in {{"Entity": "Chile"}}, or False; not {request.where!r}.'
        )
    codes = [] if request.na_values is None else request.na_values
    request.na_values = [codes] if np.isscalar(codes) else list(codes)
    named = [request.column, request.time, request.by, *(request.sizes or ())[1:]]
    wanted = [name for name in [*named, *(request.where or ())] if isinstance(name, str)]
    options = dict.fromkeys(["sep", "header", "encoding", "sheet"]) | options
    with ExitStack() as stack:
        if gc.isenabled():  # millions of short-lived rows would set it off, for half the time taken
            stack.callback(gc.enable)
            gc.disable()
        table = open_table(source, wanted, stack, notes, **options)
        if not table.names or not table.samples[0]:
            raise ValueError("The file has no rows of data.")
        return read_columns(table, request, notes)


def read_series(
    path: Any,
    column: str | int | None = None,
    time: str | int | bool | None = None,
    *,
    where: Mapping[Any, Any] | bool | None = None,
    missing: str = "raise",
    na_values: Any = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """One column of a file (a path or an open file), as a Series of floats in time order.

    The file is delimited text, Excel, JSON lines or Parquet, and may be packed with gzip or zip.
    `column` and `time` are names, or positions from 0; each is found if only one column fits.
    Tied times keep their order, and `time=False` keeps the file's order throughout.

    A table that holds several series is refused: pick one, as in `where={"Entity": "Chile"}`, or
    keep one stream with `where=False`. A missing value is an error unless `missing="skip"`;
    `na_values` lists further codes for one, such as -999. The other options settle what a file
    leaves open; `header` is the header's row number, or 0 for none.

    Whatever is reordered, passed over or assumed is told in a `ReadNote` warning, and in
    `attrs["notes"]`. The limit is 20 million rows and 1 GiB, after unpacking too.
    """
    notes: list[str] = []
    request = Request(column, time, where, missing, na_values, dayfirst, decimal)
    read = read_file(path, request, notes, sep=sep, header=header, encoding=encoding, sheet=sheet)
    series = read.frame["value"]
    series.name, series.attrs["notes"] = read.names["value"], notes
    for note in notes:
        warnings.warn(note, ReadNote, stacklevel=2)
    return series
