"""Exchangeable and UnknownRate: exact fairness, the reverse rule, and delays."""

from itertools import combinations

import numpy as np
import pytest
from helpers import QUIET, assert_early_bound, assert_same_path, feed
from scipy import stats

import ereplica as er
from ereplica.model_free import reverse
from ereplica.model_free.exchangeable import rank_bets
from ereplica.model_free.unknown_rate import rate_bets
from ereplica.simulation import bernoulli, normal


def last_increments(detector, rows):
    statistic = detector.start((), 0)
    statistic.finish(detector.checked(rows).values)
    return statistic.table[reverse.INCREMENT].copy()


@pytest.mark.parametrize("kinds", [1, 2, 5, 40, 10**6])
@pytest.mark.parametrize("size", [1, 2, 7, 150])
def test_rank_bets_average_one_over_the_multiset(kinds, size):
    values = np.random.default_rng(0).geometric(1 / kinds, size) * 1.0
    each = [last_increments(er.Exchangeable(), np.roll(values, i)) for i in range(size)]
    np.testing.assert_allclose(np.mean(each, axis=0), 1, rtol=1e-9)


def test_a_rank_bet_is_the_density_that_it_says():
    found = last_increments(er.Exchangeable(), [*range(9), 7.5])  # the ninth of ten
    ends = stats.norm.cdf(stats.norm.ppf([[0.8], [0.9]]), rank_bets.MEANS, rank_bets.SIGMAS)
    np.testing.assert_allclose(found, 10 * (ends[1] - ends[0]), rtol=0.02)


@pytest.mark.parametrize(("total", "earlier", "size"), [(3, 9, 1), (20, 300, 25), (290, 260, 40)])
def test_rate_bets_average_at_most_one_given_the_total(total, earlier, size):
    for kind, law in [
        ("binomial", stats.hypergeom(earlier + size, total, size)),
        ("poisson", stats.binom(total, size / (earlier + size))),
    ]:
        counts = np.arange(law.support()[0], law.support()[1] + 1)
        rows = ([(total - x, earlier), (x, size)] for x in counts)
        means = law.pmf(counts) @ [last_increments(er.UnknownRate(kind=kind), r) for r in rows]
        assert means.max() <= 1 + 1e-9
        assert means.max() > 0.999  # so that an inflation has no slack to hide in


@pytest.mark.parametrize(
    ("detector", "weights", "xs"),
    [
        (
            er.Exchangeable(50),
            rank_bets.WEIGHTS,
            np.random.default_rng(0).normal(np.arange(60) > 40),
        ),
        (
            er.UnknownRate(50),
            np.tile(rate_bets.WEIGHTS, 2),
            np.arange(60) % 4 < np.arange(60) // 20,
        ),
    ],
    ids=["ranks", "rate"],
)
def test_the_statistic_is_half_a_reverse_sum_from_one_start(detector, weights, xs):
    increments = np.array([last_increments(detector, xs[: n + 1]) for n in range(len(xs))])
    assert weights.sum() == pytest.approx(1)
    for n, value in enumerate(np.exp(detector.run(xs).log_statistic), 1):
        sums = np.array([increments[i:n].cumprod(axis=0).sum(axis=0) for i in range(n)])
        groups = (sums * weights / 2).reshape(n, -1, reverse.GROUP_SIZE).sum(axis=2)
        assert np.isclose(groups, value, rtol=1e-9).any()


@pytest.mark.parametrize("detector", [er.Exchangeable(4), er.UnknownRate(4)], ids=type)
def test_the_early_bound_over_every_order(detector):
    orders = [np.isin(np.arange(18), ones) for ones in combinations(range(18), 4)]
    peaks = [detector.run(order).log_statistic.max() for order in orders]
    assert_early_bound(np.exp(peaks), steps=18)


def test_a_period_compares_like_with_like():
    xs = np.random.default_rng(0).normal(np.arange(700) % 7 * 5 + (np.arange(700) >= 490))
    result = er.Exchangeable(1e4, period=7).run(xs)
    assert 490 < result.alarm_time < 540 and abs(result.change_time - 490) <= 10
    assert er.Exchangeable(1e4).run(xs[:540]).alarm is None
    assert_same_path(feed(er.Exchangeable(1e4, 7), xs[:60]), result.log_statistic[:60])


@pytest.mark.parametrize(
    ("detector", "before", "after", "limit"),
    [
        (er.Exchangeable(1000), normal(), normal(1), 19),
        *(
            (er.UnknownRate(2000), bernoulli(0.3), bernoulli(p), d)
            for p, d in [(0.4, 480), (0.5, 97), (0.8, 20)]
        ),
    ],
)
def test_delays(detector, before, after, limit):
    options = {"change_at": 500, "horizon": 10**6, "runs": 2000 if limit > 99 else 600, **QUIET}
    delay = er.simulate(detector, before, after, **options).delay
    assert delay.value + 2 * delay.se <= limit


def test_large_counts_are_found_at_once_and_stay_finite():
    rows = [(4e11, 1e12)] * 20 + [(3e11, 1e12)] * 200
    result = er.UnknownRate(1e4).run(rows)
    assert (result.alarm_time, result.change_time) == (21, 20)
    assert np.isfinite(result.log_statistic).all()


def test_with_restart_every_alarm_is_dated():
    xs = np.repeat([0, 1, 0, 2], 80)
    result = er.Exchangeable(1e4, restart=True).run(xs)
    assert result.change_times == [80, 160, 240]
    assert "began about 161" in repr(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: er.UnknownRate().run([(3, 2)] * 3), "3 at position 0.*no more successes"),
        (lambda: er.UnknownRate().run([0, 2]), "alone must be 0 or 1"),
        (lambda: er.UnknownRate().update(0.5), "whole numbers"),
        (lambda: er.UnknownRate(kind="poisson").update((1, 0)), "exposure"),
        (lambda: er.UnknownRate(kind="normal"), "kind"),
        (lambda: er.Detector(er.OddsRatio(2)).run([0, 1, 0]), "two columns"),
        (lambda: er.Detector(er.OddsRatio(2)).update((1, 1.5)), "risk"),
        (lambda: er.RateRatio(0.5), 'direction="decrease"'),
        (lambda: er.ManyStreams(er.RateRatio(2)), "pairs"),
        (lambda: er.bounds.delay_bound(er.Detector(er.RateRatio(2)), [1]), "pairs"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
