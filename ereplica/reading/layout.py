"""Finds the header in a grid of cells, and the columns that hold the values and the time."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .cells import SAMPLE
from .dates import CLOCK, YEAR_MONTH, is_date
from .values import is_missing, is_number, is_value, plain_name

_TIME_NAMES = {"date", "time", "datetime", "timestamp", "day", "week", "month", "year", "datum"}
_SPOILT = re.compile(r"\d[.,]\d|(^|\s)[-+<>~]?(\d{1,3}|inf|infinity)\W*$", re.IGNORECASE)
_POSITION = re.compile(r"\d\d?")
_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|average|mean):?", re.IGNORECASE)


def _kind(text: str) -> str | None:
    if is_missing(text):
        return None
    if is_date(text):
        return "date"
    return "clock" if CLOCK.fullmatch(text.strip()) else "value" if is_value(text) else "text"


def _column_kinds(texts: Any) -> list[str | None]:
    kinds = list(map(_kind, texts))
    # A header such as "win", "loss" or "y" is a value too, but not one that its column repeats.
    places = [i for i, kind in enumerate(kinds) if kind == "value"]
    words = [texts[i].strip().casefold() for i in places]
    if len(words) > 1 and not is_number(words[0]) and words[0] not in words[1:]:
        others = set(words[1:])
        if len(others) > 1 or is_number(words[1]) or (len(words[0]) == 1) != (len(words[1]) == 1):
            kinds[places[0]] = "text"
    return kinds


def _usual_kind(kinds: Any) -> str | None:
    """Judged from the lower half, clear of any title."""
    present = [kind for kind in kinds if kind]
    lower = present[len(present) // 2 :]
    return max(["value", "date", "clock", "text"], key=lower.count) if lower else None


@dataclass
class Table:
    """The data rows, and for each column its name and usual kind."""

    rows: pd.DataFrame
    names: list[Any]
    kinds: list[str | None]

    def cells(self, column: int) -> pd.Series:
        return self.rows[column].rename(self.names[column])

    def sample(self, column: int) -> list[str]:
        return [text.strip() for text in self.rows[column].iloc[:SAMPLE] if not is_missing(text)]

    def _listed(self, columns: Any) -> str:
        return ", ".join(repr(self.names[i]) for i in columns)

    def find(self, option: str, wanted: str | int) -> int:
        used = [i for i, name in enumerate(self.names) if self.kinds[i] or isinstance(name, str)]
        found = [i for i in used if isinstance(wanted, str) and self.names[i] == wanted]
        if not found and isinstance(wanted, str):
            found = [i for i in used if plain_name(str(self.names[i])) == plain_name(wanted)]
        if len(found) > 1:
            raise ValueError(
                f"Columns {found} are all named {wanted!r}; give {option}= as a position."
            )
        found = found or [i for i in used if str(i) == str(wanted)]
        found = found or [i for i in used if self.names[i] == str(wanted)]
        if not found:
            raise ValueError(f"{option}={wanted!r} is not among the columns: {self._listed(used)}.")
        return found[0]

    def named_as_time(self, column: int) -> bool:
        return plain_name(str(self.names[column])) in _TIME_NAMES

    def time_column(self, values: int | None) -> int | None:
        free = [i for i, kind in enumerate(self.kinds) if kind and i != values]
        dated = [i for i in free if self.kinds[i] == "date"]
        full = [i for i in dated if not all(map(YEAR_MONTH.fullmatch, self.sample(i)))]
        if len(full) > 1:
            raise ValueError(
                f"Several columns hold dates, {self._listed(full)}; choose with time=."
            )
        named = [i for i in free if self.named_as_time(i)]
        if full or len(dated) == 1:
            return (full or dated)[0]
        sure = [i for i in named if self._surely_time(i)]
        return sure[0] if len(sure) == 1 else None

    def _surely_time(self, column: int) -> bool:
        """A number named "day" or "week" may wrap around, and a "time" may be a duration."""
        if plain_name(self.names[column]) in ("date", "datetime", "timestamp"):
            return True
        if self.kinds[column] != "value" or self.kinds.count("value") < 2:
            return False
        steps = np.diff(pd.to_numeric(self.rows[column], errors="coerce"))
        return bool((steps > 0).all() or (steps < 0).all())

    def clock_column(self, time: int) -> int | None:
        """A time of day kept apart from its date."""
        clocks = [
            i for i, kind in enumerate(self.kinds) if kind == "clock" and self.named_as_time(i)
        ]
        whole_days = not any(":" in text for text in self.sample(time))
        return clocks[0] if len(clocks) == 1 and whole_days and clocks[0] != time else None

    def _numbers_rows(self, column: int) -> bool:
        texts = self.sample(column)
        counting = (list(map(str, range(start, start + len(texts)))) for start in (0, 1))
        return not isinstance(self.names[column], str) and len(texts) > 2 and texts in counting

    def value_column(self, time: int | None) -> int:
        found = [i for i, kind in enumerate(self.kinds) if kind == "value" and i != time]
        found = [i for i in found if not self._numbers_rows(i)] or found
        if len(found) > 1:
            hint = "" if isinstance(self.names[found[0]], str) else ' (or sep="none" if it is one)'
            raise ValueError(
                f"Several columns could hold the values, {self._listed(found)}; "
                f"choose with column={hint}."
            )
        if not found:
            raise ValueError("No column holds numbers, W/L, yes/no or true/false; check sep=.")
        return found[0]


def _without_blank_rows(cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    blank = np.arange(len(cells))
    for column in cells:
        blank = blank[[not text or text.isspace() for text in cells[column].to_numpy()[blank]]]
    kept = cells.drop(cells.index[blank]) if len(blank) else cells
    if len(kept) == 0:
        raise ValueError("The file is empty.")
    inside = [row for row in cells.index[blank] if kept.index[0] < row < kept.index[-1]]
    if inside:
        notes.append(f"Passed over {len(inside):,} empty row(s), the first being row {inside[0]}.")
    return kept


def _header_position(top: Any, kinds: list[Any], usual: list[Any], wanted: list[str]) -> int:
    """The position of the header among the first rows, or -1 if there is none."""
    filled = [sum(bool(text.strip()) for text in row) for row in top]
    for position, row in enumerate(top):
        names = set(map(plain_name, row))
        if any(plain_name(name) in names and not _POSITION.fullmatch(name) for name in wanted):
            return position

    def is_data(position: int) -> bool:
        cells = zip(top[position], kinds[position], usual, strict=True)
        return any(
            (kind == norm or (kind is None and text.strip())) and norm not in ("text", None)
            for text, kind, norm in cells
        )

    first = next(filter(is_data, range(len(top))), 1)
    for position in range(first + 1, min(len(top) // 2, 20)):  # below a title such as "Rows,40"
        if filled[position] >= max(filled[first], 2) and set(kinds[position]) <= {"text", None}:
            return position
    widest = max(filled[:first], default=0)
    if widest == 0 or 2 * widest < sum(map(bool, usual)):
        return -1
    fullest = [position for position in range(first) if filled[position] == widest]
    # In a lone column, a spoilt first value must not pass for a header under a title.
    return max(p for p in fullest if p == fullest[0] or not _SPOILT.search("".join(top[p]).strip()))


def find_table(
    cells: pd.DataFrame, wanted: list[str], header: int | None, notes: list[str]
) -> Table:
    cells = _without_blank_rows(cells, notes)
    top = cells.iloc[:SAMPLE].to_numpy()
    kinds = list(zip(*map(_column_kinds, top.T), strict=True))
    if header is None:
        usual = [_usual_kind(column) for column in zip(*kinds, strict=True)]
        position = _header_position(top, kinds, usual, wanted)
    elif header == 0 or header in cells.index[:SAMPLE]:
        position = cells.index.get_loc(header) if header else -1
    else:
        raise ValueError(f"header={header} is not one of the first rows with content.")
    if position > 0:
        notes.append(
            f"Row {cells.index[position]} is taken as the header, and those above as a title."
        )
    rows = cells.iloc[position + 1 :]
    if len(rows) and _SUMMARY.fullmatch(
        label := next(t.strip() for t in rows.iloc[-1] if t.strip())
    ):
        notes.append(f"Row {rows.index[-1]}, {label!r}, is a summary and was passed over.")
        rows = rows.iloc[:-1]
    if len(rows) == 0:
        raise ValueError("The file has no rows of data.")
    titles = [text.strip() if position >= 0 else "" for text in top[position]]
    below = kinds[position + 1 :]
    usual = [_usual_kind(row[i] for row in below) for i in range(len(titles))]
    last = max((i for i, title in enumerate(titles) if title), default=-1)
    last = last if position >= 0 else max((i for i, kind in enumerate(usual) if kind), default=0)
    for i in range(last + 1, len(titles)):
        extra = rows[i][rows[i] != ""].str.strip()
        if len(extra := extra[extra != ""]) and is_value(extra.iloc[0]):
            raise ValueError(
                f"Row {extra.index[0]} has more cells than the table has columns. If a number "
                "holds the delimiter, put it in quotes; else check sep= and header=."
            )
    return Table(rows, [title or i for i, title in enumerate(titles)], usual)
