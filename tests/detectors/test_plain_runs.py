"""The guarantees through `run`, with default arguments, on independent data sets."""

import random
import secrets

import numpy as np
import pytest
from helpers import QUIET, assert_holds_in_plain_runs

import ereplica as er
from ereplica.simulation import bernoulli

ARL = 100


@pytest.fixture(autouse=True)
def seeded_entropy(monkeypatch):
    monkeypatch.setattr(secrets, "randbits", random.Random(0).getrandbits)


def coin(p, *shape):
    return lambda rng, n: rng.random((n, *shape)) < p


def signs(*shape):
    return lambda rng, n: rng.integers(-1, 2, (n, *shape))


def gaps(rng, n):
    """Three copies of one stream, each missing after it has shown a 0."""
    xs = np.repeat(1.0 * (rng.random((n, 1)) < 0.5), 3, axis=1)
    xs[1:, 1:][(xs[:-1, 1:] == 0) | (rng.random((n - 1, 2)) < 0.3)] = np.nan
    return xs


def successes(p):
    return lambda rng, n: (rng.binomial(trials := rng.integers(0, 50, n), p), trials)


def counts(rng, n):
    expected = 1.1 + np.sin(np.arange(n) / 5)
    return rng.poisson(expected), expected


def outcomes(rng, n):
    return rng.random(n) < (risks := rng.uniform(0.01, 0.6, n)), risks


def fixed(detector):
    return lambda: detector


WINS = er.Bernoulli(0.5, 0.1)
CASES = {
    "Bernoulli": (fixed(er.Detector(WINS, ARL)), coin(0.5)),
    "Bounded": (fixed(er.Detector(er.Bounded(0, -1, 1, 0.2), ARL)), signs()),
    "SubGaussian": (fixed(er.Detector(er.SubGaussian(0.5, 0.5, 0.1), ARL)), coin(0.5)),
    "Poisson": (fixed(er.Detector(er.Poisson(0.3, 0.1), ARL)), lambda r, n: r.poisson(0.3, n)),
    "HeavyTailed": (fixed(er.Detector(er.HeavyTailed(0.1, 0.3, 0.1), ARL)), coin(0.1)),
    "Conformal constant": (lambda: er.Conformal(ARL), coin(0)),
    "Conformal coin": (lambda: er.Conformal(ARL), coin(0.5)),
    "Conformal rare": (lambda: er.Conformal(10_000), coin(0.01)),
    "Exchangeable constant": (fixed(er.Exchangeable(ARL)), coin(0)),
    "Exchangeable rare": (fixed(er.Exchangeable(2000)), coin(0.01)),
    "Exchangeable ties": (fixed(er.Exchangeable(ARL)), signs()),
    "Exchangeable period": (
        fixed(er.Exchangeable(ARL, 7)),
        lambda r, n: r.poisson(np.arange(n) % 7),
    ),
    "UnknownRate": (fixed(er.UnknownRate(ARL)), coin(0.3)),
    "UnknownRate trials": (fixed(er.UnknownRate(ARL)), successes(0.4)),
    "UnknownRate exposure": (fixed(er.UnknownRate(ARL, "poisson")), counts),
    "Binomial": (fixed(er.Detector(er.Binomial(0.4, 0.02), ARL)), successes(0.4)),
    "RateRatio": (fixed(er.Detector(er.RateRatio(1.2, direction="both"), ARL)), counts),
    "OddsRatio": (fixed(er.Detector(er.OddsRatio(1.5), ARL)), outcomes),
    "TwoSample": (fixed(er.TwoSample(ARL)), coin(0.2, 2)),
    "Independence": (fixed(er.Independence(ARL)), coin(0.2, 2)),
    "Symmetry": (fixed(er.Symmetry(ARL)), signs()),
    "UnknownMean": (fixed(er.UnknownMean(0, 1, 0.2, ARL)), coin(0.3)),
    "UnknownVariance": (fixed(er.UnknownVariance(0, 20)), lambda r, n: r.normal(size=n)),
    "ManyStreams": (fixed(er.ManyStreams(WINS, ARL, missing="skip")), gaps),
    "Minimum": (
        fixed(er.Minimum([er.Detector(er.Bounded(0, -b, b, 0.2), ARL) for b in (0.5, 1)])),
        signs(),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_both_guarantees(name):
    assert_holds_in_plain_runs(*CASES[name], runs=60 if "rare" in name else 200)


def test_conformal_draws_a_seed_that_repeats_its_run():
    first, second = er.Conformal(), er.Conformal()
    paths = [
        d.run(np.zeros(50)).log_statistic for d in (first, er.Conformal(seed=first.seed), second)
    ]
    assert paths[0].equals(paths[1]) and not paths[0].equals(paths[2])
    assert f"on average over the draws that break ties (seed {first.seed})" in repr(first)


def test_a_simulation_depends_on_its_own_seed_alone():
    one, other = (er.simulate(er.Conformal(20), bernoulli(0.5), runs=9, **QUIET) for _ in "ab")
    assert (one.times == other.times).all()


@pytest.mark.parametrize("seed", range(3))
def test_ties_are_not_broken_by_the_draws_behind_the_data(seed):
    xs = np.random.default_rng(seed).random(2000) < 0.5
    assert er.Conformal(arl=1e6, seed=seed).run(xs).alarm is None
