"""Step 1: from a path, an open file or a frame to a `Grid`, or to a `Table` if it names columns."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from ...keywords import keyword
from ..limits import USE_PANDAS
from ..settings import ReadSettings
from ..table import Grid, Table
from .archives import first_bytes, open_bytes
from .decoding import decoded
from .delimited import delimited_grid
from .frames import frame_table
from .json_records import json_table
from .parquet import parquet_table
from .workbook import is_workbook, workbook_grid

_JSON = re.compile(r'\s*(\{\s*("|$)|\[\s*([\[{]|-?[\d.]+\s*,|$))')
_MARKUP = re.compile(r"\s*<(!doctype|html|\?xml|table)", re.IGNORECASE)


def is_file(source: object) -> bool:
    """Whether this is a path or an open file, as opposed to data in memory."""
    return isinstance(source, str | Path) or hasattr(type(source), "read")


def _open_file(file: IO[bytes], settings: ReadSettings, sheet: str | None) -> Grid | Table:
    if is_workbook(file):
        return workbook_grid(file, sheet, settings.names)
    if first_bytes(file, 4) == b"PAR1":
        return parquet_table(file)
    text = decoded(file, settings)
    start = next(text.blocks(), "")
    if _JSON.match(start):
        return json_table(text, settings.names)
    if _MARKUP.match(start):
        raise ValueError(f"The file is HTML or XML, and not a plain table. {USE_PANDAS}")
    return delimited_grid(text, settings.sep)


@contextmanager
def open_source(source: object, settings: ReadSettings) -> Iterator[Grid | Table]:
    """The source's cells, which can be read until the block ends."""
    if not is_file(source):
        yield frame_table(source)
        return
    with open_bytes(source, settings.sheet) as (file, sheet, notes):
        opened = _open_file(file, settings, sheet)
        if sheet is not None and not is_workbook(file):
            notes = [*notes, f"The file has no sheets, so {keyword('sheet')} was not used."]
        yield replace(opened, origin=replace(opened.origin, notes=(*notes, *opened.origin.notes)))
