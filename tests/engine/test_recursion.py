import tracemalloc
from dataclasses import is_dataclass

import numpy as np
import pytest
from examples import MODELS
from helpers import (
    PLUS_MINUS,
    WINS,
    assert_same_path,
    bernoulli_logs,
    feed,
    log_space_recursion,
    plain_path,
)
from hypothesis import given
from hypothesis import strategies as st

import ereplica as er
from ereplica.engine.job_size import job_of
from ereplica.models.base import toward


@pytest.fixture(autouse=True, scope="module")
def compiled():
    """These tests are of the kernels, which short inputs would otherwise not reach."""
    with job_of(np.inf):
        yield


rules = st.sampled_from(["sr", "cusum"])
outcomes = st.lists(st.integers(0, 1), min_size=1, max_size=60)
margins = st.lists(st.floats(-80, 80), min_size=1, max_size=60)


def by_definition(increments, weights, rule):
    """The sum or maximum, over starts j, of the product of increments from j to n."""
    combine = np.sum if rule == "sr" else np.max
    products = (np.cumprod(increments[n::-1], axis=0) for n in range(len(increments)))
    return np.log([weights @ combine(rows, axis=0) for rows in products])


@given(outcomes, rules, st.floats(0.01, 0.9))
def test_bernoulli_matches_the_definition(xs, rule, p):
    detector = er.Detector(er.Bernoulli(p, 0.05), rule=rule)
    increments = np.exp(bernoulli_logs(xs, detector.design.lambdas, p))
    expected = by_definition(increments, detector.design.weights, rule)
    assert_same_path(detector.run(xs).log_statistic, expected)


@given(margins, rules, st.sampled_from(["betting", "exponential"]))
def test_bounded_matches_the_definition(xs, rule, increment):
    detector = er.Detector(er.Bounded(-1, -80, 80, 2, increment), rule=rule)
    lambdas, s = detector.design.lambdas, (np.array(xs)[:, None] + 80) / 79 - 1
    increments = 1 + lambdas * s
    if increment == "exponential":
        increments = np.exp(lambdas * s + (np.log(1 - lambdas) + lambdas) * s**2)
    expected = by_definition(increments, detector.design.weights, rule)
    assert_same_path(detector.run(xs).log_statistic, expected)


@given(margins, rules, st.lists(st.integers(0, 60)), st.booleans())
def test_update_extend_and_run_agree(xs, rule, cuts, restart):
    whole, chunked, single = (er.Detector(PLUS_MINUS, 10, rule, restart=restart) for _ in range(3))
    result = whole.run(xs)
    parts = [chunked.extend(part) for part in np.split(np.array(xs), sorted(cuts))]
    assert_same_path(np.concatenate([part.log_statistic for part in parts]), result.log_statistic)
    assert_same_path(feed(single, xs), result.log_statistic)
    assert result.alarm_times == chunked.alarm_times == single.alarm_times
    assert result.alarm_times == [time for part in parts for time in part.alarm_times]
    assert (chunked.n, chunked.drift_detected) == (single.n, single.drift_detected)
    assert (whole.n, single.n) == (0, len(xs))


@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_exact_after_a_huge_streak_and_a_longer_slump(rule):
    xs = np.repeat([1, 0], [100_000, 1_000_000])
    detector = er.Detector(WINS, rule=rule)
    path, design = detector.run(xs).log_statistic, detector.design
    logs = bernoulli_logs([0, 1], design.lambdas, 0.49)
    expected = log_space_recursion(logs, xs, np.array(design.weights), rule == "cusum")
    assert np.isfinite(path).all()
    assert path.max() > 60_000
    assert_same_path(path, expected)


@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_exact_when_components_drift_apart_and_trade_places(rule):
    rng = np.random.default_rng(0)
    xs = rng.random(30_000) < np.repeat([0.95, 0.55, 0.2, 0.49, 0.8, 0.3], 5000)
    detector = er.Detector(WINS, rule=rule)
    logs = bernoulli_logs(xs, detector.design.lambdas, 0.49)
    expected = plain_path(logs, detector.design.weights, rule)
    assert_same_path(detector.run(xs).log_statistic, expected)
    assert_same_path(feed(detector, xs), expected)


@pytest.mark.parametrize("direction", ["increase", "decrease"])
@pytest.mark.parametrize("name", [name for name, (m, _) in MODELS.items() if is_dataclass(m)])
def test_the_fast_form_equals_the_models_formula(name, direction):
    model, xs = MODELS[name]
    detector = er.Detector(toward(model, direction))
    design = detector.design
    formula = detector.model.log_increments(xs, design.lambdas)
    assert_same_path(detector.run(xs).log_statistic, plain_path(formula, design.weights, "sr"))


def test_memory_does_not_grow_with_components_times_length():
    xs, detector = np.zeros(500_000), er.Detector(PLUS_MINUS)
    detector.run(xs[:10])
    tracemalloc.start()
    detector.run(xs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.2 * xs.nbytes  # the Result's copy of the data, and the path


@given(
    st.integers(0, 999),
    st.sampled_from([0.1, 3, 80, 300]),
    st.sampled_from(["sr", "cusum", "test"]),
)
def test_exact_for_any_increments_and_lopsided_weights(seed, scale, rule):
    rng = np.random.default_rng(seed)
    logs = scale * (rng.normal(size=(600, 11)) + rng.normal(size=(6, 11)).repeat(100, axis=0))
    logs[rng.random(logs.shape) < 0.002] = -np.inf
    weights = np.append(10.0 ** -rng.uniform(1.1, 290, 10), 0)
    weights[-1] = 1 - weights.sum()
    model = er.Increment(lambda x: logs[x.astype(int)], weights=weights)
    if rule == "test":
        detector = er.SequentialTest(model)
        expected = np.logaddexp.reduce(logs.cumsum(axis=0) + np.log(weights), axis=1)
    else:
        detector, expected = er.Detector(model, rule=rule), plain_path(logs, weights, rule)
    assert_same_path(detector.run(np.arange(600)).log_statistic, expected)
