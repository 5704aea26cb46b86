"""Observations as floats, and the values that a detector accepts."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..checks import Floats
from ..engine.vector_math import compiled

Layout = tuple[int, ...]  # () for numbers, (d,) for vectors, (dx, dy) for pairs


@dataclass(frozen=True)
class Support:
    """The values that a detector accepts, and what to tell someone who sends another."""

    low: float = -sys.float_info.max
    high: float = sys.float_info.max
    whole: bool = False
    remedy: str = "Values must be finite."

    def __and__(self, other: "Support") -> "Support":
        remedy = " ".join(dict.fromkeys([self.remedy, other.remedy]))
        low, high = max(self.low, other.low), min(self.high, other.high)
        return Support(low, high, self.whole or other.whole, remedy)

    def __or__(self, other: "Support") -> "Support":
        """The narrowest support that holds both."""
        low, high = min(self.low, other.low), max(self.high, other.high)
        return Support(low, high, self.whole and other.whole, (self & other).remedy)

    def excludes(self, values: Floats) -> NDArray[np.bool_]:
        """For each value, whether it is present and not acceptable."""
        return (
            (values < self.low) | (values > self.high) | (self.whole & (np.floor(values) < values))
        )

    @classmethod
    def around(cls, centre: float, scale: float) -> "Support":
        """Any number whose square, in units of `scale`, is still far from overflow."""
        reach = min(1e100 * scale, 1e307)
        return cls(centre - reach, centre + reach, remedy=f"Values must be within {reach:.3g}.")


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
        if not _count_refused(flat, float(support.low), float(support.high), support.whole):
            return self
        missing = np.isnan(flat)
        refused = support.excludes(flat)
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
            remedy = 'Fill it in, or pass missing="skip".'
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
