"""A detector with a period or a trend takes each value's place from its date."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import assert_holds_in_plain_runs, assert_same_path, feed, one_quick
from hypothesis import given
from hypothesis import strategies as st

import ereplica as er

SIZE = 240
KINDS = {
    "Regression": lambda period, **options: er.Regression(1e4, period=period, **options),
    "Exchangeable": lambda period, **options: er.Exchangeable(1e4, period, **options),
}
every_kind = pytest.mark.parametrize("build", KINDS.values(), ids=KINDS)
# With a trend, absent dates bring in further clocks, which a NaN does not.
without_trend = pytest.mark.parametrize(
    "build", [partial(KINDS["Regression"], trend=False), KINDS["Exchangeable"]], ids=KINDS
)
DAYS = pd.date_range("2021-03-03", periods=SIZE)
HOURS = pd.date_range("2021-03-24", periods=20 * SIZE, freq="h")
LATE = pd.to_timedelta(np.random.default_rng(0).integers(600, size=SIZE), "s")


def on(days, hours):
    chosen = HOURS[HOURS.day_of_week.isin(days) & HOURS.hour.isin(hours)]
    return chosen[:SIZE]


# Labels with no gaps, and the number of them in a period.
SCHEDULES = {
    "days": (DAYS, 7),
    "days through summer time": (DAYS.tz_localize("Europe/Paris"), 7),
    "days, a little late": (DAYS + LATE, 7),
    "text": (DAYS.strftime("%d %b %Y"), 7),
    "iso text": (DAYS.astype(str), 7),
    "date objects": (pd.Index(DAYS.date), 7),
    "weekdays": (pd.bdate_range("2021-03-03", periods=SIZE), 5),
    "two weeks of weekdays": (pd.bdate_range("2021-03-03", periods=SIZE), 10),
    "no Sundays": (pd.bdate_range("2021", periods=SIZE, freq="C", weekmask="1111110"), 6),
    "three days a week": (pd.bdate_range("2021", periods=SIZE, freq="C", weekmask="1010100"), 3),
    "office hours": (on(range(7), range(9, 16)).tz_localize("Europe/Paris"), 7),
    "an office week": (on(range(5), range(9, 12)), 15),
    "shifts": (on(range(7), [6, 14, 20]), 3),
    "hours": (HOURS[:SIZE], 24),
    "four weeks": (pd.date_range("2021-02-01", periods=SIZE, freq="28D"), 13),
    "months": (pd.date_range("1990", periods=SIZE, freq="MS"), 12),
    "month ends": (pd.date_range("1990", periods=SIZE, freq="BME"), 12),
    "quarters": (pd.period_range("1960", periods=SIZE, freq="Q"), 4),
    "years": (pd.RangeIndex(1700, 1700 + SIZE, name="year"), 11),
    "decimal years": (pd.Index((1990 + np.arange(SIZE) / 12).round(3), name="time"), 12),
    "elapsed": (pd.timedelta_range(0, periods=SIZE, freq="250ms"), 4),
}


def seasonal(rng, size, period=7):
    return rng.normal(5 * (np.arange(size) % period == 1))


def path(detector, data):
    return detector.run(data).log_statistic.dropna().to_numpy()


@without_trend
@pytest.mark.parametrize("name", SCHEDULES)
def test_dates_place_values_as_a_nan_for_each_absent_one_does(build, name):
    labels, period = SCHEDULES[name]
    rng = np.random.default_rng(0)
    series = pd.Series(seasonal(rng, SIZE, period), labels)
    assert_same_path(path(build(period), series), path(build(period), series.to_numpy()))
    present = np.ones(SIZE, bool)
    present[[40, 41, 77, *range(100, 100 + 3 * period + 1)]] = False
    expected = path(build(period, missing="skip"), series.where(present).to_numpy())[present]
    assert_same_path(path(build(period), series[present]), expected)
    assert_same_path(path(build(period, missing="skip"), series.where(present))[present], expected)
    assert expected.max() < build(period).log_threshold


@without_trend
@given(
    name=st.sampled_from(["days", "weekdays", "months", "days, a little late", "years"]),
    absent=st.sets(st.integers(2, 59), max_size=6),
    cuts=st.sets(st.integers(1, 50), max_size=5) | st.just(set(range(1, 50))),
)
def test_calls_and_saved_files_may_part_the_values_anywhere(
    build, name, absent, cuts, tmp_path_factory
):
    labels, period = SCHEDULES[name]
    series = pd.Series(seasonal(np.random.default_rng(0), 60, period), labels[:60])
    present = ~np.isin(np.arange(60), list(absent))
    expected = path(build(period), series[present])
    is_gap = np.diff(np.flatnonzero(present)) > 1
    if name == "weekdays":
        is_gap |= labels[:60][present][1:].day_of_week == 0
    # While most intervals so far are gaps, a row gets a slot to itself, and is not compared.
    if (2 * is_gap.cumsum() <= np.arange(1, len(is_gap) + 1)).all():
        by_row = path(build(period, missing="skip"), series.where(present).to_numpy())[present]
        assert_same_path(expected, by_row)
    detector, parts = build(period), []
    file = tmp_path_factory.mktemp("saved") / "detector.json"
    for start, end in pairwise([0, *sorted(cuts), 60]):
        parts.append(detector.extend(series[present].iloc[start:end]).log_statistic)
        if start % 10 < 2:
            detector.save(file)
            detector = type(detector).load(file)
    assert_same_path(np.concatenate(parts), expected)


@pytest.mark.parametrize(
    ("name", "absent"),
    [
        ("weekdays", [4, 6, 9]),
        ("weekdays", [2, 5, 8, 11]),
        ("two weeks of weekdays", [4, 9]),
        ("no Sundays", [3, 6, 10]),
    ],
)
def test_early_holidays_do_not_move_the_working_week(name, absent):
    labels, period = SCHEDULES[name]
    detector, rng = er.Regression(1e6, period=period), np.random.default_rng(0)
    for _ in range(10):  # a false alarm in any has a chance of at most 10 * SIZE / 1e6
        series = pd.Series(rng.normal(30 * (np.arange(SIZE) % period)), labels)
        result = detector.run(series.drop(labels[absent]))
        assert result.alarm is None and "counts rows" not in str(result)


@every_kind
def test_update_takes_the_next_step_and_a_nan_passes_one(build):
    series = pd.Series(seasonal(np.random.default_rng(0), SIZE), DAYS)
    series.iloc[[49, 60, 61, 79, 120]] = np.nan
    detector = build(7, missing="skip")
    parts = [
        detector.extend(series[:50]).log_statistic,
        feed(detector, series[50:80]),
        detector.extend(series[80:]).log_statistic,
    ]
    assert_same_path(np.concatenate(parts), path(build(7, missing="skip"), series.to_numpy()))


@pytest.mark.parametrize("whole", one_quick([True, False]), ids=["rounded", "normal"])
@pytest.mark.parametrize(
    ("build", "slope"),
    [
        (lambda: er.Regression(1000, period=7), 0.5),
        (lambda: er.Exchangeable(1000, period=7), 0),
    ],
    ids=KINDS,
)
def test_the_arl_holds_with_absent_days(build, slope, whole):
    def draw(rng, n):
        days = pd.date_range("2021", periods=n + 3)
        values = rng.normal(slope * np.arange(n + 3) - 5 * (days.day_of_week > 4))
        return pd.Series(values.round() if whole else values, days).drop(days[[200, 300, 301]])

    assert_holds_in_plain_runs(build, draw)


def test_the_arl_holds_for_a_trend_at_uneven_times():
    def draw(rng, n):
        days = rng.exponential(size=n).cumsum() + 100 * (np.arange(n) > 30)
        return pd.Series(rng.normal(3 * days), pd.Timestamp("2021") + pd.to_timedelta(days, "D"))

    assert_holds_in_plain_runs(lambda: er.Regression(100), draw)


def test_hours_follow_the_wall_clock_through_summer_time():
    hours = pd.date_range("2021-03-01", "2021-11-30", freq="h", tz="Europe/Paris")
    series = pd.Series(np.random.default_rng(0).normal(9.0 * (hours.hour % 2)), hours)
    for data in series, series.set_axis(hours.astype(str)):
        assert er.Exchangeable(1e6, period=24).run(data).alarm is None
    assert er.Exchangeable(1e6, period=24).run(series.tz_convert("UTC")).alarm.month == 3


@every_kind
def test_a_change_is_dated_and_restarts_keep_the_places(build):
    rng = np.random.default_rng(0)
    days = pd.date_range("2021", periods=900)
    noise = rng.uniform(size=900)  # bounded, so that no value could be from the other side
    series = pd.Series(noise + 5 * (days.day_of_week == 1) + np.repeat([0, 3, 0], 300), days)
    series = series[rng.random(900) > 0.1]
    result = build(7, restart=True).run(series)
    assert result.change_times == [len(series[: days[299]]), len(series[: days[599]])]


def test_a_dated_reference_may_end_at_any_time(tmp_path):
    series = pd.Series(seasonal(np.random.default_rng(0), SIZE), DAYS.tz_localize("Asia/Tokyo"))
    series.iloc[[30, *range(100, 110)]] = np.nan
    values = series.to_numpy()
    undated = er.Exchangeable(period=7, reference=values[:110], missing="skip")
    dated = er.Exchangeable(period=7, reference=series[:110].dropna())
    expected = path(undated, values[110:])
    for detector, live in (dated, series[110:]), (undated, values[110:]):
        detector.save(tmp_path / "detector.json")
        loaded = er.Exchangeable.load(tmp_path / "detector.json")
        for each in detector, loaded, loaded.clone({"restart": True}):
            assert_same_path(path(each, live), expected)


@without_trend
def test_labels_that_are_coarser_than_the_rows_leave_them_in_their_order(build):
    values = seasonal(np.random.default_rng(0), SIZE, 12)
    months = pd.MultiIndex.from_product([range(2000, 2020), range(12)], names=["year", "month"])
    assert_same_path(path(build(12), pd.Series(values, months)), path(build(12), values))
    assert "Take care" not in str(build(12).run(pd.Series(values, months)))
    with pytest.raises(ValueError, match="do not fill each period alike"):
        build(12).run(pd.Series(values, months).drop(months[30]))


@every_kind
@pytest.mark.parametrize(
    ("label", "message"),
    [
        (DAYS[59] + pd.Timedelta(hours=12), "at 2021-05-01 12:00:00 has no place.*off the sched"),
        (pd.NaT, "at NaT has no place.*not a time"),
    ],
)
def test_a_value_with_no_place_is_refused_and_changes_nothing(build, label, message):
    series = pd.Series(seasonal(np.random.default_rng(0), SIZE + 1), DAYS.insert(60, label))
    detector = build(7)
    first = detector.extend(series.iloc[:50]).log_statistic
    with pytest.raises(ValueError, match=message):
        detector.extend(series.iloc[50:70])
    sound = series.iloc[np.arange(SIZE + 1) != 60]
    later = detector.extend(sound.iloc[50:]).log_statistic
    assert_same_path(np.append(first, later), path(build(7), sound))


@every_kind
@pytest.mark.parametrize("repeated", [3, 30])
def test_a_repeated_day_keeps_its_place_and_the_guarantee(build, repeated):
    steps = np.insert(np.delete(np.arange(SIZE), 150), repeated, repeated)
    values = np.random.default_rng(0).normal(5 * (steps % 7 == 1))
    result = build(7).run(pd.Series(values, DAYS[steps]))
    assert result.alarm is None
    assert "at least 10,000" in str(result)


@every_kind
def test_first_dates_that_mislead_do_no_harm(build):
    series = pd.Series(seasonal(np.random.default_rng(0), SIZE), DAYS).drop(DAYS[1])
    detector = build(7)
    parts = [detector.extend(part).log_statistic for part in (series[:2], series[2:])]
    assert_same_path(np.concatenate(parts), path(build(7), series))
    assert detector.alarm_time is None
