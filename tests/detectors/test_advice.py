"""Advice is a claim: on data that raise a doubt, its remedy finds the change in 9 runs of 10."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import one_quick
from scipy.signal import lfilter

import ereplica as er
from ereplica.detectors.after_alarm import doubts

RNG = np.random.default_rng
RUNS = 30
SIZE, START = 700, 500
ARL = 20 * SIZE
ROWS = np.arange(SIZE)
IS_LATER = ROWS >= START
FIRSTS = pd.date_range("2031-01-01", periods=SIZE).day == 1
MONTH_ENDS = 1.0 * (pd.date_range("2031-01-01", periods=SIZE).day > 20)
CYCLE = 2 * np.pi * ROWS / 9.3


def is_found(result, rows_each=1):
    alarm = (result.alarm_time or 0) * rows_each
    return alarm > START


def monitor(build):
    return lambda values, _: is_found(build().run(values))


def with_covariates(*columns):
    return lambda values, _: is_found(er.Regression(ARL).run(np.column_stack([values, *columns])))


def with_that_period(kind):
    def follow(values, doubt):
        period = int(re.search(r"season of about (\d+) rows", doubt)[1])
        return is_found(kind(ARL, period=period).run(values))

    return follow


def block_means(kind):
    def follow(values, doubt):
        if "detect(data)" in doubt:
            return in_hindsight(values, doubt)
        block = int(re.search(r"means of (\d+) values", doubt)[1])
        means = values[: SIZE // block * block].reshape(-1, block).mean(axis=1)
        return is_found(kind(20 * len(means)).run(means), block)

    return follow


def in_hindsight(values, _):
    return (abs(er.detect(values).changes["change_time"] - START) < 15).any()


def runs_of(correlation, rng):
    return lfilter([1], [1, -correlation], rng.normal(size=SIZE))


def clumps(rng):
    return rng.negative_binomial(1.5, 1 / np.where(IS_LATER, 9, 3))


# The detector, data that break its assumption, what the doubt says, and how to follow it.
BROKEN = {
    "a trend": (
        er.Exchangeable(ARL),
        lambda rng: rng.normal(ROWS / 20 + 3 * IS_LATER),
        "Regression allows for a trend",
        monitor(lambda: er.Regression(ARL)),
    ),
    "a wandering sensor": (
        er.Regression(ARL, period=7),
        lambda rng: runs_of(0.7, rng) - 1.4 * (ROWS % 7 > 4) - 4 * IS_LATER,
        "come in runs",
        block_means(er.Exchangeable),
    ),
    "runs": (
        er.Exchangeable(ARL),
        lambda rng: runs_of(0.5, rng) + 3 * IS_LATER,
        "come in runs",
        block_means(er.Exchangeable),
    ),
    "runs on a trend": (
        er.Regression(ARL),
        lambda rng: runs_of(0.5, rng) + ROWS / 20 + 4 * IS_LATER,
        "come in runs",
        block_means(er.Regression),
    ),
    "long runs": (
        er.Exchangeable(ARL),
        lambda rng: runs_of(0.95, rng) + 12 * IS_LATER,
        "come in runs",
        block_means(er.Exchangeable),
    ),
    "runs under a model": (
        er.Detector(er.SubGaussian(0, 1.2, 1), ARL),
        lambda rng: runs_of(0.5, rng) + 3 * IS_LATER,
        "come in runs",
        block_means(er.Exchangeable),
    ),
    "a season": (
        er.Exchangeable(ARL),
        lambda rng: rng.normal(2 * np.sin(2 * np.pi * ROWS / 7) + 4 * IS_LATER),
        "Give Exchangeable or Regression that period",
        with_that_period(er.Exchangeable),
    ),
    "a weekly spike": (
        er.Regression(ARL),
        lambda rng: rng.normal(4 * (ROWS % 7 == 0) + 3 * IS_LATER),
        "Give Exchangeable or Regression that period",
        with_that_period(er.Regression),
    ),
    "a season that is not whole": (
        er.Regression(ARL),
        lambda rng: rng.normal(np.sin(CYCLE) + 3 * IS_LATER),
        "its sine and cosine",
        with_covariates(np.sin(CYCLE), np.cos(CYCLE)),
    ),
    "busy ends of months": (
        er.Regression(ARL),
        lambda rng: rng.normal(0.8 * MONTH_ENDS + 3 * IS_LATER),
        "1 on its odd days",
        with_covariates(MONTH_ENDS),
    ),
    "heavy tails": (
        er.Regression(ARL),
        lambda rng: rng.standard_t(2, SIZE) + 3 * IS_LATER,
        "heavier tails",
        monitor(lambda: er.Exchangeable(ARL)),
    ),
    "clumps": (
        er.UnknownRate(ARL, "poisson"),
        clumps,
        "as much as Poisson ones do. Exchangeable",
        monitor(lambda: er.Exchangeable(ARL)),
    ),
    "clumps under a model": (
        er.Detector(er.Poisson(3, 3), ARL),
        clumps,
        "as much as the model allows",
        monitor(lambda: er.Exchangeable(ARL)),
    ),
}


@pytest.mark.parametrize("name", one_quick(BROKEN))
def test_a_doubt_takes_the_place_of_the_chance_and_its_remedy_works(name):
    detector, draw, words, follow = BROKEN[name]
    found = []
    for seed in range(RUNS):
        values = draw(RNG(seed))
        result = detector.run(values)
        for doubt in (doubt for doubt in result.doubts if words in doubt):
            assert "Could be chance" not in str(result)
            found.append(follow(values, doubt))
    assert len(found) >= RUNS / 6
    assert np.mean(found) >= 0.9


@pytest.mark.slow
def test_a_billing_day_in_the_wrong_period_gives_a_fall_or_a_doubt():
    for seed in range(10):
        sales = (RNG(seed).normal(1000, 50, SIZE) + 2000 * FIRSTS) * np.where(IS_LATER, 0.8, 1)
        result = er.Regression(ARL, period=30).run(sales)
        is_the_fall = result.direction == "decrease" and abs(result.change_time - START) < 15
        assert is_the_fall or (result.doubts and result.direction != "increase")


def test_too_few_values_to_check_are_mended_by_a_reference():
    found = []
    for seed in range(RUNS):
        earlier, values = np.split(RNG(seed).normal(np.repeat([0, 9], [115, 40])), [100])
        result = er.Exchangeable(100).run(values)
        if result.change_time == 15 and "Too few values (15)" in result.doubts[0]:
            result = er.Exchangeable(1000, reference=earlier).run(values)
            found.append(result.alarm_time > 15 and not result.doubts)
    assert len(found) > RUNS / 2 and np.mean(found) >= 0.9


def test_a_monitor_that_could_not_yet_have_raised_an_alarm_says_so():
    values = RNG(0).normal(100 * (np.arange(360) > 200))
    for kind in er.Exchangeable, er.Regression:
        assert "could not yet have raised an alarm" in kind(period=365).run(values).doubts[0]
        assert kind(period=7).run(values[:200]).doubts == []
    assert "could not yet" in er.Conformal(seed=0).run(values[:10]).doubts[0]


@pytest.mark.parametrize("seed", range(10))
def test_a_second_incident_comes_too_soon_for_ranks_and_not_for_a_model(seed):
    values = RNG(seed).normal(60, 5, 345)
    values[[*range(300, 308), *range(330, 338)]] += 100
    result = er.Exchangeable(10_000, restart=True).run(values.round(1))
    if len(result.alarm_times) == 1:
        assert re.search("too few .* since the restart.*a model of it", result.doubts[-1])
    by_model = er.Detector(er.SubGaussian(60, 5, 10), 10_000, restart=True).run(values)
    assert 331 in by_model.alarm_times


def test_silence_is_doubted_if_the_reference_holds_a_change():
    rng = RNG(0)
    usual, live = rng.poisson(3, 208), rng.poisson(np.repeat([3, 12, 3], [20, 6, 20]))
    assert er.Exchangeable(reference=usual).run(live[:20]).doubts == []
    assert er.Exchangeable(reference=usual).run(live).alarm_time <= 26
    usual[100:112] = rng.poisson(20, 12)
    assert "reference itself holds a change" in er.Exchangeable(reference=usual).run(live).doubts[0]


def test_silence_is_doubted_if_lags_hide_a_collapse():
    visitors = 1000 + lfilter([30], [1, -0.6], RNG(0).normal(size=100))
    collapsed = visitors * np.interp(np.arange(100), [59, 79], [1, 0.06])
    detector = er.Regression(50_000, period=7, lags=1)
    assert "lags=0" not in " ".join(detector.run(visitors).doubts)
    detector.extend(collapsed[:50])
    assert "lags=0" in detector.extend(collapsed[50:]).doubts[-1]
    assert detector.clone({"lags": 0}).run(collapsed).alarm_time < 80


@pytest.mark.parametrize("size", [1, 2, 3, 40])
def test_the_change_may_begin_at_either_end(size):
    rising = np.arange(float(size)) ** 2
    rows = np.column_stack([rising, np.full(size, 5000)])
    for start in {0, min(1, size - 1), size - 1}:
        found = doubts.about_order(rising, start) + doubts.about_errors(rising, start, 1)
        found += doubts.about_order(rising, start, np.arange(size) % 7, 7)
        found += doubts.about_counts(rows, start, "binomial")
        assert "nan" not in " ".join(found) and (size < 40 or found)
