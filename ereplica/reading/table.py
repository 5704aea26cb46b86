"""What every format comes down to: named columns, a sample of each, and blocks of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from ..checks import Integers
from ..keywords import keyword
from .cells import Cells, Kind, Row, is_missing, kind_of, plain_name, usual_kind

SAMPLE_ROWS = 200  # the rows that decide the delimiter, the header and each column's kind
KIND_ROWS = 40  # the last so many rows of the sample decide a column's kind
MOST_LISTED = 30  # names in a message
UNREAD = "(not read)"  # this stands for the sample of a column that cannot be read
Name = str | int  # a position, where a column has no name


@dataclass(frozen=True)
class Origin:
    """What is known of a table from the way that it was stored."""

    row_count: int | None = None  # at most
    delimiter: str | None = None
    guessed_encoding: str | None = None
    counts_from_1904: bool = False  # as some workbooks number their days
    has_merged_cells: bool = False
    labels: pd.Index | None = None  # of a frame in memory
    notes: tuple[str, ...] = ()

    @property
    def encoding_advice(self) -> str:
        """A sentence for when a name is not found."""
        if self.guessed_encoding is None:
            return ""
        return f" The file was read as {self.guessed_encoding}; {keyword('encoding')} overrides."


@dataclass(frozen=True)
class RawRows:
    """A file split into rows of cells, with no header found yet."""

    rows: Callable[[], Iterator[list[Row]]]
    origin: Origin


class Block(NamedTuple):
    """Some rows of the columns that were asked for. A block may hold notes and no row."""

    rows: Integers  # their numbers in the source, from 1
    cells: list[Cells]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """Columns that are read only when they are asked for, so that the others cost nothing."""

    names: list[Name]
    sample: Callable[[int], list[str]]  # a column's first cells, as text
    blocks: Callable[[list[int]], Iterator[Block]]
    origin: Origin
    index: Sequence[int] = ()  # the columns that pandas kept as an index
    aliases: dict[int, list[str]] = field(default_factory=dict)  # from a header of several rows
    _kinds: dict[int, Kind | None] = field(default_factory=dict, init=False)

    def kind(self, column: int) -> Kind | None:
        """What the column's first cells hold; None if they are all missing."""
        if column not in self._kinds:
            self._kinds[column] = usual_kind(map(kind_of, self.sample(column)[-KIND_ROWS:]))
        return self._kinds[column]

    def is_readable(self, column: int) -> bool:
        """Whether the column could be read, were it asked for."""
        return self.sample(column) != [UNREAD]

    def present(self, column: int) -> list[str]:
        """The sample, less what is missing."""
        return [text for text in self.sample(column) if not is_missing(text)]

    @cached_property
    def titles(self) -> list[str]:
        """Each column's name as it is matched, or nothing."""
        return [plain_name(name) if isinstance(name, str) else "" for name in self.names]

    def own_name(self, column: int) -> str | None:
        """The column's name, if it has one."""
        name = self.names[column]
        return name if isinstance(name, str) else None

    def shown(self, column: int) -> Name:
        """The column's name in a message."""
        if column in self.index:
            return self.own_name(column) or "index"
        return self.names[column]

    def listed(self, columns: Sequence[int]) -> str:
        """The names of the first few of these columns, for a message."""
        names = [repr(self.shown(column)) for column in columns[:MOST_LISTED]]
        if len(columns) > MOST_LISTED:
            names.append("...")
        return ", ".join(names)

    def _exists(self, column: int) -> bool:
        return self.own_name(column) is not None or self.kind(column) is not None

    def matching(self, wanted: Name) -> list[int]:
        """The columns that a name or a position may mean, under the closest way to match it."""
        columns = range(len(self.names))
        title = plain_name(str(wanted))
        by_name = [
            [i for i in columns if isinstance(wanted, str) and self.names[i] == wanted],
            [i for i in columns if title and self.titles[i] == title],
            [i for i, parts in self.aliases.items() if title in map(plain_name, parts)],
        ]
        by_position = [[i for i in columns if str(i) == str(wanted) and self._exists(i)]]
        ways = by_name + by_position if isinstance(wanted, str) else by_position + by_name
        return next(filter(None, ways), [])

    def find(self, option: str, wanted: Name) -> int:
        """The position of the one column that the user gave for `option`."""
        found = self.matching(wanted)
        if not found:
            columns = list(filter(self._exists, range(len(self.names))))
            raise ValueError(
                f"{wanted!r}, given for {keyword(option)}, is not among the columns: "
                f"{self.listed(columns)}.{self.origin.encoding_advice}"
            )
        if len(found) > 1:
            ways = f", or as one of {self.listed(found)}" if self.aliases else ""
            raise ValueError(
                f"Columns {found[:MOST_LISTED]} are all named {wanted!r}; give {keyword(option)} "
                f"as a position{ways}."
            )
        return found[0]
