import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import Z

import ereplica as er
from benchmarks.soundness import CHANGING, MISLEADING, QUIET, outcomes
from ereplica.analysis import shuffling
from ereplica.cli import main
from ereplica.engine.splits import level_and_spread
from ereplica.show.style import render

ROOT = Path(__file__).parents[2]
NILE, SIGNUPS = ROOT / "data" / "nile.csv", ROOT / "tests/reading/exports/successes_of_trials.csv"
RUNS = 40  # benchmarks.soundness has the precise figures


def at_most(share):
    return share + Z * math.sqrt(share * (1 - share) / RUNS)


def step(seed=0, sizes=(100, 100), levels=(0, 3)):
    return np.random.default_rng(seed).normal(np.repeat(levels, sizes))


@pytest.mark.parametrize("name", QUIET)
def test_quiet_data_seldom_get_a_change_or_a_warning(name):
    shares = outcomes(QUIET[name], RUNS).mean()
    assert max(shares["a change"], shares["a warning"]) <= at_most(0.05)


@pytest.mark.parametrize("name", MISLEADING)
def test_misleading_data_seldom_get_a_change_with_no_warning(name):
    assert outcomes(MISLEADING[name], RUNS)["a change and no warning"].mean() <= at_most(0.08)


@pytest.mark.parametrize("name", [name for name in CHANGING if "0.5 sd" not in name])
def test_one_change_is_found_once_and_covered(name):
    shares = outcomes(CHANGING[name], RUNS).mean()
    assert 1 - shares["one and no warning" if name == "step of 2 sd" else "one change"] <= 0.15
    assert "AR" in name or 1 - shares["interval covers"] <= at_most(0.05)


def test_the_test_with_hindsight_has_its_level_under_ties():
    rng = np.random.default_rng(0)
    found = [
        shuffling.differ(level_and_spread(rng.poisson(0.5, 40)), None, 0.2) for _ in range(900)
    ]
    assert abs(np.mean(found) - 0.2) <= Z * math.sqrt(0.16 / 900 + 0.16 / 25)  # data, and shuffles


def test_false_alarm_covers_all_the_groups_together():
    rng = np.random.default_rng(0)
    frames = (
        pd.DataFrame({"x": rng.normal(size=320), "g": np.arange(320) % 8}) for _ in range(RUNS)
    )
    assert np.mean([len(er.detect(f, by="g", false_alarm=0.3).changes) > 0 for f in frames]) <= 0.3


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


def test_steps_are_counted_in_the_original_values():
    values = np.append(np.zeros(50), np.arange(1, 51)) * 0.1
    for watch in "auto", "steps":
        found = er.detect(values, watch=watch)
        assert found.watched == "steps"
        assert found.changes[["change_time", "before", "after"]].to_numpy()[0] == pytest.approx(
            [50, 0, 0.1]
        )
    assert er.detect(values, watch="level").warnings


def test_a_trend_with_a_long_season_is_not_cut_into_stairs():
    weeks = np.arange(1000)
    found = er.detect(
        np.random.default_rng(0).normal(weeks / 40 + 3 * np.sin(weeks * 2 * np.pi / 52), 0.3)
    )
    assert found.changes.empty and "every 52 rows" in found.warnings[0]


def test_a_missing_day_does_not_shift_the_week():
    days = pd.date_range("2024", periods=420)
    series = pd.Series(step(0, (280, 140), (0, 1.5)) - 9 * (days.day_of_week > 4), days).drop(
        days[5::37]
    )
    found = er.detect(series, period=7)
    assert found.warnings == [] and abs(found.changes["start"].item() - days[280]).days <= 3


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
    assert "At 1899" in capsys.readouterr().out and (tmp_path / "nile.png").exists()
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
