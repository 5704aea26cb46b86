"""What one cell looks like: missing, a number, a word for 0 or 1, or other text."""

import re
import unicodedata
from typing import Any

import pandas as pd

MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "?", ".", "\N{EN DASH}"}
MISSING |= {"\N{EM DASH}", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "<na>", "nat"}
CODES = {":", "..", "...", "\N{HORIZONTAL ELLIPSIS}", "x", "*", "**", "***", "****", "*****"}
# A column keeps to one line of this table, so that a T for a tie is never read as true.
WORDS = [
    {"w": 1, "win": 1, "won": 1, "l": 0, "loss": 0, "lose": 0, "lost": 0},
    {"yes": 1, "y": 1, "true": 1, "t": 1, "1": 1, "no": 0, "n": 0, "false": 0, "f": 0, "0": 0},
    {"wahr": 1, "ja": 1, "falsch": 0, "nein": 0},
    {"vrai": 1, "oui": 1, "faux": 0, "non": 0},
]
_CURRENCY = re.compile(r"[$€£¥₹]")
_OTHER_GROUPING = re.compile(r"(?<=\d)(?<!\d{4})[\s'\u2019](?=\d{3}(?!\d))")
_SCORE = re.compile(
    r"(?<=[a-z]),? *\(?\d+ ?[-\u2013:] ?\d+\)?[ ,]*(\(?\d?[a-z]{2,4}\d?\)?|\(\d+\))?$"
)
LIMIT = re.compile(r"[<>\u2264\u2265]=? ?[-+]?[\d.,]+ ?%?")
FORMS = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d?\d?(?:\{group}\d\d\d?)*\{group}\d{{3}})(?:\{decimal}\d*)?"
        rf"|\{decimal}\d+)(?:[eE][+-]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


def plain_name(text: str) -> str:
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", text).casefold())


def is_missing(text: str) -> bool:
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
    return {decimal for decimal, form in FORMS.items() if form.fullmatch(digits)}


def is_number(text: str) -> bool:
    return bool(decimal_marks(bare(text)[0]))


def word(text: str) -> str:
    """The text as `WORDS` has it. A result loses its score: "W, 140-104" is "w"."""
    return _SCORE.sub("", text.strip().casefold())


def is_value(text: str) -> bool:
    return is_number(text) or any(word(text) in words for words in WORDS)


def as_text(cell: Any) -> str:
    """A cell as it would be typed. Only the layout is judged from this, never a value."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or pd.isna(cell) is True:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
