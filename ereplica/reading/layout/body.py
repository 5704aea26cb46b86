"""The rows under a header, a block at a time, each held to the table's shape."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import compress
from operator import itemgetter
from typing import cast

import numpy as np

from ...checks import Integers
from ...keywords import keyword
from ..cells import as_text, is_value, kind_of, usual_kind
from ..limits import BLOCK_CELLS
from ..table import Block, RawRows, Row
from .footer import SEVERAL_TABLES, end_of_data, is_blank, is_prose, may_be_footer

FOOTER_ROWS = 200  # so many rows are held back until it is known whether they end the file
FOOTER_CELLS = 20_000  # a wide table has fewer rows held back
FEWEST_FOOTER_ROWS = 10
KIND_ROWS = 20
HABITUAL_SHARE = 0.2  # a length that so many of the first rows have is no accident
Rows = list[Row]
Columns = list[list[object]]


def _columns_of(rows: Rows, columns: list[int]) -> Columns:
    return [list(map(itemgetter(column), rows)) for column in columns]


class Body:
    """The rows under a header. `numbers`, `lengths` and `samples` are those of the first few."""

    def __init__(
        self, grid: RawRows, numbers: list[int], lengths: list[int], samples: list[list[str]]
    ) -> None:
        self.grid = grid
        self.first = numbers[0]
        self.delimiter = grid.origin.delimiter
        self.width = len(samples)
        # In a lone column an empty line is an empty cell, unless every row is followed by one.
        is_spaced = len(numbers) > 2 and set(np.diff(numbers).tolist()) == {2}
        self.keeps_empty_rows = self.width == 1 and not is_spaced
        counts = Counter(lengths)
        self.usual_length = max(counts.most_common(1)[0][0], self.width)
        # Some programs leave out a row's last cells when they are empty.
        least = max(2, HABITUAL_SHARE * len(lengths))
        self.habitual_lengths = {length for length, count in counts.items() if count > least}
        self.held_back = min(max(FOOTER_CELLS // self.width, FEWEST_FOOTER_ROWS), FOOTER_ROWS)
        self._kind = cache(lambda i: usual_kind(map(kind_of, samples[i][-KIND_ROWS:])))

    def _may_be_short(self, row: Row) -> bool:
        if len(row) in self.habitual_lengths and self.delimiter != " ":
            return True
        lacks_only_text = all(self._kind(i) in ("text", None) for i in range(len(row), self.width))
        return lacks_only_text and kind_of(as_text(row[-1])) == self._kind(len(row) - 1)

    def _check(self, number: int, row: Row, columns: list[int], follows_gap: bool) -> None:
        """Refuse an unusual row that cannot be trusted."""
        inside, beside = row[: self.width], row[self.width :]
        if beside and self.delimiter and is_value(as_text(beside[0])):
            raise ValueError(
                f"Row {number} has more cells than the table has columns. If a number on line "
                f"{number} holds the delimiter, put it in quotes; else check {keyword('sep')} and "
                f"{keyword('header')}."
            )
        if is_blank(inside):
            return
        alone = sum(map(bool, inside)) == 1 and self._kind(0) != "text" and self.width > 1
        if (follows_gap or alone) and is_prose(inside):
            raise ValueError(f"Row {number} {SEVERAL_TABLES}")
        if max(columns) < len(row) < self.width and not self._may_be_short(row):
            raise ValueError(
                f"Row {number} has {len(row)} cells where the table has {self.width}, so two may "
                "have run together. Put back the lost delimiter, or add one for an empty cell."
            )

    def _unusual(self, rows: list[Row], column: int) -> dict[int, Row]:
        """By position, rows of another length, with cells beside the table, or with a gap."""
        return {
            i: row
            for i, row in enumerate(rows)
            if len(row) != self.usual_length or not as_text(row[column]) or any(row[self.width :])
        }

    def _cells_if_usual(self, rows: Rows, columns: list[int]) -> Columns | None:
        """The cells of these columns, if the rows are text and none of them is `_unusual`."""
        lengths = set(map(len, rows))
        if not self.delimiter or lengths | {self.usual_length} != {self.width}:
            return None
        cells = _columns_of(rows, columns)
        return cells if all(map(str.strip, cast(list[str], cells[0]))) else None

    def _runs(self, notes: list[str]) -> Iterator[Rows]:
        """The rows from the first of the data on. A footer is left out, with a note."""
        to_skip = self.first - 1
        seen = 0
        held: Rows = []  # the latest rows, up to the last with content
        gap = 0  # empty rows, which count only if something follows them
        for rows in self.grid.rows():
            seen += len(rows)
            rows, to_skip = rows[to_skip:], max(to_skip - len(rows), 0)
            end = len(rows)
            while end and is_blank(*rows[end - 1 : end]):
                end -= 1
            ends_in_data = end and not may_be_footer(rows[end - 1])
            if ends_in_data or end > self.held_back:  # no footer can begin before these
                yield held
                yield [[]] * gap
                held = rows[:end]
            elif end:
                yield held[: -self.held_back]
                held = [*held[-self.held_back :], *[[]] * gap, *rows[:end]]
            gap = len(rows) - end + (0 if end else gap)
        yield held[: -self.held_back]
        tail = list(held[-self.held_back :])
        number = seen - gap - len(tail) + 1
        last = end_of_data([it for it in enumerate(tail, number) if not is_blank(it[1])], notes)
        yield tail[: max(last - number + 1, 0)]

    def blocks(self, columns: list[int]) -> Iterator[Block]:
        """The cells of these columns, with the notes on what was passed over in the last block."""
        notes: list[str] = []
        numbers: list[Integers] = []
        cells: Columns = [[] for _ in columns]
        for row_numbers, new_cells in self._checked_runs(columns, notes):
            numbers.append(row_numbers)
            for gathered, new in zip(cells, new_cells, strict=True):
                gathered += new
            if len(cells[0]) * len(columns) >= BLOCK_CELLS:
                yield Block(np.concatenate(numbers), list(cells))
                numbers, cells = [], [[] for _ in columns]
        if numbers:
            yield Block(np.concatenate(numbers), list(cells))
        yield Block(np.empty(0, np.int64), [[] for _ in columns], notes)

    def _checked_runs(
        self, columns: list[int], notes: list[str]
    ) -> Iterator[tuple[Integers, Columns]]:
        """The numbers of the rows with content, and their cells in these columns."""
        empty_count = first_empty = last_empty = first_beside = 0
        start = self.first
        for run in filter(None, self._runs(notes)):
            if cells := self._cells_if_usual(run, columns):
                yield start + np.arange(len(run)), cells
                start += len(run)
                continue
            rows = list(run)
            unusual = self._unusual(rows, columns[0])
            keep = np.ones(len(rows), bool)
            for i, row in unusual.items():
                follows_gap = 0 < last_empty == start + i - 1
                self._check(start + i, row, columns, follows_gap)
                if not first_beside and not is_blank(row[self.width :]):
                    first_beside = start + i
                if is_blank(row[: self.width]):
                    last_empty = start + i
                    if not self.keeps_empty_rows:
                        keep[i] = False
                        empty_count += 1
                        first_empty = first_empty or last_empty
            if unusual:
                rows = [row + [""] * (self.width - len(row)) for row in compress(rows, keep)]
            if rows:
                yield start + np.flatnonzero(keep), _columns_of(rows, columns)
            start += len(keep)
        if first_beside:
            first = f"the first in row {first_beside}"
            notes.append(f"Cells beside the table were passed over, {first}.")
        if empty_count:
            first = f"the first being row {first_empty}"
            notes.append(f"Passed over {empty_count:,} empty row(s), {first}.")
