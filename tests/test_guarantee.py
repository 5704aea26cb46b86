"""ARL >= 1/alpha for every model, rule, direction and mixture, and a real change is found."""

import numpy as np
import pytest
from helpers import assert_arl_holds

import ereplica as er
from ereplica.simulation import bernoulli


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


@pytest.mark.parametrize("rule", ["sr", "cusum"])
@pytest.mark.parametrize(
    ("model", "sampler"),
    [
        (er.Bernoulli(0.5, 0.05), drifting_chances),
        (er.Bounded(0.5, 0, 1, 0.05), drifting_spread),
        (er.Bounded(0.5, 0, 1, 0.05, "exponential"), drifting_spread),
    ],
)
def test_dependent_drifting_streams(model, sampler, rule):
    assert_arl_holds(er.Detector(model, 100, rule), sampler, runs=1000)


def test_e_sr_at_the_papers_arl():
    assert_arl_holds(er.Detector(er.Bernoulli(0.49, 0.02, 0.41), 1000), bernoulli(0.49), runs=5000)


def test_the_check_fails_just_outside_the_class():
    with pytest.raises(AssertionError):
        assert_arl_holds(er.Detector(er.Bernoulli(0.5, 0.05), 100), bernoulli(0.55))
