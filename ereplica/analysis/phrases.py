"""Numbers, dates and lists, as a person would write them."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .measurements import Measurements

FEWEST_DIGITS, MOST_DIGITS = 3, 12
PLAIN_RANGE = 1e-5, 1e15  # outside it, numbers take an exponent
LEAST_SHARE, LARGEST_RATIO = 1e-4, 20  # of a move that is told in percent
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


def listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def counted(count: int, noun: str) -> str:
    """As in "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


class Phrases:
    """The numbers and the dates of one series."""

    def __init__(self, data: Measurements) -> None:
        self.data = data
        self.shares = data.are_shares
        self.positive = bool(data.values.min() >= 0)
        self.negligible = 10.0**-MOST_DIGITS * np.quantile(abs(data.values), NO_OUTLIER)
        self.step = data.clock.step_name
        self.subject = data.name
        if self.shares and data.rates is None:
            self.subject = f"the share of 1s in {data.name}"

    def amount(self, value: float, digits: int = FEWEST_DIGITS) -> str:
        if abs(value) < self.negligible:
            value = 0.0
        return f"{number(100 * value, digits)}%" if self.shares else number(value, digits)

    def from_to(self, before: float, after: float) -> str:
        """With digits enough to show the difference."""
        largest = max(abs(before), abs(after))
        digits = FEWEST_DIGITS
        if before != after:
            gap = abs(after / largest - before / largest)
            digits = min(max(math.ceil(-math.log10(gap)) + 1, FEWEST_DIGITS), MOST_DIGITS)
        return f"from {self.amount(before, digits)} to {self.amount(after, digits)}"

    def moved(self, before: float, after: float, manner: str = "") -> str:
        """As in "fell by 85%, from 870 to 130". `manner` comes before the comma."""
        verb = "rose" if after > before else "fell"
        if self.positive and not self.shares and before > after / LARGEST_RATIO:
            share = abs(after / before - 1)
            if share >= LEAST_SHARE:
                return f"{verb} by {percent(share)}{manner}, {self.from_to(before, after)}"
        return f"{verb}{manner} {self.from_to(before, after)}"

    def date(self, row: int) -> str:
        labels = self.data.labels
        label = labels[row]
        if isinstance(label, pd.Period):
            label = label.start_time
        if isinstance(label, pd.Timestamp):
            return self._moment(label)
        if labels.dtype.kind in "iuf" and str(labels.name).lower() != "year":
            return f"{'position' if labels.name is None else labels.name} {label}"
        return str(label)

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
