"""The same data give the same answer, whatever holds them and whichever way they are split."""

import io
from unittest import mock

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ereplica as er
from ereplica.analysis import answering
from ereplica.reading.opening import decoding, delimited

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
    fit_model, fits = answering.fit_model, {}

    def remembered(*arguments, **keywords):
        key = joblib.hash((arguments, keywords))
        if key not in fits:
            fits[key] = fit_model(*arguments, **keywords)
        return fits[key]

    with mock.patch.object(answering, "fit_model", remembered):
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


@settings(max_examples=60)
@given(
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


def outcome(text, **options):
    try:
        series = er.read_series(io.StringIO(text), "x", missing="skip", **options)
    except ValueError as error:
        return str(error)
    return series.index.tolist(), series.tolist(), series.attrs["notes"]


FAULTS = ["", " ", "NA", "nan", "inf", "1_0", "1e999", "5%", "1,5", "0x1", " 7 ", "é", '"', '""']
FAULTS += ['"a""b"', '"a\nb"', '"1,2"', "x", "Total", "now", "2021-02-30", "2021", "\n", "\n,,\n"]
FAULTS += ["2021-01-01 00:00:61", "2021-01-01 24:00:00", "1/2/2021 3:04:61", "\xa0", "9" * 70]


@settings(max_examples=150)
@given(
    faults=st.lists(
        st.tuples(st.integers(0, 899), st.integers(0, 2), st.sampled_from(FAULTS)), max_size=2
    ),
    form=st.sampled_from(["%Y-%m-%d %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ"]),
    style=st.sampled_from([",.", ";,", "\t."]),
    quote=st.sampled_from(["", '"']),
    footer=st.sampled_from(["", "Total{0}9{0}\n" + "{0}{0}\n" * 900, "\nSource: made up\n"]),
)
def test_numpy_splits_rows_as_the_csv_module_does(faults, form, style, quote, footer):
    times = pd.date_range("2021-01-01", periods=900, freq="7h").strftime(form)
    rows = [
        [f"{quote}{time}{quote}", str(i / 8).replace(".", style[1]), f"{quote}a{quote}"]
        for i, time in enumerate(times)
    ]
    for row, column, fault in faults:
        rows[row][column] = fault
    text = "".join(style[0].join(row) + "\n" for row in [["t", "x", "n"], *rows])
    text += footer.format(style[0])
    with mock.patch.object(decoding, "BLOCK_BYTES", 8192):
        quick = outcome(text)
        with mock.patch.object(delimited, "regular_rows", return_value=None):
            assert quick == outcome(text)
    if not faults:
        assert quick[1] == [i / 8 for i in range(900)]
