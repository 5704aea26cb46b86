"""The first rows of a grid, from which its layout is judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice

from ..cells import Kind, as_text, is_number, kind_of, usual_kind
from ..limits import MAX_COLUMNS
from ..table import SAMPLE_ROWS, RawRows, Row
from .footer import is_blank, without_footer

MOST_ROWS = 100_000  # content is looked for this far down
MOST_CELLS, FEWEST_ROWS = 100_000, 10  # a wide table has fewer rows sampled
NOTES_SHARE = 0.2  # a column that is no fuller holds notes, and not data


@dataclass(frozen=True)
class FirstRows:
    """The first rows with content, as text and all of one width."""

    rows: list[list[str]]
    numbers: list[int]  # in the file, from 1
    lengths: list[int]  # as they were in the file
    filled: list[int]  # how many cells of each row hold something
    kinds: list[tuple[Kind | None, ...]]  # of each row's cells
    usual: list[Kind | None]  # of each column

    @property
    def typed_columns(self) -> list[int]:
        """Those that usually hold values or times."""
        return [i for i, kind in enumerate(self.usual) if kind not in ("text", None)]

    def is_data(self, position: int) -> bool:
        """Whether a cell of this row is what its column usually holds, or a code for a gap."""
        texts, kinds = self.rows[position], self.kinds[position]
        return any(
            kinds[i] == self.usual[i] or (kinds[i] is None and texts[i] not in ("", "x", "X"))
            for i in self.typed_columns
        )


def without_empty_end(row: list[str]) -> list[str]:
    """The row up to its last cell with content."""
    return row[: max((i + 1 for i, text in enumerate(row) if text), default=0)]


def _starts_with_a_name(words: list[str]) -> bool:
    """A header such as "win", "loss" or "y" is a value too, but not one that its column repeats."""
    if len(words) < 2 or not words[0].isalpha() or words[0] in words[1:]:
        return False
    only_one_is_a_letter = (len(words[0]) == 1) != (len(words[1]) == 1)
    return len(set(words[1:])) > 1 or is_number(words[1]) or only_one_is_a_letter


def _column_kinds(texts: Sequence[str]) -> list[Kind | None]:
    known = {text: kind_of(text) for text in set(texts)}
    kinds = [known[text] for text in texts]
    values = [i for i, kind in enumerate(kinds) if kind == "value"]
    if _starts_with_a_name([texts[i].casefold() for i in values]):
        kinds[values[0]] = "text"
    if texts[0].casefold() == "x" and "x" not in map(str.casefold, texts[1:]):
        kinds[0] = "text"  # a name here, and not the code for a missing value
    return kinds


def _is_comment(row: Row) -> bool:
    return as_text(row[0]).startswith("#")


def _first_rows(grid: RawRows, skip_comments: bool) -> list[tuple[int, Row]]:
    numbered: list[tuple[int, Row]] = []
    cells = 0
    rows = chain.from_iterable(grid.rows())
    for number, row in enumerate(islice(rows, MOST_ROWS), 1):
        if is_blank(row):
            continue
        if len(row) > MAX_COLUMNS:
            raise ValueError(f"A row has more cells than the limit, {MAX_COLUMNS:,}.")
        follows_comment = len(numbered) == 1 and _is_comment(numbered[0][1])
        if skip_comments and follows_comment and _is_comment(row):
            numbered.clear()  # only the last of the opening comments can be a header
        numbered.append((number, row))
        cells += len(row)
        if len(numbered) > (SAMPLE_ROWS if cells < MOST_CELLS else FEWEST_ROWS):
            return numbered
    return without_footer(numbered)


def read_first_rows(grid: RawRows, skip_comments: bool) -> FirstRows:
    """The first rows, and the kind of each of their cells."""
    numbered = _first_rows(grid, skip_comments)
    if not numbered:
        raise ValueError("The file is empty.")
    numbers = [number for number, _ in numbered]
    lengths = [len(row) for _, row in numbered]
    rows = [without_empty_end(list(map(as_text, row))) for _, row in numbered]
    if grid.origin.delimiter == " " and rows[0][:1] == ["#"]:  # as in "# year month x"
        rows[0] = rows[0][1:]
        lengths[0] -= 1

    width = max(1, *map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    columns = [_column_kinds(texts) for texts in zip(*rows, strict=True)]
    usual = [
        usual_kind(kinds) if sum(map(bool, kinds)) > NOTES_SHARE * len(kinds) else None
        for kinds in columns
    ]
    return FirstRows(rows, numbers, lengths, filled, list(zip(*columns, strict=True)), usual)
