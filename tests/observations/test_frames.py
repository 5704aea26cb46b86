"""Frames from any library, and labels that are out of time order."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import ereplica as er

MODEL = er.SubGaussian(0, 1, 0.5)
DAYS = pd.date_range("2024-01-01", periods=60, name="day")
FRAME = pd.DataFrame({"north": 0.0, "south": np.repeat([0.0, 2.0], 30)}, DAYS)
COLUMNS = {"day": list(DAYS.date), **FRAME.to_dict("list")}
ARRAY = xr.DataArray(FRAME.rename_axis(columns="site"))


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.reset_index(),
        pd.DataFrame(COLUMNS),
        pl.DataFrame(COLUMNS),
        pl.LazyFrame(COLUMNS),
        pa.table(COLUMNS),
        ARRAY,
        ARRAY.T,
        FRAME.to_xarray(),
    ],
    ids=range(8),
)
def test_names_and_dates_are_kept(frame):
    result = er.ManyStreams(MODEL).run(frame)
    assert result.changed == ["south"]
    assert pd.Timestamp(result.alarm) == er.ManyStreams(MODEL).run(FRAME).alarm


@pytest.mark.parametrize(
    "data",
    [FRAME[["south"]], pl.DataFrame(COLUMNS).drop("north"), ARRAY.sel(site="south")],
    ids=type,
)
def test_one_column_is_taken_as_a_series(data):
    assert er.Detector(MODEL).run(data).alarm == er.Detector(MODEL).run(FRAME["south"]).alarm


def test_a_column_of_text_is_refused_by_name():
    with pytest.raises(ValueError, match="'x' at label 0, column 'site', is not a number"):
        er.ManyStreams(MODEL).run(pl.DataFrame({"a": [1], "site": ["x"]}))
