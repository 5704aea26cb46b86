"""Step 1: from a path, an open file or a frame to `RawRows`, or a `Table` if it names columns."""

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO

from ...keywords import keyword
from ..limits import USE_PANDAS
from ..settings import ReadSettings
from ..table import RawRows, Table
from .archives import WORKBOOK_MARKS, first_bytes, open_bytes, unpacked
from .decoding import decoded
from .delimited import delimited_grid
from .frames import frame_table
from .json_records import json_table

_MARK_BYTES = 4  # a binary format names itself in these first bytes
_PARQUET_MARK = b"PAR1"
_JSON = re.compile(r'\s*(\{\s*("|$)|\[\s*([\[{]|-?[\d.]+\s*,|$))')
_MARKUP = re.compile(r"\s*<(!doctype|html|\?xml|table)", re.IGNORECASE)


def is_file(source: object) -> bool:
    """Whether this is a path or an open file, as opposed to data in memory."""
    return isinstance(source, str | Path) or hasattr(type(source), "read")


def _open_file(file: IO[bytes], settings: ReadSettings, sheet: str | None) -> RawRows | Table:
    mark = first_bytes(file, _MARK_BYTES)
    if mark in WORKBOOK_MARKS:
        from .workbook import workbook_grid  # so that only a workbook loads calamine

        return workbook_grid(file, sheet, settings.names)
    if mark == _PARQUET_MARK:
        try:
            from .parquet import parquet_table
        except ImportError:
            extra = 'install the extra, pip install "ereplica[parquet]"'
            raise ValueError(f"A Parquet file needs pyarrow: {extra}.") from None
        return parquet_table(file)
    text = decoded(file, settings.encoding)
    start = next(text.blocks(), "")
    if _JSON.match(start):
        return json_table(text, settings.names)
    if _MARKUP.match(start):
        raise ValueError(f"The file is HTML or XML, and not a plain table. {USE_PANDAS}")
    return delimited_grid(text, settings.sep)


def open_source(source: object, settings: ReadSettings, stack: ExitStack) -> RawRows | Table:
    """The source's cells, which can be read until the `stack` is closed."""
    if not is_file(source):
        return frame_table(source)
    file, sheet, notes = unpacked(open_bytes(source, stack), settings.sheet, stack)
    opened = _open_file(file, settings, sheet)
    if sheet is not None and first_bytes(file, _MARK_BYTES) not in WORKBOOK_MARKS:
        notes.append(f"The file has no sheets, so {keyword('sheet')} was not used.")
    return replace(opened, origin=replace(opened.origin, notes=(*notes, *opened.origin.notes)))
