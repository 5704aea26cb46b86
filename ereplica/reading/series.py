"""`read_series`, and the same reading for several columns at once."""

import gc
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import pandas as pd

from .converting import Columns, convert
from .layout import find_table
from .opening import open_source
from .selecting import choose_columns
from .settings import Codes, ReadSettings, Where
from .table import RawRows, Table

# pandas sets and restores the process's warning filters as it works, which threads would mix up.
_ONE_AT_A_TIME = threading.RLock()


class ReadNote(UserWarning):
    """Something that `read_series` did and that you should know of."""


@contextmanager
def _table_of(source: object, settings: ReadSettings) -> Iterator[Table]:
    with ExitStack() as stack:
        opened = open_source(source, settings, stack)
        stack.enter_context(_ONE_AT_A_TIME)
        if gc.isenabled():  # millions of short-lived rows would set it off, for half of the time
            stack.callback(gc.enable)
            gc.disable()
        yield find_table(opened, settings) if isinstance(opened, RawRows) else opened


def has_column(source: object, name: str) -> bool:
    """Whether a file or a frame has a column of that name."""
    with _table_of(source, ReadSettings()) as table:
        return bool(table.matching(name))


def read_columns(source: object, settings: ReadSettings) -> Columns:
    """The columns that `settings` asks for, from a file, a frame or a Series."""
    with _table_of(source, settings) as table:
        return convert(choose_columns(table, settings), settings)


def read_series(
    path: str | Path | IO[bytes] | IO[str] | pd.DataFrame,
    column: str | int | None = None,
    time: str | int | bool | None = None,
    *,
    where: Where = None,
    missing: str = "raise",
    na_values: Codes = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    r"""Read one column of a file, as a Series of floats in time order.

    The file is delimited text, Excel, JSON records or Parquet, and may be packed with gzip or zip.
    Whatever is reordered, passed over or assumed is told in a `ReadNote` warning. What cannot be
    settled is refused, with the option that settles it. The limit is 20 million rows and 1 GiB,
    after unpacking too.

    Parameters
    ----------
    path : str, Path or open file
        The file to read.
    column : str or int, optional
        The values' column: a name, or a position from 0. It is found if only one column fits.
    time : str, int or False, optional
        The column of times, which is found likewise. Tied times keep their order, or in a file
        that is newest first its reverse. False keeps the file's order throughout.
    where : dict or False, optional
        Picks one series from a table of several, as in ``{"Entity": "Chile"}``. False keeps them
        as one stream.
    missing : {"raise", "skip"}, default "raise"
        What to do with a row whose value or time is missing.
    na_values : float, str or a list of them, optional
        Further codes for a missing value, such as -999. A number that looks like one is refused,
        unless "none" is among these.
    dayfirst : bool, optional
        Whether 03/04/2021 is 3 April.
    decimal : {".", ","}, optional
        The decimal mark.
    sep : str, optional
        The delimiter: one character, "tab", "space" or "none".
    header : int, optional
        The header's row number, from 1; or 0 if there is no header.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    sheet : str, optional
        A workbook's sheet, or a file in a zip archive.

    Returns
    -------
    Series
        The values, labelled by their times. ``attrs["notes"]`` lists the notes.

    Examples
    --------
    >>> import ereplica as er, io
    >>> file = io.StringIO("year;sales\n2021;1.250,5\n2022;1.310,0\n")
    >>> er.read_series(file).to_dict()
    {2021: 1250.5, 2022: 1310.0}
    """
    settings = ReadSettings(
        column=column,
        time=time,
        where=where,
        missing=missing,
        na_values=na_values,
        dayfirst=dayfirst,
        decimal=decimal,
        sep=sep,
        header=header,
        encoding=encoding,
        sheet=sheet,
    )
    columns = read_columns(path, settings)
    series = columns.frame["value"]
    series.name = columns.names["value"]
    series.attrs["notes"] = columns.notes
    for note in columns.notes:
        warnings.warn(note, ReadNote, stacklevel=2)
    return series
