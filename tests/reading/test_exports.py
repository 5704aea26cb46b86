"""Files in the forms that agencies and tools export. Their values are made up."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ereplica as er
from ereplica.cli import main
from ereplica.reading import limits

pytestmark = pytest.mark.filterwarnings("ignore::ereplica.reading.ReadNote")
FOLDER = Path(__file__).parent / "exports"
SKIP, VALUE = {"missing": "skip"}, {"column": "value"}


def read(content, **options):
    if isinstance(content, str) and "\n" not in content:
        return er.read_series(FOLDER / content, **options)
    return er.read_series(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


@pytest.mark.parametrize(
    ("name", "options", "size", "label", "first", "last"),
    [
        ("long_by_group_years.csv", {"where": {"Entity": "Northland"}}, 30, "1991", 8, None),
        ("hour_stamp_sorted_by_value.csv", {}, 120, "2024-03-01 00:00", None, None),
        ("quarters_newest_first.csv", {}, 24, "2019-01-01", 10, 16),
        ("quarters_named_date.csv", {}, 24, "2019-01-01", 10, 16),
        ("mon_yy_newest_first.csv", {}, 24, "2022-01-01", 10, 16),
        ("year_dash_week.csv", {}, 12, "2023-01-02", 1, 12),
        ("year_week_columns.csv", {}, 6, "2023-12-11", 1, 6),
        ("unix_ms.csv", {}, 24, "2024-03-01 00:00:00+00:00", 10, None),
        ("elapsed_seconds.csv", {}, 6, "30000", 1, 6),
        ("two_digit_years.csv", {}, 3, "1970-01-01", 1, 3),
        ("gmt_offsets.csv", {}, 3, "2021-10-31 00:30:00+00:00", 1, 3),
        ("numbers_beside_text.xlsx", {}, 3, "", 1.234, 2.5),
        ("r_write_table_rownames.tsv", {"column": "score"}, 24, "0", 8, None),
        ("late_starting_only_column.csv", SKIP, 15, "2024", 20, 24),
        ("sentinel_missing.csv", SKIP | {"na_values": [-9.99]}, 22, "2024-01-01", 10, None),
        ("missing_stars.csv", SKIP, 4, "2019", 1.5, 4.5),
        ("missing_x.csv", SKIP, 4, "2019", 1.5, 4.5),
        ("result_with_score.csv", {}, 4, "2024-01-01", 1, 0),
        *(
            (n, {}, 6, "2024-01-01", 1.5, 6.5)
            for n in ["table.csv.gz", "table.parquet", "table.jsonl", "spaces.txt"]
        ),
        ("three_row_header.csv", {"column": "Close"}, 6, "2024-01-01", 50.5, 55.5),
        ("side_statistics.csv", {}, 4, "2024-01-01", 4, 5),
        ("years_across.csv", {"where": {"Country Name": "Southland"}}, 4, "2019", 2.1, 2.4),
    ],
)
def test_exports(name, options, size, label, first, last):
    series = read(name, **options)
    assert len(series) == size and series.index.is_monotonic_increasing
    assert str(series.index[0]).startswith(label)
    assert first in (None, series.iloc[0]) and last in (None, series.iloc[-1])
    assert series.equals(
        read(name, **options | {"column": None if "across" in name else series.name})
    )


WARDS = "date,ward,x\n" + "".join(f"2024-01-0{d},{w},{d}\n" for d in range(1, 9) for w in "AB")
TWO_KEYS = "land,sex,year,x\n" + "".join(
    f"{land},{sex},{year},{year % 7}\n"
    for land in "NS"
    for sex in "FM"
    for year in range(2001, 2009)
)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("long_by_group_years.csv", {"column": "rate"}, "'Entity'.*where="),
        ("years_across.csv", {}, "'Country Name'.*where="),
        (WARDS, {}, "'ward'.*where="),
        (WARDS.replace("2024-01-0", "").replace("date", "day"), {}, "'ward'.*where="),
        (TWO_KEYS, {}, "'land', 'sex'"),
        (TWO_KEYS, {"where": {"land": "N"}}, "'sex'"),
        (WARDS, {"where": {"ward": "C"}}, "No row has 'C' in 'ward', which holds 'A', 'B'"),
        ("short_row.csv", {"column": "trials"}, "Row 4 has 2 cells"),
        ("stacked_tables.csv", {}, "several tables.*pandas"),
        ("stacked_tables.csv", {"column": "Users"}, "several tables.*pandas"),
        ("d,x\n" + "2024-01-01,1\n" * 300 + "d,x\n2024-01-02,1\n", {}, "several tables"),
        ("less_than_one.csv", {}, "'<1' is a limit"),
        ("missing_x.csv", {}, 'Row 2.*missing="skip"'),
        ("d,x\n2024-01-01,NA\n2024-01-02,:\n", SKIP, "'x' has no values"),
        ("id,x\n1,\n2,\n3,\n", SKIP, "'x' has no values"),
        ("d,x\n2024-01-01,1\n2024-01-02,1\nnow,3\n2024-01-04,1\n", {}, "'now' is not a date"),
        ("d,x\n2024-01-01 10:00Z,1\n2024-01-01 11:00,2\n", {}, "Only some times"),
        ("date,x\n2024-01-01,1,5\n2024-01-02,2,5\n2024-01-03,3,5\n", {}, "Row 2 has more cells"),
        ('x,n\n1,a\n2,"b\n3,c\n', {}, "quotes that open in row 3"),
        ("[[1, 5], [2, 6]]\n", {}, "JSON array is not a record.*pandas"),
        ("<html>\n<table>\n", {}, "HTML.*pandas"),
        (gzip.compress(b"x\n1\n2\n")[:-9], {}, "not a readable archive"),
    ],
    ids=range(22),
)
def test_refusals_give_the_true_cause(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("t,x\n2021M03,3\n2021M01,1\n2021M02,2\n", {}),
        ("t,x\n2021-W10,3\n2020-W53,1\n2021-W01,2\n", {}),
        ("t,x\nQ1 2020,3\nQ3 2019,1\nQ4 2019,2\n", {}),
        ("season,x\n2012-13,3\n2010-11,1\n2011-12,2\n", {}),
        ("month,x\n202401,3\n202311,1\n202312,2\n", {}),
        ("Year,x\n2003,3\n1999,1\n2001,2\n", {}),
        ("ts,x\n1700000900,3\n1700000000,1\n1700000060,2\n", {}),
        ("Year,Month,x\n2024,Jan,3\n2023,Nov,1\n2023,Dec,2\n", {}),
        ("Year,Period,x\n2024,M01,3\n2023,M11,1\n2023,M12,2\n", {}),
        ("YEAR,MO,DY,HR,x\n2024,1,2,0,3\n2024,1,1,9,1\n2024,1,1,10,2\n", {}),
        ("YEAR,WEEK,x\n2015,1,3\n2014,52,1\n2014,53,2\n", {}),
        ("date,hour,x\n2024-01-01,11,3\n2024-01-01,9,1\n2024-01-01,10,2\n", {}),
        ("d,x\n01-Jan-50,3\n01-Jan-48,1\n01-Jan-49,2\n", {}),
        ("d,x\n2021-11-07 01:30 EDT,1\n2021-11-07 01:10 EST,2\n2021-11-07 01:40 EST,3\n", {}),
        ("released,year,x\n2024-05-01,2003,3\n2024-05-01,2001,1\n2024-05-01,2002,2\n", {}),
        (
            "date,x\nJan-31,1\nFeb-01,2\nFeb-02,3\n".replace("Jan-31", "Jan-29,\nJan-30,\nJan-31"),
            SKIP,
        ),
        ("id,x\n" + "".join(f"{i},{i - 299 if i > 299 else 'null'}\n" for i in range(303)), SKIP),
        ("# a note\n# year month x\n 2023  12  2\n 2024   1  3\n 2023  11  1\n", {}),
        (
            "               time x\n" + "".join(f"2024-01-01 1{i}:00:00 {i}\n" for i in (2, 1, 3)),
            {},
        ),
        ("date,x\nUTC,degC\n2024-01-01,1\n2024-01-02,2\n2024-01-03,3\n", {}),
        (
            ",Men,,Women,\nyear,n,x,n,x\n2001,9,9,9,1\n2002,9,9,9,2\n2003,9,9,9,3\n",
            {"column": "Women x"},
        ),
        (
            "Price,Close,Close\nTicker,A,B\nDate,,\n2024-01-01,9,1\n2024-01-02,9,2\n2024-01-03,9,3\n",
            {"column": "B"},
        ),
        ("year,x\n2001,1\n2002,2\n2003,3\n\nSource: made up\nAll figures are provisional\n", {}),
        ("year,x,,about\n2001,1,,made up\n2002,2,,\n2003,3,,\n,,,7\n", {}),
        ("year,x,note\n2001,1\n2002,2,odd\n2003,3\n", {}),
        ("unit,geo\\TIME_PERIOD\t2018 \t2019 \t2020 \t2021 \nPC,AT\t: \t1 \t2 b\t3 p\n", SKIP),
        ("State,1/30/20,1/31/20,2/1/20\nA,9,9,9\nB,1,2,3\n", {"where": {"State": "B"}}),
        ('{"x": 1}\n{"x": null}\n\n{"x": 2.0, "y": [1]}\n{"x": "3"}\n', SKIP),
        ("site,x\n1,1\n2,9\n1,2\n1,3\n", {"where": {"site": 1}}),
        (zipped(API="x\n1\n2\n3\n", Metadata_Country="a\n9\n"), {}),
        (zipped(a="x\n9\n", b="x\n1\n2\n3\n"), {"sheet": "b.csv"}),
    ],
    ids=range(31),
)
def test_other_files_of_these_kinds(content, options):
    assert read(content, **options).tolist() == [1, 2, 3]


def test_a_log_of_events_with_tied_dates_is_one_stream():
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.sort(rng.integers(200, size=500)), "D")
    log = pd.DataFrame({"date": days, "died": rng.integers(2, size=500), "case": np.arange(500)})
    log = log.assign(surgeon=rng.choice(list("ABC"), 500), site=rng.choice(list("NS"), 500))
    assert read(log.to_csv(), column="died").tolist() == log["died"].tolist()
    assert len(read(WARDS, where=False)) == 16


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("x\n0\n-1\n1\n1\n0\n2\n", "-1 stands apart"),
        ("x\n4\n5\n", "the file's order was used"),
        ("two_digit_years.csv", "1970 to 1990"),
    ],
)
def test_notes(content, note):
    assert any(note in told for told in read(content).attrs["notes"])


@pytest.mark.parametrize("values", ["-1 1 1 -1 1", "-1 0 1 0 1", "95 99 97 96", "-3 -1 2 5"])
def test_ordinary_values_are_not_taken_for_codes(values):
    assert read("x\n" + values.replace(" ", "\n"), time=False).attrs["notes"] == []


def test_limits_are_named(monkeypatch):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append([1])
    for stray in "Z1048576", "XFD1048576":
        book.active[stray] = 1
        book.save(content := io.BytesIO())
        with pytest.raises(ValueError, match=f"reaches {stray}.*limit is 20,000,000"):
            read(content.getvalue())
    assert len(read("x" + "," * 16_382 + "\n" + "1\n" * 500)) == 500
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    for packed in gzip.compress(b"1\n" * 501), zipped(a="1\n" * 501):
        with pytest.raises(ValueError, match="when unpacked; the limit"):
            read(packed)


def test_the_command_speaks_in_flags(capsys):
    command = [
        "detect",
        str(FOLDER / "years_across.csv"),
        "--mean",
        "1",
        "--sigma",
        "1",
        "--min-change",
        "1",
    ]
    assert main(command) == 2
    assert "--where 'Country Name=Northland'" in capsys.readouterr().err
    assert (
        main(
            [
                *command,
                "--where",
                "Country Name=Southland",
                "--na-values",
                "2.2",
                "--missing",
                "skip",
            ]
        )
        == 0
    )
    assert "in 3 observations" in capsys.readouterr().out
