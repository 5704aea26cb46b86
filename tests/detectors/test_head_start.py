"""A head start is the same in every use, and keeps the guarantee."""

import math

import numpy as np
import pytest
from helpers import QUIET, Z, assert_agrees, assert_same_path

import ereplica as er
from ereplica.simulation import bernoulli, normal

UNIT_SHIFT = er.SubGaussian(0, 1, 1, 1)
SR = er.Detector(UNIT_SHIFT, head_start=50, log_threshold=math.log(1000))
CUSUM = er.Detector(UNIT_SHIFT, rule="cusum", head_start=math.exp(2), log_threshold=4)


@pytest.mark.parametrize(
    ("detector", "arl", "delay"),
    [(SR, 1735.332405, 7.129812747), (CUSUM, 316.3794388, 5.291019334)],
)
def test_the_run_lengths_of_spc(detector, arl, delay):
    found = er.exact.run_lengths(detector, normal(), normal(1))
    assert (found.arl, found.delay) == pytest.approx((arl, delay), rel=1e-6)
    assert_agrees(*er.simulate(detector, normal(), normal(1), runs=5000, **QUIET).delay, delay)


@pytest.mark.parametrize("mixture", [None, er.Adaptive(), er.Tuned(), er.Mixture([0.5, 1])])
@pytest.mark.parametrize("direction", ["increase", "both"])
def test_the_mean_of_the_first_statistic_is_the_head_start_and_one_stake(mixture, direction):
    model = er.Bernoulli(0.5, 0.1, direction=direction)
    detector = er.Detector(model, 200, mixture=mixture, head_start=30)
    first = [math.exp(detector.run([x]).log_statistic.iloc[0]) for x in (0, 1)]
    assert np.mean(first) == pytest.approx(31)
    assert detector.log_threshold == pytest.approx(math.log(230))
    assert "at least 200 " in detector.guarantee and "(t + 30) / 230" in detector.guarantee


@pytest.mark.parametrize("head_start", [20, 500])
def test_the_guarantee_holds_on_0s_and_1s(head_start):
    detector = er.Detector(er.Bernoulli(0.5, 0.05, 0.1), 100, head_start=head_start)
    runs = er.simulate(detector, bernoulli(0.5), runs=4000, horizon=10**5, **QUIET)
    assert runs.arl.value + Z * runs.arl.se >= 100
    survival = runs.survival(20)
    assert 1 - survival.value - Z * survival.se <= (20 + head_start) / (100 + head_start)


def test_it_is_saved_cloned_and_restarted(tmp_path):
    values = np.random.default_rng(0).normal(0.5, 1, 80)
    detector = er.Detector(UNIT_SHIFT, 100, head_start=40, restart=True)
    whole = detector.run(values)
    after_alarm = detector.run(values[whole.alarm_time :])
    assert_same_path(whole.log_statistic[whole.alarm_time :], after_alarm.log_statistic)
    detector.extend(values[:3])
    detector.save(tmp_path / "d.json")
    loaded = er.Detector.load(tmp_path / "d.json")
    assert_same_path(loaded.extend(values[3:]).log_statistic, whole.log_statistic[3:])
    assert loaded.clone({"head_start": 10}).log_threshold == pytest.approx(math.log(110))
    tuned = er.Detector(UNIT_SHIFT, 100, mixture=er.Tuned())
    assert tuned.clone({"arl": 1e6}).head_start > tuned.head_start


def test_it_cannot_be_assigned_or_negative():
    with pytest.raises(AttributeError, match="as an argument"):
        er.Detector(UNIT_SHIFT).head_start = 200
    with pytest.raises(ValueError, match="head_start"):
        er.Detector(UNIT_SHIFT, head_start=-1)
