"""Observations as floats, and the values that a detector accepts."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..checks import Floats
from ..engine.vector_math import compiled
from ..keywords import keyword

Layout = tuple[int, ...]  # () for numbers, (d,) for vectors, (dx, dy) for pairs
SUBGROUPS = "If each row is a subgroup of readings, BatchMean takes their average and their count."


@dataclass(frozen=True)
class Support:
    """The values that a detector accepts, and what to tell someone who sends another."""

    low: float = -sys.float_info.max
    high: float = sys.float_info.max
    whole: bool = False
    remedy: str = "Values must be finite."

    def __and__(self, other: "Support") -> "Support":
        if isinstance(self, Rates) or isinstance(other, Rates):
            if self != other:
                raise ValueError("Detectors that are combined must take the same kind of pair.")
            return self
        remedy = " ".join(dict.fromkeys([self.remedy, other.remedy]))
        low, high = max(self.low, other.low), min(self.high, other.high)
        return Support(low, high, self.whole or other.whole, remedy)

    def __or__(self, other: "Support") -> "Support":
        """The narrowest support that holds both."""
        if isinstance(both := self & other, Rates):
            return both
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Support(low, high, self.whole and other.whole, both.remedy)

    def excludes(self, values: Floats) -> NDArray[np.bool_]:
        """For each value, whether it is present and not acceptable."""
        return (
            (values < self.low) | (values > self.high) | (self.whole & (np.floor(values) < values))
        )

    def accepts(self, values: Floats) -> bool:
        return not _count_refused(values.reshape(-1), float(self.low), float(self.high), self.whole)

    @classmethod
    def around(cls, centre: float, scale: float) -> "Support":
        """Any number whose square, in units of `scale`, is still far from overflow."""
        reach = min(1e100 * scale, 1e307)
        return cls(centre - reach, centre + reach, remedy=f"Values must be within {reach:.3g}.")


@dataclass(frozen=True)
class Rates(Support):
    """Pairs of a count and what it is out of. `low` and `high` are for a count that comes alone."""

    kind: str = "trials"  # or "exposure", or "risk"

    def excludes(self, values: Floats) -> NDArray[np.bool_]:
        counts, sizes = values.T
        bad = Support(0, 2.0**53, True).excludes(values)
        if self.kind == "trials":
            bad[:, 0] |= (counts > sizes) & ~bad[:, 1]
        elif self.kind == "risk":
            bad[:, 0] |= counts > 1
            bad[:, 1] = (sizes <= 0) | (sizes >= 1)
        else:
            bad[:, 1] = (sizes < 0) | (sizes > 1e100) | ((sizes < 1e-100) & (counts > 0))
        return bad

    def accepts(self, values: Floats) -> bool:
        return not (np.isnan(values) | self.excludes(values)).any()

    def shown(self, values: Floats) -> tuple[Floats, str]:
        """One number a row, for a plot, and its name."""
        counts, sizes = values.T
        if self.kind == "risk":
            return counts - sizes, "Outcome less risk"
        ratios = np.divide(counts, sizes, out=np.full(len(counts), np.nan), where=sizes > 0)
        return ratios, "Share of trials" if self.kind == "trials" else "Ratio"


@dataclass(frozen=True)
class Batches(Rates):
    """Pairs of an average, from `low` to `high`, and the number of readings behind it."""

    @classmethod
    def within(cls, reading: Support) -> "Batches":
        remedy = (
            "Give a batch's average and then its size, a whole number from 1. "
            f"{reading.remedy} {SUBGROUPS}"
        )
        return cls(reading.low, reading.high, False, remedy, "batches")

    def excludes(self, values: Floats) -> NDArray[np.bool_]:
        averages = Support(self.low, self.high).excludes(values[:, 0])
        return np.column_stack([averages, Support(1, 2.0**53, True).excludes(values[:, 1])])

    def shown(self, values: Floats) -> tuple[Floats, str]:
        return values[:, 0], "Average"


TRIALS = Rates(
    0,
    1,
    True,
    "Give successes and trials, in that order: whole numbers, with no more successes "
    "than trials. A value that comes alone must be 0 or 1.",
    "trials",
)
EXPOSURE = Rates(
    0,
    2.0**53,
    True,
    "Give a count, which is 0, 1, 2 and so on, and then its exposure or expected "
    "value, which is positive.",
    "exposure",
)
RISK = Rates(0, -1, True, "Give an outcome, 0 or 1, and then its risk, between 0 and 1.", "risk")


@dataclass(frozen=True)
class Observations:
    """A private copy of the data, a row for each observation."""

    values: Floats
    labels: pd.Index | None = None
    name: Any = None
    layout: Layout = ()
    kept: NDArray[np.bool_] | None = None  # which rows of the input remain, if any were skipped

    def checked(
        self, support: Support, skip_missing: bool, seen: int = 0, partial_rows: bool = False
    ) -> "Observations":
        """These observations if all are acceptable, less the missing ones if those are skipped.

        With `partial_rows`, a row is skipped only if all of it is missing.
        """
        values, flat = self.values, self.values.reshape(-1)
        if support.accepts(values):
            return self
        missing = np.isnan(flat)
        refused = support.excludes(values).reshape(-1)
        if not skip_missing:
            refused |= missing
        if not refused.any():
            gaps = missing.reshape(len(values), -1)
            kept: Any = ~(gaps.all(axis=1) if partial_rows else gaps.any(axis=1))
            return replace(self, values=values[kept], kept=kept)
        first = int(refused.argmax())
        row, column = divmod(first, len(flat) // len(values))
        where = f"position {row}" if seen == 0 else f"position {row} of this call"
        if self.labels is not None:
            where = f"label {show_label(self.labels[row])} ({where})"
        if values.ndim > 1:
            where += f", column {self.name[column] if isinstance(self.name, list) else column!r}"
        if missing[first]:
            remedy = f"Fill it in, or pass {keyword('missing', 'skip')}."
            raise ValueError(f"The value at {where} is missing (NaN). {remedy}")
        raise ValueError(f"The value {flat[first]:.15g} at {where} is refused. {support.remedy}")


@compiled
def _count_refused(values: Floats, low: float, high: float, whole: bool) -> int:
    refused = 0
    for i in range(len(values)):
        x = values[i]
        refused += not ((x >= low) & (x <= high) & ((x == np.floor(x)) | (not whole)))
    return refused


def show_label(label: Any) -> str:
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)
