"""The rows under a header, a block at a time, each held to the table's shape."""

import re
from collections import Counter
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from .cells import as_text, is_value
from .source import WAY_OUT
from .table import SAMPLE, Block, Grid, Numbers, Rows, kind_of, usual_kind

SEVERAL_TABLES = f"is text among the rows of data: the file may hold several tables. {WAY_OUT}"
_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|average|mean):?", re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"#|---|```|\xa9|\*+ ?[a-z]|(data )?(sources?|(foot)?notes?)(:|$)", re.IGNORECASE
)


def is_blank(row: list[Any]) -> bool:
    return row.count("") == len(row) or not any(map(as_text, row))


def _label(row: list[Any]) -> str:
    return next(filter(None, map(as_text, row)), "")


def _is_prose(row: list[Any]) -> bool:
    return {kind_of(text) for text in map(as_text, row) if text} == {"text"}


def without_footer(rows: list[tuple[int, list[Any]]]) -> list[tuple[int, list[Any]]]:
    """Numbered rows with content, less the notes that end them: marked as such, or set apart."""
    end = len(rows)
    for i in range(len(rows) - 1, 0, -1):
        (number, row), (previous, above) = rows[i], rows[i - 1]
        marked = _FOOTNOTE.match(_label(row)) and kind_of(_label(row))
        if not marked and not _is_prose(row):
            break
        lone = sum(map(bool, row)) == 1 < sum(map(bool, above)) and " " in _label(row)
        if (marked or lone or number > previous + 1) and not _is_prose(above):
            end = i
    return rows[:end]


class Body:
    def __init__(
        self, grid: Grid, first: int, lengths: list[int], samples: list[list[str]], notes: list[str]
    ) -> None:
        self.grid, self.first, self.width, self.notes = grid, first, len(samples), notes
        self.kinds = [usual_kind(map(kind_of, sample[-20:])) for sample in samples]
        counts = Counter(lengths)
        self.length = max(counts.most_common(1)[0][0], self.width)
        # Some programs leave out a row's last cells when they are empty.
        self.habitual = {n for n, count in counts.items() if count > max(2, len(lengths) // 5)}

    def _tell(self, note: str) -> None:
        if not any(told[:20] == note[:20] for told in self.notes):  # the rows may be read twice
            self.notes.append(note)

    def _may_be_short(self, row: list[Any]) -> bool:
        if len(row) in self.habitual and self.grid.delimiter != " ":
            return True
        last = len(row) - 1
        only_text = set(self.kinds[len(row) :]) <= {"text", None}
        return only_text and kind_of(as_text(row[last])) == self.kinds[last]

    def _fit(self, number: int, row: list[Any], columns: list[int], follows_gap: bool) -> Any:
        """An unusual row at the table's width, or None if it has nothing in the table."""
        inside, beside = row[: self.width], row[self.width :]
        if not is_blank(beside):
            if self.grid.delimiter and is_value(as_text(beside[0])):
                raise ValueError(
                    f"Row {number} has more cells than the table has columns. If a number on line "
                    f"{number} holds the delimiter, put it in quotes; else check sep= and header=."
                )
            self._tell(f"Cells beside the table were passed over, the first in row {number}.")
        if is_blank(inside):
            return None
        alone = sum(map(bool, inside)) == 1 and self.kinds[0] != "text" and self.width > 1
        if (follows_gap or alone) and _is_prose(inside):
            raise ValueError(f"Row {number} {SEVERAL_TABLES}")
        if max(columns) < len(row) < self.width and not self._may_be_short(row):
            raise ValueError(
                f"Row {number} has {len(row)} cells where the table has {self.width}, so two may "
                "have run together. Put back the lost delimiter, or add one for an empty cell."
            )
        return inside + [""] * (self.width - len(inside))

    def _unusual(self, rows: Rows, columns: list[int]) -> list[int]:
        """The positions of rows that need a closer look. Usually there are none."""
        if set(map(len, rows)) == {self.length}:
            spare = self.length > self.width and any(any(row[self.width :]) for row in rows)
            cells = set(map(itemgetter(columns[0]), rows))
            if not spare and not cells & {"", " ", "\t", "\xa0"}:
                return []
        return [
            i
            for i, row in enumerate(rows)
            if len(row) != self.length or not as_text(row[columns[0]]) or any(row[self.width :])
        ]

    def _trimmed(self) -> Iterator[tuple[int, Rows]]:
        """Blocks of rows and the number of the first, without the title and the footer."""
        number, held, gap = 1, list[list[Any]](), 0
        for rows in self.grid.rows():
            skipped = min(max(self.first - number, 0), len(rows))
            number, end = number + skipped, len(rows)
            while end > skipped and is_blank(rows[end - 1]):
                end -= 1
            if end > skipped:  # empty rows count only if something follows them
                held, gap = held + [[]] * gap + rows[skipped:end], 0
            gap += len(rows) - end
            if len(held) > SAMPLE:
                yield number, held[:-SAMPLE]
                number, held = number + len(held) - SAMPLE, held[-SAMPLE:]
        last = [(n, row) for n, row in enumerate(held, number) if not is_blank(row)]
        kept = without_footer(last)
        if len(kept) < len(last):
            self._tell(
                f"The text from row {last[len(kept)][0]} on is a footer, and was passed over."
            )
        if kept and _SUMMARY.fullmatch(label := _label(kept[-1][1])):
            self._tell(f"Row {kept.pop()[0]}, {label!r}, is a summary and was passed over.")
        if kept:
            yield number, held[: kept[-1][0] - number + 1]

    def blocks(self, columns: list[int]) -> Iterator[Block]:
        empty, first_empty = 0, 0
        for start, rows in self._trimmed():
            numbers: Numbers = np.arange(start, start + len(rows))
            dropped: list[int] = []
            for i in self._unusual(rows, columns):
                rows[i] = rows[i] and self._fit(
                    start + i, rows[i], columns, dropped[-1:] == [i - 1]
                )
                if not rows[i]:
                    dropped.append(i)
            if dropped:
                empty, first_empty = empty + len(dropped), first_empty or start + dropped[0]
                rows, numbers = list(filter(None, rows)), np.delete(numbers, dropped)
            if rows:
                yield numbers, [list(map(itemgetter(i), rows)) for i in columns]
        if empty:
            self._tell(f"Passed over {empty:,} empty row(s), the first being row {first_empty}.")
