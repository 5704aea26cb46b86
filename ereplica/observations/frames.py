"""Frames and labelled arrays from any library, as pandas holds them."""

from typing import Any

import numpy as np
import pandas as pd


def is_time(labels: pd.Index | pd.Series) -> bool:
    kinds = "datetime64", "datetime", "date", "period", "timedelta64", "timedelta"
    return labels.dtype.kind not in "biuf" and pd.api.types.infer_dtype(labels) in kinds


def _from_xarray(data: Any) -> Any:
    if len(data.dims) not in (1, 2):
        return data
    table = data.to_pandas()
    if isinstance(table, pd.Series):
        return table.rename(data.name)
    if hasattr(data, "data_vars"):
        return table[list(data.data_vars)]
    return table.T if is_time(table.columns) and not is_time(table.index) else table


def _column(series: Any) -> pd.Series:
    """By way of NumPy, as `to_pandas` would need pyarrow."""
    column = pd.Series(series.to_numpy(), name=series.name or None)
    zone = getattr(series.dtype, "time_zone", None)
    return column.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else column


def as_pandas(data: Any) -> Any:
    """A DataFrame or a Series if `data` is one in any library, and else `data` itself."""
    if isinstance(data, list | tuple | np.ndarray | pd.Series | pd.DataFrame):
        return data
    if hasattr(data, "coords"):
        return _from_xarray(data)
    import narwhals

    native = narwhals.from_native(data, pass_through=True, allow_series=True)
    if isinstance(native, narwhals.LazyFrame):
        native = native.collect()
    if isinstance(native, narwhals.DataFrame):
        return pd.DataFrame({name: _column(native[name]) for name in native.columns})
    return _column(native) if isinstance(native, narwhals.Series) else data


def with_time_index(data: Any) -> Any:
    """`as_pandas`, where a frame's one column of times labels its rows and is no stream."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
        kinds = enumerate(data.dtypes)
        times = [i for i, kind in kinds if kind.kind not in "biufm" and is_time(data.iloc[:, i])]
        if len(times) == 1:
            return data.set_index(data.columns[times[0]])
    return data
