"""Views of a table: some of its rows, or a row for each cell where the times run across."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from ...checks import Flags
from ...keywords import keyword
from .. import limits
from ..cells import Cells, as_text, distinct, distinct_texts, kind_of, selected
from ..limits import too_large
from ..table import KIND_ROWS, MOST_LISTED, SAMPLE_ROWS, Block, Name, Table

_EUROSTAT_FLAGS = re.compile(r"(?<=[\d:]) [a-z]{1,3}$")  # as in "12.3 p"
_MIDNIGHT = " 00:00:00"


def with_late_samples(table: Table, columns: list[int]) -> Table:
    """The table, where a named column that starts empty is sampled from where it begins."""
    empty = [i for i in columns if table.titles[i] and table.kind(i) is None]
    if not empty:
        return table
    samples: dict[int, list[str]] = {}
    for block in table.blocks(empty):
        for i, cells in zip(empty, block.cells, strict=True):
            if i not in samples:
                texts = list(islice(filter(kind_of, distinct_texts(cells)[1]), KIND_ROWS))
                if texts:
                    samples[i] = texts
        if len(samples) == len(empty):
            break
    return replace(table, sample=lambda column: samples.get(column) or table.sample(column))


def _by_rows(columns: list[Cells]) -> Cells:
    """The cells of the first row, then those of the second, and so on."""
    arrays = [cells for cells in columns if not isinstance(cells, list)]
    if len(arrays) == len(columns) and len({cells.dtype for cells in arrays}) == 1:
        return pd.Series(np.column_stack(arrays).ravel())
    return [cell for row in zip(*columns, strict=True) for cell in row]


def _repeated(cells: Cells, count: int) -> Cells:
    places, unique = distinct(cells)
    return pd.Series(np.fromiter(unique, object, len(unique))[places.repeat(count)], dtype=object)


def as_long(table: Table, periods: dict[int, str]) -> Table:
    """The table with a row for each cell under `periods`, in new last columns, time and value."""
    labels = [i for i in range(len(table.names)) if i not in periods]
    times: list[object] = list(periods.values())
    flagged = any("\\time" in table.titles[i] for i in labels)

    def check_size(rows: int) -> None:
        if rows * len(times) > limits.MAX_ROWS:
            raise too_large(
                f"{len(times):,} times across, which make about {rows * len(times):,} rows unless "
                f"{keyword('where')} picks some"
            )

    def long_column(wide: Mapping[int, Cells], column: int) -> Cells:
        if column < len(labels):
            return _repeated(wide[labels[column]], len(times))
        if column == len(labels):
            return times * len(wide[min(periods)])
        cells = _by_rows([wide[i] for i in periods])
        return [_EUROSTAT_FLAGS.sub("", as_text(cell)) for cell in cells] if flagged else cells

    def blocks(columns: list[int]) -> Iterator[Block]:
        needed = [*(labels[i] for i in columns if i < len(labels)), *periods]
        seen = 0
        for block in table.blocks(needed):
            seen += len(block.rows)
            check_size(seen)
            wide = dict(zip(needed, block.cells, strict=True))
            cells = [long_column(wide, i) for i in columns]
            yield Block(block.rows.repeat(len(times)), cells, block.notes)

    def sample(column: int) -> list[str]:
        rows = 1 + SAMPLE_ROWS // len(times)
        needed = [labels[column]] if column < len(labels) else periods
        wide: dict[int, Cells] = {i: list(table.sample(i)[:rows]) for i in needed}
        return list(map(as_text, long_column(wide, column)))

    if table.origin.row_count is not None:
        check_size(table.origin.row_count - SAMPLE_ROWS)  # room for a title and a footer
    note = f"The times run across the columns, from {times[0]} to {times[-1]}."
    if flagged:
        note += " Letters that flag a value were passed over."
    origin = replace(table.origin, row_count=None, notes=(*table.origin.notes, note))
    return Table([*(table.names[i] for i in labels), "time", "value"], sample, blocks, origin)


def _comparable(text: str) -> str:
    return unicodedata.normalize("NFC", text).removesuffix(_MIDNIGHT)


class _Condition:
    """One column of `where`, and what was seen in it during one pass."""

    def __init__(self, table: Table, column: int, value: object) -> None:
        self.table, self.name, self.value = table, table.shown(column), value
        self.wanted = _comparable(as_text(value))
        self.examples: dict[str, None] = {}
        self.rows = self.matches = self.gaps = 0

    def holds(self, cells: Cells) -> Flags:
        places, labels = distinct_texts(cells)
        matches = np.array([_comparable(label) == self.wanted for label in labels], bool)[places]
        self.rows += len(places)
        self.matches += int(matches.sum())
        if self.wanted:
            self.gaps += int(np.array([not label for label in labels], bool)[places].sum())
        if len(self.examples) <= MOST_LISTED:
            self.examples.update(dict.fromkeys(labels[: MOST_LISTED + 1]))
        return matches

    def notes(self) -> list[str]:
        """Refuses a value that no row has, or one that seems to head the empty cells under it."""
        if not self.matches:
            examples = [f"{label!r:.80}" for label in self.examples]
            listed = examples if len(examples) <= MOST_LISTED else [*examples[:MOST_LISTED], "..."]
            raise ValueError(
                f"No row has {self.value!r} in {self.name!r}, which holds {', '.join(listed)}."
                f"{self.table.origin.encoding_advice}"
            )
        advice = "If a name stands for the rows under it, fill it down."
        if self.matches == 1 and 2 * self.gaps >= self.rows:
            raise ValueError(
                f"One row has {self.value!r} in {self.name!r}, and {self.gaps:,} have nothing "
                f"there. {advice}"
            )
        if self.gaps:
            return [f"Passed over {self.gaps:,} row(s) with nothing in {self.name!r}. {advice}"]
        return []


def restricted(table: Table, where: Mapping[Name, object]) -> Table:
    """Only the rows that have the wanted value in each of those columns."""
    if not where:
        return table
    wanted = {table.find("where", name): value for name, value in where.items()}

    def blocks(columns: list[int]) -> Iterator[Block]:
        conditions = [_Condition(table, column, value) for column, value in wanted.items()]
        found = False
        for block in table.blocks([*columns, *wanted]):
            tested = zip(conditions, block.cells[len(columns) :], strict=True)
            keep = np.logical_and.reduce([condition.holds(cells) for condition, cells in tested])
            found = found or bool(keep.any())
            if keep.any() or block.notes:
                cells = [selected(cells, keep) for cells in block.cells[: len(columns)]]
                yield Block(block.rows[keep], cells, block.notes)
        notes = [note for condition in conditions for note in condition.notes()]
        if not found:
            raise ValueError(f"No one row has all the values in {keyword('where')}.")
        yield Block(np.empty(0, np.int64), [[] for _ in columns], notes)

    return replace(table, blocks=blocks, origin=replace(table.origin, row_count=None))
