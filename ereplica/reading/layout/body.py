"""The rows under a header, a block at a time, each held to the table's shape."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from operator import itemgetter

import numpy as np

from ...keywords import keyword
from ..cells import Cells, Kind, as_text, is_value, kind_of, usual_kind
from ..regular_rows import RegularRows, as_lists
from ..table import Block, Grid, Row
from .footer import SEVERAL_TABLES, end_of_data, is_blank, is_prose

FOOTER_ROWS = 200  # so many rows are held back until it is known whether they end the file
FOOTER_CELLS = 20_000  # a wide table has fewer rows held back
FEWEST_FOOTER_ROWS = 10
KIND_ROWS = 20
HABITUAL_SHARE = 0.2  # a length that so many of the first rows have is no accident
Rows = list[Row] | RegularRows


class Body:
    """The rows from number `first` on. `lengths` and `samples` are those of the first of them."""

    def __init__(
        self, grid: Grid, first: int, lengths: list[int], samples: list[list[str]]
    ) -> None:
        self.grid = grid
        self.first = first
        self.samples = samples
        self.delimiter = grid.origin.delimiter
        self.width = len(samples)
        counts = Counter(lengths)
        self.usual_length = max(counts.most_common(1)[0][0], self.width)
        # Some programs leave out a row's last cells when they are empty.
        least = max(2, HABITUAL_SHARE * len(lengths))
        self.habitual_lengths = {length for length, count in counts.items() if count > least}
        self.held_back = min(max(FOOTER_CELLS // self.width, FEWEST_FOOTER_ROWS), FOOTER_ROWS)
        self._kinds: dict[int, Kind | None] = {}

    def _kind(self, column: int) -> Kind | None:
        if column not in self._kinds:
            self._kinds[column] = usual_kind(map(kind_of, self.samples[column][-KIND_ROWS:]))
        return self._kinds[column]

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

    def _unusual(self, rows: Rows, column: int) -> dict[int, Row]:
        """By position, rows of another length, with cells beside the table, or with a gap."""
        if isinstance(rows, RegularRows):
            suspects = np.flatnonzero(rows.may_be_blank(column) | rows.filled_from(self.width))
            candidates = {i: rows.row(i) for i in suspects.tolist()}
        else:
            candidates = dict(enumerate(rows))
        return {
            i: row
            for i, row in candidates.items()
            if len(row) != self.usual_length or not as_text(row[column]) or any(row[self.width :])
        }

    def _is_solid(self, rows: Rows) -> bool:
        """Whether these are regular rows of the table, too many for a footer to begin before."""
        if not isinstance(rows, RegularRows) or rows.width != self.usual_length:
            return False
        return len(rows) > self.held_back and not is_blank(rows.row(-1))

    def _parts(self) -> Iterator[Rows]:
        """The grid's rows from the first of the data. Those that could be a footer are lists."""
        to_skip = self.first - 1
        waiting: Rows = []
        end: list[Rows] = [[]]
        for rows in chain(self.grid.rows(), end):
            rows, to_skip = rows[to_skip:], max(to_skip - len(rows), 0)
            if self._is_solid(rows):
                yield waiting
                waiting = rows
            else:
                yield waiting[: -self.held_back]
                yield as_lists(waiting[-self.held_back :]) + as_lists(rows)
                waiting = []

    def _trimmed(self) -> Iterator[tuple[int, Rows, list[str]]]:
        """Runs of rows, each with the number of its first. The last leaves out any footer."""
        number = self.first
        held: list[Row] = []
        gap = 0  # empty rows, which count only if something follows them
        for rows in self._parts():
            if isinstance(rows, RegularRows):
                yield number, held + [[]] * gap, []
                number += len(held) + gap
                yield number, rows, []
                number = number + len(rows)
                held = []
                gap = 0
                continue
            end = len(rows)
            while end and is_blank(rows[end - 1]):
                end -= 1
            if end:
                held = held + [[]] * gap + rows[:end]
                gap = 0
            gap += len(rows) - end
            if len(held) > self.held_back:
                yield number, held[: -self.held_back], []
                number = number + len(held) - self.held_back
                held = held[-self.held_back :]
        last, notes = end_of_data(
            [each for each in enumerate(held, number) if not is_blank(each[1])]
        )
        yield number, held[: max(last - number + 1, 0)], notes

    def _cells(self, rows: Rows, columns: list[int], unusual: dict[int, Row]) -> list[Cells]:
        if isinstance(rows, RegularRows):
            return [rows.column(i) for i in columns]
        if unusual:
            rows = [row + [""] * (self.width - len(row)) for row in rows]
        return [list(map(itemgetter(i), rows)) for i in columns]

    def blocks(self, columns: list[int]) -> Iterator[Block]:
        """The cells of these columns, and at the end the notes on what was passed over."""
        notes: list[str] = []
        empty_count = 0
        first_empty = 0
        first_beside = 0
        for start, rows, footer_notes in self._trimmed():
            unusual = self._unusual(rows, columns[0])
            keep = np.ones(len(rows), bool)
            for i, row in unusual.items():
                self._check(start + i, row, columns, follows_gap=i > 0 and not keep[i - 1])
                if not first_beside and not is_blank(row[self.width :]):
                    first_beside = start + i
                if is_blank(row[: self.width]):
                    keep[i] = False
                    empty_count += 1
                    first_empty = first_empty or start + i
            if not keep.all():
                rows = (
                    [rows[i] for i in np.flatnonzero(keep)]
                    if isinstance(rows, list)
                    else rows[keep]
                )
            if len(rows):
                yield Block(start + np.flatnonzero(keep), self._cells(rows, columns, unusual))
            notes += footer_notes
        if first_beside:
            notes.append(
                f"Cells beside the table were passed over, the first in row {first_beside}."
            )
        if empty_count:
            notes.append(
                f"Passed over {empty_count:,} empty row(s), the first being row {first_empty}."
            )
        yield Block(np.empty(0, np.int64), [[] for _ in columns], notes)
