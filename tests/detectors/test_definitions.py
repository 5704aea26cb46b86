"""Every detector's threshold, and its statistic, against their definitions.

The increments themselves are shown fair in tests/models/test_fairness.py and test_exactness.py.
The statistics that have no recursion here are held to theirs in test_exactness.py,
test_unknown_level.py, test_regression.py and tests/rivals.
"""

import copy
import math

import numpy as np
import pytest
from examples import ARL, EXAMPLES, MODELS, RULES
from helpers import QUIET, assert_same_path
from scipy import stats
from scipy.special import logsumexp

import ereplica as er
from ereplica.engine.randomness import generator
from ereplica.model_free.conformal import conformal_bets


def every(*names):
    return pytest.mark.parametrize("name", [f"{name}-{rule}" for name in names for rule in RULES])


def by_definition(log_increments, weights, rule, starts=0.0):
    """The paper's recursion in plain floats, for which these streams are short enough."""
    wealth = np.zeros(len(weights)) + starts
    path = []
    for increments in np.exp(log_increments):
        wealth = increments * (wealth + 1 if rule == "sr" else np.maximum(wealth, 1))
        path.append(math.log(weights @ wealth))
    return np.array(path)


def path_of(detector, xs):
    return detector.run(xs).log_statistic.to_numpy()


def test_every_detector_and_model_has_an_example():
    used = {type(part) for d, _ in EXAMPLES.values() for part in (d, getattr(d, "model", d))}
    used |= {type(getattr(d, "mixture", None)) for d, _ in EXAMPLES.values()}
    exports = [getattr(module, name) for module in (er, er.rivals) for name in module.__all__]
    without_a_definition = {er.Result, er.rivals.Custom}  # whose statistic is the user's
    assert {kind for kind in exports if isinstance(kind, type)} - used == without_a_definition


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_alarm_is_the_first_time_that_the_statistic_reaches_the_arl(name):
    detector, xs = EXAMPLES[name]
    level = math.log(ARL + detector.head_start)
    assert detector.log_threshold == pytest.approx(level, rel=1e-12)
    alarm = 1 + np.flatnonzero(path_of(detector, xs) >= detector.log_threshold)[0]
    assert detector.run(xs).alarm_time == alarm
    live = detector.fresh()
    assert [live.update(x) for x in xs[:alarm]] == [False] * (alarm - 1) + [True]
    if not isinstance(detector, er.Conformal):  # which draws afresh in each run
        runs = er.simulate(detector, lambda *_: xs, runs=2, horizon=len(xs), **QUIET)
        assert runs.times.tolist() == [alarm, alarm]


@every(*MODELS, "two-sided", "Mixture", "Tuned")
def test_a_mixture_follows_the_recursion(name):
    detector, xs = EXAMPLES[name]
    paths = []
    for way, side in detector.model.sides().items():
        design = detector.designs[way]
        assert design.weights.sum() == pytest.approx(1)
        logs = copy.deepcopy(side).log_increments(xs, design.lambdas)
        starts = getattr(design, "starts", 0.0)
        paths.append(by_definition(logs, design.weights, detector.rule, starts))
    assert_same_path(path_of(detector, xs), logsumexp(paths, axis=0) - math.log(len(paths)))


@every("Tuned coins")
def test_boosting_changes_nothing_until_a_win_could_pass_the_threshold(name):
    example, xs = EXAMPLES[name]
    detector = example.clone({"arl": 1e6})
    design = detector.design
    logs = detector.model.log_increments(xs, design.lambdas)
    expected = by_definition(logs, design.weights, detector.rule, design.starts)
    near = np.flatnonzero(np.logaddexp(expected, 0) + logs.max() > detector.log_threshold)[0]
    end = near if detector.rule == "sr" else len(xs)
    assert end > 100
    assert_same_path(path_of(detector, xs)[:end], expected[:end])


@every("Adaptive")
def test_an_adaptive_mixture_stakes_one_unit_among_its_live_bets(name):
    detector, xs = EXAMPLES[name]
    lambdas, weights, births = detector.design.components(len(xs))
    wealth = np.zeros(len(lambdas))
    expected = []
    for n, increments in enumerate(np.exp(detector.model.log_increments(xs, lambdas)), 1):
        stakes = (births <= n) / weights[births <= n].sum()
        staked = wealth + stakes if detector.rule == "sr" else np.maximum(wealth, stakes)
        wealth = increments * staked
        expected.append(math.log(weights @ wealth))
    assert_same_path(path_of(detector, xs), expected)


@every("Conformal")
def test_conformal_bets_on_densities_at_its_ranks(name):
    detector, xs = EXAMPLES[name]
    below = np.array([np.sum(xs[:n] < x) for n, x in enumerate(xs)])
    draws = generator("ties", detector.seed, 0).random(len(xs))
    ranks = ((below + draws) / np.arange(1, len(xs) + 1))[:, None]
    scores = stats.norm.ppf(ranks)
    normals = stats.norm.pdf(scores, conformal_bets.MEANS, conformal_bets.SIGMAS)
    waves = conformal_bets.AMPLITUDE * np.cos(ranks * conformal_bets.FREQUENCIES)
    densities = np.hstack([normals / stats.norm.pdf(scores), 1 + waves, 1 - waves])
    expected = by_definition(np.log(densities), conformal_bets.WEIGHTS, detector.rule)
    assert_same_path(path_of(detector, xs), expected)


@every("TwoSample", "Symmetry", "Independence")
def test_swap_bets_follow_the_recursion(name):
    detector, xs = EXAMPLES[name]
    data = detector.checked(xs)
    bets = detector.start(data.layout, 0).increments
    assert bets.weights.sum() == pytest.approx(1)
    logs = bets.log_increments(data.values, bets.weights)
    assert_same_path(path_of(detector, xs), by_definition(logs, bets.weights, detector.rule))


def from_each_start(xs):
    """The log of `Shift`'s value, with a row for each time and a column for each start."""
    totals = np.append(0, np.cumsum(xs / 2 - 1 / 8))
    return np.where(np.tri(len(xs), dtype=bool), totals[1:, None] - totals[:-1], -np.inf)


@every("GeneralDetector", "LifetimeDetector")
def test_processes_are_summed_or_maximised(name):
    detector, xs = EXAMPLES[name]
    logs = from_each_start(xs)
    if isinstance(detector, er.LifetimeDetector):
        logs += np.log(-np.diff(1 / np.log2(np.arange(2, len(xs) + 3))))
    combine = logsumexp if detector.rule == "sr" else np.max
    assert_same_path(path_of(detector, xs), combine(logs, axis=1))


@pytest.mark.parametrize("name", ["Lorden"])
def test_lorden_is_nothing_until_a_test_rejects(name):
    detector, xs = EXAMPLES[name]
    rejected = np.maximum.accumulate(from_each_start(xs).max(axis=1)) >= math.log(ARL)
    assert_same_path(path_of(detector, xs), np.where(rejected, math.log(ARL), -np.inf))


@pytest.mark.parametrize("name", ["SequentialTest"])
def test_a_test_stakes_once(name):
    test, xs = EXAMPLES[name]
    design = er.Detector(test.model, ARL).design
    totals = test.model.log_increments(xs, design.lambdas).cumsum(axis=0)
    assert_same_path(path_of(test, xs), logsumexp(totals, b=design.weights, axis=1))


@pytest.mark.parametrize("name", ["OracleCUSUM"])
def test_the_oracle_is_pages_cusum(name):
    detector, xs = EXAMPLES[name]
    logs = np.log(np.where(xs, 0.5 / 0.3, 0.5 / 0.7))[:, None]
    assert_same_path(path_of(detector, xs), by_definition(logs, np.ones(1), "cusum"))


@pytest.mark.parametrize("name", ["ADWIN"])
def test_adwin_is_the_level_at_which_its_best_cut_is_just_made(name):
    detector, xs = EXAMPLES[name]
    d = path_of(detector, xs)[-1] + math.log(2 * math.log(len(xs)))
    new, shares = 5, []
    while new <= len(xs) - 5:
        h = 1 / new + 1 / (len(xs) - new)
        needed = math.sqrt(2 * h * xs.var() * d) + 2 * h * d / 3
        shares.append(abs(xs[-new:].mean() - xs[:-new].mean()) / needed)
        new += 1 + new // 8
    assert max(shares) == pytest.approx(1)


@every("ManyStreams", "Average", "Minimum")
def test_a_combination_follows_its_members(name):
    detector, xs = EXAMPLES[name]
    if isinstance(detector, er.ManyStreams):
        paths = [path_of(er.Detector(detector.model, ARL, detector.rule), x) for x in xs.T]
    else:
        paths = [path_of(member, xs) for member in detector.detectors]
    combine = np.min if isinstance(detector, er.Minimum) else np.mean
    assert_same_path(path_of(detector, xs), np.log(combine(np.exp(paths), axis=0)))
