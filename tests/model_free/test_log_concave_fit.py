import math

import numpy as np
import pytest
from scipy import optimize, stats

from ereplica.model_free.log_concavity.log_concave_fit import fit, max_log_likelihood

LAWS = [stats.norm(), stats.uniform(), stats.expon(), stats.laplace(), stats.gamma(3)]


@pytest.mark.parametrize("seed", range(5))
def test_matches_a_general_optimiser(seed):
    sample = np.sort(np.random.default_rng(seed).standard_t(3, 12))
    widths = np.diff(sample)

    def loss(phi):
        drop = np.diff(phi) + 1e-300
        return np.sum(widths * np.exp(phi[:-1]) * np.expm1(drop) / drop) - phi.mean() - 1

    concave = {"type": "ineq", "fun": lambda phi: -np.diff(np.diff(phi) / widths)}
    options = {"ftol": 1e-13, "maxiter": 1000}
    best = optimize.minimize(loss, np.full(12, -2.0), constraints=concave, options=options)
    assert 0 <= max_log_likelihood(sample) + 12 * best.fun < 1e-4


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("size", [3, 30, 1000])
def test_no_log_concave_law_does_better_and_the_fit_succeeds(law, size):
    for sample in law.rvs(size=(10, size), random_state=0):
        best = max_log_likelihood(sample)
        assert (
            max(law.logpdf(sample).sum(), stats.norm(*stats.norm.fit(sample)).logpdf(sample).sum())
            < best
        )
        assert best < math.inf


def test_a_fit_that_stops_short_is_not_used():
    x = np.sort(np.random.default_rng(0).normal(size=200))
    x, shares = (x - x[0]) / np.ptp(x), np.full(200, 1 / 200)
    assert not fit(x, shares, np.zeros(200), 1)
    assert fit(x, shares, np.zeros(200), 200)
    assert max_log_likelihood(np.ones(9)) == math.inf
