"""A known series survives any way of writing it, and no bytes give anything but a ValueError."""

import contextlib
import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import given_examples
from hypothesis import given, settings
from hypothesis import strategies as st

import ereplica as er
from ereplica.reading.opening import decoding

pytestmark = pytest.mark.filterwarnings("ignore::ereplica.reading.ReadNote")
TIMES = [  # the step, and how a time is written
    *(
        ("D", form)
        for form in ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]
    ),
    *(("h", form) for form in ["%Y%m%d%H", "%Y-%m-%dT%H:%M:%S", "%m/%d/%Y %I:%M %p"]),
    *(("MS", form) for form in ["%YM%m", "%b-%y", "%Y-%m", "%B %Y"]),
    ("W-MON", "%G-W%V"),
]
FILES = [path.read_bytes() for path in sorted((Path(__file__).parent / "exports").iterdir())]


@given_examples(
    quick=30,
    slow=120,
    seed=st.integers(0, 999),
    time=st.sampled_from(TIMES),
    form=st.sampled_from([",.", ";,", "\t.", "|.", " .", "xlsx", "jsonl", "parquet"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Made up\n\n", "# one\n# two, three\n"]),
    order=st.sampled_from(["oldest", "newest", "ranked"]),
    packed=st.booleans(),
    long=st.booleans(),
)
def test_a_series_is_read_back(seed, time, form, encoding, title, order, packed, long):
    rng = np.random.default_rng(seed)
    times = pd.date_range("2019-03-13", periods=rng.integers(30, 300), freq=time[0])
    values = (rng.normal(size=len(times)) * 10.0 ** rng.integers(-1, 5)).round(4)
    frame = pd.DataFrame({"date": times.strftime(time[1]), "site": "a", "café": values})
    frame = pd.concat([frame, frame.assign(site="b", café=0.5)]) if long else frame
    frame = {"oldest": frame, "newest": frame[::-1], "ranked": frame.sort_values("café")}[order]
    file = io.BytesIO()
    if form == "xlsx":
        frame.to_excel(file, index=False)
    elif form == "parquet":
        frame.to_parquet(file, index=False)
    elif form == "jsonl":
        frame.to_json(file, orient="records", lines=True)
    else:
        file.write(
            (title + frame.to_csv(sep=form[0], decimal=form[1], index=False)).encode(encoding)
        )
    content = gzip.compress(file.getvalue()) if packed else file.getvalue()
    series = er.read_series(io.BytesIO(content), where={"site": "a"} if long else None)
    assert (series.tolist(), series.index.tolist()) == (values.tolist(), times.tolist())
    if long:
        with pytest.raises(ValueError, match="'site'"):
            er.read_series(io.BytesIO(content))


def test_blocks_may_end_anywhere_and_the_last_row_may_settle_a_doubt(monkeypatch):
    days = pd.date_range("2020-01-01", periods=500, freq="MS")
    rows = [f'{day:%d/%m/%Y};1.{i:03};"é\r\nb"\r\n' for i, day in enumerate(days)]
    content = "".join(["d;x;n\r\n", *rows, "13/01/2070;2,5;c"]).encode()
    for size in 301, 1024, 2**20:
        monkeypatch.setattr(decoding, "BLOCK_BYTES", size)
        series = er.read_series(io.BytesIO(content), sep=";")
        assert series.tolist() == [*range(1000, 1500), 2.5]
        assert series.index[:-1].tolist() == days.tolist()


def assert_only_value_errors(content):
    with contextlib.suppress(ValueError):
        series = er.read_series(io.BytesIO(content), missing="skip")
        assert len(series) and np.isfinite(series).all()


@settings(max_examples=300)
@given(st.sampled_from(FILES), st.floats(0, 1), st.binary(max_size=3), st.booleans())
def test_cut_and_spoilt_files(content, share, junk, cut):
    place = int(share * len(content))
    assert_only_value_errors(
        content[:place] + junk + (b"" if cut else content[place + len(junk) :])
    )


PIECES = [
    *',;\t \n\n\n"#:-.%{}[',
    "1",
    "2021",
    "-01",
    "date",
    "year",
    "x",
    "W",
    "NA",
    "1e999",
    "²",
    "Jan",
]


@settings(max_examples=300)
@given(
    st.binary(max_size=80)
    | st.lists(st.sampled_from(PIECES), max_size=40).map(lambda p: "".join(p).encode())
)
def test_random_bytes(content):
    assert_only_value_errors(content)
