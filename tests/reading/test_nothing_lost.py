"""Reading never drops, misorders or rescales values, and never takes a gap's code as data."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ereplica as er

pytestmark = pytest.mark.filterwarnings("ignore::ereplica.reading.ReadNote")
DAYS = pd.date_range("2031-01-01", periods=100)
RNG = np.random.default_rng(0)
READINGS = RNG.normal(1500, 330, 400).round().clip(500)


def read(text, **options):
    return er.read_series(io.StringIO(text), **options)


def with_notes(notes, order="{day},{value},{note}"):
    rows = [
        order.format(day=day.date(), value=row, note=notes.get(row, "none"))
        for row, day in enumerate(DAYS, 2)
    ]
    return "\n".join([order.format(day="date", value="x", note="note"), *rows]) + "\n"


@pytest.mark.parametrize("order", ["{day},{value},{note}", "{note};{day};{value}"])
@pytest.mark.parametrize("closing", [{71: '27" model'}, {71: 'model 27"'}, {12: 'model 27"'}])
def test_a_stray_quote_is_refused_with_its_row(order, closing):
    with pytest.raises(ValueError, match="A quote in row 11 opens"):
        read(with_notes({11: '"promo week'} | closing, order))


@pytest.mark.parametrize("note", ['"two\nlines, and more"', '"Big" sale', '27" model', '"a ""b"""'])
def test_quotes_that_lose_nothing_are_read(note):
    assert len(read(with_notes({11: note, 71: note}))) == len(DAYS)


def test_an_empty_line_in_a_lone_column_is_a_missing_value():
    with pytest.raises(ValueError, match=r"Row 4.*missing"):
        read("x\n1\n2\n\n4\n5\n")
    week = [f"{value:.2f}" for value in RNG.normal(20 * (np.arange(140) % 7 == 0))]
    blank, spelt = ("\n".join(["x", *week[:60], gap, *week[61:]]) for gap in ("", "NA"))
    found = [er.detect(io.StringIO(text), missing="skip", period=7) for text in (blank, spelt)]
    pd.testing.assert_series_equal(found[0].fitted, found[1].fitted)
    assert read("x\n\n1\n\n2\n\n4\n\n5\n\n").tolist() == read("x\n1\n2\n4\n5\n\n\n").tolist()


def coded(values, code, count):
    values = np.array(values, float)
    values[10 : 10 + count] = code
    return pd.DataFrame({"x": values})


@pytest.mark.parametrize(
    ("frame", "code"),
    [
        (coded(READINGS, -200, 30), -200),
        (coded(READINGS, -999, 300), -999),
        (coded(READINGS, 99999, 1), 99999),
        (coded(READINGS, 65535, 2), 65535),
        (coded(RNG.normal(10, 8, 400), -200, 9), -200),
        (coded(RNG.poisson(6, 400), -1, 20), -1),
        (coded(RNG.poisson(0.7, 400), -1, 5), -1),
        (coded(RNG.random(400) < 0.5, 99, 5), 99),
        (Path(__file__).parent / "exports" / "sentinel_missing.csv", -9.99),
    ],
    ids=range(9),
)
def test_a_code_for_a_gap_is_refused_until_it_is_named_or_disowned(frame, code):
    for reader in er.read_series, er.detect:
        with pytest.raises(ValueError, match=rf'na_values=\[{code}\].*real value.*\["none"\]'):
            reader(frame)
    assert code not in er.read_series(frame, na_values=[code], missing="skip").tolist()
    assert code in er.read_series(frame, na_values="none").tolist()


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(2, 1, 200).round(),
        lambda rng: rng.normal(20, 7, 200).round(),
        lambda rng: rng.choice([-1, 0, 1], 200),
        lambda rng: np.where(rng.random(200) < 0.6, -10, rng.exponential(15, 200).round()),
        lambda rng: np.repeat([4.99, 9.99], [180, 20]),
    ],
    ids=["rounded", "wide", "signs", "stakes", "prices"],
)
def test_ordinary_extremes_are_data(draw):
    for seed in range(100):
        values = draw(np.random.default_rng(seed))
        assert er.read_series(pd.DataFrame({"x": values})).tolist() == values.tolist()


def test_one_file_has_one_decimal_mark():
    rows = [f'"{day:%d.%m.%Y}","60.{355 + i}","0,{i}1%"' for i, day in enumerate(DAYS)]
    assert read("Dia,Pontos,Mudanca\n" + "\n".join(rows), column="Pontos").iloc[0] == 60_355


@pytest.mark.parametrize("names", ["Von;Bis", "a;b"])
@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_periods_beside_a_date_are_labelled_by_their_starts(names, step):
    hours = pd.date_range("2031-01-01", periods=72, freq="h")
    rows = [f"{h:%d.%m.%Y;%H:%M};{h + hours.freq:%H:%M};{i},5" for i, h in enumerate(hours)]
    series = read(f"Datum;{names};Last\n" + "\n".join(rows[::step]))
    assert series.to_dict() == dict(zip(hours, np.arange(72) + 0.5, strict=True))


@pytest.mark.parametrize("results", ["DWLWL" * 20, "WLDDD" * 20, "W" * 99 + "T", "WL" * 200 + "D"])
def test_a_draw_is_neither_0_nor_1(results):
    text = "game,result\n" + "".join(f"g{i},{each}\n" for i, each in enumerate(results))
    with pytest.raises(ValueError, match=r"is a draw, which is neither 0 nor 1.*points") as refusal:
        read(text)
    assert "units" not in str(refusal.value)
    assert set(read(text, na_values=["D", "T"], missing="skip")) <= {0, 1}
