"""From a sheet of a workbook to rows of typed cells."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from .cells import as_text, plain_name
from .source import BLOCK_BYTES, DAMAGE, first_bytes
from .table import SAMPLE, Grid, Rows

MAX_CELLS = 20_000_000  # calamine holds every cell of the range, filled or not, in 32 bytes
_FILLED = re.compile(rb"""[<:]c [^>]*?\br=["']([A-Z]+)(\d+)["'][^>/]*>(?!</)""")


@contextmanager
def _refusing_damage() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except BaseException as error:  # a panic in calamine is no Exception
        known = isinstance(error, (CalamineError, ElementTree.ParseError, KeyError, *DAMAGE))
        if not known and type(error).__name__ != "PanicException":
            raise
        raise ValueError(f"The file is not a readable workbook ({error}).") from None


def _parts(archive: zipfile.ZipFile) -> dict[Any, str]:
    """The file that holds each sheet."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{name}"))
        for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return {
        sheet.get("name"): "xl/" + targets[link].removeprefix("/").removeprefix("xl/")
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _check_range(file: Any, title: str) -> None:
    """Refuse a sheet whose range would not fit in memory, before calamine lays it out."""
    if first_bytes(file, 2) != b"PK" or title not in (parts := _parts(zipfile.ZipFile(file))):
        return
    letters, height, rest = b"A", 1, b""
    with zipfile.ZipFile(file).open(parts[title]) as part:
        while block := part.read(BLOCK_BYTES):
            if found := _FILLED.findall(rest + block):
                columns, rows = map(set, zip(*found, strict=True))
                letters = max(letters, *columns, key=lambda each: (len(each), each))
                height = max(height, *map(int, rows))
            rest = block[-200:]
            width = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
            if width * height > MAX_CELLS:
                raise ValueError(
                    f"Sheet {title!r} reaches {letters.decode()}{height}, which makes "
                    f"{width * height:,} cells; the limit is {MAX_CELLS:,}. Delete any stray "
                    "cell out there, or save the table as CSV."
                )


def _grid(file: Any, book: Any, title: str) -> Grid:
    with _refusing_damage():
        _check_range(file, title)
        sheet = book.get_sheet_by_name(title)

    def rows() -> Iterator[Rows]:
        if not sheet.height:
            return
        margin, stream = [""] * sheet.start[1], sheet.iter_rows()
        with _refusing_damage():
            while block := list(islice(stream, 1 + 200_000 // (sheet.end[1] + 1))):
                yield [margin + row for row in block] if margin else block

    return Grid(rows, None)


def workbook_grid(file: Any, sheet: Any, names: list[str]) -> Grid:
    """`names` are the columns asked for, which help to pick a sheet."""
    from python_calamine import CalamineWorkbook

    file.seek(0)
    with _refusing_damage():
        book = CalamineWorkbook.from_filelike(file)
    if sheet is not None and str(sheet) not in book.sheet_names:
        raise ValueError(f"There is no sheet {sheet!r}, only {book.sheet_names}.")
    titles = book.sheet_names if sheet is None else [str(sheet)]
    if len(titles) > 1:
        filled, fitting = [], []
        for title in titles:  # one at a time, as each may be large
            top = next(_grid(file, book, title).rows(), [])[:SAMPLE]
            cells = {plain_name(as_text(cell)) for row in top for cell in row}
            filled += [title] * bool(top)
            fitting += [title] * (len(top) > 1 and set(map(plain_name, names)) <= cells)
        titles = fitting or filled
    if len(titles) > 1:
        raise ValueError(f"Several sheets could hold the data, {titles}; choose with sheet=.")
    return _grid(file, book, titles[0]) if titles else Grid(lambda: iter([]), None)
