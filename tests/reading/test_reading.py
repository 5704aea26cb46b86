import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ereplica as er
from ereplica.reading import ReadNote, limits
from ereplica.reading.opening import decoding
from ereplica.reading.opening.decoding import decoded

pytestmark = pytest.mark.filterwarnings("ignore::ereplica.reading.ReadNote")
CLEAN = "date,café\n2021-03-04,1250.5\n2021-03-13,-3.25\n2021-04-01,7\n"
DATES, VALUES = pd.to_datetime(["2021-03-04", "2021-03-13", "2021-04-01"]), [1250.5, -3.25, 7]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(content, *arguments, **options):
    content = content if isinstance(content, bytes) else content.encode()
    return er.read_series(io.BytesIO(content), *arguments, **options)


def dated(form):
    rows = (f'"{date:{form}}",{value}\n' for date, value in zip(DATES, VALUES, strict=True))
    return "date,café\n" + "".join(rows)


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1, index=False)
    return content.getvalue()


FRAME = pd.DataFrame({"date": DATES, "café": VALUES})
FORMS = {
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "cp1252", "utf-32"]},
    **{form: dated(form) for form in ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d"]},
    **{form: dated(form) for form in ["%B %d, %Y", "%d-%b-%y", "%m/%d/%Y %I:%M %p"]},
    "excel's day numbers": "date,café\n44259,1250.5\n44268,-3.25\n44287,7\n",
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1250", "1.250"),
    "thousands spaces": SEMICOLONS.replace("1250", "1\xa0250"),
    "thousands commas": CLEAN.replace("1250.5", '"$1,250.50"').replace("-3.25", "(3.25)"),
    "title": "Sales, north\nExported 2021-05-01,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "names": CLEAN.replace("date,café", " DATE , Café "),
    "total": CLEAN + "Total,1254.25\n",
    "newest first": "\n".join([CLEAN.split()[0], *CLEAN.split()[:0:-1]]),
    "pandas index": FRAME.to_csv(),
    "xlsx": workbook(data=FRAME, notes=pd.DataFrame()),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("names", [(), ("café", "date")])
def test_every_form_gives_the_clean_result(form, names):
    series = read(FORMS[form], *names)
    assert (series.tolist(), series.index.tolist()) == (VALUES, DATES.tolist())


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("1\n2\n3", [1, 2, 3]),
        ("2021-01-01,5\n2021-01-02,6", [5, 6]),
        ("rate\n0,5\n0,25", [0.5, 0.25]),
        ("Title\nrate\n5%\n12.3 %\n0", [0.05, 0.123, 0]),
        ("W\nL\nw", [1, 0, 1]),
        ("win\nW\nL", [1, 0]),
        ("W\nL\nL", [1, 0, 0]),
        ("year,x\n2021,5\n2020,4", [4, 5]),
        ("time\n3.5\n2.5", [3.5, 2.5]),
        ('Title\n""\nx\n1\n2', [1, 2]),
        ("y\n1\n0", [1, 0]),
        ("date,loss\n2021-01-01,0.3", [0.3]),
        ("ok\nYes\nno", [1, 0]),
        ("who,ok\na,TRUE\nb,false", [1, 0]),
        ("x\n1e-3\n\N{MINUS SIGN}2", [0.001, -2]),
        ("x\n0.1234567890123456789\n0.30000000000000004", [0.1234567890123456789, 0.1 + 0.2]),
        ("date,time,x\n2021-01-01,14:00,2\n2021-01-01,9:30,1", [1, 2]),
        ("t,x\n2021-10-31T02:10+01:00,2\n2021-10-31T02:50+02:00,1", [1, 2]),
    ],
)
def test_values(content, values):
    assert read(content).tolist() == values


def test_a_name_lost_to_the_wrong_code_page_names_encoding():
    with pytest.raises(ValueError, match=r"'café'.* read as cp1252; encoding="):
        read(CLEAN.encode("cp850"), "café")
    assert read(CLEAN.encode("cp850"), "café", encoding="cp850").tolist() == VALUES


@pytest.mark.parametrize("name", ["Größe (°C)", "Prix, € ½"])
def test_western_windows_is_found(name):
    assert read(f"day;{name}\n1;5\n2;6\n".encode("cp1252")).name == name


@pytest.mark.parametrize(("name", "encoding"), [("Ошибки", "cp1251"), ("売上の件数", "cp932")])
def test_another_code_page_gets_the_values_and_a_note_that_names_encoding(name, encoding):
    content = f"day;{name}\n1;5\n2;6\n".encode(encoding)
    series = read(content)
    assert series.tolist() == [5, 6] and "encoding=" in series.attrs["notes"][0]
    assert read(content, encoding=encoding).name == name


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_with_no_mark_names_encoding(encoding):
    with pytest.raises(ValueError, match="no byte order mark needs encoding="):
        read(CLEAN.encode(encoding))
    assert read(CLEAN.encode(encoding), encoding=encoding).tolist() == VALUES


@pytest.mark.parametrize(
    "text", ["day;Größe;Süd\n1;0;ü\n2;1;München\n", "day;Größe;München\n1;0;für\n2;1;ü\n"]
)
def test_a_code_page_that_is_not_tried_is_not_taken_for_utf_16(text):
    series = read(text.encode("cp850"), 1)
    assert series.tolist() == [0, 1] and "encoding=" in series.attrs["notes"][0]


@given(st.text(st.characters(min_codepoint=0xA1, categories=["L", "P", "S"]), min_size=1))
def test_utf_8_is_never_taken_for_another_encoding(name):
    content = f"{name},x\n{name},5\n".encode()
    assert "".join(decoded(io.BytesIO(content), None).blocks()).encode() == content


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("ascii_rows", range(300, 306))
def test_the_first_accent_may_come_late_and_a_block_may_end_inside_one(
    encoding, ascii_rows, monkeypatch
):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 128)
    text = "x,place\n" + "1,ab\n" * ascii_rows + "2,Ærø Süd\n" * 100
    assert "".join(decoded(io.BytesIO(text.encode(encoding)), None).blocks()) == text


def test_rows_that_share_a_time_are_reversed_with_a_file_that_is_newest_first():
    content = "date,x\n" + "".join(f"2021-01-0{2 - i // 40},{i}\n" for i in range(80))
    with pytest.warns(ReadNote, match="newest first.*reversed too"):
        series = read(content)
    assert series.tolist() == list(range(80))[::-1]
    mixed = read(content + "2021-01-03,80\n")
    assert mixed.tolist() == [*range(40, 80), *range(40), 80]
    assert read(content, time=False).tolist() == list(range(80))


@pytest.mark.parametrize(
    ("content", "message", "option", "values"),
    [
        ("d,x\n03/04/2021,1\n04/03/2021,2", "dayfirst=", {"dayfirst": True}, [2, 1]),
        ("a,b\n1,2\n3,4", "'a', 'b'.*column=", {"column": "B"}, [2, 4]),
        ("1,5\n3,5", "column=.*sep=", {"sep": "none"}, [1.5, 3.5]),
        ("a,b,x\n2021-01-01,2022-01-02,1\n2021-01-02,2022-01-01,2", "time=", {"time": "b"}, [2, 1]),
        ("n\tx\na\t1,234\nb\t5,678", "decimal=", {"decimal": "."}, [1234, 5678]),
        ("n;x\na;1.234\nb;5.678", "decimal=", {"decimal": ","}, [1234, 5678]),
        ("n,x\na,1\nb,\nc,3", "Row 3, column 'x'.*missing=", {"missing": "skip"}, [1, 3]),
        ("n,x\na,\nb,2\nc,3", "Row 2, column 'x'.*missing=", {"missing": "skip"}, [2, 3]),
        ('x\n1\n""\n3', "Row 3.*missing=", {"missing": "skip"}, [1, 3]),
        ("d,x\n2021-01-01,1\n,2\n2021-01-03,3", "Row 3, column 'd'", {"missing": "skip"}, [1, 3]),
        (workbook(a=FRAME, b=FRAME[:2]), "sheet=", {"sheet": "b"}, VALUES[:2]),
    ],
    ids=range(11),
)
def test_a_doubt_names_the_option_that_settles_it(content, message, option, values):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert read(content, **option).tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("date,x\n", "no rows"),
        ("x\n1\nabc\n3\n4", "Row 3.*'abc' is not a number"),
        ("x\nabout 1.5\n2\n3\n4", "Row 2.*not a number"),
        ("x\n5\n1_0\n2\n3\n4", "Row 3.*not a number"),
        ("x\nW\nL\nT\nW", "Row 4.*'T'"),
        ("x\n5%\n6", "Row 3.*percent"),
        ("n;x\na;1,5\nb;2.5", "Row 3.*decimal="),
        ("n,x\na,900\nb,1,200\nc,800", "Row 3 has more cells"),
        ("d,x\n2021-01-01,1\n2021-02-30,2", "Row 3.*not a date"),
        ("d,x\n2021-01-01,1\n2021-13-01,2", "Row 3.*not a date"),
        ("d,x\n13/01/2021,1\n01/14/2021,2", "differently"),
        ('n,x\n"a,1\nb,2', "quotes|No column|no rows"),
        (b"PK\x03\x04 cut short", "workbook"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not"),
    ],
    ids=range(15),
)
def test_refusals(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("form", "note"),
    [("title", "title"), ("empty rows", "empty row"), ("total", "summary"), ("cp1252", "cp1252")],
)
def test_the_user_is_told(form, note):
    assert any(note in told for told in read(FORMS[form]).attrs["notes"])
    assert read(CLEAN).attrs["notes"] == []


def test_a_time_column_that_is_not_understood_is_mentioned():
    with pytest.warns(ReadNote, match="'month' was not read as dates"):
        assert read("month,x\nApril,1\nMarch,2").tolist() == [1, 2]


def test_a_year_as_a_name_under_a_long_title():
    content = "a\nb\nc\nd\ne\nf\ng\ndate,2021\n2021-01-01,4\n2021-01-02,5"
    assert read(content, "2021").tolist() == [4, 5]


def test_size_limits(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_BYTES + 1)
    for file in tmp_path / "huge.csv", io.BytesIO(b"1\n" * 20_001_000):
        with pytest.raises(ValueError, match="limit is 20,000,000 rows"):
            er.read_series(file)


def test_rows_past_the_sample_are_checked_too():
    lines = ["n,x", *(f"a,{value}" for value in np.arange(1000) / 4)]
    assert len(read("\n".join(lines))) == 1000
    with pytest.raises(ValueError, match="line 1002"):
        read("\n".join([*lines, "a,1,2,3,4"]))
