"""What one cell looks like: missing, a number, a word for 0 or 1, a time, or other text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias, cast

import numpy as np
import pandas as pd

from ..checks import Flags, Integers
from ..observations.calendar import form_of

Kind = Literal["value", "date", "clock", "text"]
KINDS: list[Kind] = ["value", "date", "clock", "text"]
Row = list[object]
Cells: TypeAlias = list[object] | pd.Series

LONGEST_VALUE = 400  # characters; any longer cell is text
MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "?", ".", "\N{EN DASH}"}
MISSING |= {"\N{EM DASH}", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "<na>", "nat"}
MISSING |= {"#name?", "#null!", "#spill!", "#calc!", "-nan", "+nan"}  # C prints a NaN's sign
CODES = {":", "..", "...", "\N{HORIZONTAL ELLIPSIS}", "x", "*", "**", "***", "****", "*****"}
# A column keeps to one line of this table, so that a T for a tie is never read as true.
WORDS = [
    {"w": 1, "win": 1, "won": 1, "l": 0, "loss": 0, "lose": 0, "lost": 0},
    {"yes": 1, "y": 1, "true": 1, "t": 1, "1": 1, "no": 0, "n": 0, "false": 0, "f": 0, "0": 0},
    {"wahr": 1, "ja": 1, "falsch": 0, "nein": 0},
    {"vrai": 1, "oui": 1, "faux": 0, "non": 0},
]
DRAWS = {"d", "draw", "drawn", "drew", "t", "tie", "tied"}
_ALL_WORDS = set().union(*WORDS, DRAWS)
_CURRENCY = re.compile(r"[$€£¥₹]")
_OTHER_GROUPING = re.compile(r"(?<=\d)(?<!\d{4})[\s'\u2019](?=\d{3}(?!\d))")
_SCORE = re.compile(
    r"(?<=[a-z]),? *\(?\d+ ?[-\u2013:] ?\d+\)?[ ,]*(\(?\d?[a-z]{2,4}\d?\)?|\(\d+\))?$"
)
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d)?")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?[ap]\.?m\.?", re.IGNORECASE)
# As in 9:31, 1:02:03.5, or pandas's "-1 days +23:59:00".
DURATION = re.compile(
    r"((?P<days>-?\d+) days?(,? \+?|$)|(?P<minus>-))?(?P<clock>\d+(:[0-5]\d){1,2}([.,]\d+)?)?"
    r"(?<=[\dys])"
)
LIMIT = re.compile(r"[<>\u2264\u2265]=? ?[-+]?[\d.,]+ ?%?")
NUMBER_FORMS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d?\d?(?:\{group}\d\d\d?)*\{group}\d{{3}})(?:\{decimal}\d*)?"
        rf"|\{decimal}\d+)(?:[eE][+-]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


class Covered(str):
    """A cell that is merged into the one above it, with that one's text.

    That names the row's group or time too, but it is no second observation.
    """


def plain_name(text: str) -> str:
    """A name as it is matched: without case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text).casefold())


def is_missing(text: str) -> bool:
    """Whether the cell is empty, or holds a word for a missing value."""
    return text.strip().casefold() in MISSING


def bare(text: str) -> tuple[str, bool]:
    """The digits, signs and marks of a number, and whether it is a percentage."""
    text = unicodedata.normalize("NFKC", text) if not text.isascii() else text
    text = text.strip().removeprefix("'").replace("\N{MINUS SIGN}", "-")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    text = _CURRENCY.sub("", text).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return _OTHER_GROUPING.sub("", text.removesuffix("%").strip()), text.endswith("%")


def decimal_marks(digits: str) -> set[str]:
    """The decimal marks under which this is a number."""
    return {decimal for decimal, form in NUMBER_FORMS.items() if form.fullmatch(digits)}


def is_number(text: str) -> bool:
    """Whether the cell is a number under some decimal mark."""
    return bool(_PLAIN_NUMBER.fullmatch(text) or decimal_marks(bare(text)[0]))


def word(text: str) -> str:
    """The text as `WORDS` has it. A result loses its score: "W, 140-104" is "w"."""
    return _SCORE.sub("", text.strip().casefold())


def has_draws(texts: Iterable[str]) -> bool:
    """Whether the cells are a team's results, and some of them draws."""
    words = set(map(word, texts))
    return bool(words & DRAWS) and set() < words - DRAWS <= WORDS[0].keys()


def is_value(text: str) -> bool:
    """Whether the cell is a number, or a word that stands for one."""
    return is_number(text) or word(text) in _ALL_WORDS


def kind_of(text: str) -> Kind | None:
    """None for a missing value."""
    if len(text) > LONGEST_VALUE:
        return "text"
    if _PLAIN_NUMBER.fullmatch(text):
        return "value"
    if _ISO_TIME.fullmatch(text):
        return "date"
    if is_missing(text) or text.casefold() in CODES:
        return None
    if is_value(text) or LIMIT.fullmatch(text):
        return "value"
    if DURATION.fullmatch(text) or _TIME_OF_DAY.fullmatch(text):
        return "clock"
    return "date" if form_of(text) else "text"


def usual_kind(kinds: Iterable[Kind | None]) -> Kind | None:
    """The commonest kind in the lower half of a column, which is clear of any title."""
    present = [kind for kind in kinds if kind]
    lower = present[len(present) // 2 :]
    return max(KINDS, key=lower.count) if lower else None


def as_text(cell: object) -> str:
    """A cell as it would be typed. A value that is a number already is never read from this."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace").strip()
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def as_lines(cells: Cells) -> str | None:
    """The cells, each ending a line, if every one is text and has no line break of its own."""
    try:
        lines = "\n".join(cast(Iterable[str], cells)) + "\n"
    except TypeError:
        return None
    return lines if lines.count("\n") == len(cells) else None


def distinct(cells: Cells) -> tuple[Integers, Sequence[object]]:
    """The place of each cell among the distinct ones, and those in the order they first come."""
    if not isinstance(cells, pd.Series):
        cells = pd.Series(np.fromiter(cells, object, len(cells)), dtype=object, copy=False)
    try:
        places, unique = pd.factorize(cells, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # lists and the like, which count as text
        return distinct(list(map(as_text, cells)))
    # A float32 stays one, so that it prints as it was typed.
    return places, list(unique.to_numpy() if unique.dtype.kind == "f" else unique)


def distinct_texts(cells: Cells) -> tuple[Integers, list[str]]:
    """As `distinct`, with each of them as text."""
    places, unique = distinct(cells)
    return places, list(map(as_text, unique))


def selected(cells: Cells, keep: Flags) -> Cells:
    """The cells for which `keep` is true."""
    if isinstance(cells, list):
        return [cells[i] for i in np.flatnonzero(keep)]
    return cells[keep]
