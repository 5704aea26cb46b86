"""From a file's bytes to a grid of text cells."""

import codecs
import csv
import io
import re
import zipfile
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .values import is_number, is_value, plain_name

MAX_BYTES = 2**30
MAX_ROWS = 20_000_000
SAMPLE = 200  # the rows that decide the delimiter, the header and each column's kind
NO_DELIMITER = "\x1f"
_QUOTED_NOTHING = r'(?m)^""(?=\r?$)'
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "cp850", "mac_roman"]


@dataclass
class Grid:
    """Every cell as text. Rows are labelled by their number in the file, from 1."""

    cells: pd.DataFrame
    delimiter: str | None  # None for a workbook


def _too_large(what: str) -> ValueError:
    return ValueError(
        f"The file has {what}; the limit is {MAX_ROWS:,} rows and {MAX_BYTES / 2**30:g} GiB. "
        "Feed it to a detector in parts, with extend."
    )


def _content(source: Any) -> bytes:
    if hasattr(source, "read"):
        content = source.read(MAX_BYTES + 1)
    elif not isinstance(source, str | Path):
        raise ValueError(f"Expected a path or an open file, not {source!r:.60}.")
    elif (path := Path(source).expanduser()).stat().st_size > MAX_BYTES:
        raise _too_large(f"{path.stat().st_size:,} bytes")
    else:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise _too_large("too many bytes")
    return content.encode() if isinstance(content, str) else content


def _code_page(content: bytes, names: list[str]) -> str:
    """A code page under which the requested column names appear; else the likeliest."""
    import charset_normalizer

    head = content[:65536]
    foreign = [plain_name(name) for name in names if not name.isascii()]
    for page in _CODE_PAGES if foreign else ():
        if all(name in plain_name(head.decode(page, "replace")) for name in foreign):
            return page
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content[: 2**22]):
        return "cp1252"  # scattered accents are too little for statistics to go on
    best = charset_normalizer.from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _decode(content: bytes, encoding: str | None, names: list[str], notes: list[str]) -> str:
    encoding = encoding or next((e for mark, e in _MARKS.items() if content.startswith(mark)), None)
    even, odd = (content[start:400:2] for start in (0, 1))
    if encoding is None and max(even.count(0), odd.count(0)) > len(odd) / 2:
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not a known encoding.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"Byte {error.start} is not {encoding}; set encoding=.") from None
        encoding = _code_page(content, names)
        notes.append(f"The file is not UTF-8, and was read as {encoding}; encoding= overrides.")
        return _decode(content, encoding, names, notes)
    if "\0" in text:
        raise ValueError("The file is not a table in CSV, TSV or Excel format.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    try:
        return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"The file is not a table: {error}.") from None


def _delimiter(lines: list[str]) -> str:
    """The one that gives most rows the same number of cells; a comma only if it beats the rest."""
    lines = [line for line in lines if line.strip()]
    numbers = [is_number(line.strip()) for line in lines]
    if any(numbers):  # a lone column of decimal commas, as in "rate", "0,5", "0,75"
        first = numbers.index(True)
        ragged = len({line.count(",") for line in lines[first:]}) > 1
        if all(numbers[first:]) and (ragged or (first and "," not in lines[first - 1])):
            return NO_DELIMITER
    best, most = NO_DELIMITER, 0
    for delimiter in "\t;|,":
        widths = Counter(len(row) for row in _split(lines, delimiter) if len(row) > 1)
        agreeing = max(widths.values(), default=0)
        ending = [len(row) > 1 for row in _split(lines[-9:], delimiter)]  # clear of any title
        if agreeing > most and 3 * sum(ending) >= len(ending):
            best, most = delimiter, agreeing
    return best


def _text_grid(text: str, sep: str | None) -> Grid:
    if (rows := max(text.count("\n"), text.count("\r"))) > MAX_ROWS + SAMPLE:
        raise _too_large(f"{rows:,} rows")
    if declared := re.match(r'"?sep=(.)"?[;,\t]*(?=[\r\n])', text, re.IGNORECASE):
        sep, text = sep or declared[1], text[declared.end() :]
    lines = io.StringIO(text[: 2**22], newline=None).readlines()[:SAMPLE]
    delimiter = {"\\t": "\t", "tab": "\t", "none": NO_DELIMITER}.get(sep or "", sep)
    delimiter = delimiter or _delimiter(lines)
    if len(delimiter) != 1:
        raise ValueError(f"sep must be one character, 'tab' or 'none', not {sep!r}.")
    if delimiter == NO_DELIMITER:  # in a lone column, this is how a missing value is written
        heading = "".join(takewhile(lambda line: not is_value(line.strip().strip('"')), lines))
        in_title = heading.rstrip('"\n').splitlines().count('""')
        text = re.sub(_QUOTED_NOTHING, "", text, count=in_title) if in_title else text
        text = re.sub(_QUOTED_NOTHING, "NA", text)
    # One spare column takes a stray delimiter at the end of a line.
    width = max(map(len, _split(lines, delimiter)), default=0) + 1
    try:
        cells = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        cause = str(error).rpartition("error: ")[2].strip()
        raise ValueError(
            f"The rows do not form a table ({cause}). Check the quotes, or set sep=."
        ) from None
    return Grid(cells, delimiter)


def _cell_text(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _workbook_grid(content: bytes, sheet: str | None, names: list[str]) -> Grid:
    import python_calamine as calamine

    try:
        if content.startswith(b"PK"):
            size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
            if size > MAX_BYTES:
                raise _too_large(f"{size:,} bytes when unpacked")
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise ValueError(f"There is no sheet {sheet!r}, only {book.sheet_names}.")
        titles = book.sheet_names if sheet is None else [sheet]
        sheets = {t: book.get_sheet_by_name(t).to_python(skip_empty_area=False) for t in titles}
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"The file is not a readable workbook ({error}).") from None
    filled = {title: rows for title, rows in sheets.items() if rows}
    wanted = set(map(plain_name, names))
    fitting = {
        title: rows
        for title, rows in filled.items()
        if len(rows) > 1 and wanted <= {plain_name(str(c)) for row in rows[:SAMPLE] for c in row}
    } or filled
    if len(fitting) > 1:
        raise ValueError(
            f"Several sheets could hold the data, {list(fitting)}; choose with sheet=."
        )
    rows = [list(map(_cell_text, row)) for rows in fitting.values() for row in rows]
    return Grid(pd.DataFrame(rows, dtype=object), None)


def read_grid(source: Any, names: list[str], notes: list[str], **options: str | None) -> Grid:
    """`names` are the columns asked for, which help to pick a code page or a sheet."""
    content = _content(source)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid = _workbook_grid(content, options["sheet"], names)
    else:
        grid = _text_grid(_decode(content, options["encoding"], names, notes), options["sep"])
    grid.cells.index = pd.Index(np.arange(1, len(grid.cells) + 1))
    return grid
