"""Exact run lengths, against published values, closed forms and simulation."""

import math

import numpy as np
import pytest
from helpers import QUIET, WINS, assert_agrees
from scipy import stats

import ereplica as er
from ereplica.simulation import IID, bernoulli, normal


def one_bet(shift, rule, level):
    return er.Detector(er.SubGaussian(0, 1, shift, shift), rule=rule, log_threshold=level)


@pytest.mark.parametrize(
    ("shift", "rule", "level", "nu", "expected"),
    [
        (1, "cusum", 4, 10, [335.3675776, 8.38320213, 7.728901264]),
        (0.5, "cusum", 4, 100, [736.7877465, 28.76339468, 25.73395202]),
        (1, "sr", math.log(1000), 100, [1785.32151, 12.29108567, 10.76181652]),
        (0.1, "sr", math.log(943.41), 0, [1000.283235, 298.4984668, 298.4984668]),
    ],
)
def test_the_values_of_r_spc(shift, rule, level, nu, expected):
    laws = one_bet(shift, rule, level), normal(0), stats.norm(shift)
    first, later = er.exact.run_lengths(*laws), er.exact.run_lengths(*laws, change_at=nu)
    assert [first.arl, first.delay, later.delay] == pytest.approx(expected, rel=1e-8)


def test_survival_and_thresholds_of_r_spc():
    cusum = one_bet(1, "cusum", 4)
    assert er.exact.run_lengths(cusum, normal(0)).survival(100) == pytest.approx(0.7485351906)
    assert er.exact.threshold(cusum, normal(0), 500) == pytest.approx(4.38912974)
    assert er.exact.threshold(one_bet(1, "sr", 4), normal(0), 1000) == pytest.approx(6.327810428)


def test_the_papers_oracle():
    oracle = er.rivals.OracleCUSUM(0.5, 0.6, log_threshold=2.607)
    found = er.exact.run_lengths(oracle, bernoulli(0.5), bernoulli(0.6))
    assert [found.arl, found.delay] == pytest.approx([606.8147, 91.5884], rel=1e-5)
    level = er.exact.threshold(oracle, bernoulli(0.5), 500)
    below, at = (
        er.exact.run_lengths(oracle.clone({"log_threshold": each}), bernoulli(0.5)).arl
        for each in (level - 1e-6, level)
    )
    assert below < 500 <= at


def test_closed_forms():
    """SR on exponential data overshoots by a known factor, and a streak of 5 takes 62 tosses."""
    ratio = er.Detector(er.LikelihoodRatio(stats.expon(), stats.expon(scale=2)), 200)
    assert er.exact.run_lengths(ratio, stats.expon()).arl == pytest.approx(400, rel=1e-4)
    streak = er.Increment(lambda x: np.where(x > 0, 1.0, -9.0))
    detector = er.Detector(streak, rule="cusum", log_threshold=5)
    assert er.exact.run_lengths(detector, stats.t(3)).arl == pytest.approx(62, rel=1e-6)


CASES = {
    "coins, SR": (er.Detector(er.Bernoulli(0.5, 0.1, 0.1), 60), bernoulli(0.5), bernoulli(0.7)),
    "counts, down": (
        er.Detector(er.Poisson(4, 2, 2, "decrease"), 20, "cusum"),
        stats.poisson(4),
        stats.poisson(2),
    ),
    "heavy tails": (one_bet(0.5, "cusum", 2), stats.laplace(0, 0.7), stats.t(5, 0.5)),
    "head start": (
        er.Detector(er.SubGaussian(0, 1, 1, 1), 40, mixture=er.Tuned()),
        normal(),
        normal(1),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_it_agrees_with_simulation(name):
    detector, before, after = CASES[name]
    found = er.exact.run_lengths(detector, before, after, change_at=25)
    assert_agrees(*er.simulate(detector, before, runs=4000, horizon=10**5, **QUIET).arl, found.arl)
    runs = er.simulate(detector, before, after, change_at=25, runs=4000, **QUIET)
    assert_agrees(*runs.delay, found.delay)
    assert_agrees(*runs.false_alarm_rate, found.false_alarm_rate)
    assert_agrees(*runs.survival(30), found.survival(30))


@pytest.mark.slow
def test_simulated_survival_at_the_horizon():
    detector = one_bet(1, "cusum", 2)
    runs = er.simulate(detector, normal(), horizon=20, runs=4000, **QUIET)
    assert_agrees(*runs.survival(20), er.exact.run_lengths(detector, normal()).survival(20))
    with pytest.raises(ValueError, match="beyond the horizon"):
        runs.survival(21)


@pytest.mark.parametrize(
    ("detector", "law", "message"),
    [
        (er.Detector(WINS), bernoulli(0.4), "is a mixture. Use simulate"),
        (er.Exchangeable(), normal(), "Use simulate"),
        (one_bet(1, "sr", 4), IID(lambda rng, n: rng.random(n)), "use simulate"),
        (er.rivals.OracleCUSUM(0.5, 0.6), normal(), "before gives values that are refused"),
        (one_bet(1, "cusum", 60), normal(), "cannot be computed to within 0.1%"),
    ],
)
def test_refusals(detector, law, message):
    with pytest.raises(ValueError, match=message):
        _ = er.exact.run_lengths(detector, law).arl


@pytest.mark.parametrize(
    ("rule", "level", "delay"), [("cusum", 4, 7.721861622), ("sr", math.log(1000), 10.76181652)]
)
def test_the_steady_state_delays_of_spc(rule, level, delay):
    detector = er.Detector(er.SubGaussian(0, 1, 1, 1), rule=rule, log_threshold=level)
    found = er.exact.run_lengths(detector, normal(), normal(1), change_at=3_000_000)
    assert (found.steady_state_delay, found.delay) == pytest.approx((delay, delay), rel=1e-6)


@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_the_steady_state_on_0s_and_1s(rule):
    detector = er.Detector(er.Bernoulli(0.5, 0.2, 0.2), 500, rule)
    laws = bernoulli(0.5), bernoulli(0.7)
    late = er.simulate(detector, *laws, change_at=200, runs=10_000, **QUIET)
    assert_agrees(*late.delay, er.exact.run_lengths(detector, *laws).steady_state_delay)


def test_what_cannot_be_computed_still_prints_and_names_its_cause():
    detector = er.Detector(er.SubGaussian(0, 1, 1, 1), log_threshold=50)
    assert "The ARL cannot be computed" in repr(er.exact.run_lengths(detector, normal(), normal(1)))
    with pytest.raises(ValueError, match="before spreads"):
        er.exact.run_lengths(detector, stats.zipf(2.5), normal(1))
