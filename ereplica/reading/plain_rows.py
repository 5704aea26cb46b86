"""Lines with no quotes and equally many cells, which `str.split` can part into columns.

Most of a long file is like that. The `csv` module gives the same cells, in twice the time.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Self

from .cells import Row

CELLS_AT_ONCE = 2**12  # so many stay in the processor's cache


@dataclass(frozen=True)
class PlainRows:
    """Each of the `lines` has `width` cells."""

    lines: list[str]
    delimiter: str
    width: int

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice) -> Self:
        return replace(self, lines=self.lines[rows])

    def __iter__(self) -> Iterator[Row]:
        return (list(line.split(self.delimiter)) for line in self.lines)

    def columns(self, wanted: list[int]) -> list[list[object]]:
        """The cells of these columns."""
        columns: list[list[object]] = [[] for _ in wanted]
        step = 1 + CELLS_AT_ONCE // self.width
        for start in range(0, len(self.lines), step):
            cells = self.delimiter.join(self.lines[start : start + step]).split(self.delimiter)
            for place, column in zip(wanted, columns, strict=True):
                column += cells[place :: self.width]
        return columns


def plain_rows(text: str, delimiter: str) -> PlainRows | None:
    """Whole lines as `PlainRows`, if they are such."""
    has_padding = " " in text and (text[0] == " " or "\n " in text or delimiter + " " in text)
    if '"' in text or delimiter == " " or has_padding:
        return None
    lines = text[:-1].split("\n")
    count, *others = set(map(str.count, lines, repeat(delimiter)))
    return None if others or not count else PlainRows(lines, delimiter, count + 1)
