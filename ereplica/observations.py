"""Turns whatever holds a user's data into checked floats."""

import sys
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .checks import Floats
from .engine.vector_math import compiled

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

    def checked(self, support: Support, skip_missing: bool, seen: int = 0) -> "Observations":
        """These observations if all are acceptable, less the missing ones if those are skipped."""
        values, flat = self.values, self.values.reshape(-1)
        if not _count_refused(flat, float(support.low), float(support.high), support.whole):
            return self
        missing = np.isnan(flat)
        refused = (flat < support.low) | (flat > support.high)
        if support.whole:
            refused |= ~missing & (flat != np.floor(flat))
        if not skip_missing:
            refused |= missing
        if not refused.any():
            kept = missing.reshape(len(values), -1).sum(axis=1) == 0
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


def _number(item: Any, where: str) -> float:
    if item is None or item is pd.NA or item is np.ma.masked:
        return np.nan
    if not isinstance(item, Real | Decimal | np.bool_) or isinstance(item, np.timedelta64):
        raise ValueError(f"The value {item!r} at {where} is not a number. Convert it first.")
    try:
        return float(item)
    except OverflowError:
        return np.inf


def _floats(data: Any) -> Floats:
    if isinstance(data, str | bytes | Mapping | Set) or not isinstance(data, Iterable):
        raise ValueError(
            f"Expected observations in order (a list, an array or a Series), not {data!r:.60}. "
            "For a single observation, call update."
        )
    labels = data.index if isinstance(data, pd.Series | pd.DataFrame) else None
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), np.array(None), data.data.astype(object))
    elif not hasattr(data, "__array__"):
        data = list(data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError("The observations differ in shape; give each the same size.") from None
    if array.dtype.kind in "biuf":
        return np.array(array, dtype=np.float64, order="C")
    # As objects again, since numpy has turned the numbers of a mixed list into text.
    items = np.array(data, dtype=object) if isinstance(data, list) else array
    values = np.empty(items.shape)
    for place, item in np.ndenumerate(items):
        row = place[0] if place else 0
        values[place] = _number(
            item, f"position {row}" if labels is None else f"label {labels[row]}"
        )
    return values


def _labelled(data: Any, values: Floats, layout: Layout) -> Observations:
    if isinstance(data, pd.DataFrame):
        return Observations(values, data.index, list(data.columns), layout)
    if isinstance(data, pd.Series):
        return Observations(values, data.index, data.name, layout)
    return Observations(values, layout=layout)


def read_numbers(data: Any) -> Observations:
    values = _floats(data)
    if values.ndim != 1:
        raise ValueError(
            f"Expected one number per observation, but the data have shape {values.shape}. "
            "Pick one column; to send many observations at once, call run or extend."
        )
    return _labelled(data, values, ())


def read_vectors(data: Any) -> Observations:
    values = _floats(data)
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or values.shape[1] == 0:
        raise ValueError(f"Expected a row per observation, but the data have shape {values.shape}.")
    return _labelled(data, values, values.shape[1:])


def read_numbers_or_vectors(data: Any) -> Observations:
    vectors = read_vectors(data)
    if vectors.layout != (1,):
        return vectors
    return replace(vectors, values=vectors.values[:, 0], layout=())


def read_pairs(data: Any) -> Observations:
    """Two columns, or a pair of streams. Two pairs are rows in a list, and streams in a tuple."""
    if (
        isinstance(data, tuple | list)
        and len(data) == 2
        and all(hasattr(part, "__len__") for part in data)
        and (isinstance(data, tuple) or len(data[0]) != 2)
    ):
        x, y = read_vectors(data[0]), read_vectors(data[1])
        if len(x.values) != len(y.values):
            raise ValueError(f"The streams differ in length: {len(x.values)} and {len(y.values)}.")
        if x.labels is not None and y.labels is not None and not x.labels.equals(y.labels):
            raise ValueError("The two streams have different labels; align them first.")
        labels = y.labels if x.labels is None else x.labels
        return Observations(np.hstack([x.values, y.values]), labels, layout=x.layout + y.layout)
    values = _floats(data)
    if values.shape == (0,):
        values = values.reshape(0, 2)
    if values.ndim not in (2, 3) or values.shape[1] != 2:
        raise ValueError(
            f"Expected two columns or a pair of arrays (x, y), not the shape {values.shape}."
        )
    width = values.shape[2] if values.ndim == 3 else 1
    return _labelled(data, values.reshape(len(values), 2 * width), (width, width))
