"""Made-up files in the shapes that real series have, each with its known answer."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ereplica as er
from ereplica.cli import main

CASES = Path(__file__).parent / "cases"
DATA = Path(__file__).parents[2] / "data"


@cache
def found_in(name):
    return er.detect(CASES / f"{name}.csv")


def words(found):
    return " ".join(repr(found).split())


@pytest.mark.parametrize(
    ("name", "rows", "sentence"),
    [
        ("collapse_last_30_days", [1020], "From 18 October 2023, value fell by 85%"),
        ("drop_on_a_trend", [95], "From 6 April 2021, value fell by 20%"),
        ("slope_quadruples", [151], "from rising by 0.20 a day to rising by 0.80 a day"),
        ("up_then_partly_down", [10, 20], "fell by 59%, from 10,865 to 4,401"),
        ("ramp_up_and_down", [301, 340, 491, 530], "gradually fell by 67%"),
        ("nightly_job", [], "with a daily pattern"),
        ("river_with_floods", [], "is around 10"),
        ("alarm_on_first_day", [200], "From 20 July 2021, value rose"),
        ("last_two_runs_doubled", [], "The series ends on 2 outliers"),
        ("three_bad_runs", [], "151 at 11 April 2021"),
    ],
)
def test_the_changes_the_words_and_the_fit(name, rows, sentence):
    found, values = found_in(name), er.read_series(CASES / f"{name}.csv")
    assert found.changes["change_time"].tolist() == approx(rows, abs=1)
    assert sentence in words(found)
    assert found.fitted.index.equals(values.index)
    assert abs(found.fitted - values).median() < 0.06 * values.abs().max()


def test_a_weekly_dip_ends_between_the_last_one_and_the_first_that_fails_to_come():
    found = found_in("weekend_dip_ends")
    (change,) = found.changes.itertuples()
    assert 182 <= change.change_time <= 187 and "value rose by 12%" in found.heading
    assert change.earliest <= pd.Timestamp("2021-07-07") <= change.latest


def test_creeping_regressions_are_told_as_a_whole():
    assert "Overall: value rose by 3" in words(found_in("creeping_regressions"))


def test_a_jump_on_a_slope_is_measured_on_the_spot():
    (change,) = found_in("drop_on_a_trend").changes.itertuples()
    assert change.kind == "level"
    assert change.after - change.before == approx(-19.5, abs=0.5)  # -20, and one row of the slope
    assert (change.slope_before, change.slope_after) == approx((0.5, 0.5), abs=0.01)


def test_a_ramp_is_one_sentence_and_two_bends():
    found = found_in("ramp_up_and_down")
    assert words(found).count("gradually") == 2
    assert set(found.changes["kind"]) == {"slope"}
    assert found.changes["slope_after"].tolist() == approx([0.5, 0, -0.5, 0], abs=0.02)


def test_outliers_are_named_and_are_not_called_no_change_at_the_end():
    days = pd.date_range("2021", periods=203)
    assert found_in("three_bad_runs").outliers.tolist() == days[100:103].tolist()
    assert found_in("last_two_runs_doubled").outliers.tolist() == days[200:202].tolist()
    assert "No change found" not in words(found_in("last_two_runs_doubled"))


def test_floods_do_not_move_the_river():
    usual = er.read_series(CASES / "river_with_floods.csv").median()
    assert found_in("river_with_floods").fitted.to_numpy() == approx(usual)


def test_a_monitor_that_had_cried_wolf_claims_nothing():
    found = found_in("alarm_on_first_day")
    assert found.changes["alarm"].isna().all()
    assert "monitor" not in words(found) and "hindsight" not in words(found)


def test_several_columns():
    found = er.detect(CASES / "three_metrics.csv", ["cpu", "memory", "disk"])
    (change,) = found.changes.itertuples()
    assert (change.group, change.change_time) == ("cpu", 40)
    assert (change.before, change.after) == approx((5, 9), abs=0.2)
    assert found.fitted["memory"].to_numpy() == approx(60, abs=0.3)
    assert "disk is steady at about 20" in words(found)


def test_commits_as_labels():
    frame = pd.read_csv(CASES / "commits.csv")
    for data in CASES / "commits.csv", frame, frame.set_index("commit"):
        found = er.detect(data, time="commit")
        assert found.changes["start"].tolist() == ["c0abcc8"]
        assert found.heading.startswith("From c0abcc8, ms rose by 20%")


def test_a_collapse_fails_the_command():
    assert main(["detect", str(CASES / "collapse_last_30_days.csv"), "--fail-on-change"]) == 3


def test_us_gdp_has_its_great_moderation():
    found = er.detect(DATA / "us_gdp.csv")
    (calmer,) = found.changes.query("kind == 'spread'").itertuples()
    assert calmer.earliest <= pd.Timestamp("1984") <= calmer.latest
    assert "growth in percent" in words(found)
    assert "the standard deviation of its steps" in words(found)
    assert np.median(abs(found.fitted / er.read_series(DATA / "us_gdp.csv") - 1)) < 0.03
