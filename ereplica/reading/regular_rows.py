"""Delimited text whose rows all have the same number of cells, split by NumPy.

Most of a long file is like that. Its cells are found with no Python object for each, and only
the columns in use are copied out. Any other text goes to the `csv` module, with the same result.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..checks import Flags, Integers
from .cells import Cells, Row

WIDEST_CELL = 64  # bytes; a column with a wider one is not worth padding to one width
NEWLINE, QUOTE, SPACE, DELETE = b'\n" \x7f'


@dataclass(frozen=True)
class RegularRows:
    """Row i begins at `starts[i]` in `content`, and its cell j is followed by `ends[i, j]`."""

    content: NDArray[np.uint8]  # in UTF-8, and padded by WIDEST_CELL
    starts: Integers
    ends: Integers
    has_quotes: bool

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | Flags) -> Self:
        return replace(self, starts=self.starts[rows], ends=self.ends[rows])

    @property
    def width(self) -> int:
        """The number of cells in a row."""
        return self.ends.shape[1]

    def _spans(self, starts: Integers, ends: Integers) -> tuple[Integers, Integers]:
        """Where these cells begin and how long they are, without their quotes."""
        if not self.has_quotes:
            return starts, ends - starts
        quoted = self.content[starts] == QUOTE
        return starts + quoted, ends - starts - 2 * quoted

    def _column_spans(self, column: int) -> tuple[Integers, Integers]:
        starts = self.ends[:, column - 1] + 1 if column else self.starts
        return self._spans(starts, self.ends[:, column])

    def _texts(self, starts: Integers, lengths: Integers) -> Row:
        view = self.content.data
        spans = zip(starts.tolist(), lengths.tolist(), strict=True)
        return [str(view[start : start + length], "utf-8") for start, length in spans]

    def row(self, position: int) -> Row:
        """One row's cells."""
        ends = self.ends[position]
        return self._texts(*self._spans(np.append(self.starts[position], ends[:-1] + 1), ends))

    def column(self, column: int) -> Cells:
        """One column's cells."""
        starts, lengths = self._column_spans(column)
        width = max(int(lengths.max()), 1)
        if width > WIDEST_CELL:
            return self._texts(starts, lengths)
        # Every run of `width` bytes, of which those at the starts are the cells and what follows.
        runs = np.ndarray(len(self.content) - width, f"S{width}", self.content, strides=(1,))
        cells = runs[starts]
        if lengths.min() < width:
            masks = np.array([b"\xff" * length for length in range(width + 1)], f"S{width}")
            characters = cells.view(np.uint8)
            characters &= masks[lengths].view(np.uint8)
        return cells

    def may_be_blank(self, column: int) -> Flags:
        """For each row, whether that cell is empty or ends in anything like a space."""
        starts, lengths = self._column_spans(column)
        last = self.content[starts + lengths - 1]
        return (lengths == 0) | (last <= SPACE) | (last > DELETE)

    def filled_from(self, column: int) -> Flags:
        """For each row, whether any cell from that column on holds something."""
        delimiters = self.width - column
        return self.ends[:, -1] - self.ends[:, column - 1] > delimiters


def as_lists(rows: list[Row] | RegularRows) -> list[Row]:
    """The rows, each as a list of its cells."""
    return rows if isinstance(rows, list) else [rows.row(i) for i in range(len(rows))]


def _outside_quotes(marks: Integers, content: NDArray[np.uint8]) -> Integers | None:
    """The delimiters and line ends among `marks`; None unless each quote bounds a whole cell."""
    is_quote = content[marks] == QUOTE
    inside = np.logical_xor.accumulate(is_quote)  # from an opening quote up to its closing one
    ends = marks[~(inside | is_quote)]
    if inside[-1]:
        return None
    starts = np.append(0, ends[:-1] + 1)
    quoted = (content[starts] == QUOTE) & (content[ends - 1] == QUOTE)
    return ends if 2 * np.count_nonzero(quoted) == np.count_nonzero(is_quote) else None


def regular_rows(text: str, delimiter: str) -> RegularRows | None:
    """Whole lines as rows; None if those differ in length, or have quotes inside a cell."""
    content = np.frombuffer(text.encode() + bytes(WIDEST_CELL + 1), np.uint8)
    is_line_end = content == NEWLINE
    is_mark = (content == ord(delimiter)) | is_line_end
    has_quotes = '"' in text
    if has_quotes:
        is_mark |= content == QUOTE
    marks = np.flatnonzero(is_mark)
    ends = _outside_quotes(marks, content) if has_quotes else marks
    count = np.count_nonzero(is_line_end)
    if ends is None or len(ends) % count:
        return None
    ends = ends.reshape(count, -1)
    if not is_line_end[ends[:, -1]].all():
        return None
    return RegularRows(content, np.append(0, ends[:-1, -1] + 1), ends, has_quotes)
