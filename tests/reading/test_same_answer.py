"""The same data give the same answer, whatever holds them."""

import io
from unittest import mock

import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from dateutil import tz
from helpers import given_examples
from hypothesis import strategies as st
from pyarrow import parquet

import ereplica as er
from ereplica.analysis import one_series

pytestmark = pytest.mark.filterwarnings("ignore::ereplica.reading.ReadNote")
SIZE = 48
DAYS = pd.date_range("2021-01-05", periods=SIZE)
INDEXES = {
    **{unit: DAYS.as_unit(unit) for unit in ("s", "ms", "us", "ns")},
    "zoned": pd.date_range("2021-01-05", periods=SIZE, freq="h", tz="Asia/Tokyo"),
    "dates": pd.Index(DAYS.date),
    "arrow dates": pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    **{freq: pd.period_range("2015-01", periods=SIZE, freq=freq) for freq in "DMQ"},
    "iso": DAYS.astype(str),
    "american": DAYS.strftime("%m/%d/%Y"),
    "named months": pd.date_range("2015", periods=SIZE, freq="MS").strftime("%b %Y"),
    "categories": pd.CategoricalIndex(DAYS.strftime("%d/%m/%Y")),
    "elapsed": pd.timedelta_range(0, periods=SIZE, freq="h"),
    "years": pd.RangeIndex(1970, 1970 + SIZE),
    "nullable years": pd.Index(range(1970, 1970 + SIZE), dtype="Int16"),
    "unix": pd.Index(1_700_000_000 + 3600 * np.arange(SIZE)),
}
DTYPES = ["float64", "float32", "int16", "Int64", "Float32", "double[pyarrow]", "object", "string"]


@pytest.fixture(scope="module", autouse=True)
def each_fit_once():
    """The fit is slow, and a function of its arguments: holders that agree on those share it."""
    fit_model, fits = one_series.fit_model, {}

    def remembered(*arguments, **keywords):
        key = joblib.hash((arguments, keywords))
        if key not in fits:
            fits[key] = fit_model(*arguments, **keywords)
        return fits[key]

    with mock.patch.object(one_series, "fit_model", remembered):
        yield


def holders(series, by):
    """The series in each kind of container, and saved by each library."""
    frame, flat = series.to_frame(), series.reset_index()
    yield series
    yield frame
    yield flat
    yield io.BytesIO(frame.to_parquet())
    yield io.BytesIO(flat.to_parquet(index=False))
    if by is None:
        yield series.to_xarray() if series.dtype == "float64" else frame.assign(unused=[[1]] * SIZE)
    if not isinstance(flat.dtypes.iloc[-2], pd.PeriodDtype):  # which polars lacks
        polars = pl.from_pandas(flat)
        yield polars
        yield polars.to_arrow()
        polars.write_parquet(file := io.BytesIO())
        yield io.BytesIO(file.getvalue())


@given_examples(
    quick=8,
    slow=60,
    index=st.sampled_from(list(INDEXES)),
    dtype=st.sampled_from(DTYPES),
    order=st.sampled_from(["oldest", "newest", "shuffled"]),
    by=st.sampled_from([None, None, "site"]),
    seed=st.integers(0, 99),
)
def test_a_file_a_frame_and_a_series(index, dtype, order, by, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(np.repeat([100, 160], SIZE // 2), 5).round(0 if "nt" in dtype else 1)
    values[rng.integers(SIZE)] = code = -999 if "nt" in dtype else -999.9
    name = "year" if "years" in index else "timestamp" if index == "unix" else "when"
    name = "elapsed" if index == "elapsed" else name
    series = pd.Series(values, INDEXES[index].rename(name), name="x").astype(dtype)
    if by:
        series = pd.concat({"a": series}, names=[by])
    rows = {"oldest": np.arange(SIZE), "newest": np.arange(SIZE)[::-1]}
    series = series.iloc[rows.get(order, rng.permutation(SIZE))]

    options = {"na_values": [code], "missing": "skip", "by": by}
    expected = er.detect(io.StringIO(series.to_csv()), **options)
    assert "x rose" in expected.heading and expected.n == SIZE - 1
    for data in holders(series, by):
        found = er.detect(data, **options)
        assert found.heading == expected.heading
        assert found.changes["change_time"].tolist() == expected.changes["change_time"].tolist()
        if "32" not in dtype:  # in single precision the values themselves differ
            np.testing.assert_array_equal(found.fitted, expected.fitted)


def test_arrow_categories_keep_their_gaps_and_their_zone():
    values = [None, *np.random.default_rng(0).normal(np.repeat([0, 9], SIZE // 2))[1:]]
    columns = {"when": pa.array(INDEXES["zoned"]), "x": pa.array(values)}
    encoded = {name: column.dictionary_encode() for name, column in columns.items()}
    expected, found = (er.detect(pa.table(each), missing="skip") for each in (columns, encoded))
    assert found.n == SIZE - 1
    pd.testing.assert_series_equal(found.fitted, expected.fitted)


def falling_by_row(index):
    """A rise in time, with the newest row first."""
    values = np.random.default_rng(0).normal(np.repeat([100, 160], SIZE // 2), 5)
    return pd.DataFrame({"x": values}, index.rename("when"))[::-1]


@pytest.mark.parametrize("zone", [tz.gettz("Europe/Paris"), tz.tzlocal(), tz.tzoffset(None, 3600)])
def test_an_index_in_a_zone_of_dateutil(zone):
    try:
        frame = falling_by_row(DAYS.tz_localize(zone))
    except AttributeError:
        pytest.skip("this pandas cannot use the zone files of this dateutil")
    assert er.read_series(frame).index.tolist() == frame.index[::-1].tolist()
    assert er.read_series(frame.set_axis(frame.index.astype(object))).index.is_monotonic_increasing


def test_a_dask_frame_keeps_its_index():
    frame = falling_by_row(DAYS)
    lazy = dd.from_pandas(frame, npartitions=2, sort=False)
    assert er.detect(lazy).heading == er.detect(lazy["x"]).heading == er.detect(frame).heading
    pd.testing.assert_series_equal(er.read_series(lazy), er.read_series(frame))
    with pytest.raises(ValueError, match="newest first"):
        er.Exchangeable().run(lazy)


def as_parquet(table, **options):
    parquet.write_table(table, file := io.BytesIO(), **options)
    return io.BytesIO(file.getvalue())


def test_long_ids_beside_a_null_stay_apart():
    table = pa.table({"id": [2**53, 2**53 + 1, None] * 2, "x": [1.0, 2, 3, 4, 5, 6]})
    categories = table.set_column(0, "id", table["id"].dictionary_encode())
    for data in table, categories, pl.from_arrow(table), as_parquet(table):
        assert er.read_series(data, "x", where={"id": 2**53 + 1}).tolist() == [2, 5]


def test_old_dates_in_parquets_old_form():
    days = np.arange("1600-01-01", "1600-01-09", dtype="datetime64[D]").astype("datetime64[us]")
    file = as_parquet(pa.table({"day": days, "x": range(8)}), use_deprecated_int96_timestamps=True)
    assert er.read_series(file).index.tolist() == days.tolist()


def test_a_column_of_128_bit_integers():
    frame = pl.DataFrame({"x": [1.5, 2.5], "big": pl.Series([1, 2**100], dtype=pl.Int128)})
    assert er.read_series(frame, "x").tolist() == [1.5, 2.5]
    assert er.read_series(frame, "big").tolist() == [1, 2**100]
