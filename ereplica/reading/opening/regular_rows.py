"""Delimited text whose rows all have the same number of cells, split by NumPy.

Most of a long file is like that. Its cells are found with no Python object for each, and only
the columns in use are copied out. Any other text goes to the `csv` module, with the same result.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...checks import Flags, Integers
from ..cells import Cells
from ..table import Row

WIDEST_CELL = 64  # bytes; a column with a wider one is not worth padding to one width
NEWLINE, QUOTE, SPACE, DELETE = b'\n" \x7f'


@dataclass(frozen=True)
class RegularRows:
    """Row i's cell j lies in `content` between the places `before[i, j]` and `after[i, j]`."""

    content: NDArray[np.uint8]  # in UTF-8, and padded by WIDEST_CELL
    before: Integers
    after: Integers

    def __len__(self) -> int:
        return len(self.before)

    def __getitem__(self, rows: slice | Flags) -> Self:
        return replace(self, before=self.before[rows], after=self.after[rows])

    @property
    def width(self) -> int:
        """The number of cells in a row."""
        return self.before.shape[1]

    def _texts(self, before: Integers, after: Integers) -> Row:
        view = self.content.data
        places = zip(before.tolist(), after.tolist(), strict=True)
        return [str(view[left + 1 : right], "utf-8") for left, right in places]

    def row(self, position: int) -> Row:
        """One row's cells."""
        return self._texts(self.before[position], self.after[position])

    def column(self, position: int) -> Cells:
        """One column's cells."""
        starts = self.before[:, position] + 1
        lengths = self.after[:, position] - starts
        width = max(int(lengths.max()), 1)
        if width > WIDEST_CELL:
            return self._texts(self.before[:, position], self.after[:, position])
        characters = sliding_window_view(self.content, width)[starts]
        if lengths.min() < width:
            characters *= np.arange(width, dtype=np.uint8) < lengths.astype(np.uint8)[:, None]
        return characters.view(f"S{width}")[:, 0]

    def may_be_blank(self, column: int) -> Flags:
        """For each row, whether that cell is empty or ends in anything like a space."""
        after = self.after[:, column]
        last = self.content[after - 1]
        return (after == self.before[:, column] + 1) | (last <= SPACE) | (last > DELETE)

    def filled_from(self, column: int) -> Flags:
        """For each row, whether any cell from that column on holds something."""
        filled = self.after[:, column:] > self.before[:, column:] + 1
        return filled.sum(axis=1) > 0


def as_lists(rows: list[Row] | RegularRows) -> list[Row]:
    """The rows, each as a list of its cells."""
    return rows if isinstance(rows, list) else [rows.row(i) for i in range(len(rows))]


def regular_rows(text: str, delimiter: str) -> RegularRows | None:
    """Whole lines as rows; None if those differ in length, or have quotes inside a cell."""
    content = np.frombuffer(text.encode() + bytes(WIDEST_CELL), np.uint8)
    after = np.flatnonzero((content == ord(delimiter)) | (content == NEWLINE))
    quotes = np.flatnonzero(content == QUOTE) if '"' in text else np.empty(0, np.int64)
    if len(quotes) % 2:
        return None
    if len(quotes):
        outside_quotes = np.searchsorted(quotes, after) % 2 == 0
        after = after[outside_quotes]

    ends_row = content[after] == NEWLINE
    width = int(ends_row.argmax()) + 1
    if width * np.count_nonzero(ends_row) != len(after) or not ends_row[width - 1 :: width].all():
        return None

    before = np.append(-1, after[:-1])
    if len(quotes):
        quoted = (content[before + 1] == QUOTE) & (content[after - 1] == QUOTE)
        if 2 * np.count_nonzero(quoted) != len(quotes):
            return None
        before, after = before + quoted, after - quoted
    return RegularRows(content, before.reshape(-1, width), after.reshape(-1, width))
