"""Regression: its residuals and its statistic against their definitions, and its guarantees."""

import numpy as np
import pytest
from helpers import QUIET, assert_holds_in_plain_runs, assert_same_path, feed, papers_path
from scipy import stats
from scipy.signal import lfilter

import ereplica as er
from ereplica.model_free.exchangeable import rank_bets
from ereplica.model_free.regression import residual_bets
from ereplica.model_free.regression.recursive_residuals import RecursiveResiduals

WEEK = np.array([0, 0, 0, 0, 0, -3, -3])


def usual(size):
    rows = np.arange(size)
    return 0.02 * rows + WEEK[rows % 7]


def test_residuals_are_scaled_errors_of_prediction():
    rng = np.random.default_rng(0)
    rows = np.column_stack([rng.normal(size=(40, 2)), np.arange(40) >= 20])  # one comes late
    values, times = rows[:, 0], np.arange(40)
    slots = times[:, None] % 3 == np.arange(3)
    design = np.column_stack([slots, times, rows[:, 1:], np.roll(values, 1)])[1:]
    expected = np.full(40, np.nan)
    for t in range(1, 39):
        earlier, row = design[:t], design[t]
        if np.linalg.matrix_rank(design[: t + 1]) == np.linalg.matrix_rank(earlier):
            leverages = row @ np.linalg.pinv(earlier)
            error = values[t + 1] - leverages @ values[1 : t + 1]
            expected[t + 1] = error / np.sqrt(1 + leverages @ leverages)
    fit = RecursiveResiduals(2, trend=True, period=3, lags=1)
    np.testing.assert_allclose(np.append(fit.add(rows[:17]), fit.add(rows[17:])), expected)
    assert np.isnan(expected[20]) and not np.isnan(expected[21:]).any()


def test_the_statistic_is_the_shiryaev_roberts_sum_of_fair_rank_bets():
    values = np.random.default_rng(0).normal(usual(90) + (np.arange(90) >= 60))
    residuals = RecursiveResiduals(0, True, 7, 0).add(values[:, None])[8:]
    increments = np.empty((len(residuals), len(rank_bets.WEIGHTS)))
    for t, row in enumerate(increments):
        below = int(np.sum(residuals[:t] < residuals[t]))
        rank_bets.average_densities(rank_bets.density_table(), row, below, 1, t + 1)
    expected = papers_path(np.log(increments), rank_bets.WEIGHTS, "sr")
    detector = er.Regression(period=7)
    assert detector.log_threshold == pytest.approx(np.log(1000))
    assert_same_path(detector.run(values).log_statistic[8:], expected)
    assert_same_path(feed(detector, values)[8:], expected)


@pytest.mark.parametrize(
    ("options", "noise"),
    [
        ({}, lambda rng, n: rng.normal(size=n)),
        ({}, lambda rng, n: rng.standard_t(3, n)),
        ({}, lambda rng, n: rng.normal(usual(n)).round() - usual(n)),
        ({}, lambda rng, n: rng.poisson(0.1, n) - usual(n)),
        ({}, lambda rng, n: (rng.random(n) < 0.3) - usual(n)),
        ({"lags": 1}, lambda rng, n: lfilter([1], [1, -0.9], rng.normal(size=n))),
    ],
    ids=["normal", "t(3)", "rounded", "sparse counts", "0s and 1s", "AR(0.9)"],
)
def test_the_arl_holds(options, noise):
    def draw(rng, n):
        return (usual(n) + noise(rng, n)).round(9)

    assert_holds_in_plain_runs(lambda: er.Regression(200, period=7, **options), draw)


def test_covariates_explain_what_would_be_a_change():
    rng = np.random.default_rng(0)
    heat = np.repeat([10.0, 30.0], 150) + rng.normal(size=300)
    rows = np.column_stack([rng.normal(2 * heat), heat])
    detector = er.Regression(1e4, trend=False)
    assert detector.run(rows).alarm is None
    assert 150 < detector.run(rows[:, 0]).alarm_time < 165
    assert [detector.update(row) for row in rows[:3]] == [False] * 3


@pytest.mark.slow
def test_the_delay():
    def before(rng, n):
        return rng.normal(usual(n))

    def after(rng, n):
        return rng.normal(usual(500 + n)[500:] + 1)

    options = {"change_at": 500, "horizon": 1000, "runs": 1000, **QUIET}
    delay = er.simulate(er.Regression(1000, period=7), before, after, **options).delay
    assert delay.value + 2 * delay.se <= 17


@pytest.mark.parametrize("exact", [usual(50_000), 1e9 - np.arange(50_000) / 3, np.zeros(50_000)])
def test_an_exact_line_raises_no_alarm_until_it_ends(exact):
    detector = er.Regression(100, period=7)
    assert detector.extend(exact[:49_000]).alarm is None
    assert 49_000 < detector.extend(exact[49_000:] + 1).alarm_time < 49_010


def test_a_restart_learns_the_new_line():
    values = np.random.default_rng(0).normal(usual(900) + np.repeat([0, 5, 0], 300))
    result = er.Regression(1e5, period=7, restart=True).run(values)
    assert result.change_times == [300, 600]


def test_what_is_not_proven_is_said_and_given_a_margin():
    assert "nothing is proven with lags" in er.Regression(lags=1).guarantee
    assert "at least 1,000" in er.Regression().guarantee
    assert "not normal, nothing is proven" in er.Regression().guarantee
    statistic = er.Regression().start((), 0)
    last = statistic.finish(stats.t(2).rvs(300, random_state=0))
    assert np.exp(last) == pytest.approx(rank_bets.WEIGHTS @ statistic.sums / residual_bets.CAUTION)


def test_bad_input_is_refused_and_changes_nothing():
    detector = er.Regression()
    detector.extend(np.random.default_rng(0).normal(size=(30, 2)))
    state = repr(detector.state())
    for bad, message in [(1.0, "size"), ((1, np.nan), "missing"), ((1e200, 1), "within")]:
        with pytest.raises(ValueError, match=message):
            detector.update(bad)
    assert repr(detector.state()) == state
    for options in {"period": 0}, {"lags": -1}, {"trend": "yes"}:
        with pytest.raises(ValueError, match=r"period|lags|trend"):
            er.Regression(**options)


@pytest.mark.parametrize("digits", [2, 0])
@pytest.mark.parametrize("period", [1, 7])
def test_a_rounded_line_raises_no_alarm_until_it_moves(digits, period):
    rng, rows, unit = np.random.default_rng(0), np.arange(2000), 10.0**-digits
    for slope in unit * 10 ** rng.uniform(-3, 3, 20):
        line = rng.uniform(100, 200) + slope * rows + rng.normal(size=period)[rows % period]
        values = (line + 4 * unit * (rows >= 1500)).round(digits)
        assert 1500 < er.Regression(1e5, period=period).run(values).alarm_time < 1520


@pytest.mark.parametrize("noise", [0.1, 0.25, 0.4, 1])
def test_the_arl_holds_when_noise_and_rounding_are_alike(noise):
    def draw(rng, n):
        return rng.normal(5 + rng.uniform(0, 0.03) * np.arange(n), noise / 100).round(2)

    assert_holds_in_plain_runs(lambda: er.Regression(300), draw, runs=60)
