"""From cells to numbers. A cell that is a number already never passes through text."""

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..checks import Floats
from .cells import CODES, FORMS, LIMIT, WORDS, as_text, bare, decimal_marks, is_missing, word
from .readings import Column, Misfit

_WORDS = {f"words {i}": words for i, words in enumerate(WORDS)}
_TO_PYTHON: dict[str, Any] = {
    ".": str.maketrans({",": None}),
    ",": str.maketrans({",": ".", ".": None}),
}
_BLANKS = dict.fromkeys(["", "NA", "null", None], "nan")
_LIKE_A_CODE = re.compile(r"-1|-9+(\.9+)?|9(9+|9*\.9+)(\.9+)?")


class Values(Column):
    def __init__(self, name: Any, decimal: str | None, na_values: list[Any]) -> None:
        super().__init__(name, [*(decimal or ".,"), *_WORDS])
        self.na_texts = {as_text(code).casefold() for code in na_values}
        self.na_numbers = pd.to_numeric(pd.Series(list(self.na_texts)), errors="coerce").to_numpy()
        self.marked: list[str] = []  # some numbers with a point or a comma
        self.codes: set[str] = set()
        self.percent: bool | None = None

    def quickly(self, cells: Any) -> dict[str, Any]:
        typed = isinstance(cells, pd.Series) and cells.dtype.kind in "biuf"
        if typed:
            values, text = cells.to_numpy(float, na_value=np.nan, copy=True), ""
        elif self.percent or not {".", ","} & self.parts.keys():
            return {}
        else:
            try:
                values = np.array(list(map(_BLANKS.get, cells, cells)), dtype=float)
            except (TypeError, ValueError, OverflowError):
                return {}
            text = "\n".join(filter(str.__instancecheck__, cells))
        if "_" in text or np.isinf(values).any():
            return {}
        values[np.isin(values, self.na_numbers)] = np.nan
        if np.any(values[~np.isnan(values)]):
            self.percent = False
        if "." in text:
            self.marked = self.marked or re.findall(r"\S*\.\S*", text)[:200]
            return {".": values}
        binary = ((values == 0) | (values == 1) | np.isnan(values)).all()
        decimal_marks = [".", ","]
        readings = [*decimal_marks, "words 1"] if binary else decimal_marks
        may_be_numbers = any(mark in self.parts for mark in decimal_marks)
        if typed and may_be_numbers:
            # Typed numbers fit no other reading, so those are not tried cell by cell.
            self.parts = {each: parts for each, parts in self.parts.items() if each in readings}
        return dict.fromkeys(readings, values)

    def convert(self, cells: Any, reading: str) -> Floats:
        values, percent = np.full(len(cells), np.nan), self.percent
        for i, cell in enumerate(cells):
            text = as_text(cell)
            if is_missing(text) or text.casefold() in self.na_texts:
                continue
            if reading in _WORDS:
                if word(text) not in _WORDS[reading]:
                    raise Misfit(i, "does not go with the words above it.")
                values[i] = _WORDS[reading][word(text)]
            elif isinstance(cell, Real | Decimal | np.bool_):
                values[i] = float(text if type(cell) is int else cell)  # a huge int would raise
            elif text.casefold() in CODES:
                self.codes.add(text)
            else:
                values[i], signed = self._number(i, text, reading)
                if values[i] in self.na_numbers:
                    values[i] = np.nan
                elif values[i] or signed:
                    if percent not in (None, signed):
                        has = "a" if signed else "no"
                        raise Misfit(i, f"has {has} percent sign, unlike the rows above it.")
                    percent = signed
            if np.isinf(values[i]):
                raise Misfit(i, "is too large.")
        self.percent = percent
        return values

    def _number(self, place: int, text: str, decimal: str) -> tuple[float, bool]:
        digits, percent = bare(text)
        if not FORMS[decimal].fullmatch(digits):
            if LIMIT.fullmatch(text):
                raise Misfit(
                    place,
                    "is a limit, not a value. Replace it with a number that you can defend, or "
                    'leave such rows out with na_values= and missing="skip".',
                )
            clash = f" with the decimal mark {decimal!r}; see decimal=" * bool(
                decimal_marks(digits)
            )
            raise Misfit(place, f"is not a number{clash}.")
        if len(self.marked) < 200 and ("." in digits or "," in digits):
            self.marked.append(digits)
        number = float(digits.translate(_TO_PYTHON[decimal]))
        return float(f"{number / 100:.15g}") if percent else number, percent

    def _decimal_mark(self, others: list[str], delimiter: str | None, notes: list[str]) -> str:
        """The column fits both. The other cells decide, or else what the delimiter implies."""
        doubtful = self.marked[0]
        dotted = "." in doubtful and delimiter != ";"
        if dotted and delimiter in (",", None):
            return "."
        for text in others:
            if len(marks := decimal_marks(bare(text)[0])) == 1:
                return marks.pop()
        if dotted:
            notes.append(f"The point in {doubtful} was read as a decimal mark; decimal= overrides.")
            return "."
        if "," in doubtful and delimiter in (",", ";"):
            role = "thousands separator" if delimiter == "," else "decimal mark"
            notes.append(f"The comma in {doubtful} was read as a {role}; decimal= overrides.")
            return "." if delimiter == "," else ","
        raise ValueError(
            f"{doubtful!r} may hold a decimal mark or a thousands separator; "
            'say which with decimal="." or decimal=",".'
        )

    def finish(self, others: list[str], delimiter: str | None, notes: list[str]) -> Floats:
        """The column, with NaN where a value is missing. `others` are neighbouring cells."""
        reading = next(iter(self.parts))
        if {".", ","} <= self.parts.keys() and not self.agree(".", ","):
            reading = self._decimal_mark(others, delimiter, notes)
        if self.percent:
            notes.append("Percentages were read as fractions, so 5% is 0.05.")
        return self.take(reading)


def likely_codes(values: Floats) -> list[str]:
    """Extremes such as -999 that stand apart, as a code for a missing value does."""
    codes = []
    for sign in 1, -1:
        edge = values.min() if sign > 0 else values.max()
        if not _LIKE_A_CODE.fullmatch(text := f"{edge:.12g}"):
            continue
        rest = values[values != edge]
        if len(rest) < 3 or (edge == -1 and np.isin(rest, (0, 1)).all() and rest.any()):
            continue
        low, high = rest.min(), rest.max()
        gap = low - edge if sign > 0 else edge - high
        if (edge < 0 <= low) or (gap > 2 * (high - low) and gap > 0.2 * abs(edge)):
            codes.append(text)
    return codes
