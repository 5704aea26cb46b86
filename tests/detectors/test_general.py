import math

import numpy as np
import pytest
from helpers import QUIET, WINS, Z, assert_arl_holds, assert_same_path, bernoulli_logs, feed
from scipy.special import logsumexp
from scipy.stats import uniform

import ereplica as er
from ereplica.simulation import bernoulli, normal

XS = np.random.default_rng(0).normal(np.repeat([0, 1], 60))


class Shift:
    """The likelihood ratio of N(1, 1) to N(0, 1)."""

    def __init__(self, j):
        self.total = 0.0

    def update(self, x):
        self.total += x - 0.5
        return self.total


class Flat(Shift):
    def update(self, x):
        return 0.0


@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_general_equals_the_recursion_on_baseline_processes(rule):
    model = er.SubGaussian(0, 1, 1, 1)
    expected = er.Detector(model, rule=rule).run(XS)
    for process in Shift, er.SequentialTest(model):
        result = er.GeneralDetector(process, rule=rule).run(XS)
        assert_same_path(result.log_statistic, expected.log_statistic)
        assert result.change_time == expected.change_time
    assert_same_path(feed(er.GeneralDetector(Shift, rule=rule), XS), expected.log_statistic)


def test_a_cap_only_lowers_the_statistic_and_still_finds_a_late_change():
    xs = np.random.default_rng(0).normal(np.repeat([0, 1], [600, 60]))
    capped, full = er.GeneralDetector(Shift, 1e6, max_live=20), er.GeneralDetector(Shift, 1e6)
    result = capped.extend(xs)
    assert (result.log_statistic <= full.run(xs).log_statistic + 1e-12).all()
    assert len(capped._memory.statistic.live) == 20
    assert 600 < result.alarm_time < 660


def test_sparse_starts_never_stake_more_than_one_unit_a_step():
    wealth = np.exp(er.GeneralDetector(Flat, every=3).run(np.zeros(7)).log_statistic)
    assert wealth.tolist() == pytest.approx([0, 0, 3, 3, 3, 6, 6])


@pytest.mark.parametrize(
    "detector",
    [
        er.GeneralDetector(Shift, 30, max_live=8),
        er.GeneralDetector(Shift, 30, every=5),
        er.Lorden(Shift, 30, max_live=8),
        er.Average(
            [er.Detector(er.SubGaussian(0, 1, 1), 30), er.GeneralDetector(Shift, 30, every=5)]
        ),
        # Only the second assumption holds.
        er.Minimum([er.Detector(er.SubGaussian(mean, 1, 0.5), 30) for mean in (-1, 0)]),
    ],
    ids=lambda detector: type(detector).__name__,
)
def test_valid_and_quick(detector):
    assert_arl_holds(detector, normal(), runs=200)
    assert er.simulate(detector, normal(), normal(2), runs=50, **QUIET).delay.value < 10


def test_lorden_stops_with_cusum_and_never_before_sr():
    class Rejects(Shift):
        def update(self, x):
            return super().update(x) >= math.log(200)

    for seed in range(10):
        xs = np.random.default_rng(seed).normal(np.repeat([0, 1], 50))
        sr, cusum = (
            er.GeneralDetector(Shift, 200, rule).run(xs).alarm_time for rule in ("sr", "cusum")
        )
        assert sr <= cusum == er.Lorden(Shift, 200).run(xs).alarm_time
        assert cusum == er.Lorden(Rejects, 200).run(xs).alarm_time


def test_lifetime_weights_sum_to_one_and_bound_all_false_alarms():
    wealth = np.exp(er.LifetimeDetector(Flat).run(np.zeros(100)).log_statistic)
    assert_same_path(wealth, 1 - 1 / np.log2(np.arange(3, 103)))
    detector = er.LifetimeDetector(Shift, alpha=0.2, max_live=12)
    runs = er.simulate(detector, normal(), runs=300, horizon=200, **QUIET)
    assert 1 - runs.censored / 300 <= 0.2 + Z * math.sqrt(0.16 / 300)
    assert 60 < detector.run(XS).alarm_time < 100
    assert "ever" in repr(detector)


def test_the_one_shot_test_is_exact_far_below_one_and_has_its_level():
    xs = np.repeat([0, 1, 0], [3000, 9000, 500])
    design = er.Detector(WINS, 20).design
    totals = bernoulli_logs(xs, design.lambdas, 0.49).cumsum(axis=0)
    test = er.SequentialTest(WINS, alpha=0.05)
    assert_same_path(test.run(xs).log_statistic, logsumexp(totals, b=design.weights, axis=1))
    runs = er.simulate(test, bernoulli(0.49), runs=4000, horizon=3000, **QUIET)
    assert 0 < 1 - runs.censored / 4000 <= 0.05 + Z * math.sqrt(0.0475 / 4000)


def test_average_and_minimum_follow_their_members():
    members = [er.Detector(er.SubGaussian(0, 1, 0.5)), er.Detector(er.Bounded(0, -9, 9, 1))]
    one, other = (np.exp(member.run(XS).log_statistic) for member in members)
    average = er.Average(members, [0.25, 0.75])
    assert_same_path(average.run(XS).log_statistic, np.log(0.25 * one + 0.75 * other))
    assert_same_path(feed(er.Minimum(members), XS), np.log(np.minimum(one, other)))
    with pytest.raises(ValueError, match="upper=9"):
        average.update(10)


def test_refusals_lose_nothing():
    class Fragile(Shift):
        def __init__(self, j):
            self.total, self.j = 0.0, j

        def update(self, x):
            return math.nan if x == 7 and self.j == 3 else super().update(x)

    detector = er.GeneralDetector(Fragile)
    detector.extend([1, 2])
    with pytest.raises(ValueError, match="log e-value"):
        detector.update(7)
    assert_same_path(feed(detector, [3]), detector.run([1, 2, 3]).log_statistic[2:])
    with pytest.raises(ValueError, match="GLR cannot be combined"):
        er.Average([er.rivals.GLR(log_threshold=5)])
    with pytest.raises(ValueError, match="different ARLs"):
        er.Minimum([er.Detector(WINS, 10), er.Detector(WINS, 20)])


@pytest.mark.parametrize(
    "refuted",
    [er.Bounded(0, -1, 1, 0.2), er.Bernoulli(0.5, 0.1), er.LikelihoodRatio(uniform(), uniform())],
    ids=type,
)
def test_a_refuted_member_of_a_minimum_has_lost(refuted):
    sound = er.Detector(er.SubGaussian(0, 1, 0.5))
    minimum, xs = er.Minimum([er.Detector(refuted), sound]), np.append(-3, XS)
    assert_same_path(minimum.run(xs).log_statistic, sound.run(xs).log_statistic)
    assert_same_path(feed(minimum, xs), sound.run(xs).log_statistic)


def test_a_minimum_with_no_member_left_alarms_and_a_value_beyond_all_is_refused():
    minimum = er.Minimum([er.Detector(er.Bounded(0, *ends, 0.2)) for ends in [(-1, 3), (-3, 1)]])
    result = minimum.run([0, 2, 0, -2, 0])
    assert (result.alarm_time, result.change_time) == (4, 3)
    assert "<img" in result._repr_html_()
    with pytest.raises(ValueError, match="9 at position 0 is refused"):
        minimum.run([9])
