"""What Parquet, workbooks, archives and JSON hold beyond plain cells."""

import io
import json
import subprocess
import sys
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet
from test_exports import FOLDER, read, zipped

import ereplica as er
from ereplica.reading.opening import decoding, json_records

pytestmark = pytest.mark.filterwarnings("ignore::ereplica.reading.ReadNote")
DAYS = pd.date_range("2021-01-01", periods=60, name="date")
RISE = np.random.default_rng(0).normal(np.repeat([10, 15], 30)).round(2)


def notes(series):
    return " ".join(series.attrs["notes"])


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title.replace("_", " "))
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.slow
def test_periods_in_parquet_in_a_fresh_process():
    script = (
        "import ereplica as er, sys; s = er.read_series(sys.argv[1]); print(len(s), s.index[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, FOLDER / "period.parquet"])
    assert printed.decode().strip() == "60 2015-01-01 00:00:00"


@pytest.mark.parametrize("name", ["year", None])
def test_a_range_of_years_that_parquet_keeps_in_its_metadata(name):
    frame = pd.DataFrame({"x": RISE}, pd.RangeIndex(1961, 2021, name=name))
    series = read(frame[::-1].to_parquet())
    assert (series.index.tolist(), series.tolist()) == (list(range(1961, 2021)), RISE.tolist())


CODED = np.where(np.arange(60) % 20 == 7, -999.9, 10 + RISE % 1).astype("float32")


@pytest.mark.parametrize(
    "data",
    [
        FOLDER / "float32_code.parquet",
        CODED,
        list(CODED),
        np.ma.masked_array(CODED),
        pd.Series(CODED),
        pd.Series(CODED).astype("Float32"),
        pd.Series(CODED).astype("float32[pyarrow]"),
        pd.Series(CODED).astype("category"),
        pl.Series(CODED),
        pl.DataFrame({"x": CODED}),
    ],
    ids=range(10),
)
def test_a_missing_value_code_in_single_precision(data):
    found = er.detect(data, na_values=[-999.9], missing="skip")
    assert found.fitted.min() > 0 and found.n < 60 and len(found.outliers) == 0
    with pytest.raises(ValueError, match=r"-999\.9 stands apart"):
        er.detect(data)


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y-%m-%d"])
def test_a_series_on_text_dates_newest_first(form):
    series = pd.Series(RISE, DAYS.strftime(form))[::-1]
    found = er.detect(series)
    assert found.heading.startswith("From 31 January 2021, value rose")
    assert found.changes["start"].tolist() == [f"{DAYS[30]:{form}}"]
    with pytest.raises(ValueError, match="newest first"):
        er.Exchangeable().run(series)
    assert er.Exchangeable().run(series[::-1]).alarm_time > 30


def test_a_series_on_sites_and_dates_is_a_long_table():
    series = pd.concat({"a": pd.Series(RISE, DAYS), "b": pd.Series(3.0, DAYS)}, names=["site"])
    with pytest.raises(ValueError, match=r'several series.*by="site"'):
        er.detect(series)
    assert er.detect(series, by="site").changes["group"].tolist() == ["a"]
    assert er.detect(series, where={"site": "b"}).n == 60
    with pytest.raises(ValueError, match="end to end"):
        er.Exchangeable().run(series)


def test_merged_cells_stand_in_each_of_their_rows():
    assert len(series := read("merged_cells.xlsx", where={"site": "a"})) == 30
    assert "merged" in notes(series)
    book = workbook(t=[["year", "month", "x"], *([2021, month, month] for month in range(1, 7))])
    book["t"].merge_cells("A2:A7")
    assert read(saved(book)).index[-1] == pd.Timestamp("2021-06-01")


def test_a_merged_value_counts_once():
    book = workbook(t=[["date", "x"], *([day, day.day] for day in DAYS[:6])])
    book["t"].merge_cells("B2:B4")
    with pytest.raises(ValueError, match="Row 3, column 'x': the value is missing"):
        read(saved(book))
    assert read(saved(book), missing="skip").tolist() == [1, 4, 5, 6]


@pytest.mark.parametrize("error", ["#DIV/0!", "#NAME?"])
@pytest.mark.parametrize("row", [2, 4, 7])
def test_an_error_in_a_lone_column_is_a_missing_value(row, error):
    rows = [["x"], *([error if number == row else number] for number in range(2, 8))]
    for source in saved(workbook(t=rows)), "".join(f"{cell}\n" for (cell,) in rows):
        with pytest.raises(ValueError, match=f"Row {row}, column 'x': the value is missing"):
            read(source)


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_passed_over_with_a_note(state):
    book = workbook(lists=[["x"], [7], [8]], t=[["x"], [1], [2]])
    book["lists"].sheet_state = state
    book.active = book["t"]
    assert (series := read(saved(book))).tolist() == [1, 2]
    assert "and not ['lists']" in notes(series)
    assert read(saved(book), sheet="lists").tolist() == [7, 8]


@pytest.mark.parametrize("units", [",°C,-", "-,°C,1", ",-,-", "n/a,kg,%", "UTC,m/s,"])
@pytest.mark.parametrize("first", ["date", "site"])
def test_a_row_of_units(first, units):
    rows = [f"{day.date() if first == 'date' else 'a'},{day.day},5\n" for day in DAYS[:9]]
    text = "".join([f"{first},x,y\n{units}\n", *rows])
    if first == "site" and units in ("-,°C,1", ",-,-"):  # which could as well be data
        with pytest.raises(ValueError, match=r"Row 2.*(holds units|missing)"):
            read(text, column="x")
    else:
        assert (series := read(text, column="x")).tolist() == list(range(1, 10))
        assert "Rows 1 to 2 are taken as the header" in notes(series)


def test_a_name_that_only_heads_its_rows_is_refused():
    with pytest.raises(ValueError, match="fill it down"):
        read("site,x\na,1\n,2\n,3\nb,4\n,5\n,6\n", where={"site": "a"})
    assert "1 row(s) with nothing" in notes(read("site,x\na,1\n,2\na,3\n", where={"site": "a"}))


def test_columns_that_are_not_used_break_nothing():
    assert len(read("unused_list_column.parquet")) == 60
    with pytest.raises(ValueError, match=r"column 'tags': .* is not a number"):
        read("unused_list_column.parquet", column="tags")
    odd = {"s": [{"a": 1}] * 60, "l": [[1, 2]] * 60, "b": [b"\xff"] * 60, "e": [None] * 60}
    columns = {"date": DAYS[:30].repeat(2).to_numpy(), "x": RISE, **odd}
    for frame in pl.DataFrame(columns), pl.LazyFrame(columns), pd.DataFrame(columns):
        assert er.detect(frame).n == 60
    parquet.write_table(pa.table(columns), content := io.BytesIO())
    assert len(read(content.getvalue())) == 60
    assert len(read(f"x,essay\n1,{'a' * 200_000}\n2,b\n")) == 2


def test_archives():
    with pytest.raises(ValueError, match=r"metal_prices.csv.*sheet="):
        read("metal.zip")
    assert len(read("metal.zip", sheet="metal_prices.csv")) == 60
    for content in "metal.zip", zipped(only="x\n1\n"):
        with pytest.raises(ValueError, match="no 'absent'"):
            read(content, sheet="absent")
    for name in "license_sales", "meta_stock", "_2021", "readmissions":
        with pytest.raises(ValueError, match=name):
            read(zipped(**{name: "x\n1\n", "other": "x\n2\n"}))


@pytest.mark.parametrize("indent", [None, 2])
def test_an_array_of_records(indent, monkeypatch):
    records = json.loads((FOLDER / "array_of_records.json").read_text())
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 97)
    content = json.dumps(records, indent=indent).encode()
    assert read(content).tolist() == [record["value"] for record in records]
    assert er.detect(io.BytesIO(content)).changes["change_time"].tolist() == [40]
    with pytest.raises(ValueError, match="damaged or cut short"):
        read(content[:-9])


@pytest.mark.parametrize("indent", [None, 2])
def test_a_nested_document_is_refused_with_a_remedy(indent):
    document = json.loads((FOLDER / "prometheus_range.json").read_text())
    with pytest.raises(ValueError, match=r"one nested JSON document.*json_normalize"):
        read(json.dumps(document, indent=indent).encode())


def test_durations():
    pace = read("pace_minutes_seconds.csv")
    assert pace.iloc[0] == 571 and "in seconds" in notes(pace)
    assert read("date,time\n2021-01-01,59:30\n2021-01-02,1:00:01.5\n").tolist() == [3570, 3601.5]
    lengths = pd.DataFrame({"date": DAYS[:3], "x": pd.to_timedelta([-60, 0, 90_000], "s")})
    for content in lengths.to_csv(index=False), lengths.to_parquet():
        assert read(content).tolist() == [-60, 0, 90_000]
    book = workbook(t=[["date", "lap"], *([date(2021, 1, d), timedelta(0, d)] for d in (1, 2, 3))])
    assert read(saved(book)).tolist() == [1, 2, 3]


def test_a_label_lost_to_the_wrong_code_page_names_encoding():
    assert len(read("polish_names.csv", where={"site": "Łódź"}, encoding="cp1250")) == 20
    with pytest.raises(ValueError, match=r"No row has 'Łódź'.*encoding="):
        read("polish_names.csv", where={"site": "Łódź"})


@pytest.mark.parametrize(
    "about",
    [
        {"Read_me": [["Rows", 3], ["Version", 2]]},
        {"Cover": [["Sales"], ["Made", date(2021, 5, 1)]]},
    ],
)
def test_a_sheet_that_describes_the_table_is_passed_over(about):
    series = read(saved(workbook(**about, Data=[["x"], [1], [2], [3]])))
    assert series.tolist() == [1, 2, 3] and "Read the sheet 'Data'" in notes(series)


@pytest.mark.parametrize("days", [[42_735, 42_736], [datetime(2021, 1, 1), datetime(2021, 1, 2)]])
def test_a_workbook_that_counts_from_1904(days):
    book = workbook(t=[["date", "x"], [days[0], 5], [days[1], 6]])
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    assert read(saved(book)).index.tolist() == DAYS[:2].tolist()


@pytest.mark.parametrize(
    "content",
    [
        "year\n2001\n2002\n2005\n",
        "Entity,Year\n" + "".join(f"Chile,{year}\n" for year in range(2001, 2009)),
        "year,month\n2001,1\n2001,2\n2001,3\n",
        "date\n20210101\n20210102\n20210105\n",
        "timestamp\n1700000000\n1700000060\n1700000130\n",
        "day\n1\n2\n3\n4\n5\n",
    ],
)
def test_times_are_never_taken_for_the_values(content):
    with pytest.raises(ValueError, match="No column but the times"):
        read(content)


def test_parquet_without_pyarrow_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.delitem(sys.modules, "ereplica.reading.opening.parquet", raising=False)
    with pytest.raises(ValueError, match=r"needs pyarrow.*\[parquet\]"):
        er.read_series(io.BytesIO(b"PAR1" + bytes(20)))


def test_a_json_array_past_its_limit_is_refused(monkeypatch):
    monkeypatch.setattr(json_records, "MAX_JSON_ARRAY_BYTES", 10)
    with pytest.raises(ValueError, match="one record to a line"):
        read(b'[{"x": 1}, {"x": 2}]')


def test_a_file_that_a_browser_has_unpacked_is_read_by_its_content(tmp_path):
    (path := tmp_path / "x.csv.gz").write_text("x\n1\n2\n")
    assert er.read_series(path).tolist() == [1, 2]
