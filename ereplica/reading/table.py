"""What every format comes down to: named columns, a sample of each, and blocks of cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .calendar import CLOCK, form_of
from .cells import CODES, LIMIT, is_missing, is_value, plain_name

SAMPLE = 200  # the rows that decide the delimiter, the header and each column's kind
Rows = list[list[Any]]
Numbers = NDArray[np.int64]  # of rows in the file, from 1
Block = tuple[Numbers, list[Any]]  # for each column asked for, a list of cells or a typed Series


@dataclass
class Grid:
    """A file split into rows of cells, with no header found yet."""

    rows: Callable[[], Iterator[Rows]]
    delimiter: str | None  # None for a workbook


def kind_of(text: str) -> str | None:
    if is_missing(text) or text.casefold() in CODES:
        return None
    if is_value(text) or LIMIT.fullmatch(text):
        return "value"
    return "clock" if CLOCK.fullmatch(text) else "date" if form_of(text) else "text"


def usual_kind(kinds: Any) -> str | None:
    """Judged from the lower half, clear of any title."""
    present = [kind for kind in kinds if kind]
    lower = present[len(present) // 2 :]
    return max(["value", "date", "clock", "text"], key=lower.count) if lower else None


@dataclass
class Table:
    """`names` has a position where a column has no name. `samples` holds its first cells."""

    names: list[Any]
    samples: list[list[str]]
    blocks: Callable[[list[int]], Iterator[Block]]
    delimiter: str | None = None
    aliases: list[list[str]] | None = None  # a column's cells in a header of several rows

    @cached_property
    def kinds(self) -> list[str | None]:
        return [usual_kind(map(kind_of, sample[-40:])) for sample in self.samples]

    def present(self, column: int) -> list[str]:
        return [text for text in self.samples[column] if not is_missing(text)]

    def title(self, column: int) -> str:
        """The column's name for matching, or nothing."""
        return plain_name(name) if isinstance(name := self.names[column], str) else ""

    def listed(self, columns: list[int]) -> str:
        return ", ".join(repr(self.names[i]) for i in columns[:30]) + ", ..." * (len(columns) > 30)

    def find(self, option: str, wanted: Any) -> int:
        used = [i for i, name in enumerate(self.names) if self.kinds[i] or isinstance(name, str)]
        plain, aliases = plain_name(str(wanted)), self.aliases or [[]] * len(self.names)
        by_name = [
            [i for i in used if self.names[i] == wanted],
            [i for i in used if plain and self.title(i) == plain],
            [i for i in used if plain in map(plain_name, aliases[i])],
        ]
        by_place = [[i for i in used if str(i) == str(wanted)]]
        tries = by_name + by_place if isinstance(wanted, str) else by_place + by_name
        found = next(filter(None, tries), [])
        if not found:
            raise ValueError(f"{option}={wanted!r} is not among the columns: {self.listed(used)}.")
        if len(found) > 1:
            raise ValueError(
                f"Columns {found[:30]} are all named {wanted!r}; give {option}= as a position"
                + (f", or as one of {self.listed(found)}." if self.aliases else ".")
            )
        return found[0]
