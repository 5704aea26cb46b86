"""One reader for each shape of observation: a number, a row, or a pair."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..checks import Floats
from .checked import SUBGROUPS, Layout, Observations, Rates
from .frames import with_time_index


def _number(item: Any, where: str) -> float:
    if item is None or item is pd.NA or item is np.ma.masked:
        return np.nan
    if not isinstance(item, Real | Decimal | np.bool_) or isinstance(item, np.timedelta64):
        raise ValueError(f"The value {item!r} at {where} is not a number. Convert it first.")
    try:
        return float(item)
    except OverflowError:
        return np.inf


def _floats(data: Any, column: str = "") -> Floats:
    if isinstance(data, str | bytes | Mapping | Set) or not isinstance(data, Iterable):
        raise ValueError(
            f"Expected observations in order (a list, an array or a Series), not {data!r:.60}. "
            "For a single observation, call update."
        )
    if isinstance(data, pd.DataFrame) and any(kind.kind not in "biuf" for kind in data.dtypes):
        return np.column_stack(
            [_floats(each, f", column {name!r},") for name, each in data.items()]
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
            item, f"position {row}" if labels is None else f"label {labels[row]}{column}"
        )
    return values


def _labelled(data: Any, values: Floats, layout: Layout) -> Observations:
    if isinstance(data, pd.DataFrame):
        return Observations(values, data.index, list(data.columns), layout)
    if isinstance(data, pd.Series):
        return Observations(values, data.index, data.name, layout)
    return Observations(values, layout=layout)


def read_numbers(data: Any) -> Observations:
    data = with_time_index(data)
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        data = data.iloc[:, 0]
    values = _floats(data)
    if values.ndim != 1:
        raise ValueError(
            f"Expected one number per observation, but the data have shape {values.shape}. "
            f"Pick one column; to send many observations at once, call run or extend. {SUBGROUPS}"
        )
    return _labelled(data, values, ())


def read_vectors(data: Any) -> Observations:
    data = with_time_index(data)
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
    data = with_time_index(data)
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


def single_pair(pair: Any) -> tuple[list[Any], list[Any]]:
    """One observation (x, y), as two streams of length 1."""
    if isinstance(pair, str | dict) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise ValueError(f"Expected one pair (x, y), not {pair!r:.60}.")
    x, y = pair
    return [x], [y]


def read_rates(data: Any, support: Rates) -> Observations:
    """Pairs as for `read_pairs`. Where `support` allows it, a lone count is out of 1."""
    data = with_time_index(data)
    data = data if hasattr(data, "__len__") or not isinstance(data, Iterable) else list(data)
    nested = isinstance(data, list | tuple) and any(hasattr(x, "__len__") for x in data[:1])
    lone = not nested and getattr(data, "shape", ())[1:] in ((), (1,))
    if lone and support.low <= support.high:
        counts = read_numbers(data)
        rows = np.column_stack([counts.values, np.ones(len(counts.values))])
        return replace(counts, values=rows, layout=(1, 1))
    shape: tuple[int, ...] = getattr(data, "shape", ())
    if len(shape) == 2 and shape[1] > 2:
        raise ValueError(f"Expected two columns, not the shape {shape}. {support.remedy}")
    pairs = read_pairs(data)
    if pairs.layout != (1, 1):
        raise ValueError(f"Each observation is two numbers. {support.remedy}")
    return pairs
