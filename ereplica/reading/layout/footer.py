"""Rows that are no data: empty ones, prose, and the notes and totals that end a table."""

import re

from ..cells import as_text, kind_of
from ..limits import USE_PANDAS
from ..table import Row

SEVERAL_TABLES = f"is text among the rows of data: the file may hold several tables. {USE_PANDAS}"
_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|average|mean):?", re.IGNORECASE)
_FOOTNOTE = re.compile(
    r"#|---|```|\xa9|\*+ ?[a-z]|(data )?(sources?|(foot)?notes?)(:|$)", re.IGNORECASE
)
Numbered = list[tuple[int, Row]]


def is_blank(row: Row) -> bool:
    """Whether the row has nothing but spaces."""
    return row.count("") == len(row) or not any(map(as_text, row))


def is_prose(row: Row) -> bool:
    """Whether the row has text, and no value or time."""
    kinds = (kind_of(text) for text in map(as_text, row) if text)
    return not is_blank(row) and all(kind == "text" for kind in kinds)


def _label(row: Row) -> str:
    return next(filter(None, map(as_text, row)), "")


def _is_marked(row: Row) -> bool:
    return bool(_FOOTNOTE.match(_label(row)) and kind_of(_label(row)))


def may_be_footer(row: Row) -> bool:
    """Whether a row with content is a note or a summary, if it should prove to be near the end."""
    return _is_marked(row) or bool(_SUMMARY.fullmatch(_label(row))) or is_prose(row)


def without_footer(rows: Numbered) -> Numbered:
    """Numbered rows with content, less the notes that end them: marked as such, or set apart."""
    end = len(rows)
    for i in range(len(rows) - 1, 0, -1):
        (number, row) = rows[i]
        (previous, above) = rows[i - 1]
        marked = _is_marked(row)
        if not marked and not is_prose(row):
            break
        lone_sentence = sum(map(bool, row)) == 1 < sum(map(bool, above)) and " " in _label(row)
        after_a_gap = number > previous + 1
        if (marked or lone_sentence or after_a_gap) and not is_prose(above):
            end = i
    return rows[:end]


def end_of_data(rows: Numbered, notes: list[str]) -> int:
    """The number of the last row of data among a table's last rows, or 0. The rest get notes."""
    kept = without_footer(rows)
    if len(kept) < len(rows):
        notes.append(f"The text from row {rows[len(kept)][0]} on is a footer, and was passed over.")
    if kept and _SUMMARY.fullmatch(_label(kept[-1][1])):
        number, row = kept.pop()
        notes.append(f"Row {number}, {_label(row)!r}, is a summary and was passed over.")
    return kept[-1][0] if kept else 0
