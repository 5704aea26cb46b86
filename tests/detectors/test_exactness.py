"""Each harder detector's reason for being valid, computed and not simulated."""

import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import assert_same_path, feed
from scipy import stats
from scipy.integrate import quad
from scipy.special import logsumexp, ndtr

import ereplica as er
from ereplica.model_free.conformal import conformal_bets
from ereplica.model_free.log_concavity import detector as log_concavity
from ereplica.model_free.log_concavity.log_concave_fit import max_log_likelihood


@pytest.mark.parametrize("detector", [er.TwoSample(), er.Independence(), er.Symmetry()], ids=type)
def test_a_swap_flips_every_payoff(detector):
    """So M_n and the swapped M_n average to M_(n-1) + 1."""
    xs = np.random.default_rng(0).poisson(3, (300, 2, 3)) - 1.0
    xs = xs[:, 0] - 2 if isinstance(detector, er.Symmetry) else xs
    xs[-1] += np.arange(xs[-1].size).reshape(xs[-1].shape)
    swapped = xs.copy()
    if isinstance(detector, er.Independence):
        swapped[-2:, 1] = xs[:-3:-1, 1]
    else:
        swapped[-1] = -xs[-1] if xs.ndim == 2 else xs[-1, ::-1]
    one, other = (np.exp(detector.run(x).log_statistic.to_numpy()) for x in (xs, swapped))
    assert abs(one[-1] / other[-1] - 1) > 1e-3
    assert (one[-1] + other[-1]) / 2 == pytest.approx(one[-2] + 1, rel=1e-9)


def test_each_conformal_bet_is_a_density():
    """On constant data the rank is the draw, so chosen draws integrate over it."""
    scores = np.linspace(-8, 8, 4001)
    bets = conformal_bets.RankDensities(SimpleNamespace(random=lambda _: ndtr(scores)))
    table = np.exp(bets.log_increments(np.zeros(len(scores)), conformal_bets.WEIGHTS))
    means = np.trapezoid(stats.norm.pdf(scores) * table.T, scores)
    assert 0.998 < means.min() <= means.max() <= 1 + 1e-9  # the widest has mass beyond 8
    assert conformal_bets.WEIGHTS.sum() == pytest.approx(1)


@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_unknown_variance_is_a_density_over_the_largest_likelihood(rule):
    xs = np.random.default_rng(0).normal(np.repeat([2, 7], 12), 3)

    def log_ratio(values):
        if len(values) < 3:
            return 0.0
        seen = np.arange(2, len(values))
        means = [values[:n].mean() for n in seen]
        widths = [values[:n].std(ddof=1) * math.sqrt(1 + 1 / n) for n in seen]
        scored, best = values[2:], min(values[2:].mean(), 3)
        if not (spread := math.sqrt(np.mean((scored - best) ** 2))):
            return -math.inf
        predicted = stats.t.logpdf(scored, seen - 1, means, widths)
        return (predicted - stats.norm.logpdf(scored, best, spread)).sum()

    combine = logsumexp if rule == "sr" else max
    expected = [  # a process starts at every second value, with weight 2
        math.log(2) + combine([log_ratio(xs[j:n]) for j in range(1, n, 2)]) for n in range(2, 25)
    ]
    assert_same_path(er.UnknownVariance(3, rule=rule).run(xs).log_statistic[1:], expected)


@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_log_concavity_is_a_density_over_the_largest_likelihood(rule):
    xs = np.random.default_rng(0).normal(size=39)
    own = (xs[19:] - xs[19]) / np.ptp(xs[19:29])  # the first process starts at value 20
    spread = np.mean(abs(own[:10] - np.median(own[:10])))

    def log_predictions(values, start):
        totals = np.zeros(len(log_concavity.BANDWIDTHS))
        log_concavity._add_predictions(values, start, spread, totals)
        return totals

    def density(x, b):
        return math.exp(log_predictions(np.append(own[:12], x), 12)[b])

    for b in range(len(log_concavity.BANDWIDTHS)):
        parts = [(-np.inf, -2), (-2, 2), (2, np.inf)]
        assert sum(quad(density, *part, (b,), limit=200)[0] for part in parts) == pytest.approx(1)
    expected = logsumexp(log_predictions(own, 10), b=20 / 4) - max_log_likelihood(own[10:])
    assert er.LogConcavity(rule=rule).run(xs).log_statistic[38] == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_unknown_mean_is_the_least_record_of_bounded_detectors(rule):
    xs = 2 + 4 * np.random.default_rng(0).beta(np.repeat([1, 9], 100), 3)
    edges, records = np.linspace(2, 6, 17), []
    for cell in pairwise(edges):
        sides = []
        for way, level, room in (
            ("increase", cell[1], 6 - cell[1]),
            ("decrease", cell[0], cell[0] - 2),
        ):
            if room:
                model = er.Bounded(level, 2, 6, min(2, room), direction=way)
                odds = np.geomspace(min(model.changes.delta_low / 2, 1), 8, 15)
                sides.append(er.Detector(model, 200, rule, er.Mixture(odds / (1 + odds))))
        path = er.Average(sides).run(xs).log_statistic.cummax()
        records.append(path.clip(upper=path[path >= math.log(200)].min()))
    detector = er.UnknownMean(2, 6, 2, 200, rule)
    assert detector.run(xs).alarm_time > 100
    assert_same_path(detector.run(xs).log_statistic, np.min(records, axis=0))
    assert_same_path(feed(detector, xs), np.min(records, axis=0))
