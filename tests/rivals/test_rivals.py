import math
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import QUIET, Z, assert_agrees, assert_arl_holds, assert_same_path, feed
from hypothesis import given
from hypothesis import strategies as st
from river import drift
from scipy import stats

import ereplica as er
from ereplica.rivals import ADWIN, GLR, Custom, NormalGLR, OracleCUSUM, PageHinkley, PoissonGLR
from ereplica.simulation import bernoulli


def brute_force_glr(xs, p, low, high):
    for n in range(1, len(xs) + 1):
        wins, lengths = np.cumsum(xs[:n][::-1]), np.arange(1, n + 1)
        q = np.clip(wins / lengths, low, high)
        yield np.max(wins * np.log(q / p) + (lengths - wins) * np.log((1 - q) / (1 - p)))


@given(st.integers(0, 999), st.floats(0.2, 0.9), st.sampled_from([0.3, 0.5]))
def test_glr_matches_brute_force(seed, chance, p):
    xs = np.random.default_rng(seed).random(300) < np.repeat([chance, 0.5, 1 - chance], 100)
    expected = list(brute_force_glr(xs, p, 0.51, 0.99))
    assert_same_path(GLR(p, log_threshold=5).run(xs).log_statistic, expected)
    assert_same_path(feed(GLR(p, log_threshold=5), xs), expected)


def test_glr_is_the_same_within_its_table_of_logarithms_and_beyond_it():
    xs = np.random.default_rng(0).random(5000) < 0.56
    expected = list(brute_force_glr(xs, 0.5, 0.51, 0.99))
    assert_same_path(GLR(log_threshold=5).run(xs).log_statistic, expected)


def exact_cusum_arl(threshold, p, q):
    """Between resets, the CUSUM's state is (wins, losses). ARL = E[cycle] / P(it ends in alarm)."""
    up, down = math.log(q / p), math.log((1 - q) / (1 - p))
    alive, cycle, alarm = np.ones(1), 0.0, 0.0
    while alive.sum() > 1e-15:
        cycle += alive.sum()
        alive = np.convolve(alive, [1 - p, p])
        wins = np.arange(len(alive))
        score = wins * up + wins[::-1] * down
        alarm += alive[score >= threshold].sum()
        alive[(score >= threshold) | (score <= 0)] = 0
    return cycle / alarm


@pytest.mark.slow
@pytest.mark.parametrize("threshold", [1.5, 2.47, 2.6])
def test_oracle_arl_matches_its_lattice(threshold):
    detector = OracleCUSUM(0.5, 0.6, log_threshold=threshold)
    arl = er.simulate(detector, bernoulli(0.5), runs=20_000, **QUIET).arl
    assert_agrees(*arl, exact_cusum_arl(threshold, 0.5, 0.6))


def test_oracle_keeps_its_proven_arl():
    assert_arl_holds(OracleCUSUM(0.5, 0.9, arl=50), bernoulli(0.5))


def test_calibrated_glr_reaches_its_target_and_claims_no_proof():
    found = er.calibrate(GLR(log_threshold=1), bernoulli(0.5), arl=100, seed=1, **QUIET)
    detector = GLR(log_threshold=found.log_threshold)
    detector.arl = 100
    assert_arl_holds(detector, bernoulli(0.5))
    assert "nothing" in repr(detector)


@pytest.mark.parametrize("after", [0.1, 0.6])
def test_page_hinkley_stops_with_rivers(after):
    for seed in range(10):
        xs = 1.0 * (np.random.default_rng(seed).random(900) < np.repeat([0.3, after], [300, 600]))
        theirs = drift.PageHinkley(min_instances=1, delta=0.05, threshold=12, alpha=1)
        flags = [theirs.update(x) or theirs.drift_detected for x in xs]
        assert PageHinkley(0.05, log_threshold=12).run(xs).alarm_time == flags.index(True) + 1


def test_adwin_is_as_quick_as_rivers_at_the_same_confidence():
    gaps = []
    for seed in range(40):
        xs = 1.0 * (np.random.default_rng(seed).random(900) < np.repeat([0.3, 0.7], [500, 400]))
        theirs = drift.ADWIN(delta=0.002, clock=1)
        flags = [theirs.update(x) or theirs.drift_detected for x in xs]
        ours = ADWIN(log_threshold=-math.log(0.002))
        gaps.append(ours.run(xs).alarm_time - flags.index(True) - 1)
    assert_same_path(feed(ours, xs), ours.run(xs).log_statistic)
    # River tests fewer splits and pads its bound, so it may be later, but never by much.
    assert -10 < np.mean(gaps) <= Z * np.std(gaps) / math.sqrt(40)


@pytest.mark.parametrize("build", [ADWIN, lambda **level: PageHinkley(0.05, **level)])
def test_calibrated_drift_detectors_reach_their_target(build):
    found = er.calibrate(build(log_threshold=1), bernoulli(0.3), arl=100, seed=1, **QUIET)
    detector = build(log_threshold=found.log_threshold)
    arl = er.simulate(detector, bernoulli(0.3), horizon=10**6, **QUIET).arl
    assert_agrees(*arl, *found.arl)


def every_stretch(xs):
    """For each n, the sums and lengths of the stretches that end there."""
    for n in range(1, len(xs) + 1):
        yield np.cumsum(xs[:n][::-1]), np.arange(1, n + 1)


@given(st.integers(0, 999), st.floats(-1, 1), st.booleans())
def test_normal_glr_matches_its_definition(seed, shift, whole):
    xs = np.random.default_rng(seed).normal(np.repeat([50, 50 + 4 * shift, 50], 60), 4)
    xs = xs.round() if whole else xs
    expected = []
    for n, (sums, lengths) in enumerate(every_stretch(xs), 1):
        best = np.maximum(sums / lengths, 50)[:, None]
        logs = stats.norm.logpdf(xs[:n][::-1], best, 4) - stats.norm.logpdf(xs[:n][::-1], 50, 4)
        expected.append(np.tril(logs).sum(axis=1).max())
    assert_same_path(NormalGLR(50, 4, log_threshold=5).run(xs).log_statistic, expected)
    assert_same_path(feed(NormalGLR(50, 4, log_threshold=5), xs), expected)


@given(st.integers(0, 999), st.floats(0.5, 2), st.sampled_from([0.05, 1, 3.7, 400]))
def test_poisson_glr_matches_its_definition(seed, ratio, mean):
    xs = np.random.default_rng(seed).poisson(mean * np.repeat([1, ratio, 1], 60))
    expected = []
    for sums, lengths in every_stretch(xs):
        usual = mean * lengths
        best = np.maximum(sums, usual)
        expected.append(
            np.max(stats.poisson.logpmf(sums, best) - stats.poisson.logpmf(sums, usual))
        )
    assert_same_path(PoissonGLR(mean, log_threshold=5).run(xs).log_statistic, expected)
    assert_same_path(feed(PoissonGLR(mean, log_threshold=5), xs), expected)


def test_a_huge_fall_does_not_blind_normal_glr():
    assert NormalGLR(0, 1, log_threshold=5).run([-1e30, 2, 2, 2]).alarm_time == 4


class Total:
    total = 0

    def update(self, x):
        self.total += np.sum(x)
        return self.total


def test_custom_holds_a_score_to_its_threshold_and_claims_nothing():
    detector = Custom(Total, log_threshold=5000)
    result = detector.run([2000] * 4)
    assert result.alarm_time == 3 and result.log_statistic.iloc[-1] == 8000
    assert [detector.update([1000, 1000]) for _ in range(3)] == [False, False, True]
    assert "at least" not in repr(result) and "chance" not in repr(result)


def test_custom_runs_rivers_detector_as_it_is():
    xs = np.random.default_rng(0).normal(np.repeat([0, 2], 200))
    theirs = drift.PageHinkley()
    flags = [theirs.update(x) or theirs.drift_detected for x in xs]
    assert Custom(drift.PageHinkley).run(xs).alarm_time == flags.index(True) + 1


def returning(value):
    return lambda: SimpleNamespace(update=lambda x: value)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: Custom(Total()), "factory must be a function"),
        (lambda: Custom(list), r"an object with update\(x\)"),
        (lambda: Custom(cache(Total)), "a new object each time"),
        (lambda: Custom(Total).run([1]), "Give Custom a log_threshold"),
        (lambda: er.simulate(Custom(Total), bernoulli(0.5)), "Give Custom a log_threshold"),
        (lambda: Custom(drift.ADWIN, log_threshold=1), "runs as it is"),
        (lambda: er.calibrate(Custom(drift.ADWIN), bernoulli(0.5), arl=9), "no threshold to set"),
        (lambda: Custom(returning(None), log_threshold=1).run([1]), "None, and not a score"),
        (lambda: Custom(returning(True), log_threshold=1).run([1]), "True, and not a score"),
        (lambda: Custom(returning(math.nan), log_threshold=1).run([1]), "nan, and not a score"),
        (lambda: Custom(Total, log_threshold=1).save("never.json"), "Use pickle"),
    ],
)
def test_custom_refuses(use, message):
    with pytest.raises(ValueError, match=message):
        use()
