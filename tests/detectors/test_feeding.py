"""However a dated stream is batched, resent and saved, the detector does what one run does."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_path, given_examples
from hypothesis import strategies as st

import ereplica as er

SIZE = 60
DAYS = pd.date_range("2024-01-20", periods=SIZE)
NOISE = er.SubGaussian(0, 1, 0.5)
LABELS = {
    "dates": DAYS,
    "zone": DAYS.tz_localize("Asia/Tokyo"),
    "periods": DAYS.to_period(),
    "date objects": pd.Index(DAYS.date),
    "iso": DAYS.astype(str),
    "names of months": DAYS.strftime("%d %b %Y"),
    "durations": DAYS - DAYS[0],
    "years": pd.Index(range(1900, 1900 + SIZE), name="Year"),
    "three to a day": DAYS[:20].repeat(3),
    "years and months": pd.MultiIndex.from_product(
        [range(2000, 2005), range(12)], names=["year", "month"]
    ),
}
TWO_READINGS = {
    "day first": DAYS.strftime("%d/%m/%Y"),
    "month first": DAYS.strftime("%m/%d/%Y"),
}
BUILDS = {
    "model": lambda: er.Detector(NOISE, 20, restart=True, missing="skip"),
    "ranks": lambda: er.Exchangeable(20, 12, missing="skip"),
    "trend": lambda: er.Regression(20, missing="skip"),
    "streams": lambda: er.ManyStreams(NOISE, 20, missing="skip"),
}
# How many new rows, how many old ones before them, and whether the detector is then saved.
CALLS = st.lists(st.tuples(st.integers(0, 15), st.integers(0, 30), st.booleans()), max_size=12)


def series_on(labels, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(size=len(labels)), labels)


def reloaded(detector, folder, **options):
    detector.save(Path(folder, "detector.json"), **options)
    return type(detector).load(Path(folder, "detector.json"))


@given_examples(
    quick=60,
    slow=1000,
    case=st.tuples(st.sampled_from(list(BUILDS)), st.sampled_from(list(LABELS)))
    | st.tuples(st.just("model"), st.sampled_from(list(TWO_READINGS))),
    calls=CALLS,
    gaps=st.sets(st.integers(0, SIZE - 1), max_size=3),
)
def test_any_batching_with_any_resending_gives_one_run(case, calls, gaps):
    build, labels = BUILDS[case[0]], (LABELS | TWO_READINGS)[case[1]]
    series = series_on(labels)
    if labels.is_unique and labels.nlevels == 1:
        series.iloc[list(gaps)] = np.nan
    detector, paths, done = build(), [], 0
    with TemporaryDirectory() as folder:
        for new, old, saves in [*calls, (SIZE, 0, False)]:
            start = max(done - old, 0)
            if case[1] == "three to a day" and done < 6:  # until then, one row a day is the rule
                new, start = max(new, 6), 0
            done = min(done + new, SIZE)
            earlier = detector.n
            path = detector.extend(series.iloc[start:done]).log_statistic
            paths.append(path[series.iloc[done - len(path) : done].notna().to_numpy()])
            assert len(paths[-1]) == detector.n - earlier
            detector = reloaded(detector, folder) if saves else detector
    whole = build().run(series)
    assert_same_path(np.concatenate(paths), whole.log_statistic[series.notna().to_numpy()])
    assert detector.alarm_times == whole.alarm_times


@pytest.mark.parametrize("history", [True, False])
@pytest.mark.parametrize("rows", [1, 3, 40])
def test_a_daily_job_may_send_its_last_days_and_run_twice(rows, history, tmp_path):
    wins = pd.Series(np.random.default_rng(0).random(30 * rows) < 0.3, DAYS[:30].repeat(rows))
    detector = er.Detector(er.Bernoulli(0.3, 0.1), 1e6)
    for today in DAYS[:30]:
        for days in 5, 5, 1:
            result = detector.extend(wins[today - pd.Timedelta(days=days - 1) : today])
            detector = reloaded(detector, tmp_path, history=history)
    assert (detector.n, result.passed_over) == (len(wins), rows)
    assert bool(result.warnings) != history
    assert detector.log_statistic == pytest.approx(detector.run(wins).log_statistic.iloc[-1])


@pytest.mark.parametrize("name", [name for name in LABELS if LABELS[name].is_unique][:-1])
def test_update_takes_a_time(name, tmp_path):
    series = series_on(LABELS[name]) + 3 * (np.arange(SIZE) > 45)
    series = series.drop(series.index[30])
    detector, whole = er.Regression(100, period=2), er.Regression(100, period=2).run(series)
    detector.extend(series.iloc[:5])
    alarms = []
    for time, value in series.iloc[5:].items():
        alarms += [time] * (detector.update(value, time=time) + detector.update(value, time=time))
        detector = reloaded(detector, tmp_path) if detector.n % 20 == 0 else detector
    assert alarms == [whole.alarm]
    assert_same_path(detector.result.log_statistic, whole.log_statistic)


@pytest.mark.parametrize("time", ["yesterday", pd.NaT, np.nan, (2024, 1), "2024-13-45"])
def test_a_time_that_is_none_is_refused(time):
    with pytest.raises(ValueError, match="time must be a date"):
        er.Detector(NOISE).update(0, time=time)


@pytest.mark.parametrize("name", LABELS)
def test_a_changed_a_late_or_a_backward_value_is_refused_and_changes_nothing(name, tmp_path):
    series, detector = series_on(LABELS[name]), er.Detector(NOISE)
    detector.extend(series.iloc[12:36])
    detector = reloaded(detector, tmp_path)
    before = json.dumps(detector.state())
    for row in 26, 35:
        changed = series.copy()
        changed.iloc[row] += 0.01
        with pytest.raises(ValueError, match=r"A past value cannot change.*reset"):
            detector.extend(changed.iloc[24:40])
    with pytest.raises(ValueError, match=r"is new, but the detector has already gone on.*reset"):
        detector.extend(series.iloc[:40])
    for take in detector.run, detector.extend, lambda x: er.confidence_sequence(x, sigma=1):
        with pytest.raises(ValueError, match=r"newest first.*to_numpy\(\)"):
            take(series.iloc[:35:-1])
    assert json.dumps(detector.state()) == before


def test_a_day_that_was_absent_cannot_come_later():
    series, detector = series_on(DAYS), er.Detector(NOISE)
    detector.extend(series[:20].drop(DAYS[10]))
    with pytest.raises(ValueError, match="at 2024-01-30 is new"):
        detector.extend(series[5:25])
    with pytest.raises(ValueError, match="already taken"):
        detector.update(0.5, time=DAYS[19])


def test_days_that_are_still_empty_may_be_filled_in():
    series, detector = series_on(DAYS), er.Detector(NOISE, missing="skip")
    for today in DAYS:
        detector.extend(series.where(today >= DAYS))
    assert_same_path(detector.result.log_statistic, detector.run(series).log_statistic)


def test_rows_too_old_to_be_held_are_passed_over_and_that_is_told():
    series = series_on(pd.date_range("2024", periods=12_000, freq="h"))
    detector = er.Detector(NOISE, 1e9)
    detector.extend(series[:-1])
    result = detector.extend(series)
    assert (detector.n, result.passed_over) == (12_000, 11_999)
    assert "no longer held" in result.warnings[0]


def test_a_time_may_go_on_in_the_next_call():
    detector, events = er.Detector(NOISE), pd.Series(0.0, DAYS.repeat(3))
    for part in events[:4], events[4:]:
        detector.extend(part)
    assert detector.n == len(events)


def test_rows_that_may_be_old_or_new_are_refused():
    detector, events = er.Detector(NOISE), pd.Series(0.0, DAYS.repeat(9))
    detector.extend(events[:11])
    with pytest.raises(ValueError, match="may be those again or more of that time"):
        detector.extend(events[11:14])


def test_labels_that_are_no_times_may_come_in_any_order():
    detector = er.Detector(NOISE)
    for _ in range(2):
        detector.extend(pd.Series([1, 2, 3], [7, 2, 5]))
    assert detector.n == 6


def visits(is_sorted):
    rng = np.random.default_rng(0)
    days = [rng.random(rng.integers(120, 200)) < 0.1 for _ in range(20)]
    days = [np.sort(day)[::-1] if is_sorted else day for day in days]
    return pd.Series(np.concatenate(days), DAYS[:20].repeat(list(map(len, days))))


@pytest.mark.parametrize(
    "take",
    [
        er.Detector(er.Bernoulli(0.1, 0.03, direction="decrease")).run,
        lambda values: er.Exchangeable().extend(values[DAYS[0]]),
        lambda values: er.confidence_sequence(values, lower=0, upper=1),
        er.detect,
    ],
    ids=["run", "one day", "confidence_sequence", "detect"],
)
def test_rows_that_are_sorted_within_their_day_are_refused(take):
    take(visits(is_sorted=False))
    with pytest.raises(ValueError, match=r"sorted by their values.*Sum them by time"):
        take(visits(is_sorted=True))


@pytest.mark.parametrize("values", [np.arange(600.0), np.arange(600) >= 330], ids=["trend", "step"])
def test_a_trend_or_a_step_is_no_sorting(values):
    assert er.Exchangeable().run(pd.Series(values, DAYS[:6].repeat(100))).alarm_time
