"""An answer depends neither on a file's length nor on which path reads a block of it."""

import csv
import gc
import io
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache
from unittest import mock

import pandas as pd
import pytest
from helpers import given_examples
from hypothesis import strategies as st

import ereplica as er
from ereplica.reading.converting.times import DateColumn
from ereplica.reading.converting.values import Values
from ereplica.reading.layout import body
from ereplica.reading.opening import delimited

pytestmark = pytest.mark.filterwarnings("error", "ignore::ereplica.reading.ReadNote")
ROWS = 1700
SMALL_BLOCK = 1000  # cells
FORMS = ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S-05:30"]
FORMS += ["%m/%d/%Y %H:%M:%S", "%d.%m.%Y"]
ODD = ["", " ", "NA", "nan", "-nan", "+NaN", "inf", "-Infinity", "1_0", "1e999", "1e", "5%", "1,5"]
ODD += ["0x1", " 7 ", "1 2", "é", "٣", '"', '""', '"a""b"', '"a\nb"', '"1,2"', "x", "True", "yes"]
ODD += ["Total", "now", "NaT", "2021", "\n", "\n,,\n", "\xa0", "9" * 70, "5-", "1.2.3", "-", "+"]
ODD += ['""1', "-0", "01", "1\x1e"]  # from a fuzzer
ODD += ["2021-02-30", "0000-00-00", "0000-01-01", "2002 09 05", "-2002-09-05", "9999-12-31 24:00"]
ODD += ["2021-01-01 00:00:61", "2021-01-01 24:00", "2021-01-01 24:01", "1/2/2021 3:04:61"]
ODD += ["13/1/2021 3:04:05", "2021-01-01 01:00:00+19:00", "2021-01-01 01:00:00+02:00", "31.4.2021"]


@cache
def times(form):
    return pd.date_range("2021-01-01", periods=ROWS, freq="31h").strftime(form).tolist()


def table(form, style=",.", quote="", odd=()):
    rows = [
        [f"{quote}{time}{quote}", str(i / 8).replace(".", style[1]), f"{quote}a{quote}"]
        for i, time in enumerate(times(form))
    ]
    for row, column, cell in odd:
        rows[row][column] = cell
    return "".join(style[0].join(row) + "\n" for row in [["t", "x", "n"], *rows])


def outcome(text, missing="skip"):
    try:
        series = er.read_series(io.StringIO(text), "x", missing=missing)
    except ValueError as error:
        return str(error)
    index = series.index
    return str(index.dtype), index.to_numpy().tolist(), series.tolist(), series.attrs["notes"]


def plain_outcome(text):
    """With every cell converted by itself."""
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(body.Body, "_cells_if_usual", return_value=None))
        for kind in DateColumn, Values:
            stack.enter_context(mock.patch.object(kind, "convert_at_once", lambda *_: {}))
        return outcome(text)


@given_examples(
    quick=25,
    slow=100,
    row=st.integers(0, ROWS - 1),
    column=st.integers(0, 2),
    cell=st.sampled_from(ODD) | st.tuples(st.integers(0, 26), st.sampled_from("0369-:. TZe")),
    form=st.sampled_from(FORMS),
    style=st.sampled_from([",.", ";,", "\t."]),
    quote=st.sampled_from(["", '"']),
    footer=st.sampled_from(["", "Total{0}9{0}\n" + "{0}{0}\n" * 900, "\nSource: made up\n"]),
)
def test_the_fast_paths_read_one_odd_cell_as_the_plain_ones_do(
    row, column, cell, form, style, quote, footer
):
    if isinstance(cell, tuple):  # the usual cell, with one character mistyped
        place, character = cell
        usual = times(form)[row] if column == 0 else str(row / 8)
        cell = usual[: place % len(usual)] + character + usual[place % len(usual) + 1 :]
    text = table(form, style, quote, [(row, column, cell)]) + footer.format(style[0])
    expected = plain_outcome(text)
    with mock.patch.object(body, "BLOCK_CELLS", SMALL_BLOCK):
        assert outcome(text) == expected


@pytest.mark.parametrize("form", FORMS)
def test_the_fast_paths_are_taken(form, monkeypatch):
    text = table(form)
    expected = plain_outcome(text)
    assert expected[2] == [i / 8 for i in range(ROWS)]
    monkeypatch.setattr(DateColumn, "convert_each", None)
    series = er.read_series(io.StringIO(text), "x", dayfirst=form.startswith("%d"))
    assert series.index.to_numpy().tolist() == expected[1]


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        (0, "2021-02-30", "'2021-02-30' is not a date"),
        (0, "0000-00-00", "'0000-00-00' is not a date"),
        (0, "2002 09 05", "is not a date"),
        (0, "-2002-09-05", "is not a date"),
        (1, "-nan", "the value is missing"),
    ],
)
@pytest.mark.parametrize("row", [50, 1000, ROWS - 1])
def test_an_odd_cell_is_refused_with_its_row(row, column, cell, message, monkeypatch):
    monkeypatch.setattr(body, "BLOCK_CELLS", SMALL_BLOCK)
    refusal = outcome(table(FORMS[0], odd=[(row, column, cell)]), missing="raise")
    assert re.match(rf"Row {row + 2}, .*{message}", refusal)


@pytest.mark.parametrize("cell", ["01", "+1", "1e0", '""1'])
def test_a_late_word_does_not_make_words_of_the_numbers_above_it(cell, monkeypatch):
    monkeypatch.setattr(body, "BLOCK_CELLS", SMALL_BLOCK)
    text = "".join(["x,n\n", f"{cell},a\n", "0,a\n1,a\n" * 2**14, "yes,a\n"])
    assert outcome(text) == plain_outcome(text)


def test_hours_that_count_to_24():
    days = pd.date_range("2021-01-01", periods=90)
    rows = [f"{day:%Y-%m-%d} {hour:02}:00,{hour}\n" for day in days for hour in range(1, 25)]
    series = er.read_series(io.StringIO("".join(["time,value\n", *rows])))
    hours = pd.date_range("2021-01-01 01:00", periods=2160, freq="h")
    assert series.index.tolist() == hours.tolist()


def test_threads_leave_the_settings_of_the_process_alone():
    def settings_now():
        return list(warnings.filters), csv.field_size_limit(), gc.isenabled()

    texts = [table(form) for form in FORMS] * 2
    expected = list(map(outcome, texts))
    before = settings_now()
    with mock.patch.object(body, "BLOCK_CELLS", SMALL_BLOCK), ThreadPoolExecutor(4) as pool:
        for _ in range(5):
            assert list(pool.map(outcome, texts)) == expected
            assert settings_now() == before


@pytest.mark.parametrize("piece", [1, 30, 70])
@pytest.mark.parametrize(
    "footer", ["Total,9\n", "\nTotal,9\n\nSource: made up\n", "\nMade up\nby nobody\n# 2024,1\n"]
)
def test_a_footer_is_found_wherever_the_pieces_of_a_file_end(footer, piece, monkeypatch):
    monkeypatch.setattr(delimited, "PIECE", piece)
    rows = "".join(f"2021-03-{day:02},{day}\n" for day in range(1, 29))
    series = er.read_series(io.StringIO(f"date,x\n{rows}{footer}"))
    assert series.tolist() == list(range(1, 29))
