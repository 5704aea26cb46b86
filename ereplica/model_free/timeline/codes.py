"""Reads numbers that spell a date, such as 20240131, 202401 or 202452.

Their differences are not lengths of time: 20240201 is one day after 20240131.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from ... import checks
from ...checks import Flags, Floats, Json
from ...engine.state import Saved
from ...observations.times import Times
from .units import DAY, HOUR, MINUTE, SECOND

Spelling = Literal["plain", "YYYYQ", "YYYYKK", "YYYY.KK", "YYYYDDD", "YYYYMMDD"]
SPELLINGS: tuple[Spelling, ...] = "plain", "YYYYQ", "YYYYKK", "YYYY.KK", "YYYYDDD", "YYYYMMDD"
FIRST_YEAR, LAST_YEAR = 1900, 2199
DATE_DIGITS = 8
CLOCK_FIELDS = (HOUR, 24), (MINUTE, 60), (SECOND, 60)  # each field's unit, and how many there are
MONTHS = 12
WEEKS = 52
PARTS_OF_A_YEAR = 4, MONTHS, 13, 24, 26, WEEKS, 100  # the last is an ordinary count
LAST_PARTS = 12, 23, 24, 28, 29, 30, 31, 52, 53, 59  # after these, two digits may start again
LATEST_FIRST_PART = 4  # a month's first working day is no later
ROUNDING = 1e-6


def _days(years: Floats, months: Floats) -> Floats:
    """The first day of each month, in days since 1970."""
    since_1970 = ((years - 1970) * MONTHS + months - 1).astype(np.int64)
    return since_1970.astype("datetime64[M]").astype("datetime64[D]").astype(float)


def _dates(numbers: Floats, spelling: Spelling, clock_fields: int) -> Floats:
    """The microseconds since 1970, or NaN where a number is no date."""
    is_date = (numbers % 1 == 0) & (abs(numbers) < 100.0 ** (DATE_DIGITS // 2 + clock_fields))
    rest = np.where(is_date, numbers, 0)
    into_day = np.zeros(len(numbers))
    for unit, count in reversed(CLOCK_FIELDS[:clock_fields]):
        rest, field = np.divmod(rest, 100)
        is_date &= field < count if unit != HOUR else field <= count  # some write 24 for midnight
        into_day += field * unit
    if spelling == "YYYYDDD":
        years, day = np.divmod(rest, 1000)
        month, months_spanned = np.ones(len(numbers)), MONTHS
    else:
        rest, day = np.divmod(rest, 100)
        years, month = np.divmod(rest, 100)
        months_spanned = 1
    days = _days(years, month) + day - 1
    is_date &= (years >= FIRST_YEAR) & (years <= LAST_YEAR) & (month >= 1) & (month <= MONTHS)
    is_date &= (day >= 1) & (days < _days(years, month + months_spanned))
    return np.where(is_date, days * DAY + into_day, np.nan)


def seem_to_roll_over(numbers: Floats, counts: Floats) -> Flags:
    """For each number after the first, whether its last two digits seem to start again.

    That is the mark of a date in some other spelling, as 240201 is after 240131.
    """
    earlier, later = numbers[:-1], numbers[1:]
    starts_again = np.isin(earlier % 100, LAST_PARTS) & (later % 100 <= LATEST_FIRST_PART)
    leaps = (np.diff(counts) > MONTHS) & (later - earlier < 100)
    return starts_again & leaps & (later < 10**DATE_DIGITS)


@dataclass(frozen=True)
class Code:
    """How a series' numbers are spelt. The first number decides, so that batches agree."""

    spelling: Spelling = "plain"
    clock_fields: int = 0  # of hours, minutes and seconds, after YYYYMMDD
    # For parts of a year: the last number, its count of steps, and the highest part so far.
    last: float = 0.0
    count: float = 0.0
    highest: float = 0.0

    @classmethod
    def of(cls, first: float) -> Self:
        """The code that a series' first number is in."""
        number = np.array([first])
        dated = [cls("YYYYMMDD", fields) for fields in range(len(CLOCK_FIELDS) + 1)]
        for code in *dated, cls("YYYYDDD"):
            if not np.isnan(_dates(number, code.spelling, code.clock_fields)[0]):
                return code
        for code in cls("YYYYQ", last=first), cls("YYYYKK", last=first), cls("YYYY.KK", last=first):
            (year,), (part,) = code.years_and_parts(number)
            latest = {"YYYYQ": 4, "YYYYKK": WEEKS + 1, "YYYY.KK": MONTHS}[code.spelling]
            if FIRST_YEAR <= year <= LAST_YEAR and part in range(1, latest + 1):
                return code
        return cls()

    @property
    def _base(self) -> int:
        return 10 if self.spelling == "YYYYQ" else 100

    def years_and_parts(self, numbers: Floats) -> tuple[Floats, Floats]:
        """Split each number into its year, and its quarter, month or week."""
        if self.spelling == "YYYY.KK":
            numbers = numbers * self._base
            numbers = np.where(abs(numbers - numbers.round()) < ROUNDING, numbers.round(), numbers)
        return np.divmod(numbers, self._base)

    def read(self, numbers: Floats) -> tuple[Times, Self]:
        """The numbers as dates or as counts of steps, and the code after them."""
        if self.spelling == "plain":
            return Times(numbers), self
        if self.spelling in ("YYYYMMDD", "YYYYDDD"):
            dates = _dates(numbers, self.spelling, self.clock_fields)
            return Times(dates, dates), self
        known = np.isfinite(numbers)
        counts = np.full(len(numbers), np.nan)
        counts[known], code = self._counted(numbers[known])
        return Times(counts), code

    def _counted(self, numbers: Floats) -> tuple[Floats, Self]:
        """A year has as many parts as the highest so far suggests: 4, 12, 52 and so on."""
        numbers = np.append(self.last, numbers)
        years, parts = self.years_and_parts(numbers)
        highest = np.maximum.accumulate(np.maximum(parts, self.highest))
        is_weekly = highest[1:] == WEEKS + 1
        choice = np.searchsorted(PARTS_OF_A_YEAR, np.where(is_weekly, WEEKS, highest[1:]))
        lengths = np.minimum(np.take(PARTS_OF_A_YEAR, choice), self._base)
        lengths = np.maximum(lengths, parts[:-1])  # a year of 53 weeks
        counts = self.count + np.append(0, np.diff(years) * lengths + np.diff(parts)).cumsum()
        last, count = float(numbers[-1]), float(counts[-1])
        return counts[1:], replace(self, last=last, count=count, highest=float(highest[-1]))

    def state(self) -> Saved:
        """As plain data."""
        return {
            "spelling": self.spelling,
            "clock_fields": self.clock_fields,
            "last": self.last,
            "count": self.count,
            "highest": self.highest,
        }

    @classmethod
    def restored(cls, state: Json) -> Self:
        """The code of a saved `state`."""
        return cls(
            checks.choice("spelling", state["spelling"], SPELLINGS),
            checks.count("clock_fields", state["clock_fields"], 0, len(CLOCK_FIELDS)),
            checks.number("last", state["last"]),
            checks.number("count", state["count"]),
            checks.within("highest", state["highest"], 0, 100),
        )
