import math

import numpy as np
import pytest
from helpers import PLUS_MINUS, QUIET, WINS, Z
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ereplica as er
from ereplica import bounds
from ereplica.mixtures.baseline import compute_threshold
from ereplica.simulation import IID

# model, a law before, and laws after: below, inside and above the range of changes
CASES = [
    (er.Bernoulli(0.5, 0.15, 0.25), stats.bernoulli(0.3), map(stats.bernoulli, [0.6, 0.7, 0.95])),
    (er.SubGaussian(0, 2, 1, 2), stats.norm(-1, 2), (stats.norm(m, 2) for m in [0.6, 1.5, 5])),
    (er.Poisson(6, 1, 2, "decrease"), stats.poisson(6), map(stats.poisson, [5.3, 4.5, 1])),
    (er.Bounded(0.5, 0, 1, 0.1), stats.uniform(), [stats.beta(3, 2.5), stats.beta(5, 2)]),
]
CASES = [(model, before, after) for model, before, afters in CASES for after in afters]


@pytest.mark.parametrize("mixture", [None, er.Adaptive(), er.Mixture([0.1, 0.3])])
@pytest.mark.parametrize(("model", "before", "after"), CASES)
@pytest.mark.slow
def test_bounds_lie_above_simulated_delays(model, before, after, mixture):
    for rule, nu in ("cusum", 0), ("sr", 50):
        detector = er.Detector(model, 1000, rule, mixture)
        delay = er.simulate(detector, before, after, change_at=nu, runs=200, **QUIET).delay
        assert (
            delay.value - Z * delay.se
            <= bounds.delay_bound(detector, after)
            < 15 * delay.value + 15
        )


def test_the_bernoulli_bound_is_the_formula_of_section_5_1():
    detector, q, p = er.Detector(WINS), 0.6, 0.49
    kl = stats.entropy([q, 1 - q], [p, 1 - p])
    spread = q * (1 - q) * math.log((1 - p) / p * q / (1 - q)) ** 2
    expected = detector.design.g_alpha / kl + spread / kl**2 + 1
    assert bounds.delay_bound(detector, stats.bernoulli(q)) == pytest.approx(expected)
    assert bounds.delay_bound(detector, [1, 1, 1, 0, 0]) == pytest.approx(expected)
    assert bounds.delay_bound(detector, stats.bernoulli(0.4)) == math.inf


def test_one_likelihood_ratio_gets_the_bound_of_section_2_7():
    detector = er.Detector(er.LikelihoodRatio(stats.norm(), stats.norm(1)))
    assert bounds.delay_bound(detector, stats.norm(1)) == pytest.approx(2 * math.log(1000) + 4 + 1)


def test_divergences():
    kl = stats.entropy([0.6, 0.4], [0.49, 0.51])
    assert bounds.divergence(WINS, stats.bernoulli(0.6)) == pytest.approx(kl)
    assert bounds.divergence(WINS, [1]) == pytest.approx(-math.log(0.49))
    assert bounds.kl_inf(stats.bernoulli(0.6), 0.49) == pytest.approx(kl)
    assert bounds.kl_inf(stats.uniform(), 0.6) == 0
    two_sided = er.SubGaussian(0, 2, 1, direction="both")
    assert bounds.divergence(two_sided, stats.norm(-3, 2)) == pytest.approx(9 / 8)
    lower_bound = er.Bounded(0.5, 0, 1, 0.1, "exponential")
    assert (
        0 < bounds.divergence(lower_bound, stats.beta(3, 2)) < bounds.kl_inf(stats.beta(3, 2), 0.5)
    )


@given(st.floats(0.5, 25), st.floats(0.01, 2), st.floats(1.01, 50))
def test_g_alpha_is_the_least_solution_and_below_its_bound(log_arl, low, ratio):
    detector = er.Detector(er.SubGaussian(0, 1, low, low * ratio), math.exp(log_arl))
    assert detector.design.g_alpha <= bounds.g_alpha_bound(detector)
    g, k = compute_threshold(1 / detector.arl, detector.model.changes), np.arange(1, 1001)

    def mass(g):
        top = math.exp(-g) * (g > (low * ratio) ** 2 / 2)
        return (top + np.min(k * np.exp(-g * ratio ** (-2 / k)))) * detector.arl

    assert mass(g + 1e-9) <= 1 < mass(g - 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("mixture", "at"), [(None, 1), (er.Adaptive(), 1), (er.Adaptive(), 30)])
@pytest.mark.parametrize(("model", "before", "after"), CASES)
def test_stopping_times_are_ordered_on_every_path(model, before, after, mixture, at):
    detector, rng = er.Detector(model, 100, mixture=mixture), np.random.default_rng(0)
    tests = [er.SequentialTest(model, 0.01, mixture, at=at, log_threshold=c) for c in (2, None)]
    stopped = 0
    for _ in range(15):
        quiet = before.rvs(size=rng.integers(20), random_state=rng)
        xs = np.append(quiet, after.rvs(size=1500, random_state=rng))
        times = [test.run(xs).alarm_time for test in tests]
        times.append(bounds.glr_stopping_time(detector, xs, at))
        stopped += times[-1] is not None
        times = [time or math.inf for time in times]
        assert times == sorted(times)
    assert stopped


def test_refusals():
    with pytest.raises(ValueError, match="upper=80"):
        bounds.delay_bound(er.Detector(PLUS_MINUS), stats.norm(0, 50))
    with pytest.raises(ValueError, match="one-sided"):
        bounds.g_alpha_bound(er.Detector(er.Bernoulli(0.5, 0.1, direction="both")))


def test_atoms_need_not_be_whole_steps_apart():
    law = stats.rv_discrete(values=([0, 0.5, 1], [0.002, 0.898, 0.1]))
    detector = er.Detector(er.Bounded(0.5, 0, 1, 0.04))
    sample = np.repeat([0, 0.5, 1], [2, 898, 100])
    bound = bounds.delay_bound(detector, law)
    assert bound == pytest.approx(bounds.delay_bound(detector, sample))
    delay = er.simulate(detector, IID(lambda rng, n: rng.choice(sample, n)), **QUIET).arl
    assert delay.value + Z * delay.se < bound
    law = stats.rv_discrete(values=([0, 0.5, 1], [0.02, 0.78, 0.2]))
    assert bounds.kl_inf(law, 0.5) == pytest.approx(0.0855, abs=5e-5)
    assert bounds.kl_inf(law(loc=0.25), 0.75, 0.25, 1.25) == pytest.approx(0.0855, abs=5e-5)


@pytest.mark.parametrize(
    "law",
    [
        stats.poisson(3, loc=0.1),
        stats.binom(n=9, p=0.4),
        stats.dlaplace(1, 0.3),
        stats.poisson(1e6),
    ],
)
def test_a_lattice_law_keeps_all_its_mass(law):
    model = er.SubGaussian(law.mean() - 2, 1, 1)
    assert bounds.divergence(model, law) == pytest.approx(2, rel=1e-5)


def test_a_law_with_too_many_atoms_is_refused():
    with pytest.raises(ValueError, match="use a sample"):
        bounds.divergence(er.Poisson(1, 1), stats.zipf(1.5))
