"""From text cells to numbers."""

import re
import unicodedata

import numpy as np
import pandas as pd

from ..checks import Floats

MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "-", "--", "?", ".", "\N{EN DASH}"}
MISSING |= {"\N{EM DASH}", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "<na>", "nat"}
# A column keeps to one line of this table, so that a T for a tie is never read as true.
_WORDS = [
    {"w": 1, "win": 1, "won": 1, "l": 0, "loss": 0, "lose": 0, "lost": 0},
    {"yes": 1, "y": 1, "true": 1, "t": 1, "1": 1, "no": 0, "n": 0, "false": 0, "f": 0, "0": 0},
    {"wahr": 1, "ja": 1, "falsch": 0, "nein": 0},
    {"vrai": 1, "oui": 1, "faux": 0, "non": 0},
]
_CURRENCY = re.compile(r"[$€£¥₹]")
_OTHER_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_FORMS = {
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


def _bare(text: str) -> tuple[str, bool]:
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


def _decimals(bare: str) -> set[str]:
    """The decimal marks under which this is a number."""
    return {decimal for decimal, form in _FORMS.items() if form.fullmatch(bare)}


def is_number(text: str) -> bool:
    return bool(_decimals(_bare(text)[0]))


def is_value(text: str) -> bool:
    return is_number(text) or any(text.strip().casefold() in words for words in _WORDS)


def _decimal_mark(
    bare: list[str], others: list[str], delimiter: str | None, notes: list[str]
) -> str:
    """Decided by the column, then by the other cells, then by what the delimiter implies."""
    marked = [text for text in bare if "," in text or "." in text]
    for texts in marked, (_bare(text)[0] for text in others):
        for text in texts:
            if len(marks := _decimals(text)) == 1:
                return marks.pop()
    doubtful = next((text for text in marked if _decimals(text)), None)
    if doubtful is None or ("." in doubtful and delimiter != ";"):
        return "."
    if "," in doubtful and delimiter in (",", ";"):
        role = "thousands separator" if delimiter == "," else "decimal mark"
        notes.append(f"The comma in {doubtful} was read as a {role}; decimal= overrides.")
        return "." if delimiter == "," else ","
    raise ValueError(
        f"{doubtful!r} may hold a decimal mark or a thousands separator; "
        'say which with decimal="." or decimal=",".'
    )


def _as_plain_floats(cells: pd.Series) -> Floats | None:
    """The quick way, for a column that Python reads as it stands."""
    texts = cells.to_numpy()
    try:
        values = np.where(texts == "", "nan", texts).astype(float)
    except ValueError:
        return None
    return None if np.isinf(values).any() or "_" in "".join(texts) else values


def parse_values(
    cells: pd.Series,
    others: list[str],
    delimiter: str | None,
    decimal: str | None,
    notes: list[str],
) -> Floats:
    """The column as floats, with NaN where a value is missing. `others` are neighbouring cells."""
    dot_is_decimal = decimal == "." or (decimal is None and delimiter != ";")
    if dot_is_decimal and (values := _as_plain_floats(cells)) is not None:
        dotted = [text for text in cells.iloc[:200] if "." in text]
        unsure = decimal is None and delimiter not in (",", None)
        if unsure and dotted and all(len(_decimals(text.strip())) == 2 for text in dotted):
            notes.append(
                f"The point in {dotted[0]} was read as a decimal mark; decimal= overrides."
            )
        return values
    codes, distinct = pd.factorize(cells.to_numpy())
    texts = pd.Series(distinct, dtype=object)
    texts = texts[[not is_missing(text) for text in texts]]

    def refuse(code: int, problem: str) -> ValueError:
        row = cells.index[np.argmax(codes == code)]
        return ValueError(f"Row {row}, column {cells.name!r}: {texts[code]!r:.50} {problem}")

    values = np.full(len(distinct), np.nan)
    first = texts.iloc[0].strip().casefold() if len(texts) else ""
    for words in _WORDS:
        if first in words:
            known = np.array([words.get(text.strip().casefold(), np.nan) for text in texts])
            if not np.isnan(known).any():
                values[texts.index] = known
                return values[codes]
            if not first.isdigit():
                raise refuse(texts.index[np.isnan(known).argmax()], f"does not go with {first!r}.")
    parts = [_bare(text) for text in texts]
    bare, percent = [part[0] for part in parts], np.array([part[1] for part in parts], dtype=bool)
    decimal = decimal or _decimal_mark(bare, others, delimiter, notes)
    form, to_python = (
        _FORMS[decimal],
        str.maketrans({",": None} if decimal == "." else {",": ".", ".": None}),
    )
    for code, text in zip(texts.index, bare, strict=True):
        if not form.fullmatch(text):
            clash = f" with the decimal mark {decimal!r}; see decimal=" if _decimals(text) else ""
            raise refuse(code, f"is not a number{clash}.")
    numbers = np.array([float(text.translate(to_python)) for text in bare])
    if percent.any():
        if (unmarked := ~percent & (numbers != 0)).any():
            raise refuse(texts.index[unmarked.argmax()], "has no percent sign, but other rows do.")
        numbers = np.array([float(f"{number / 100:.15g}") for number in numbers])
        notes.append("Percentages were read as fractions, so 5% is 0.05.")
    if np.isinf(numbers).any():
        raise refuse(texts.index[np.isinf(numbers).argmax()], "is too large.")
    values[texts.index] = numbers
    return values[codes]
