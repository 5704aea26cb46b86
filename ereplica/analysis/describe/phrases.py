"""Numbers, dates and lists, as a person would write them."""

import math

import numpy as np
import pandas as pd

from ...show.changes import MOST_DIGITS, digits_beside, movement
from ..data.measurements import Measurements
from ..fit.scales import ROUNDING_ERROR

FEWEST_DIGITS = 3
PLAIN_RANGE = 1e-5, 1e15  # outside it, numbers take an exponent
LEAST_SHARE, LARGEST_RATIO = 1e-4, 20  # only a move within these is told in percent
NO_OUTLIER = 0.9  # a quantile of the values' sizes
MONTHS = "January February March April May June July August September October November December"


def number(value: float, digits: int = FEWEST_DIGITS) -> str:
    """With this many significant digits, or with all those before the point."""
    if value == 0:
        return "0"
    if not PLAIN_RANGE[0] <= abs(value) < PLAIN_RANGE[1]:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")  # 99.99 has the digits of 100
    decimals = max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)
    return f"{value:,.{decimals}f}"


def percent(share: float) -> str:
    """To two digits, as in 85% or 4.1%."""
    digits = 2
    if share < 1:  # nearly all is not all
        digits = max(digits, math.ceil(-math.log10(2 * (1 - share))))
    return f"{number(100 * share, min(digits, MOST_DIGITS))}%"


def counted(count: int, noun: str) -> str:
    """As in "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _digits_between(one: float, other: float) -> int:
    """Enough to show that they differ."""
    smaller, larger = sorted((one, other), key=abs)
    return digits_beside(larger, smaller, FEWEST_DIGITS)


class Phrases:
    """The numbers and the dates of one series."""

    def __init__(self, data: Measurements) -> None:
        self.data = data
        self.shares = data.are_shares
        self.positive = bool(data.values.min() >= 0)
        usual = np.quantile(abs(data.values), NO_OUTLIER) or abs(data.values).max()
        self.negligible = ROUNDING_ERROR * usual
        self.step = data.clock.step_name if data.clock.steps_a_name == 1 else "row"
        for_range = _digits_between(data.values.min(), data.values.max())
        self.digits = max(for_range - 1, FEWEST_DIGITS)  # one digit of the range is enough
        self.subject = data.name
        if self.shares and data.rates is None:
            self.subject = f"the share of 1s in {data.name}"

    def amount(self, value: float, digits: int | None = None) -> str:
        """By default with digits enough to tell the series' own values apart."""
        digits = digits or self.digits
        if abs(value) < self.negligible:
            value = 0.0
        return f"{number(100 * value, digits)}%" if self.shares else number(value, digits)

    def from_to(self, before: float, after: float, dates: tuple[str, str] = ("", "")) -> str:
        """With digits enough to show the difference. Any `dates` follow the numbers."""
        digits = _digits_between(before, after)
        first, last = self.amount(before, digits), self.amount(after, digits)
        return f"from {first} {dates[0]}".rstrip() + f" to {last} {dates[1]}".rstrip()

    def moved(self, before: float, after: float, dates: tuple[str, str] = ("", "")) -> str:
        """As in "fell by 85%, from 870 to 130"."""
        verb = movement(before, after)
        if self.positive and not self.shares and before > after / LARGEST_RATIO:
            share = abs(after / before - 1)
            if share >= LEAST_SHARE:
                return f"{verb} by {percent(share)}, {self.from_to(before, after, dates)}"
        return f"{verb} {self.from_to(before, after, dates)}"

    def date(self, row: int) -> str:
        labels = self.data.clock.labels
        label, given = labels[row], self.data.index[row]
        if isinstance(given, pd.Period) and self.step in ("year", "quarter"):  # it may be fiscal
            return given.strftime("%F" if self.step == "year" else "Q%q %F")
        if isinstance(label, pd.Timestamp):
            return self._moment(label)
        if labels.dtype.kind in "iuf" and str(labels.name).lower() != "year":
            return f"{'position' if labels.name is None else labels.name} {label}"
        return str(label)

    def at(self, row: int) -> str:
        """The date, with its preposition."""
        if not isinstance(self.data.clock.labels, pd.DatetimeIndex):
            return f"at {self.date(row)}"
        return f"{'in' if self.step in ('year', 'quarter', 'month') else 'on'} {self.date(row)}"

    def _moment(self, moment: pd.Timestamp) -> str:
        month = f"{MONTHS.split()[moment.month - 1]} {moment.year}"  # whatever the locale
        if self.step == "year":
            return str(moment.year)
        if self.step == "quarter":
            return f"Q{moment.quarter} {moment.year}"
        if self.step == "month":
            return month
        if moment == moment.normalize() and self.step not in ("second", "minute", "hour"):
            return f"{moment.day} {month}"
        return f"{moment.day} {month} {moment.time().isoformat().removesuffix(':00')}"
