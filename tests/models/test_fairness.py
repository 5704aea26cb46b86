"""E[L] <= 1 for every bet, computed and not simulated, at the edge of each model's class.

Each is also held near 1, so that a small inflation of an increment cannot hide in slack.
"""

import numpy as np
import pytest
from helpers import normal_grid
from scipy import stats
from scipy.optimize import linprog

import ereplica as er

directions = pytest.mark.parametrize("direction", ["increase", "decrease"])
COUNTS = np.arange(150.0)


def increments(model, values):
    """L for each value and bet. Through the kernel, M_1 must be their weighted sum."""
    detector = er.Detector(model)
    table = np.exp(model.log_increments(values, detector.design.lambdas))
    for i in np.linspace(0, len(values) - 1, 7).astype(int):
        live = detector.fresh()
        live.update(values[i])  # which is compiled, where so short a run would not be
        first = np.exp(live.log_statistic)
        assert first == pytest.approx(table[i] @ detector.design.weights, rel=1e-9, abs=1e-300)
    return table


def worst_mean(terms, values, mean_at_most, square_at_most=np.inf):
    """The largest mean of `terms` over all laws on `values` with these moments."""
    rows, limits = [values, values**2], [mean_at_most, min(square_at_most, 1e30)]
    return -linprog(-terms, rows, limits, [np.ones(len(values))], [1]).fun


@directions
@pytest.mark.parametrize(
    ("model", "values", "masses"),
    [
        (lambda d: er.Bernoulli(0.3, 0.02, direction=d), np.array([0.0, 1]), [0.7, 0.3]),
        (lambda d: er.Poisson(4, 0.5, direction=d), COUNTS, stats.poisson(4).pmf(COUNTS)),
        (lambda d: er.SubGaussian(5, 2, 0.2, direction=d), *normal_grid(5, 2)),
        (
            lambda d: er.ExponentialIncrement(
                psi=lambda lam: 2 * lam**2,
                s=lambda x: x - 5,
                v=np.ones_like,
                v_min=1,
                min_change=0.2,
                max_change=4,
                direction=d,
            ),
            *normal_grid(5, 2),
        ),
    ],
    ids=["Bernoulli", "Poisson", "SubGaussian", "ExponentialIncrement"],
)
def test_exponential_families(model, values, masses, direction):
    np.testing.assert_allclose(masses @ increments(model(direction), values), 1, rtol=1e-9)


def test_what_meets_the_subgaussian_condition_and_what_does_not():
    table = increments(er.SubGaussian(0, 1, 0.1), np.array([-1, 1, -0.1, 10]))
    assert (np.array([0.5, 0.5, 0, 0]) @ table).max() <= 1  # confined to a range of 2 sigma
    assert (np.array([0, 0, 100, 1]) / 101 @ table).max() > 2  # bounded, mean 0 and variance 1


@directions
@pytest.mark.parametrize("increment", ["betting", "exponential"])
def test_bounded(increment, direction):
    model, values = er.Bounded(1, -2, 6, 0.4, increment, direction), np.linspace(-2, 6, 81)
    for terms in increments(model, values).T[::8]:
        assert worst_mean(terms, model.sign * (values - 1), 0) == pytest.approx(1, abs=1e-7)


@directions
@pytest.mark.parametrize("share", [0, 0.02])
def test_heavy_tailed(share, direction):
    """A total variation of `share` moves a mean by at most that share of the range."""
    model, scores = er.HeavyTailed(3, 2, 1, share, direction), np.sinh(np.linspace(-6, 6, 301))
    table = increments(model, 3 + 2 * model.sign * scores).T
    means = [worst_mean(terms, scores, 0, 1) + share * np.ptp(terms) for terms in table[::-6]]
    assert 0.995 < max(means) <= 1 + 1e-7


def test_likelihood_ratios():
    values, masses = normal_grid(0, 1)
    mixed = er.LikelihoodRatio(stats.norm(), [stats.norm(1), stats.norm(0, 0.5)])
    np.testing.assert_allclose(masses @ increments(mixed, values), 1)
    counts = er.LikelihoodRatio(stats.poisson(4), stats.poisson(6))
    np.testing.assert_allclose(stats.poisson(4).pmf(COUNTS) @ increments(counts, COUNTS), 1)


def test_plug_in():
    detector = er.Detector(
        er.PlugIn(stats.bernoulli(0.3), lambda past: stats.bernoulli(past.mean()))
    )
    paths = [np.exp(detector.run([1, 0, 1, x]).log_statistic) for x in (0, 1)]
    assert 0.7 * paths[0][3] + 0.3 * paths[1][3] == pytest.approx(paths[0][2] + 1)


@directions
@pytest.mark.parametrize(
    ("model", "size", "law"),
    [
        (lambda d: er.Binomial(0.3, 0.02, direction=d), 25, lambda r: stats.binom(25, 0.3 * r)),
        (lambda d: er.RateRatio(1.2, direction=d), 2.5, lambda r: stats.poisson(2.5 * r)),
        (lambda d: er.OddsRatio(1.2, direction=d), 0.07, lambda r: stats.bernoulli(0.07 * r)),
    ],
    ids=["Binomial", "RateRatio", "OddsRatio"],
)
def test_pairs_at_the_edge_and_on_the_safe_side(model, size, law, direction):
    counts = COUNTS[law(1).support()[1] >= COUNTS]
    table = increments(model(direction), np.column_stack([counts, np.full(len(counts), size)]))
    np.testing.assert_allclose(law(1).pmf(counts) @ table, 1, rtol=1e-9)
    assert (law(0.9 if direction == "increase" else 1.1).pmf(counts) @ table).max() < 1
