"""Algorithms 2 to 4. The authors' R packages give the same values for wins and Plus-Minus."""

import math

import numpy as np
import pytest
from helpers import PLUS_MINUS, WINS, assert_same_path, bernoulli_logs, feed, papers_path

import ereplica as er

RNG = np.random.default_rng
both_rules = pytest.mark.parametrize("rule", ["sr", "cusum"])


@pytest.mark.parametrize(
    ("model", "arl", "k_alpha", "components", "g_alpha", "eta"),
    [
        (WINS, 1000, 69, 70, 12.190409, 1.093609),
        (PLUS_MINUS, 1000, 189, 190, 13.192330, 1.085666),
        (er.Bernoulli(0.5, 0.01, 0.49), 500, 86, 87, 11.722545, 1.098335),
        (er.SubGaussian(0, 1, 0.1, 5), 1000, 89, 89, 12.443612, 1.091891),
    ],
)
def test_algorithm_3(model, arl, k_alpha, components, g_alpha, eta):
    design = er.Detector(model, arl).design
    assert (design.K_alpha, len(design.lambdas)) == (k_alpha, components)
    assert (design.g_alpha, design.eta) == pytest.approx((g_alpha, eta), abs=1e-6)
    assert math.fsum(design.weights) == pytest.approx(1, abs=1e-14)
    assert pytest.approx(1 / arl) == design.W


@pytest.mark.parametrize(
    ("rule", "game", "final"), [("sr", 371, 18.327243), ("cusum", 390, 15.817079)]
)
def test_algorithm_2_on_the_wins(games, rule, game, final):
    detector = er.Detector(WINS, 1000, rule, er.Adaptive(r=0.5, m=1))
    result, design = detector.run(games["win"]), detector.design
    assert result.alarm_time == game
    assert (result.log_statistic.iloc[-1], design.s) == pytest.approx((final, 1.013555), abs=1e-6)
    assert (design.K_L, design.K(640)) == (73, 150)
    assert design.K(640**3) - design.K_L <= 3 * (design.K(640) - design.K_L)


@both_rules
@pytest.mark.parametrize(
    "settings", [er.Adaptive(), er.Adaptive(0.999999, 10), er.Adaptive(1e-6, 2)]
)
def test_algorithm_2_matches_its_recursion(rule, settings):
    xs = RNG(0).random(2500) < 0.55
    detector = er.Detector(WINS, rule=rule, mixture=settings)
    design = detector.design
    lambdas, weights, _ = design.components(len(xs))
    assert weights.sum() <= 1
    state, expected = np.zeros(len(lambdas)), []
    for n, row in enumerate(np.exp(bernoulli_logs(xs, lambdas, 0.49)), 1):
        live = slice(design.K(n) + 1)
        gamma = 1 / weights[live].sum()
        state[live] = row[live] * (np.add if rule == "sr" else np.maximum)(state[live], gamma)
        expected.append(math.log(weights @ state))
    assert_same_path(detector.run(xs).log_statistic, expected)
    assert_same_path(feed(detector, xs), expected)


def test_algorithm_2_stakes_exactly_one_unit_a_step():
    detector = er.Detector(er.Bounded(0, -1, 1, 0.1), mixture=er.Adaptive())
    assert_same_path(detector.run(np.zeros(5000)).log_statistic, np.log(np.arange(1, 5001)))


@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_the_kernel_equals_the_plain_recursion_as_bets_join(games, rule):
    detector = er.Detector(WINS, rule=rule, mixture=er.Adaptive())
    lambdas, weights, births = detector.design.components(len(games))
    logs = bernoulli_logs(games["win"], lambdas, 0.49)
    expected = papers_path(logs, weights, rule, births)
    assert_same_path(detector.run(games["win"]).log_statistic, expected)
