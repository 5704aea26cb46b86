"""One reader for each shape of observation: a number, a row, or a pair."""

from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import cast

import numpy as np
import pandas as pd

from ..checks import Floats
from .checked import Layout, Observations
from .frames import with_time_index
from .support import ROWS_OF_NUMBERS, SUBGROUPS, PairSupport


def _number(item: object, where: str) -> float:
    if item is None or item is pd.NA or item is np.ma.masked:
        return np.nan
    if not isinstance(item, Real | Decimal | np.bool_) or isinstance(item, np.timedelta64):
        raise ValueError(f"The value {item!r} at {where} is not a number. Convert it first.")
    try:
        return float(item)
    except OverflowError:
        return np.inf


def _each_number(items: np.ndarray, labels: pd.Index | None, column: str) -> Floats:
    values = np.empty(items.shape)
    for place, item in np.ndenumerate(items):
        row = place[0] if place else 0
        where = f"position {row}" if labels is None else f"label {labels[row]}{column}"
        values[place] = _number(item, where)
    return values


def _floats(data: object, column: str = "") -> Floats:
    """A new array of the data. `column` is for an error to name."""
    if isinstance(data, str | bytes | Mapping | Set) or not isinstance(data, Iterable):
        raise ValueError(
            f"Expected observations in order (a list, an array or a Series), not {data!r:.60}. "
            "For a single observation, call update."
        )
    if isinstance(data, pd.DataFrame) and any(kind.kind not in "biuf" for kind in data.dtypes):
        columns = [_floats(each, f", column {name!r},") for name, each in data.items()]
        return np.column_stack(columns)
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
    if isinstance(data, list):  # numpy has turned the numbers of a mixed list into text
        array = np.array(data, dtype=object)
    return _each_number(array, labels, column)


def _labelled(data: object, values: Floats, layout: Layout) -> Observations:
    if isinstance(data, pd.DataFrame):
        return Observations(values, data.index, list(data.columns), layout)
    if isinstance(data, pd.Series):
        return Observations(values, data.index, data.name, layout)
    return Observations(values, layout=layout)


def read_numbers(data: object) -> Observations:
    """One number for each observation."""
    data = with_time_index(data)
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        data = data.iloc[:, 0]
    values = _floats(data)
    if values.ndim != 1:
        raise ValueError(
            f"Expected one number per observation, but the data have shape {values.shape}. "
            f"Pick one column; to send many observations at once, call run or extend. {SUBGROUPS} "
            f"{ROWS_OF_NUMBERS}"
        )
    return _labelled(data, values, ())


def read_vectors(data: object) -> Observations:
    """A row for each observation. A number is a row of one."""
    data = with_time_index(data)
    values = _floats(data)
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or values.shape[1] == 0:
        raise ValueError(f"Expected a row per observation, but the data have shape {values.shape}.")
    return _labelled(data, values, values.shape[1:])


def read_numbers_or_vectors(data: object) -> Observations:
    """Rows, or numbers if each row has just one."""
    vectors = read_vectors(data)
    if vectors.layout != (1,):
        return vectors
    return replace(vectors, values=vectors.values[:, 0], layout=())


def _are_two_streams(parts: Sequence[object]) -> bool:
    """Two pairs are two observations in a list, and two streams in a tuple."""
    if len(parts) != 2 or not all(hasattr(part, "__len__") for part in parts):
        return False
    return isinstance(parts, tuple) or len(cast(Collection[object], parts[0])) != 2


def _side_by_side(x: Observations, y: Observations) -> Observations:
    if len(x.values) != len(y.values):
        raise ValueError(f"The streams differ in length: {len(x.values)} and {len(y.values)}.")
    if x.labels is not None and y.labels is not None and not x.labels.equals(y.labels):
        raise ValueError("The two streams have different labels; align them first.")
    labels = y.labels if x.labels is None else x.labels
    return Observations(np.hstack([x.values, y.values]), labels, layout=x.layout + y.layout)


def read_pairs(data: object) -> Observations:
    """Two columns, or a pair of streams."""
    data = with_time_index(data)
    if isinstance(data, tuple | list) and _are_two_streams(data):
        return _side_by_side(read_vectors(data[0]), read_vectors(data[1]))
    values = _floats(data)
    if values.shape == (0,):
        values = values.reshape(0, 2)
    if values.ndim not in (2, 3) or values.shape[1] != 2:
        raise ValueError(
            f"Expected two columns or a pair of arrays (x, y), not the shape {values.shape}."
        )
    width = values.shape[2] if values.ndim == 3 else 1
    return _labelled(data, values.reshape(len(values), 2 * width), (width, width))


def single_pair(pair: object) -> tuple[list[object], list[object]]:
    """One observation (x, y), as two streams of length 1."""
    if isinstance(pair, str | dict) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise ValueError(f"Expected one pair (x, y), not {pair!r:.60}.")
    x, y = cast(Iterable[object], pair)
    return [x], [y]


def read_rates(data: object, support: PairSupport) -> Observations:
    """Pairs as for `read_pairs`. Where `support` allows it, a lone count is out of 1."""
    data = with_time_index(data)
    if isinstance(data, Iterable) and not hasattr(data, "__len__"):
        data = list(data)
    shape: tuple[int, ...] = getattr(data, "shape", ())
    nested = isinstance(data, list | tuple) and any(hasattr(x, "__len__") for x in data[:1])
    one_column = not nested and shape[1:] in ((), (1,))
    if one_column and support.count_may_come_alone:
        counts = read_numbers(data)
        rows = np.column_stack([counts.values, np.ones(len(counts.values))])
        return replace(counts, values=rows, layout=(1, 1))
    if len(shape) == 2 and shape[1] > 2:
        raise ValueError(f"Expected two columns, not the shape {shape}. {support.remedy}")
    pairs = read_pairs(data)
    if pairs.layout != (1, 1):
        raise ValueError(f"Each observation is two numbers. {support.remedy}")
    return pairs
