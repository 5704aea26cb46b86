"""Finds the header among the first rows of a grid."""

import re
from itertools import chain, islice, pairwise, takewhile
from typing import Any

from .body import SEVERAL_TABLES, Body, is_blank, without_footer
from .calendar import form_of
from .cells import as_text, is_number, plain_name
from .table import SAMPLE, Grid, Table, kind_of, usual_kind
from .time_columns import TIME_NAME

MOST_COLUMNS = 20_000
_SPOILT = re.compile(r"\d[.,]\d|(^|\s)[-+<>~]?(\d{1,3}|inf|infinity)\W*$", re.IGNORECASE)
_POSITION = re.compile(r"\d\d?")
_YEAR = re.compile(r"(1[5-9]\d\d|2[01]\d\d)( \[YR\d{4}\])?")
Texts = list[list[str]]


def periods_among(names: list[Any]) -> dict[int, str]:
    """The columns that are named for times, if they are enough to be the table's time axis."""
    years = {i: found[1] for i, name in enumerate(names) if (found := _YEAR.fullmatch(str(name)))}
    steps = {int(after) - int(before) for before, after in pairwise(years.values())}
    if len(years) > 2 and (
        0 < min(steps) <= max(steps) <= 10 or -10 <= min(steps) <= max(steps) < 0
    ):
        return {i: year for i, year in years.items() if isinstance(names[i], str)}
    dates = {i: name for i, name in enumerate(names) if name and kind_of(str(name)) == "date"}
    return dates if len(set(dates.values())) == len(dates) > 2 else {}


def _column_kinds(texts: Any) -> list[str | None]:
    known = {text: kind_of(text) for text in set(texts)}
    kinds = [known[text] for text in texts]
    # A header such as "win", "loss" or "y" is a value too, but not one that its column repeats.
    places = [i for i, kind in enumerate(kinds) if kind == "value"]
    words = [texts[i].casefold() for i in places]
    if len(words) > 1 and words[0].isalpha() and words[0] not in words[1:]:
        others = set(words[1:])
        if len(others) > 1 or is_number(words[1]) or (len(words[0]) == 1) != (len(words[1]) == 1):
            kinds[places[0]] = "text"
    if texts[0].casefold() == "x" and "x" not in map(str.casefold, texts[1:]):
        kinds[0] = "text"  # a name here, and not the code for a missing value
    return kinds


def _used(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, text in enumerate(row) if text), default=0)]


class _Top:
    """The first rows with content, as text."""

    def __init__(self, grid: Grid, skip_comments: bool) -> None:
        numbered, cells = [], 0
        for number, row in enumerate(islice(chain.from_iterable(grid.rows()), 100_000), 1):
            if not is_blank(row):
                numbered.append((number, row))
                cells += len(row)
                comment = skip_comments and as_text(row[0]).startswith("#")
                if comment and len(numbered) == 2 and as_text(numbered[0][1][0]).startswith("#"):
                    del numbered[0]  # only the last of the opening comments can be a header
            if len(numbered) > (SAMPLE if cells < 100_000 else 10):
                break
        else:
            numbered = without_footer(numbered)
        if not numbered:
            raise ValueError("The file is empty.")
        if max(len(row) for _, row in numbered) > MOST_COLUMNS:
            raise ValueError(f"A row has more cells than the limit, {MOST_COLUMNS:,}.")
        self.numbers, self.lengths = [n for n, _ in numbered], [len(row) for _, row in numbered]
        rows = [_used(list(map(as_text, row))) for _, row in numbered]
        if grid.delimiter == " " and rows[0][:1] == ["#"]:
            rows[0], self.lengths[0] = rows[0][1:], self.lengths[0] - 1
        self.width = max(1, *map(len, rows))
        self.rows = [row + [""] * (self.width - len(row)) for row in rows]
        self.filled = [sum(map(bool, row)) for row in rows]
        columns = [_column_kinds(column) for column in zip(*self.rows, strict=True)]
        self.kinds = list(zip(*columns, strict=True))
        # A column that is nearly empty holds notes, and says nothing of where the data begin.
        self.usual = [usual_kind(c) if 5 * sum(map(bool, c)) > len(c) else None for c in columns]

    def is_data(self, position: int) -> bool:
        cells = zip(self.rows[position], self.kinds[position], self.usual, strict=True)
        return any(
            (kind == norm or (kind is None and text and text not in ("x", "X")))
            and norm not in ("text", None)
            for text, kind, norm in cells
        )

    def header_position(self, wanted: list[str]) -> int:
        """The position of the header, or -1 if there is none."""
        rows, filled = self.rows, self.filled
        for position, row in enumerate(rows):
            names = set(map(plain_name, row))
            named = any(plain_name(n) in names and not _POSITION.fullmatch(n) for n in wanted)
            if named and (2 * filled[position] > filled[-1] or filled[position] > 2):
                return position
            wider = filled[position] > max(filled[:position], default=0)
            if wider and kind_of(row[0]) in ("text", None) and periods_among(row):
                return position
        first = next(filter(self.is_data, range(len(rows))), 1)
        for position in range(first + 1, min(len(rows) - 2, 40)):  # below a title such as "Rows,40"
            if (
                filled[position] >= max(filled[first], 2)
                and set(self.kinds[position]) <= {"text", None}
                and not self.is_data(position)
            ):
                above = self.kinds[first:position]
                if (
                    sum(
                        row.count("value") + row.count("date") > 1 and "text" not in row
                        for row in above
                    )
                    > 1
                ):
                    raise ValueError(f"Row {self.numbers[position]} {SEVERAL_TABLES}")
                if position < len(rows) // 2 or filled[position] > max(filled[:position]):
                    return position
        widest = max(filled[:first], default=0)
        if widest == 0 or 2 * widest < sum(map(bool, self.usual)):
            return -1
        fullest = [position for position in range(first) if filled[position] == widest]
        # In a lone column, a spoilt first value must not pass for a header under a title.
        fullest = [p for p in fullest if p == fullest[0] or not _SPOILT.search("".join(rows[p]))]
        timed = [
            p
            for p in fullest
            if widest > 1 and any(TIME_NAME.fullmatch(plain_name(t)) for t in rows[p])
        ]
        return (timed or fullest)[-1]

    def continues_header(self, position: int) -> bool:
        """Units or tickers under the names, as opposed to a first row of data that is spoilt."""
        typed = [i for i, kind in enumerate(self.usual) if kind not in ("text", None)]
        texts = [self.rows[position][i] for i in typed]
        return (
            position < len(self.rows) - 1
            and len(typed) > 1
            and not self.is_data(position)
            and not any(_SPOILT.search(text) or form_of(text) for text in texts)
        )


def _header_rows(top: _Top, position: int) -> range:
    """The rows that name the columns. Those above `position` count if it has names twice."""
    below = takewhile(top.continues_header, range(position + 1, min(position + 4, len(top.rows))))
    start, end = position, max(below, default=position) + 1
    names = list(filter(None, top.rows[position]))
    stacked = end > position + 1 and top.filled[end - 1] == 1  # as pandas writes a MultiIndex
    while (
        start > 0
        and (stacked or len(set(names)) < len(names))
        and top.numbers[start - 1] == top.numbers[start] - 1
        and any(top.rows[start - 1][1:])
    ):
        start -= 1
    return range(start, end)


def _names(rows: Texts, main: list[str]) -> tuple[list[str], Texts]:
    """A name for each column, joined from several rows where one does not tell it apart."""
    spread = [list(row) for row in rows]
    for row in spread[: rows.index(main)]:  # a merged cell above covers the columns to its right
        for i in range(1, len(row)):
            row[i] = row[i] or row[i - 1] * bool(main[i])
    aliases = [list(filter(None, column)) for column in zip(*spread, strict=True)]
    if len(rows) > 1 and rows[-1][0] and not any(rows[-1][1:]):  # pandas names its index below
        main = [rows[-1][0], *rows[0][1:]]
    repeated = {name for name in set(main) if not name or main.count(name) > 1}
    names = [
        " ".join(parts) if n in repeated else n for n, parts in zip(main, aliases, strict=True)
    ]
    return names, aliases


def _unnamed_column(top: _Top, names: list[str], start: int, delimiter: str | None) -> int | None:
    """Where a header that is one cell short lacks a name: over R's row names, or a time of day."""
    rows, width = top.rows[start:], len(_used(names)) + 1
    if set(top.lengths[start:]) != {width} or top.lengths[start - 1] != width - 1:
        return None
    if (
        delimiter is None
        or not any(row[width - 1 : width] != [""] for row in rows)
        or width > top.width
    ):
        return None
    kinds = [usual_kind(row[i] for row in top.kinds[start:]) for i in (0, 1)]
    if kinds == ["date", "clock"] and delimiter == " ":
        return 1
    labels = [row[0] for row in rows]
    about_rows = TIME_NAME.fullmatch(plain_name(names[0])) or plain_name(names[0]) in ("id", "n")
    # With commas, an unquoted decimal comma in every row gives the same shape.
    decimals = delimiter == "," and all(
        row[width - 1].isdecimal() and row[width - 2].lstrip("-").isdecimal() for row in rows
    )
    counting = labels == [str(i + 1) for i in range(len(labels))]
    if len(set(labels)) < len(labels) or (decimals and not (counting and not about_rows)):
        return None
    return None if about_rows and kinds[0] == "date" != kinds[1] else 0


def find_table(grid: Grid, wanted: list[str], header: int | None, notes: list[str]) -> Table:
    top = _Top(grid, skip_comments=header is None)
    if header is None:
        position = top.header_position(wanted)
    elif header == 0 or header in top.numbers:
        position = top.numbers.index(header) if header else -1
    else:
        raise ValueError(f"header={header} is not one of the first rows with content.")
    names, aliases, start = [""] * top.width, None, 0
    if position >= 0:
        used = _header_rows(top, position)
        names, aliases = _names([top.rows[p] for p in used], top.rows[position])
        start, first, last = used.stop, top.numbers[used[0]], top.numbers[used[-1]]
        rows = f"Rows {first} to {last} are" if last > first else f"Row {first} is"
        if used.start or last > first:
            notes.append(
                f"{rows} taken as the header{', and those above as a title' * (first > 1)}."
            )
        if (gap := _unnamed_column(top, names, start, grid.delimiter)) is not None:
            names, aliases = [*names[:gap], "", *names[gap:-1]], None
            notes += ["The header is one cell short, so the first column is row names."] * (
                gap == 0
            )
    elif header is None and top.rows[0][0].startswith("#") and not top.is_data(0):
        start = 1
    if start >= len(top.rows):
        raise ValueError("The file has no rows of data.")
    samples = [list(column) for column in zip(*top.rows[start:], strict=True)]
    width = _table_width(names, samples, position >= 0)
    body = Body(grid, top.numbers[start], top.lengths[start:], samples[:width], notes)
    labelled = [name or i for i, name in enumerate(names[:width])]
    return Table(labelled, samples[:width], body.blocks, grid.delimiter, aliases)


def _table_width(names: list[str], samples: Texts, headed: bool) -> int:
    """Up to the last name; or to an empty column, if what lies beyond it is a few notes."""
    shares = [sum(map(bool, sample)) / len(sample) for sample in samples]
    end = (
        len(_used(names))
        if headed
        else max(i + 1 for i, s in enumerate(shares) if s >= max(shares) / 2)
    )
    for i in range(1, end):
        if not names[i] and not shares[i] and any(shares[:i]) and max(shares[i:end]) <= 0.5:
            return i
    return end
