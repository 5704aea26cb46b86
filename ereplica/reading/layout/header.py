"""Which of the first rows name the columns, and what the names are."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from ...keywords import keyword
from ..cells import kind_of, plain_name, usual_kind
from ..settings import ReadSettings
from ..time_names import TIME_NAME, periods_among
from .first_rows import FirstRows, without_empty_end
from .footer import SEVERAL_TABLES

DEEPEST_HEADER = 40  # rows down, under a title that itself holds values
MOST_HEADER_ROWS = 4
_SPOILT_VALUE = re.compile(r"\d[.,]\d|(^|\s)[-+<>~]?(\d{1,3}|inf|infinity)\W*$", re.IGNORECASE)
_POSITION = re.compile(r"\d\d?")


@dataclass(frozen=True)
class Header:
    """A name for each column, which may be empty, and its cells in a header of several rows."""

    names: list[str]
    aliases: list[list[str]]
    data_start: int  # a position among the first rows
    notes: list[str]


def _by_its_names(head: FirstRows, wanted: list[str]) -> int | None:
    """The first row that has a name that was asked for, or that has times across it."""
    titles = {plain_name(name) for name in wanted if not _POSITION.fullmatch(name)}
    widest = 0
    for position, (row, filled) in enumerate(zip(head.rows, head.filled, strict=True)):
        is_no_title = 2 * filled > head.filled[-1] or filled > 2
        if titles and is_no_title and not titles.isdisjoint(map(plain_name, row)):
            return position
        if filled > widest and kind_of(row[0]) in ("text", None) and periods_among(row):
            return position
        widest = max(widest, filled)
    return None


def _under_a_title_with_values(head: FirstRows, first_data: int) -> int | None:
    """A row of names under rows such as "Rows,40", which had passed for data."""
    for position in range(first_data + 1, min(len(head.rows) - 2, DEEPEST_HEADER)):
        wide_enough = head.filled[position] >= max(head.filled[first_data], 2)
        all_text = set(head.kinds[position]) <= {"text", None}
        if not (wide_enough and all_text) or head.is_data(position):
            continue
        data_above = [
            kinds
            for kinds in head.kinds[first_data:position]
            if kinds.count("value") + kinds.count("date") > 1 and "text" not in kinds
        ]
        if len(data_above) > 1:
            raise ValueError(f"Row {head.numbers[position]} {SEVERAL_TABLES}")
        if position < len(head.rows) // 2 or head.filled[position] > max(head.filled[:position]):
            return position
    return None


def _above_the_data(head: FirstRows, first_data: int) -> int | None:
    """The last of the fullest rows above the data, or of those that name a time."""
    widest = max(head.filled[:first_data], default=0)
    if widest == 0 or 2 * widest < sum(map(bool, head.usual)):
        return None
    first, *later = [position for position in range(first_data) if head.filled[position] == widest]
    # In a lone column, a spoilt first value must not pass for a header under a title.
    fullest = [first, *(i for i in later if not _SPOILT_VALUE.search("".join(head.rows[i])))]
    timed = [i for i in fullest if any(TIME_NAME.fullmatch(plain_name(t)) for t in head.rows[i])]
    return timed[-1] if timed and widest > 1 else fullest[-1]


def _main_row(head: FirstRows, settings: ReadSettings) -> int | None:
    """The position of the row with the names, or None if there is none."""
    if settings.header == 0:
        return None
    if settings.header is not None:
        if settings.header not in head.numbers:
            raise ValueError(
                f"{keyword('header', settings.header)} is not one of the first rows with content."
            )
        return head.numbers.index(settings.header)
    position = _by_its_names(head, settings.names)
    if position is not None:
        return position
    first_data = next(filter(head.is_data, range(len(head.rows))), 1)
    return _under_a_title_with_values(head, first_data) or _above_the_data(head, first_data)


def _continues_header(head: FirstRows, position: int) -> bool:
    """Units or tickers under the names, as opposed to a first row of data that is spoilt."""
    texts, kinds = head.rows[position], head.kinds[position]
    words = [i for i in head.typed_columns if kinds[i] == "text"]
    is_spoilt = any(_SPOILT_VALUE.search(texts[i]) for i in words)
    if position == len(head.rows) - 1 or len(head.usual) < 2 or is_spoilt or "date" in kinds:
        return False
    has_values = any(kinds[i] == head.usual[i] for i in head.typed_columns)
    has_units = any(head.usual[i] != "date" for i in words)
    if "date" in head.usual:  # with no date it is no data, unless it has values and no units
        return has_units or not has_values
    if len(head.typed_columns) == 1:  # a lone word under the values' name
        return has_units and head.filled[position] == 1
    return not head.is_data(position) or (has_units and not has_values)


def _header_rows(head: FirstRows, main: int) -> range:
    """The rows that name the columns. Those above the main one count if it has a name twice."""
    below = range(main + 1, min(main + MOST_HEADER_ROWS, len(head.rows)))
    end = max(takewhile(lambda row: _continues_header(head, row), below), default=main) + 1
    names = list(filter(None, head.rows[main]))
    stacked = end > main + 1 and head.filled[end - 1] == 1  # as pandas writes a MultiIndex
    start = main
    if stacked or len(set(names)) < len(names):
        while start and head.numbers[start - 1] == head.numbers[start] - 1:
            if not any(head.rows[start - 1][1:]):
                break
            start -= 1
    return range(start, end)


def _spread_right(row: list[str], main: list[str]) -> list[str]:
    """A merged cell above the names covers the named columns to its right."""
    spread = row[:1]
    for text, name in zip(row[1:], main[1:], strict=True):
        spread.append(spread[-1] if name and not text else text)
    return spread


def _names(rows: list[list[str]], main: list[str]) -> tuple[list[str], list[list[str]]]:
    """A name for each column, joined from several rows where one does not tell it apart."""
    above = rows.index(main)
    spread = [_spread_right(row, main) for row in rows[:above]] + rows[above:]
    aliases = [list(filter(None, column)) for column in zip(*spread, strict=True)]
    if len(rows) > 1 and rows[-1][0] and not any(rows[-1][1:]):  # pandas names its index below
        main = [rows[-1][0], *rows[0][1:]]
    counts = Counter(main)
    names = [
        name if name and counts[name] == 1 else " ".join(parts)
        for name, parts in zip(main, aliases, strict=True)
    ]
    return names, aliases


def _is_one_cell_short(head: FirstRows, width: int, start: int) -> bool:
    """Whether every row of data has `width` cells, and the header one fewer."""
    if set(head.lengths[start:]) != {width} or head.lengths[start - 1] != width - 1:
        return False
    return width <= len(head.usual) and any(row[width - 1] for row in head.rows[start:])


def _unnamed_column(
    head: FirstRows, names: list[str], start: int, delimiter: str | None
) -> int | None:
    """Where a header that is one cell short lacks a name: over R's row names, or a time of day."""
    rows = head.rows[start:]
    width = len(without_empty_end(names)) + 1
    if delimiter is None or not _is_one_cell_short(head, width, start):
        return None
    first_kind, second_kind = (usual_kind(row[i] for row in head.kinds[start:]) for i in (0, 1))
    if (first_kind, second_kind) == ("date", "clock") and delimiter == " ":
        return 1

    labels = [row[0] for row in rows]
    title = plain_name(names[0])
    if len(set(labels)) < len(labels):
        return None
    first_is_named = bool(TIME_NAME.fullmatch(title)) or title in ("id", "n")
    counting = labels == [str(i + 1) for i in range(len(labels))]
    # With commas, an unquoted decimal comma in every row gives the same shape.
    may_be_decimals = delimiter == "," and all(
        row[width - 1].isdecimal() and row[width - 2].lstrip("-").isdecimal() for row in rows
    )
    if may_be_decimals and (first_is_named or not counting):
        return None
    if first_is_named and first_kind == "date" and second_kind != "date":
        return None
    return 0


def _note(head: FirstRows, rows: range) -> list[str]:
    first, last = head.numbers[rows[0]], head.numbers[rows[-1]]
    if rows.start == 0 and last == first:
        return []
    subject = f"Rows {first} to {last} are" if last > first else f"Row {first} is"
    title = ", and those above as a title" if first > 1 else ""
    return [f"{subject} taken as the header{title}."]


def find_header(head: FirstRows, settings: ReadSettings, delimiter: str | None) -> Header:
    """The header that the user named, or that the first rows show."""
    main = _main_row(head, settings)
    if main is None:
        is_comment = head.rows[0][0].startswith("#") and not head.is_data(0)
        start = 1 if is_comment and settings.header is None else 0
        return Header([""] * len(head.usual), [], start, [])

    rows = _header_rows(head, main)
    names, aliases = _names([head.rows[position] for position in rows], head.rows[main])
    notes = _note(head, rows)
    gap = _unnamed_column(head, names, rows.stop, delimiter)
    if gap is None:
        return Header(names, aliases if len(rows) > 1 else [], rows.stop, notes)
    if gap == 0:
        notes.append("The header is one cell short, so the first column is row names.")
    return Header([*names[:gap], "", *names[gap:-1]], [], rows.stop, notes)
