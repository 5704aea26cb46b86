"""Reference implementations, written straight from the definitions, and statistical checks."""

import math

import numba
import numpy as np
import pytest
from hypothesis import given, settings

import ereplica as er
from ereplica.engine import recursion
from ereplica.engine.job_size import job_of
from ereplica.simulation.samplers import as_sampler

QUIET = {"workers": 1, "progress": False}
Z = 3.5  # standard errors allowed: a true one-sided claim fails by chance once in 4,000
WINS = er.Bernoulli(mean=0.49, min_change=0.02, max_change=0.41)
PLUS_MINUS = er.Bounded(mean=-1, lower=-80, upper=80, min_change=2)


def one_quick(cases):
    """Cases of a long test: `make test` runs the first, and `make test-slow` the rest."""
    first, *others = cases
    return [first, *(pytest.param(case, marks=pytest.mark.slow) for case in others)]


def given_examples(quick, slow, **strategies):
    """A property that is long to check gets a few examples in `make test`, and more when slow."""

    def decorate(check):
        @pytest.mark.parametrize("examples", one_quick([quick, slow]))
        def test(examples):
            settings(max_examples=examples)(given(**strategies)(check))()

        return test

    return decorate


def bernoulli_logs(xs, lambdas, p):
    return np.outer(xs, lambdas) - np.log(1 - p + p * np.exp(lambdas))


@numba.njit(cache=True)
def log_space_recursion(log_increments, rows, weights, cusum):
    """The textbook loop, where observation t has the increments log_increments[rows[t]]."""
    state, path = np.full(len(weights), -np.inf), np.empty(len(rows))
    for t in range(len(rows)):
        total = -np.inf
        for k in range(len(weights)):
            staked = max(state[k], 0.0) if cusum else np.logaddexp(state[k], 0.0)
            state[k] = staked + log_increments[rows[t], k]
            total = np.logaddexp(total, state[k] + math.log(weights[k]))
        path[t] = total
    return path


def papers_path(log_increments, weights, rule, births=1):
    """The path of log M_n from a fresh start, given a row of log L_n(k) for each observation."""
    times = np.arange(1.0, len(log_increments) + 1)
    nothing = np.full(len(weights), -np.inf)
    stakes = recursion.log_stakes(weights, births, times)
    rows = recursion.recursion(log_increments, stakes, rule, nothing)
    return np.logaddexp.reduce(np.log(weights) + rows, axis=1)


def plain_path(log_increments, weights, rule):
    if len(log_increments) < 5000:
        return papers_path(log_increments, np.array(weights), rule)
    rows = np.arange(len(log_increments))
    return log_space_recursion(log_increments, rows, np.array(weights), rule == "cusum")


def assert_same_path(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-9)


def assert_arl_holds(detector, sampler, runs=300):
    """Capping at 8 ARLs can only lower the mean, so it makes this harder to pass."""
    horizon = round(8 * detector.arl)
    arl = er.simulate(detector, sampler, runs=runs, horizon=horizon, **QUIET).capped_arl
    assert arl.value + Z * arl.se >= detector.arl, arl


def assert_cusum_is_never_earlier(detector, sampler):
    """Then e-CUSUM has at least the ARL of e-SR, which simulation can check closely."""
    xs = as_sampler("sampler", sampler)(np.random.default_rng(0), 500)
    sr, cusum = (detector.clone({"rule": rule, "log_threshold": 600}) for rule in ("sr", "cusum"))
    assert (cusum.run(xs).log_statistic <= sr.run(xs).log_statistic + 1e-9).all()


def assert_early_bound(peaks, steps):
    """P(M_n reaches c within `steps`) <= steps / (2 c), where that is below 1 and so can fail."""
    levels = np.unique(peaks[peaks > steps / 2])
    assert len(levels)
    for level in levels:
        assert np.mean(peaks >= level) <= steps / (2 * level)


def assert_agrees(value, se, expected, expected_se=0.0):
    assert abs(value - expected) <= Z * math.hypot(se, expected_se), (value, se, expected)


def feed(detector, xs):
    """The path of log M_n through `update`."""
    path = []
    for x in xs:
        detector.update(x)
        path.append(detector.log_statistic)
    return np.array(path)


def normal_grid(mean, sigma):
    """Values and masses that integrate smooth functions of a normal variable to the last digit."""
    scores = np.linspace(-15, 15, 601)
    return mean + sigma * scores, np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()


def assert_holds_in_plain_runs(build, draw, runs=200):
    """Both guarantees as a user meets them: a new detector and a new data set each time."""
    arl = build().arl
    length = round(4 * arl)
    results = (build().run(draw(np.random.default_rng(seed), length)) for seed in range(runs))
    with job_of(runs * length):  # together they are worth compiling for
        times = np.array([result.alarm_time or length for result in results])
    assert times.mean() + Z * times.std(ddof=1) / math.sqrt(runs) >= arl
    for share in 0.05, 0.25, 0.5:
        assert np.mean(times <= share * arl) <= share + Z * math.sqrt(share * (1 - share) / runs)
