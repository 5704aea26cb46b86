"""The parts of the fit, each against the plain calculation that it stands for."""

import math
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.signal import lfilter

from ereplica.analysis.clock import Clock
from ereplica.analysis.fit import noise
from ereplica.analysis.fit.intervals import date_intervals
from ereplica.analysis.fit.lines import Sums
from ereplica.analysis.fit.outliers import find_outliers
from ereplica.analysis.fit.partition import best_partition
from ereplica.analysis.fit.periodogram import strongest_period
from ereplica.analysis.fit.segments import (
    FLAT,
    OWN_SLOPE,
    SAME_SLOPE,
    Penalties,
    Rules,
    Segments,
    WeightedSeries,
)


def plain(values):
    return WeightedSeries(values, np.ones(len(values)), np.arange(len(values), dtype=float))


def least_squares(series, segments, phi):
    """The signal and the sum of squares, from the whole design matrix."""
    times, columns = series.times, []
    for k, (start, end) in enumerate(pairwise(segments.bounds)):
        if segments.jumps[k]:
            columns.append(1.0 * (times >= times[start]))
        ramp = np.clip(times, times[max(start - 1, 0)], times[end - 1]) - times[max(start - 1, 0)]
        if segments.slopes[k] == OWN_SLOPE:
            columns.append(ramp)
            last_slope = columns[-1]
        elif segments.slopes[k] == SAME_SLOPE:
            last_slope += ramp
    design = np.column_stack(columns)
    whiten = np.eye(len(times)) - phi * np.eye(len(times), k=-1)
    whiten[0, 0] = math.sqrt(max(1 - phi**2, 1 / len(times)))
    whiten *= np.sqrt(series.weights)[:, None]
    signal = design @ np.linalg.lstsq(whiten @ design, whiten @ series.values)[0]
    return signal, np.sum((whiten @ (series.values - signal)) ** 2)


@pytest.mark.parametrize("phi", [0.0, 0.6, 1.0])
def test_lines_are_generalised_least_squares(phi):
    rng = np.random.default_rng(0)
    times = rng.integers(1, 3, 50).cumsum() * 1.0
    series = WeightedSeries(rng.normal(size=50).cumsum(), rng.uniform(0.2, 3, 50), times)
    segments = Segments(
        np.array([0, 6, 13, 19, 26, 33, 38, 44, 50]),
        np.array([OWN_SLOPE, SAME_SLOPE, FLAT, FLAT, OWN_SLOPE, OWN_SLOPE, OWN_SLOPE, SAME_SLOPE]),
        np.array([1, 1, 0, 1, 0, 0, 1, 1], bool),
    )
    sums = Sums.of(series, np.arange(51), phi)
    signal, squares = least_squares(series, segments, phi)
    np.testing.assert_allclose(sums.lines(segments).along(times), signal, atol=1e-8)
    assert 50 * sums.variance(segments) == approx(squares)


@pytest.mark.parametrize("seed", range(4))
def test_the_partition_is_the_best_of_all(seed):
    values = np.random.default_rng(seed).normal(np.repeat([0, 4, 1], [5, 4, 5]))
    rules = Rules(Penalties(14, 0.5), slopes=False)

    def cost(starts):
        parts = np.split(values, starts)
        if min(map(len, parts)) < rules.min_size:
            return math.inf
        parts[0] = parts[0][1:]  # the first row has no innovation
        return sum(part.var() * len(part) for part in parts) + rules.penalties.step * len(starts)

    every = [starts for count in range(4) for starts in combinations(range(1, 14), count)]
    found = best_partition(Sums.of(plain(values), np.arange(15), 0.0), 1.0, rules)
    assert tuple(found.starts) == min(every, key=cost)


@pytest.mark.parametrize(("level", "allowance"), [(0.95, 8.352), (0.85, 6.101)])
def test_an_interval_holds_the_dates_whose_likelihood_is_near_the_best(level, allowance):
    for seed in range(15):
        values = np.random.default_rng(seed).normal(np.repeat([0, 1.6], 11))
        squares = np.array(
            [t * values[:t].var() + (22 - t) * values[t:].var() for t in range(1, 22)]
        )
        best = 1 + int(squares.argmin())
        near = 1 + np.flatnonzero(squares <= squares.min() + allowance)
        segments = Segments(np.array([0, best, 22]), np.array([FLAT, FLAT]), np.ones(2, bool))
        ((earliest, latest),) = date_intervals(plain(values), segments, 0.0, 1.0, level)
        # Beyond some ten rows not every date is tried, and an interval may gain one.
        assert near[0] - (best - near[0] > 9) <= earliest <= near[0]
        assert near[-1] <= latest <= near[-1] + (near[-1] - best > 9)


def test_the_cost_of_noise_is_its_likelihood():
    residuals, rules = np.random.default_rng(0).standard_t(3, 500), Rules(Penalties(500, 0.05))
    fit = noise.fit_noise(residuals, np.ones(500), rules)
    assert (fit.degrees_of_freedom, fit.autocorrelated) == (3, False)
    density = stats.t(3, scale=math.sqrt(fit.variance)).logpdf(residuals).sum()
    assert fit.cost == approx(-2 * density - 500 * math.log(2 * math.pi) + math.log(500))


@pytest.mark.parametrize(("ar", "theta"), [((0.7, 0), 0), ((1.4, -0.7), 0), ((1, 0), 0.8)])
def test_arma_noise_is_recovered(ar, theta):
    shocks = np.random.default_rng(0).normal(size=4000)
    residuals = lfilter([1, -theta], [1, -ar[0], -ar[1]], shocks)
    fit = noise.fit_noise(residuals, np.ones(4000), Rules(Penalties(4000, 0.05)))
    assert (*fit.ar, fit.theta) == approx((*ar, theta), abs=0.04)
    assert np.corrcoef(fit.innovations, shocks)[0, 1] > 0.99


def test_spikes_are_outliers_but_steps_and_floods_are_not():
    values = np.random.default_rng(0).normal(size=200)
    values[[20, 21, 199]] += 30
    values[60:] += 40
    values[120:140] += 200 * 0.8 ** np.arange(20)
    assert find_outliers(plain(values)).rows.tolist() == [20, 21, 199]


@pytest.mark.parametrize("period", [2, 7, 24, 52.18, 100])
def test_periods_are_measured_on_a_trend(period):
    times = np.arange(2000.0)
    season = 3 * (times % period < period / 4)  # sharp, so that it has many harmonics
    values = np.random.default_rng(0).normal(season + times / 50)
    assert strongest_period(values, times) == approx(period, abs=0.1)  # 0.07 cycles in all


@pytest.mark.parametrize(
    ("step", "rows", "periods"),
    [
        ("5min", 700, {"hourly": 12, "daily": 288}),
        ("h", 400, {"daily": 24, "weekly": 168}),
        ("B", 600, {"weekly": 7, "yearly": 365.25}),
        ("MS", 24, {"yearly": 12}),
        ("YS", 50, {}),
    ],
)
def test_periods_from_the_calendar(step, rows, periods):
    labels = pd.date_range("2021-03-20", periods=rows, freq=step, tz="Europe/Paris")
    found = Clock(labels, np.arange(rows)).calendar_periods()
    assert {period.name: period.length for period in found} == periods
    for period in found:
        if period.count == 24:  # by the wall clock, across the start of summer time
            assert period.slots.tolist() == labels.hour.tolist()
