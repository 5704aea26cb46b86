"""Whatever the calendar, the labels and the batches, dates cost a monitor nothing."""

from itertools import pairwise
from operator import methodcaller
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from helpers import assert_holds_in_plain_runs, assert_same_path, given_examples
from hypothesis import given
from hypothesis import strategies as st

import ereplica as er
from ereplica.model_free.exchangeable.rank_bets import slots_of
from ereplica.model_free.timeline import Timeline
from ereplica.model_free.timeline.early import FEWEST_TIMES
from ereplica.observations import Observations

ZONES = [None, "UTC", "America/New_York", "Europe/London", "Australia/Lord_Howe", "Asia/Kolkata"]
SIZE = 150
MOST_WASTED = 1  # early rows that get a slot to themselves, as their place is not yet known


def open_at(days, hours, zone):
    def dates(start, size):
        every = pd.date_range(start, periods=170 * size // (len(days) * len(hours)) + 400, freq="h")
        chosen = every[every.day_of_week.isin(days) & every.hour.isin(hours)][:size]
        return chosen.tz_localize(zone)

    return dates


def every(freq, zone=None, shown_in=None, late=(0, 0)):
    def dates(start, size):
        found = pd.date_range(start + pd.Timedelta(hours=4), periods=size, freq=freq, tz=zone)
        if late != (0, 0):
            minutes = np.random.default_rng(start.day).integers(*late, size)
            found = found.normalize() + pd.to_timedelta(minutes, "min")
        return found if shown_in is None else found.tz_convert(shown_in)

    return dates


def on_days(mask):
    return every(pd.offsets.CustomBusinessDay(weekmask=mask))


def by_row(period):
    return lambda dates: np.arange(len(dates)) % period


def by_hour(dates):
    return np.asarray(dates.hour)


# For a zone: the dates with none absent, the period, and each date's place in it.
CALENDARS = {
    "days": lambda zone: (every("D", zone), 7, by_row(7)),
    "days, in tens": lambda zone: (every("D", zone), 10, by_row(10)),
    "days, in working hours": lambda zone: (every("D", late=(480, 1080)), 7, by_row(7)),
    "days, around midnight": lambda zone: (every("D", late=(-90, 90)), 7, by_row(7)),
    "weekdays": lambda zone: (every("B", zone), 5, by_row(5)),
    "weekdays, by the week": lambda zone: (every("B", zone), 7, by_row(5)),
    "Monday to Saturday": lambda zone: (on_days("1111110"), 6, by_row(6)),
    "Sunday to Thursday": lambda zone: (on_days("1111001"), 5, by_row(5)),
    "three days a week": lambda zone: (on_days("1010100"), 3, by_row(3)),
    "two weeks of weekdays": lambda zone: (every("B"), 10, by_row(10)),
    "office hours": lambda zone: (open_at(range(5), range(9, 17), zone), 8, by_hour),
    "shop hours": lambda zone: (open_at(range(7), range(10, 19), zone), 9, by_hour),
    "an office week": lambda zone: (open_at(range(5), range(9, 12), zone), 15, by_row(15)),
    "shifts": lambda zone: (open_at(range(7), [6, 14, 22], zone), 3, by_hour),
    "hours": lambda zone: (every("h", zone), 24, by_hour),
    "three-hourly in UTC": lambda zone: (every("3h", "UTC", zone), 8, by_row(8)),
    "ten minutes": lambda zone: (every("10min", zone), 6, by_row(6)),
    "weeks": lambda zone: (every("W-WED", zone), 4, by_row(4)),
    "fortnights": lambda zone: (every("14D"), 26, by_row(26)),
    "half months": lambda zone: (every("SMS"), 24, by_row(24)),
    "months": lambda zone: (every("MS", zone), 12, by_row(12)),
    "last working days": lambda zone: (every("BME"), 12, by_row(12)),
    "quarters": lambda zone: (every("QE"), 4, by_row(4)),
}


def numbers(form):
    return lambda dates: pd.Index(dates.strftime(form).astype(float), name="date")


def periods(freq):
    return lambda dates: dates.tz_localize(None).to_period(freq)


AS_DATES = [pd.DatetimeIndex, methodcaller("astype", str), methodcaller("astype", object)]
DAILY = [numbers("%Y%m%d"), numbers("%Y%j"), periods("D"), lambda dates: pd.Index(dates.date)]
OTHER_LABELS = {
    "days": DAILY,
    "weekdays": DAILY,
    "Monday to Saturday": DAILY,
    "office hours": [numbers("%Y%m%d%H"), numbers("%Y%m%d%H%M%S"), periods("h")],
    "weeks": [numbers("%G%V"), periods("W"), numbers("%Y%m%d")],
    "months": [numbers("%Y%m"), numbers("%Y.%m"), periods("M"), numbers("%Y%m%d")],
    "quarters": [
        periods("Q"),
        lambda dates: pd.Index(10 * dates.year + dates.quarter, name="time"),
    ],
}
# Shortly before the clocks change in New York, London and on Lord Howe Island; and any day.
STARTS = st.sampled_from(["2024-03-07", "2024-10-24", "2024-10-31", "2024-10-03"]) | st.dates(
    pd.Timestamp("2015").date(), pd.Timestamp("2025").date()
)


@st.composite
def dated_rows(draw):
    """Labels, the period, each row's place in it, and the clocks that a trend may run on."""
    name = draw(st.sampled_from(list(CALENDARS)))
    make, period, place = CALENDARS[name](draw(st.sampled_from(ZONES)))
    dates = make(pd.Timestamp(draw(STARTS)), SIZE)
    absent = draw(st.sets(st.integers(period + 1, SIZE - 1), max_size=3))
    present = np.setdiff1d(np.arange(SIZE), list(absent))
    label = draw(st.sampled_from(AS_DATES + OTHER_LABELS.get(name, [])))
    clocks = [np.arange(len(present))]
    if label in AS_DATES:
        clocks.append(np.asarray((dates - dates[0]) / (dates[1] - dates[0]))[present])
    if name in ("days", "weekdays", "Monday to Saturday", "shop hours", "months", "weeks"):
        clocks.append(present)
    return label(dates)[present], period, place(dates)[present], clocks


def pattern(places):
    return 10 * np.sin(1.0 + np.asarray(places) ** 2)


@given(dated_rows())
def test_a_pattern_and_a_trend_on_any_clock_leave_no_residual(rows):
    labels, period, places, clocks = rows
    for clock in clocks:
        exact = pd.Series(pattern(places) + 0.7 * clock, labels)
        result = er.Regression(period=period).run(exact)
        assert np.isneginf(result.log_statistic).all()  # no residual was ever bet on
        if period in (4, 5, 8, 12):
            line = pd.Series(0.7 * clocks[0], labels)
            assert np.isneginf(er.Regression().run(line).log_statistic).all()
    flat = er.Exchangeable(period=period).run(pd.Series(np.ones(len(labels)), labels))
    patterned = er.Exchangeable(period=period).run(pd.Series(pattern(places), labels))
    assert_same_path(patterned.log_statistic, flat.log_statistic)


def in_batches(detector, series, cuts, file):
    """The path, or None if a value is refused."""
    parts = []
    for start, end in pairwise([0, *sorted(cuts), len(series)]):
        try:
            parts.append(detector.extend(series.iloc[start:end]).log_statistic)
        except ValueError as refusal:
            assert "has no place" in str(refusal)
            return None
        if start % 7 < 2:
            detector.save(file)
            detector = type(detector).load(file)
    return np.concatenate(parts)


def assert_batches_agree(series, period, cuts):
    for build in er.Regression, er.Exchangeable:
        with TemporaryDirectory() as folder:
            file = Path(folder, "detector.json")
            whole = in_batches(build(period=period), series, [], file)
            parted = in_batches(build(period=period), series, cuts, file)
        assert (whole is None) == (parted is None)
        if whole is not None:
            np.testing.assert_allclose(parted, whole, rtol=1e-7, atol=1e-7)


CUTS = st.sets(st.integers(1, 59), max_size=5) | st.just(set(range(1, 30)))


@given_examples(quick=12, slow=40, rows=dated_rows(), cuts=CUTS)
def test_batches_and_saved_files_give_what_one_call_gives(rows, cuts):
    labels, period, *_ = rows
    series = pd.Series(np.random.default_rng(0).normal(size=len(labels)), labels)
    assert_batches_agree(series, period, cuts)


@given_examples(
    quick=12,
    slow=40,
    gaps=st.lists(st.sampled_from([1] * 12 + [0, 0.5, 2, 3, 7]), min_size=60, max_size=60),
    unit=st.sampled_from(["D", "h", None]),
    period=st.sampled_from([1, 2, 5, 7, 24]),
    cuts=CUTS,
)
def test_any_dates_at_all_are_taken_alike_in_batches(gaps, unit, period, cuts):
    labels = pd.Index(np.cumsum(gaps), name="time")
    if unit:
        labels = pd.Timestamp("2024-03-09", tz="America/New_York") + pd.to_timedelta(labels, unit)
    series = pd.Series(np.random.default_rng(0).normal(size=60), labels)
    cuts = {cut for cut in cuts if gaps[cut]}  # a time's rows come in one call
    assert_batches_agree(series, period, cuts)


DAYS = pd.date_range("2024-01-01", periods=300)
TRADING_DAYS = pd.bdate_range("2024-01-01", periods=300)
NO_SCHEDULE = {
    "game dates": (er.load_cavaliers().index[:300], 4),
    "random days": (DAYS[np.random.default_rng(0).random(300) < 0.4], 10),
    "a month of trading days": (TRADING_DAYS.delete([40, 200]), 21),
    "a quarter of trading days": (TRADING_DAYS.delete([40, 200]), 63),
}
NO_PLACE = {
    "YYMMDD": (numbers("%y%m%d")(DAYS), 7, "seem to spell dates"),
    "a week of the wrong length": (TRADING_DAYS, 6, "fewer times"),
    "one Saturday": (TRADING_DAYS.union(DAYS[[40]]), 5, "at 2024-02-10 has no place"),
    "two rows a day": (DAYS.repeat(2), 7, "Sum them by time"),
    "day or month first": (pd.Index(DAYS[:12].strftime("%d/%m/%Y")), 7, "either of two dates"),
}


@pytest.mark.parametrize(("labels", "period"), NO_SCHEDULE.values(), ids=NO_SCHEDULE)
def test_dates_that_never_had_a_schedule_go_by_row(labels, period):
    values = np.random.default_rng(0).normal(pattern(np.arange(len(labels)) % period))
    detector = er.Exchangeable(period=period)
    result = detector.run(pd.Series(values, labels))
    assert result.alarm is None
    assert "counts rows" in str(result)
    if period >= FEWEST_TIMES:  # in a shorter one, some early rows wait for the dates to tell
        assert_same_path(result.log_statistic, detector.run(values).log_statistic)


@pytest.mark.parametrize(("labels", "period", "reason"), NO_PLACE.values(), ids=NO_PLACE)
def test_a_value_with_no_place_is_refused(labels, period, reason):
    with pytest.raises(ValueError, match=f"{reason}.*to_numpy"):
        er.Exchangeable(period=period).run(pd.Series(np.sin(np.arange(len(labels))), labels))


# Each step, with periods that suit it and others that do not.
STEPS = {
    "s": [4, 10, 60],
    "15s": [4, 7],
    "min": [5, 60],
    "15min": [4, 96],
    "h": [2, 8, 24],
    "6h": [4, 28],
    "D": [2, 3, 7, 10, 30],
    "B": [5, 7, 10],
    "W": [4, 13, 52],
    "2W": [2, 26],
    "MS": [3, 12],
    "ME": [2, 12],
    "BME": [12],
    "2MS": [6],
    "QS": [2, 4],
    "QE": [4],
    "BQE": [4],
    "6MS": [2],
    "YS": [2, 4, 11],
    "YE": [3, 5],
}


@st.composite
def early_faults(draw):
    """Dates with a gap or a repeat in the first period, and a later gap; and each one's place."""
    step = draw(st.sampled_from(list(STEPS)))
    period = draw(st.sampled_from(STEPS[step]))
    rows = 5 if (step, period) == ("B", 7) else period
    size = 3 * period + 30
    dates = pd.date_range(draw(STARTS), periods=size, freq=step)
    early, late = draw(st.integers(0, rows)), draw(st.integers(2 * period + 15, size - 2))
    present = np.delete(np.arange(size), late)
    present = np.insert(present, early, early) if draw(st.booleans()) else np.delete(present, early)
    return dates[present], period, present % rows, present


@given_examples(quick=150, slow=3000, rows=early_faults())
def test_a_gap_or_a_repeat_in_the_first_period_misplaces_nothing(rows):
    dates, period, places, steps = rows
    exact = pd.Series(pattern(places) + 0.7 * steps, dates)
    timeline = Timeline.fresh(period)
    placed, _ = timeline.place(Observations(np.zeros(len(dates)), dates), 0)
    _, slots = slots_of(placed.rows, 0, period)
    kinds = len(np.unique(places))
    assert len(np.unique([slots, places], axis=1).T) == len(np.unique(slots))  # none is mixed
    assert len(np.unique(slots[-2 * kinds - 2 :])) == kinds
    assert np.sum(np.bincount(slots) == 1) <= MOST_WASTED
    assert er.Regression(period=period).run(exact).log_statistic.max() == -np.inf


def test_one_late_job_keeps_its_day():
    late = pd.to_timedelta(7 * (np.arange(300) == 100), "h")
    values = np.random.default_rng(0).normal(pattern(np.arange(300) % 7))
    for hour in 0, 9, 22:
        labels = DAYS + pd.Timedelta(hours=hour) + late
        result = er.Exchangeable(period=7).run(pd.Series(values, labels))
        assert_same_path(result.log_statistic, er.Exchangeable(period=7).run(values).log_statistic)
        assert "at least 1,000" in str(result)


def test_weekly_periods_can_raise_an_alarm_and_be_saved(tmp_path):
    rows = np.arange(200)
    values = np.random.default_rng(0).normal(0.1 * rows + 4 * (rows >= 120))
    series = pd.Series(values, pd.period_range("2020-01-06", periods=200, freq="W"))
    assert er.Regression(1e4).run(series).alarm_time == er.Regression(1e4).run(values).alarm_time
    assert er.Regression(1e4).run(series).change_time == 120


@pytest.mark.parametrize("whole", [False, True], ids=["normal", "rounded"])
@pytest.mark.parametrize("by", ["row", "time"])
def test_the_arl_holds_for_a_trend_in_office_hours(by, whole):
    hours = open_at(range(5), range(9, 17), "America/New_York")(pd.Timestamp("2024-03-04"), 5000)
    clock = np.arange(5000) if by == "row" else (hours - hours[0]) / pd.Timedelta(hours=1)

    def draw(rng, n):
        values = rng.normal(0.7 * clock[:n], 2)
        return pd.Series(values.round() if whole else values, hours[:n])

    assert_holds_in_plain_runs(lambda: er.Regression(100), draw)
