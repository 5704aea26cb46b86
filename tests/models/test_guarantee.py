"""ARL >= 1/alpha for every model, rule, direction and mixture, and a real change is found.

e-CUSUM's ARL is mostly so far above the promise that simulation could not see a fault in it. So it
is held below e-SR here, and to its definition in tests/detectors/test_definitions.py.
"""

import numpy as np
import pytest
from helpers import (
    QUIET,
    Z,
    assert_agrees,
    assert_arl_holds,
    assert_cusum_is_never_earlier,
    one_quick,
)
from scipy import stats

import ereplica as er
from ereplica.simulation import IID, bernoulli, normal


def drifting_chances(rng, n):
    """Outcomes whose chance drifts, and dips after a loss, but never passes 0.5."""
    ceiling = np.minimum(0.5, 0.52 + 0.05 * np.sin(np.arange(n) / 15 + rng.uniform(0, 7)))
    xs, last = [], 1
    for draw, chance in zip(rng.random(n).tolist(), ceiling.tolist(), strict=True):
        last = draw < chance - 0.01 * (not last)
        xs.append(last)
    return np.array(xs, dtype=float)


def drifting_spread(rng, n):
    """Values in [0, 1] with the same conditional means, and a spread set by the last outcome."""
    xs = drifting_chances(rng, n)
    return 0.5 + (xs - 0.5) * np.where(np.append(1, xs[:-1]), 1, 0.3)


@pytest.mark.parametrize("mixture", [None, er.Tuned()])
@pytest.mark.parametrize(
    ("model", "sampler"),
    [
        (er.Bernoulli(0.5, 0.05), drifting_chances),
        (er.Bounded(0.5, 0, 1, 0.05), drifting_spread),
        (er.Bounded(0.5, 0, 1, 0.05, "exponential"), drifting_spread),
    ],
)
def test_dependent_drifting_streams(model, sampler, mixture):
    detector = er.Detector(model, 100, "sr", mixture)
    assert_arl_holds(detector, sampler, runs=1000)
    assert_cusum_is_never_earlier(detector, sampler)


def test_e_sr_at_the_papers_arl():
    assert_arl_holds(er.Detector(er.Bernoulli(0.49, 0.02, 0.41), 1000), bernoulli(0.49), runs=5000)


def test_the_check_fails_just_outside_the_class():
    with pytest.raises(AssertionError):
        assert_arl_holds(er.Detector(er.Bernoulli(0.5, 0.05), 100), bernoulli(0.55))


def test_e_cusum_where_its_promise_is_nearly_tight():
    """One bet multiplies by 99 on a rare 1, so the alarm comes at the first 1 or needs two."""
    model = er.Bernoulli(0.01, 0.98, 0.98)
    arl = er.simulate(er.Detector(model, 98, "cusum"), bernoulli(0.01), runs=4000, **QUIET).arl
    assert_agrees(*arl, 100)
    assert_arl_holds(er.Detector(model, 140, "cusum"), bernoulli(0.01), runs=1000)


def two_point(mean):
    """All mass on the bounds -2 and 6: the hardest law for a bounded model."""
    return IID(lambda rng, n: np.where(rng.random(n) < (mean + 2) / 8, 6.0, -2.0))


def own_psi(direction):
    """Exponential waiting times of mean 1."""
    return er.ExponentialIncrement(
        psi=lambda lam: -np.log1p(-lam) - lam,
        s=lambda x: x - 1,
        v=np.ones_like,
        v_min=1,
        lambda_limit=1,
        min_change=0.1,
        max_change=0.45,
        direction=direction,
    )


# name: (model for a direction, law with a given mean, pre-change range, a real change)
MODELS = {
    "bernoulli": (
        lambda d: er.Bernoulli((0.3, 0.4), 0.05, direction=d),
        bernoulli,
        (0.3, 0.4),
        0.22,
    ),
    "betting": (lambda d: er.Bounded((1, 3), -2, 6, 0.4, direction=d), two_point, (1, 3), 2),
    "exponential": (
        lambda d: er.Bounded((1, 3), -2, 6, 0.4, "exponential", d),
        two_point,
        (1, 3),
        2,
    ),
    "subgaussian": (
        lambda d: er.SubGaussian((5, 6), 2, 0.4, direction=d),
        lambda mean: normal(mean, 2),
        (5, 6),
        1.2,
    ),
    "poisson": (lambda d: er.Poisson((3, 4), 0.3, direction=d), stats.poisson, (3, 4), 1.2),
    "own_psi": (own_psi, lambda mean: stats.expon(scale=mean), (1, 1), 0.55),
}
MIXTURES = {
    "fixed": None,
    "adaptive": er.Adaptive(),
    "own": er.Mixture([0.2, 0.45], [0.3, 0.7]),
    "tuned": er.Tuned(),
}


@pytest.mark.parametrize("mixture", MIXTURES)
@pytest.mark.parametrize("direction", one_quick(["both", "increase", "decrease"]))
@pytest.mark.parametrize("rule", ["sr", "cusum"])
@pytest.mark.parametrize("name", MODELS)
def test_valid_at_the_edge_and_quick_beyond_it(name, rule, direction, mixture):
    model, law, (low, high), change = MODELS[name]
    detector = er.Detector(model(direction), 200, rule, MIXTURES[mixture])
    edges = {"increase": [(high, change)], "decrease": [(low, -change)]}
    for edge, shift in edges.get(direction, [(high, change), (low, -change)]):
        if rule == "sr":
            assert_arl_holds(detector, law(edge), runs=250)
        else:
            assert_cusum_is_never_earlier(detector, law(edge))
        runs = er.simulate(detector, law(edge), law(edge + shift), change_at=20, runs=100, **QUIET)
        assert runs.delay.value + Z * runs.delay.se < detector.arl / 2


@pytest.mark.parametrize("rule", ["sr", "cusum"])
@pytest.mark.parametrize("name", ["plain", "mixture", "looks back"])
def test_own_increments(name, rule):
    def plug_in(x, past):
        guess = past.mean() if len(past) else 0.0
        return guess * x - guess**2 / 2

    model = {
        "plain": er.LikelihoodRatio(stats.norm(), stats.norm(1)),
        "mixture": er.LikelihoodRatio(stats.norm(), [stats.norm(1), stats.norm(0, 3)], [0.7, 0.3]),
        "looks back": er.Increment(plug_in, window=10),
    }[name]
    detector = er.Detector(model, 50, rule)
    if rule == "sr":
        assert_arl_holds(detector, normal(), runs=250)
    else:
        assert_cusum_is_never_earlier(detector, normal())
    delay = er.simulate(detector, normal(), normal(1), change_at=10, runs=100, **QUIET).delay
    assert delay.value + Z * delay.se < 25


def test_chance_of_an_early_false_alarm():
    detector = er.Detector(er.SubGaussian(0, 1, 2, 3), 100)
    times = er.simulate(detector, normal(), runs=4000, horizon=101, **QUIET).times
    for t in 1, 10, 50:
        assert np.mean(times <= t) <= t / 100 + Z * np.sqrt(t / 100 * (1 - t / 100) / 4000)
