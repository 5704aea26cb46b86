"""`detect` as a user meets it: its inputs, its options, its table and its words."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import ereplica as er
from ereplica.analysis import detecting
from ereplica.cli import main
from ereplica.reading import limits
from ereplica.show.style import render

ROOT = Path(__file__).parents[2]
NILE, SIGNUPS = ROOT / "data" / "nile.csv", ROOT / "tests/reading/exports/successes_of_trials.csv"
METRICS = Path(__file__).parent / "cases" / "three_metrics.csv"


def words(found):
    return " ".join(repr(found).split())


def step(seed=0, sizes=(100, 100), levels=(0, 3)):
    return np.random.default_rng(seed).normal(np.repeat(levels, sizes))


def test_the_nile():
    found = er.detect(NILE)
    (change,) = found.changes.to_dict("records")
    assert change["earliest"] <= change["start"] == 1899 <= change["latest"] < change["alarm"]
    assert (change["change_time"], change["alarm_time"]) == (28, change["alarm"] - 1870)
    assert (change["before"], change["after"]) == pytest.approx((1097.75, 849.97), abs=0.01)
    assert (found.warnings, found.watched) == ([], "level")
    assert found.changes.equals(er.detect(er.read_series(NILE)).changes)


def test_sign_ups_out_of_opens():
    (change,) = er.detect(SIGNUPS, trials="opens").changes.itertuples()
    assert str(change.start.date()) == "2024-04-10" and (change.alarm - change.start).days < 3
    assert (change.before, change.after) == pytest.approx((0.4, 0.32), abs=0.005)


def test_counts_per_exposure():
    hours = np.tile([0, 5, 50], 40)
    frame = pd.DataFrame(
        {"n": np.random.default_rng(0).poisson(hours * np.repeat([1, 2], 60)), "h": hours}
    )
    found = er.detect(frame, exposure="h")
    assert found.changes[["start", "after"]].round().to_numpy().tolist() == [[61, 2]]
    assert "Passed over 40 row(s)" in found.notes[0]


def test_every_change_is_listed_even_a_quick_return():
    found = er.detect(step(1, (100, 8, 100, 90), (0, 5, 0, -3)))
    assert found.changes["change_time"].tolist() == [100, 108, 208]


def test_a_change_that_only_hindsight_shows_has_no_alarm():
    found = er.detect(np.repeat([0, 1], 9))
    assert found.changes["change_time"].tolist() == [9] and found.changes["alarm"].isna().all()
    assert "Only hindsight" in repr(found)


def test_watching_the_steps_or_the_level():
    values = np.append(np.zeros(50), np.arange(1, 51)) * 0.1
    columns = ["change_time", "before", "after", "slope_before", "slope_after"]
    steps, free = er.detect(values, watch="steps"), er.detect(values)
    assert (steps.watched, free.watched) == ("steps", "level")
    assert steps.changes[columns].to_numpy().tolist() == [pytest.approx([50, 0, 0.1, 0, 0.1])]
    assert free.changes[columns].to_numpy()[0] == pytest.approx([50, 0, 0.1, 0, 0.1], abs=1e-6)
    np.testing.assert_allclose(steps.fitted, values, atol=1e-9)
    stairs = er.detect(values, watch="level")
    assert set(stairs.changes["kind"]) == {"level"} and len(stairs.changes) > 2
    assert "not controlled" in stairs.warnings[0] and "not controlled" in stairs.guarantee


def test_a_trend_with_a_long_season_is_not_cut_into_stairs():
    weeks = np.arange(1000)
    signal = weeks / 40 + 3 * np.sin(weeks * 2 * np.pi / 52)
    values = np.random.default_rng(0).normal(signal, 0.3)
    found = er.detect(values)
    assert found.changes.empty and "every 52 rows" in found.heading
    np.testing.assert_allclose(found.fitted, signal, atol=0.15)
    assert "every 52 rows" not in words(er.detect(values, period=1))


def test_a_gap_in_a_trend_is_no_jump():
    days = pd.date_range("2024", periods=300)
    series = pd.Series(np.random.default_rng(0).normal(np.arange(300.0)), days)
    assert er.detect(series.drop(days[100:160])).changes.empty
    with_gap = np.where((days >= days[100]) & (days < days[160]), np.nan, series)
    assert er.detect(with_gap, missing="skip").changes.empty


def test_the_alarm_is_a_real_monitors_first():
    values = step(3, (100, 100, 100), (0, 3, -1))
    found, monitor = er.detect(values), er.Exchangeable(300 / (0.75 * 0.05))
    first, second = found.changes.itertuples()
    assert first.alarm_time == monitor.run(values[: first.alarm_time]).alarm_time
    assert second.alarm_time == 100 + monitor.run(values[100 : second.alarm_time]).alarm_time
    values = step(3, (150, 150), (0, -5)) + np.arange(300) / 4
    (change,) = er.detect(values).changes.itertuples()
    assert change.alarm_time == er.Regression(300 / (0.75 * 0.05)).run(values).alarm_time


def test_direction_and_min_change_and_the_largest_first():
    values = 50 + step(0, (100, 100, 100, 100), (0, 4, 24, 14))

    def starts(**options):
        return er.detect(values, **options).changes["change_time"].tolist()

    assert starts(direction="increase") == [100, 200]
    assert starts(min_change=5) == [200, 300]
    assert starts(direction="decrease", min_change=5) == [300]
    told = words(er.detect(values))
    assert told.index("position 200,") < told.index("position 300,") < told.index("position 100,")
    none = er.detect(values, direction="decrease", min_change=15)
    assert none.heading == "No decrease of 15.0 or more found." and "3 changes" in words(none)


def test_a_change_of_spread():
    values = np.random.default_rng(0).normal(10, np.repeat([1, 3], 200))
    found = er.detect(values)
    (change,) = found.changes.itertuples()
    assert change.kind == "spread" and change.earliest <= 200 <= change.latest
    assert "became more variable" in found.heading
    assert er.detect(values, direction="decrease").changes.empty


def test_the_guarantee_is_a_condition_and_no_verdict_on_the_series():
    noise = step(0, 300, 0)
    (guarantee,) = {er.detect(values).guarantee for values in (noise, noise.cumsum())}
    assert guarantee.startswith("If the values are exchangeable")
    assert "within each place of the period" in er.detect(noise, period=7).guarantee


@pytest.mark.parametrize(
    ("values", "heading"),
    [
        (100 + step(0, 300, 0), "No change found: value is steady at about 100."),
        (
            np.linspace(100, 132, 50),
            "No change stands out: value rose by 32%, from 100 at position 0",
        ),
        (step(0, 300, 0).cumsum(), "No change stands out: value rose from"),
        ([1, 1, 9, 9], "Too few values to tell"),
    ],
)
def test_with_no_change_it_says_what_the_series_does(values, heading):
    assert er.detect(values).heading.startswith(heading)


def test_a_plain_change_that_false_alarm_rules_out_is_not_called_none():
    found = er.detect(step(), false_alarm=1e-45)
    assert found.changes.empty and found.heading.startswith("No change confirmed")


def test_a_group_under_two_periods_is_still_compared_like_with_like():
    year = np.repeat([10, 90], 15) + step(0, 30, 0)
    assert er.detect(pd.DataFrame({"x": year, "g": "a"}), by="g", period=30).changes.empty


@pytest.mark.parametrize("factor", [1e307, 1e-307, -1e307])
def test_extreme_magnitudes(factor):
    found = er.detect(factor * (10 + step()))
    (change,) = found.changes.itertuples()
    assert (change.start, change.after / factor) == (100, pytest.approx(13, abs=0.3))
    assert "inf" not in repr(found) and "<img" in found._repr_html_()


@pytest.mark.slow
def test_groups_in_parallel_give_the_same_answer_and_have_a_limit(monkeypatch):
    frame = pd.DataFrame({"x": np.append(step(), step(1)), "g": np.repeat(["a", "b"], 200)})
    alone = er.detect(frame, by="g")
    monkeypatch.setattr(detecting, "PARALLEL_ROWS", 0)
    assert repr(er.detect(frame, by="g")) == repr(alone)
    assert alone.fitted["b"].index.equals(frame.index[200:])
    monkeypatch.setattr(limits, "MAX_GROUPS", 1)
    with pytest.raises(ValueError, match="over 1 groups, which is the limit"):
        er.detect(frame, by="g")


def test_a_missing_day_does_not_shift_the_week():
    days = pd.date_range("2024", periods=420)
    series = pd.Series(step(0, (280, 140), (0, 1.5)) - 9 * (days.day_of_week > 4), days).drop(
        days[5::37]
    )
    found = er.detect(series, period=7)
    assert found.warnings == [] and abs(found.changes["start"].item() - days[280]).days <= 3


def test_times_stay_whole_beside_a_change_too_late_for_an_alarm():
    values = np.random.default_rng(0).normal(np.repeat([0, 9, 30], [60, 60, 4]))
    times = er.detect(values).changes["alarm_time"]
    assert times.isna().tolist() == [False, True]
    assert times.dtype == "Int64"


def test_containers_and_labels():
    values, months = step(), pd.period_range("2000", periods=200, freq="M")
    for data, start in [
        (values.tolist(), 100),
        (pd.Series(values, months).iloc[::-1], months[100]),
        (pd.Series(values, [f"r{i}" for i in range(200)]), "r100"),
        (
            pl.DataFrame({"x": values, "day": months.to_timestamp().to_numpy()}),
            months[100].start_time,
        ),
        (1e300 * values, 100),
    ]:
        assert er.detect(data).changes["start"].tolist() == [start]


def test_groups_keep_their_names_and_text_stays_text():
    frame = pd.DataFrame({"t": np.tile(np.arange(200), 2), "x": np.append(step(), step(1, 200, 0))})
    found = er.detect(frame.assign(site=np.repeat([7, 3], 200)), "x", by="site")
    assert (found.changes["group"].tolist(), found.watched) == ([7], {7: "level", 3: "level"})
    found = er.detect(frame.assign(site=np.repeat(["<b>$\\x$", "b"], 200)), by="site")
    assert "<b>" not in found._repr_html_()
    assert "&lt;b&gt;$\\x$" in render(found.plot(), "svg").decode()
    assert len(found.plot().axes) == 2


@pytest.mark.parametrize("values", [[1], [1, 2, 3], np.zeros(50), [1, 9] * 4])
def test_data_with_nothing_to_find(values):
    found = er.detect(values)
    assert found.changes.empty and list(found.changes)[:4] == [
        "start",
        "earliest",
        "latest",
        "alarm",
    ]
    assert "Take care" in found._repr_html_()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([], {}, "no values"),
        ([1, np.nan, 2], {}, 'Row 2.*missing="skip"'),
        ([1, 2], {"by": "g"}, "pass a frame"),
        ([1, 2, 3], {"period": 2}, "two whole periods"),
        ([1, 2], {"false_alarm": 5}, "false_alarm"),
        ([1, 2], {"direction": "up"}, "direction"),
        ([1, 2], {"min_change": -1}, "min_change"),
        (METRICS, {"column": []}, "empty list"),
        (METRICS, {"column": ["cpu", "CPU"]}, "twice"),
        (SIGNUPS, {"column": "opens", "trials": "signups"}, "no more successes than trials"),
        (SIGNUPS, {"trials": "opens", "exposure": "opens"}, "not both"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        er.detect(data, **options)


def test_the_command(tmp_path, capsys):
    assert main(["detect", str(NILE), "--json", "--fail-on-change"]) == 3
    answer = json.loads(capsys.readouterr().out)
    assert answer["changes"] == er.detect(NILE).changes.to_dict("records")
    assert main(["detect", str(NILE), "--plot", str(tmp_path / "nile.png")]) == 0
    assert "From 1899" in capsys.readouterr().out and (tmp_path / "nile.png").exists()
    assert main(["detect", str(NILE), "--false-alarm", "1e-30", "--fail-on-change"]) == 0
    assert main(["detect", str(NILE), "--by", "year", "--mean", "1"]) == 2
    for monitor, name in (
        ("--arl 1e4", "UnknownRate"),
        ("--mean 0.35 --min-change 0.02", "Binomial"),
    ):
        assert (
            main(
                ["detect", str(SIGNUPS), "--trials", "opens", *monitor.split(), "--fail-on-change"]
            )
            == 3
        )
        assert name in capsys.readouterr().out


def test_the_command_with_several_columns_from_a_pipe(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(io.FileIO(METRICS))))
    assert main(["detect", "--column", "cpu", "--column", "disk", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert [(each["group"], each["kind"]) for each in answer["changes"]] == [("cpu", "level")]
    assert (answer["column"], answer["n"], answer["outliers"]) == (["cpu", "disk"], 160, [])


def test_direction_and_min_change_on_the_command_line(games, tmp_path, capsys):
    nile = ["detect", str(NILE), "--fail-on-change"]
    assert main([*nile, "--direction", "decrease", "--min-change", "200"]) == 3
    assert main([*nile, "--direction", "increase"]) == 0
    assert main([*nile, "--min-change", "300"]) == 0
    games["win"].to_csv(tmp_path / "wins.csv")
    wins = ["detect", str(tmp_path / "wins.csv"), "--min-change", "0.1"]
    capsys.readouterr()
    assert main(wins) == 0  # it filters, as on any other data
    assert "the share of 1s in win rose" in capsys.readouterr().out
