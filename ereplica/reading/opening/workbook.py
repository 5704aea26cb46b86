"""From a sheet of a workbook to rows of typed cells."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice, pairwise, zip_longest
from typing import IO, cast
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from ...keywords import keyword
from ..cells import Covered, as_text, kind_of, plain_name
from ..limits import BLOCK_CELLS
from ..table import SAMPLE_ROWS, Origin, RawRows, Row
from .archives import ZIP_MARK, first_bytes, is_description
from .sheet_sizes import Xlsx, check_ods_size

DAMAGE = EOFError, OSError, RuntimeError, zlib.error, zipfile.BadZipFile
BLOCK_ROWS = 2048  # a cell holds at most 32,767 characters
MERGED_NOTE = "Each merged cell labels all the rows that it covers, and as a value counts once."


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except BaseException as error:  # a panic in calamine is no Exception
        known = isinstance(error, (CalamineError, ParseError, ExpatError, KeyError, *DAMAGE))
        if not known and type(error).__name__ != "PanicException":
            raise
        raise ValueError(f"The file is not a readable workbook ({error}).") from None


def _merged_down(sheet: CalamineSheet) -> dict[int, list[tuple[int, int]]]:
    """For the top row of each cell that is merged with those under it: its column and last row."""
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top:
            merged.setdefault(top, []).append((left, bottom))
    return merged


def _filled_down(rows: Iterable[Row], merged: dict[int, list[tuple[int, int]]]) -> Iterator[Row]:
    """Each merged cell's value stands in every row that it covers, unless that is empty."""
    covering: dict[int, tuple[object, int]] = {}
    for number, row in enumerate(rows):
        covering = {column: cell for column, cell in covering.items() if cell[1] >= number}
        if row.count("") < len(row):
            row = [covering[i][0] if i in covering else cell for i, cell in enumerate(row)]
        for column, bottom in merged.get(number, ()):
            if column < len(row):
                covering[column] = Covered(as_text(row[column])), bottom
        yield row


def _with_errors(rows: Iterable[Row], errors: dict[int, list[int]]) -> Iterator[Row]:
    """calamine gives #DIV/0! and the like as empty cells, whose row could pass for an empty one."""
    for number, row in enumerate(rows):
        for column in errors.get(number, ()):
            if column < len(row):
                row[column] = "#N/A"
        yield row


class _Workbook:
    def __init__(self, file: IO[bytes]) -> None:
        self.xlsx = None
        with _refusing_damage():
            if first_bytes(file, len(ZIP_MARK)) == ZIP_MARK:
                archive = zipfile.ZipFile(file)
                if "xl/workbook.xml" in archive.namelist():
                    self.xlsx = Xlsx(archive)
                elif "content.xml" in archive.namelist():
                    check_ods_size(archive)
            file.seek(0)
            self.book = CalamineWorkbook.from_filelike(file)

    def grid(self, title: str) -> RawRows:
        with _refusing_damage():
            errors = self.xlsx.scan(title) if self.xlsx else {}
            sheet = self.book.get_sheet_by_name(title)
            merged = _merged_down(sheet)

        def rows() -> Iterator[list[Row]]:
            if sheet.start is None or sheet.end is None:
                return
            margin: Row = [""] * sheet.start[1]
            stream: Iterator[Row] = (margin + cast(Row, row) for row in sheet.iter_rows())
            if errors:
                stream = _with_errors(stream, errors)
            if merged:
                stream = _filled_down(stream, merged)
            size = min(1 + BLOCK_CELLS // (sheet.end[1] + 1), BLOCK_ROWS)
            with _refusing_damage():
                while block := list(islice(stream, size)):
                    yield block

        origin = Origin(
            sheet.height,
            counts_from_1904=bool(self.xlsx and self.xlsx.counts_from_1904),
            has_merged_cells=bool(merged),
            notes=(MERGED_NOTE,) if merged else (),
        )
        return RawRows(rows, origin)

    def visible_titles(self) -> set[str]:
        sheets = self.book.sheets_metadata
        return {each.name for each in sheets if each.visible == SheetVisibleEnum.Visible}

    def first_texts(self, title: str) -> list[list[str]]:
        rows = cast(list[Row], next(self.grid(title).rows(), []))
        return [list(map(as_text, row)) for row in rows[:SAMPLE_ROWS]]


def _holds_data(texts: list[list[str]]) -> bool:
    """Whether two values or times stand next to each other, down or across, as notes lack."""
    for line in [*texts, *zip_longest(*texts, fillvalue="")]:
        kinds = [kind_of(text) for text in line]
        if any(one == other and one not in ("text", None) for one, other in pairwise(kinds)):
            return True
    return False


def _choose_sheet(book: _Workbook, names: list[str]) -> tuple[str | None, list[str]]:
    """The one sheet that could hold the data, and the other sheets that are not empty."""
    filled = []
    named = set()
    with_data = set()
    for title in book.book.sheet_names:  # one at a time, as each may be large
        texts = book.first_texts(title)
        cells = {plain_name(text) for row in texts for text in row}
        if texts:
            filled.append(title)
        if len(texts) > 1 and cells.issuperset(map(plain_name, names)):
            named.add(title)
        if _holds_data(texts):
            with_data.add(title)
    titles = filled
    undescribed = {title for title in filled if not is_description(title)}
    for likely in named, with_data, book.visible_titles(), undescribed:
        titles = [title for title in titles if title in likely] or titles
    if len(titles) > 1:
        raise ValueError(
            f"Several sheets could hold the data, {titles}; choose with {keyword('sheet')}."
        )
    return (titles[0] if titles else None), [title for title in filled if title not in titles]


def workbook_grid(file: IO[bytes], sheet: str | None, names: list[str]) -> RawRows:
    """The rows of one sheet. `names` are the columns asked for, which help to pick it."""
    book = _Workbook(file)
    titles = book.book.sheet_names
    if sheet is not None:
        if str(sheet) not in titles:
            raise ValueError(f"There is no sheet {sheet!r}, only {titles}.")
        return book.grid(str(sheet))
    title, others = (titles[0], []) if len(titles) == 1 else _choose_sheet(book, names)
    if title is None:
        raise ValueError("The file is empty.")
    grid = book.grid(title)
    if not others:
        return grid
    note = f"Read the sheet {title!r}, and not {others}; {keyword('sheet')} chooses another."
    return replace(grid, origin=replace(grid.origin, notes=(note, *grid.origin.notes)))
