"""`detect` leads with what matters, and lists no change that a walk's own tails explain."""

import numpy as np
import pytest

import ereplica as er

SEEDS = range(3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_long_slide_is_told_before_the_bump_that_began_it(seed):
    mean = np.append(np.full(235, 9.3), np.linspace(12, 2.6, 339))
    heading = er.detect(np.random.default_rng(seed).poisson(mean)).heading
    assert "fell by" in heading or "falling" in heading
    assert "rose" not in heading


@pytest.mark.parametrize("seed", SEEDS)
def test_a_short_storm_in_a_long_series_is_a_change_of_spread(seed):
    sigmas = np.repeat([0.016, 0.05, 0.016, 0.08, 0.016], [1900, 90, 2755, 25, 230])
    changes = er.detect(np.random.default_rng(seed).normal(0, sigmas).round(4)).changes
    assert set(changes["kind"]) == {"spread"}
    assert changes["change_time"].between(4730, 4750).any()


def laplace_walk(seed, crash=0):
    steps = np.random.default_rng(seed).laplace(size=250) / np.sqrt(2)
    return (steps - crash * (np.arange(250) == 150)).cumsum()


@pytest.mark.slow
def test_a_walk_of_laplace_steps_seldom_has_changes():
    assert np.mean([len(er.detect(laplace_walk(seed)).changes) > 0 for seed in range(200)]) <= 0.15


@pytest.mark.parametrize("seed", SEEDS)
def test_a_crash_in_such_a_walk_is_a_change(seed):
    assert 150 in er.detect(laplace_walk(seed, crash=30)).changes["change_time"].tolist()
