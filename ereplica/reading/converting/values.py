"""From cells to numbers. A cell that is a number already never passes through text."""

from collections.abc import Sequence
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from ...checks import Flags, Floats
from ...keywords import keyword
from ..cells import (
    CODES,
    DRAWS,
    DURATION,
    LIMIT,
    NUMBER_FORMS,
    WORDS,
    Cells,
    as_text,
    bare,
    decimal_marks,
    has_draws,
    is_missing,
    word,
)
from ..table import Table
from .bulk_numbers import MARKS, Parsed, parse_objects
from .column import Column, UnreadableCellError

NEIGHBOURS = 50  # columns, and rows of each, that are asked which the decimal mark is
SECONDS_A_DAY = 86_400
_WORDS = {f"words {i}": words for i, words in enumerate(WORDS)}
_RESULTS = next(iter(_WORDS))  # wins and losses
_TO_PYTHON = {".": str.maketrans("", "", ","), ",": str.maketrans(",", ".", ".")}


def _about_draw(text: str) -> str:
    return (
        "is a draw, which is neither 0 nor 1. Write each result as its points, such as 1, 0.5 and "
        f"0; or leave draws out, with {keyword('na_values', [text])} and "
        f"{keyword('missing', 'skip')}."
    )


def _seconds(text: str) -> float | None:
    """The length of a duration, in which two parts are minutes and seconds."""
    parts = DURATION.fullmatch(text)
    if parts is None:
        return None
    seconds = 0.0
    for part in (parts["clock"] or "0").split(":"):
        seconds = 60 * seconds + float(part.replace(",", "."))
    return -seconds if parts["minus"] else seconds + SECONDS_A_DAY * float(parts["days"] or 0)


class Values(Column[np.float64]):
    """A column of numbers, of words for 0 and 1, or of durations."""

    def __init__(
        self, table: Table, column: int, decimal: str | None, codes: list[float | str]
    ) -> None:
        super().__init__(table.shown(column), [*(decimal or MARKS), *_WORDS, "duration"])
        self.table = table
        self.code_texts = {as_text(code).casefold() for code in codes}
        numbers = pd.to_numeric(pd.Series(list(self.code_texts), dtype=object), errors="coerce")
        self.code_numbers = numbers.dropna().to_numpy(float)
        self.marked: str | None = None  # the first number with a point or a comma
        self.short_duration: str | None = None  # the first with two parts
        self.signs_of_missing: set[str] = set()
        self.percent: bool | None = None
        if has_draws(table.present(column)):
            self.parts = {_RESULTS: []}

    def _is_code(self, stored: Floats) -> Flags:
        """Compared at the values' own precision, in which -999.9 is a little different."""
        with np.errstate(over="ignore"):
            codes = self.code_numbers.astype(stored.dtype)
        return np.isin(stored, codes[np.isfinite(codes)])

    def _parsed(self, cells: Cells) -> Parsed | None:
        """The numbers at the precision that they were stored in."""
        if isinstance(cells, pd.Series) and cells.dtype.kind in "biuf":
            precision = cells.iloc[:0].to_numpy().dtype if cells.dtype.kind == "f" else float
            return cells.to_numpy(precision, na_value=np.nan), None
        if isinstance(cells, pd.Series) and cells.dtype not in (object, "string", "str"):
            return None
        return parse_objects(cells)

    def convert_at_once(self, cells: Cells) -> dict[str, Floats]:
        """Typed numbers, and text that is plain numbers."""
        may_be_plain = not self.percent and not self.parts.keys().isdisjoint(MARKS)
        parsed = self._parsed(cells) if may_be_plain else None
        if parsed is None:
            return {}
        stored, mark = parsed
        values = stored.astype(float)
        if len(self.code_numbers):
            values[self._is_code(stored)] = np.nan
        if np.isinf(values).any() or (mark and mark not in self.parts):
            return {}
        present = values[~np.isnan(values)]
        if len(present) == 0:
            return dict.fromkeys(self.parts, values)
        if present.any():
            self.percent = False
        if mark:
            self.marked = self.marked or next(text for text in map(as_text, cells) if mark in text)
            return {mark: values}
        return dict.fromkeys(MARKS, values)

    def convert_each(self, cells: Sequence[object], reading: str) -> Floats:
        """Any cells, by the rules of one reading."""
        values = np.full(len(cells), np.nan)
        percent = self.percent
        for place, cell in enumerate(cells):
            text = as_text(cell)
            if is_missing(text) or text.casefold() in self.code_texts:
                continue
            if reading in _WORDS:
                values[place] = self._word(place, text, reading)
            elif text.casefold() in CODES:
                self.signs_of_missing.add(text)
            elif reading == "duration":
                values[place] = self._duration(place, text)
            elif isinstance(cell, Real | Decimal | np.bool_):
                number = float(text if type(cell) is int else cell)  # a huge int would raise
                values[place] = np.nan if number in self.code_numbers else number
            else:
                number, has_sign = self._number(place, text, reading)
                if number in self.code_numbers:
                    continue
                if number or has_sign:
                    if percent not in (None, has_sign):
                        which = "a" if has_sign else "no"
                        problem = f"has {which} percent sign, unlike the rows above it."
                        raise UnreadableCellError(place, problem)
                    percent = has_sign
                values[place] = number
            if np.isinf(values[place]):
                raise UnreadableCellError(place, "is too large.")
        self.percent = percent
        return values

    def _word(self, place: int, text: str, reading: str) -> float:
        if reading == _RESULTS and word(text) in DRAWS:
            raise UnreadableCellError(place, _about_draw(text))
        if word(text) not in _WORDS[reading]:
            raise UnreadableCellError(place, "does not go with the words above it.")
        return _WORDS[reading][word(text)]

    def _duration(self, place: int, text: str) -> float:
        seconds = _seconds(text)
        if seconds is None:
            raise UnreadableCellError(place, "is not a duration, as those above it are.")
        if text.count(":") == 1:
            self.short_duration = self.short_duration or text
        return seconds

    def _number(self, place: int, text: str, decimal: str) -> tuple[float, bool]:
        """The number, and whether it has a percent sign."""
        digits, percent = bare(text)
        if not NUMBER_FORMS[decimal].fullmatch(digits):
            problem = "is not a number."
            if LIMIT.fullmatch(text):
                problem = (
                    "is a limit, not a value. Replace it with a number that you can defend, or "
                    f"leave such rows out with {keyword('na_values')} and "
                    f"{keyword('missing', 'skip')}."
                )
            elif decimal_marks(digits):
                advice = f"see {keyword('decimal')}"
                problem = f"is not a number with the decimal mark {decimal!r}; {advice}."
            raise UnreadableCellError(place, problem)
        if "." in digits or "," in digits:
            self.marked = self.marked or digits
        number = float(digits.translate(_TO_PYTHON[decimal]))
        if percent:
            number = float(f"{number / 100:.15g}")  # so that 0.07% is 0.0007 to the last digit
        return number, percent

    def _mark_of_neighbours(self) -> str | None:
        if self.table.origin.delimiter is None:
            return None
        columns = range(min(len(self.table.names), NEIGHBOURS))
        numeric = [i for i in columns if self.table.kind(i) == "value"]
        texts = (text for i in numeric for text in self.table.sample(i)[:NEIGHBOURS])
        fitting = (decimal_marks(bare(text)[0]) for text in texts)
        marks = {mark for each in fitting if len(each) == 1 for mark in each}
        return marks.pop() if len(marks) == 1 else None

    def _decimal_mark(self) -> tuple[str, list[str]]:
        """The column fits both. The other cells decide, or else what the delimiter implies."""
        doubtful, delimiter = self.marked or "", self.table.origin.delimiter
        overrides = f"{keyword('decimal')} overrides."
        if mark := self._mark_of_neighbours():
            return mark, []
        if "." in doubtful and delimiter in (",", None):
            return ".", []
        if "." in doubtful and delimiter != ";":
            return ".", [f"The point in {doubtful} was read as a decimal mark; {overrides}"]
        if "," in doubtful and delimiter == ",":
            return ".", [f"The comma in {doubtful} was read as a thousands separator; {overrides}"]
        if "," in doubtful and delimiter == ";":
            return ",", [f"The comma in {doubtful} was read as a decimal mark; {overrides}"]
        raise ValueError(
            f"{doubtful!r} may hold a decimal mark or a thousands separator; say which with "
            f"{keyword('decimal', '.')} or {keyword('decimal', ',')}."
        )

    def _duration_note(self) -> str:
        note = f"{self.name!r} holds durations, which were read in seconds."
        if self.short_duration:
            note += (
                f" {self.short_duration} is {_seconds(self.short_duration):g}; if it means hours "
                "and minutes, the unit is minutes."
            )
        return note

    def finish(self) -> tuple[Floats, list[str]]:
        """The column, with NaN where a value is missing, and notes on how it was read."""
        reading = next(iter(self.parts))
        notes: list[str] = []
        if self.parts.keys() >= set(MARKS) and not self.agree(*MARKS):
            reading, notes = self._decimal_mark()
        if reading == "duration":
            notes.append(self._duration_note())
        if self.percent:
            notes.append("Percentages were read as fractions, so 5% is 0.05.")
        if self.signs_of_missing:
            signs = ", ".join(map(repr, sorted(self.signs_of_missing)))
            notes.append(f"{signs} was taken to mean a missing value.")
        return self.take(reading), notes
