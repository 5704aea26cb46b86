"""Confidence sequences: their limits against the plain tests, their coverage and their width."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import Z

import ereplica as er
from ereplica.detectors.confidence import LAMBDAS, LOG_WEIGHTS, STAKES

SIZES = np.array([10, 100, 1000, 10_000])
AUTHORS = np.array([3.72, 3.17, 3.19, 3.30])  # half-widths in sigma / sqrt(n), from their R package


def most_wealth(model, lambdas, values):
    """Of the library's own sequential test, with these bets."""
    mixture = er.Mixture(lambdas, np.exp(LOG_WEIGHTS))
    return math.exp(er.SequentialTest(model, mixture=mixture).run(values).log_statistic.max())


@pytest.mark.parametrize("size", [7, 333, 5000])
def test_each_limit_is_a_mean_that_the_test_just_rejects(size):
    values = np.random.default_rng(0).beta(2, 5, size)
    normal = er.confidence_sequence(values, sigma=0.5).iloc[-1]
    bounded = er.confidence_sequence(values, lower=0, upper=1).iloc[-1]
    for direction, limit in ("increase", "lower"), ("decrease", "upper"):
        model = er.SubGaussian(normal[limit], 0.5, 0.1, direction=direction)
        assert 40 * (1 - 1e-9) <= most_wealth(model, LAMBDAS, values) <= 40.1
        if 0 < bounded[limit] < 1:
            model = er.Bounded(bounded[limit], 0, 1, 1e-4, direction=direction)
            assert 40 <= most_wealth(model, STAKES, values) <= 58  # it is solved less often


@pytest.mark.parametrize(
    ("draw", "mean", "known"),
    [
        (lambda rng: rng.normal(3, 2, 2000), 3, {"sigma": 2}),
        pytest.param(
            lambda rng: rng.choice([-1, 1], 2000), 0, {"sigma": 1}, marks=pytest.mark.slow
        ),
        (lambda rng: rng.random(500) < 0.5, 0.5, {"lower": 0, "upper": 1}),
        pytest.param(
            lambda rng: np.where(rng.random(500) < 0.03, 6, -2),
            -1.76,
            {"lower": -2, "upper": 6},
            marks=pytest.mark.slow,
        ),
    ],
    ids=["normal", "coin", "fair 0s and 1s", "rare top"],
)
def test_whole_paths_are_covered(draw, mean, known):
    rng, runs, missed = np.random.default_rng(0), 400, 0
    for _ in range(runs):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            band = er.confidence_sequence(draw(rng), level=0.7, **known)
        missed += not ((band["lower"] <= mean) & (mean <= band["upper"])).all()
    assert 0 < missed / runs <= 0.3 + Z * math.sqrt(0.3 * 0.7 / runs)


def test_widths():
    def half_widths(values, **known):
        band = er.confidence_sequence(values, **known)
        return (band["upper"] - band["lower"]).to_numpy()[SIZES - 1] / 2

    widest = half_widths(np.zeros(10_000), sigma=1) * np.sqrt(SIZES)  # no earlier limit helps
    assert (widest <= 1.04 * AUTHORS).all()
    tight = np.random.default_rng(0).normal(0.5, 0.01, 10_000)
    assert (half_widths(tight, lower=0, upper=1) < half_widths(tight, sigma=0.5) / 4)[1:].all()


@pytest.mark.parametrize("known", [{"sigma": 0.5}, {"lower": 0, "upper": 1}])
def test_a_mean_that_moves_is_said_to_and_no_interval_is_empty(known):
    values = pd.Series(np.repeat([0.1, 0.9], 200), pd.date_range("2024", periods=400))
    with pytest.warns(UserWarning, match="No one mean fits the values up to 2024-"):
        band = er.confidence_sequence(values, **known)
    assert ((band["lower"] <= band["estimate"]) & (band["estimate"] <= band["upper"])).all()
    pd.testing.assert_frame_equal(band[:150], er.confidence_sequence(values[:150], **known))


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1], {}, "either lower= and upper="),
        ([1], {"lower": 0}, "either lower= and upper="),
        ([1], {"lower": 0, "upper": 1, "sigma": 1}, "or else sigma="),
        ([0, 2], {"lower": 0, "upper": 1}, "2 at position 1"),
        ([0, np.nan], {"sigma": 1}, "position 1 is missing"),
        ([1], {"sigma": 0}, "sigma"),
        ([1], {"sigma": 1, "level": 95}, "level"),
    ],
)
def test_refusals(values, options, message):
    with pytest.raises(ValueError, match=message):
        er.confidence_sequence(values, **options)


def test_no_values_and_one():
    assert list(er.confidence_sequence([], sigma=1)) == ["estimate", "lower", "upper"]
    ((estimate, lower, upper),) = er.confidence_sequence([0], lower=0, upper=1).to_numpy()
    assert estimate == lower == 0 and 0.975 <= upper <= 1  # one 0 cannot rule out less
