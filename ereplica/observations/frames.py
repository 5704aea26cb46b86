"""Frames and labelled arrays from any library, as pandas holds them."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import narwhals

_TIME_KINDS = "datetime64", "datetime", "date", "period", "timedelta64", "timedelta"
_PLAIN = list | tuple | np.ndarray | pd.Series | pd.DataFrame


def is_time(labels: pd.Index | pd.Series) -> bool:
    """Whether these are typed as dates, periods or durations."""
    return labels.dtype.kind not in "biuf" and pd.api.types.infer_dtype(labels) in _TIME_KINDS


def _from_xarray(data: object) -> object:
    if len(data.dims) not in (1, 2):  # type: ignore[attr-defined]
        return data
    table = data.to_pandas()  # type: ignore[attr-defined]
    if isinstance(table, pd.Series):
        return table.rename(getattr(data, "name", None))
    if hasattr(data, "data_vars"):
        return table[list(data.data_vars)]
    return table.T if is_time(table.columns) and not is_time(table.index) else table


def pandas_column(series: "narwhals.Series") -> pd.Series:
    """By way of NumPy, as `to_pandas` would need pyarrow."""
    import narwhals

    name = series.name or None
    too_wide = series.dtype in (narwhals.Int128, narwhals.UInt128)  # which NumPy lacks
    if series.dtype.is_nested() or too_wide:
        return pd.Series(series.to_list(), dtype=object, name=name)
    if series.dtype.is_integer() and series.null_count():  # floats would round long ids
        gaps = series.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(series.fill_null(0).to_numpy(), gaps), name=name)
    if series.dtype == narwhals.Categorical:  # pyarrow's `to_numpy` loses their gaps and zones
        column = pd.Series(series.to_list(), dtype=object, name=name)
        return column if pd.api.types.infer_dtype(column) == "integer" else column.infer_objects()
    values = series.to_numpy()
    column = pd.Series(values, dtype=object if values.dtype.kind in "OU" else None, name=name)
    zone = getattr(series.dtype, "time_zone", None)
    return column.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else column


def collected(data: object) -> object:
    """A frame in memory: in narwhals' wrapper, or in pandas if it has an index to keep."""
    if isinstance(data, _PLAIN) or hasattr(data, "coords"):
        return data
    if hasattr(data, "__dask_graph__"):
        return data.compute()  # type: ignore[attr-defined]
    import narwhals

    native = narwhals.from_native(data, pass_through=True, allow_series=True)
    if isinstance(native, narwhals.LazyFrame):
        return native.collect()
    if not isinstance(native, narwhals.DataFrame | narwhals.Series):
        return data
    return native.to_pandas() if native.implementation.is_pandas_like() else native


def foreign_frame(data: object) -> "narwhals.DataFrame | None":
    """The data, if they are a frame of another library, such as polars or pyarrow."""
    if isinstance(data, _PLAIN):
        return None
    import narwhals

    native = collected(data)
    return native if isinstance(native, narwhals.DataFrame) else None


def as_pandas(data: object) -> object:
    """A DataFrame or a Series if `data` is one in any library, and else `data` itself."""
    if isinstance(data, _PLAIN):
        return data
    if hasattr(data, "coords"):
        return _from_xarray(data)
    import narwhals

    native = collected(data)
    if isinstance(native, narwhals.DataFrame):
        return pd.DataFrame({name: pandas_column(native[name]) for name in native.columns})
    return pandas_column(native) if isinstance(native, narwhals.Series) else native


def with_time_index(data: object) -> object:
    """`as_pandas`, where a frame's one column of times labels its rows and is no stream."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame) and data.shape[1] > 1:
        kinds = enumerate(data.dtypes)
        times = [i for i, kind in kinds if kind.kind not in "biufm" and is_time(data.iloc[:, i])]
        if len(times) == 1:
            return data.set_index(data.columns[times[0]])
    return data
