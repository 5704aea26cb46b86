"""The parts of the fit, each against the plain calculation that it stands for."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ereplica.analysis.data.clock import Clock
from ereplica.analysis.fit import tuning
from ereplica.analysis.fit.criterion import Constraints, Criterion
from ereplica.analysis.fit.dates import date_of
from ereplica.analysis.fit.outliers import excesses
from ereplica.analysis.fit.periodogram import strongest_period
from ereplica.analysis.fit.proposals import _variances, partitions
from ereplica.analysis.fit.shapes import Ramp, Series, Shape

PLAIN_STEPS = Constraints(0.05, slopes=False, autocorrelation=False)
SHAPE = Shape(50, frozenset({6, 19, 44}), frozenset({Ramp(0, 13), Ramp(26, 33), Ramp(33, 50)}))


def uneven_series(phi):
    rng = np.random.default_rng(0)
    values = rng.normal(size=50)
    for row in range(1, 50):
        values[row] += phi * values[row - 1]
    return Series.of(values, rng.uniform(0.2, 3, 50), rng.integers(1, 4, 50).cumsum() * 1.0)


def least_squares(series, shape, phi):
    """The signal and the sum of squares, from the whole design matrix."""
    times = series.times
    columns = [times >= times[row] for row in (0, *shape.steps)]
    columns += [times.clip(times[max(a - 1, 0)], times[b - 1]) for a, b in shape.ramps]
    design = np.column_stack(columns)
    whiten = np.eye(len(times)) - phi * np.eye(len(times), k=-1)
    whiten[0, 0] = math.sqrt(max(1 - phi**2, 1 / len(times)))
    whiten *= np.sqrt(series.weights)[:, None]
    signal = design @ np.linalg.lstsq(whiten @ design, whiten @ series.values)[0]
    return signal, np.sum((whiten @ (series.values - signal)) ** 2)


@pytest.mark.parametrize("phi", [-0.8, 0.0, 1.0])
def test_a_fit_is_generalised_least_squares(phi):
    series = uneven_series(phi)
    criterion = Criterion(series, Constraints(0.05))
    fit = criterion.fit(SHAPE)
    signal, squares = least_squares(series, SHAPE, fit.phi)
    np.testing.assert_allclose(criterion.signal(fit), signal, atol=1e-6)
    assert fit.variance * (50 - 1 - SHAPE.terms - len(SHAPE.knots)) == approx(squares)


@pytest.mark.parametrize("knot", [6, 13, 33])
def test_a_profile_is_a_fit_at_each_place(knot):
    series, places = uneven_series(0.6), knot + np.arange(-3, 4)
    plain = [least_squares(series, SHAPE.moved({knot: place}), 0.6)[1] for place in places]
    assert Criterion(series, Constraints(0.05)).profile(SHAPE, knot, places, 0.6) == approx(plain)


@pytest.mark.parametrize("seed", range(4))
def test_each_proposal_is_the_best_of_all_partitions(seed):
    values = np.random.default_rng(seed).normal(np.repeat([0, 6, 1], [5, 4, 5]))
    criterion = Criterion(Series.of(values), PLAIN_STEPS)

    def cost(starts, variance):
        parts = np.split(values, starts)
        if min(map(len, parts)) < tuning.FEWEST_ROWS:
            return math.inf
        parts[0] = parts[0][1:]  # the first row has no innovation
        price = variance * (2 * criterion.parameter + PLAIN_STEPS.penalty)
        return sum(part.var() * len(part) for part in parts) + price * len(starts)

    every = [starts for count in range(4) for starts in combinations(range(1, 14), count)]
    best = {min(every, key=lambda it: cost(it, each)) for each in _variances(criterion, 0)}
    assert partitions(criterion) == best


@pytest.mark.parametrize(("level", "cutoff"), [(0.95, 8.352), (0.85, 6.101)])
def test_an_interval_holds_the_dates_whose_likelihood_is_near_the_best(level, cutoff):
    places, same = np.arange(3, 58), 0
    for seed in range(15):
        values = np.random.default_rng(seed).normal(np.repeat([0, 1.2], 30))
        squares = np.array([t * values[:t].var() + (60 - t) * values[t:].var() for t in places])
        near = places[squares <= squares.min() * (1 + cutoff / (60 - 3))]
        series = Series.of(values)
        criterion = Criterion(series, PLAIN_STEPS)
        fit = criterion.fit(Shape(60, frozenset({int(places[squares.argmin()])})))
        (knot,) = fit.shape.knots
        date = date_of(criterion, fit, knot, series, np.arange(61), level)
        assert date.earliest <= near[0] and near[-1] <= date.latest
        same += (date.earliest, date.latest) == (near[0], near[-1])
    assert same > 15 / 2  # it is wider only where the residuals look autocorrelated


def test_spikes_are_outliers_but_steps_are_not():
    values = np.random.default_rng(0).normal(size=200)
    values[[20, 21, 199]] += 30
    values[60:] += 40
    assert np.flatnonzero(excesses(values)).tolist() == [20, 21, 199]


def test_the_constants_fit_in_one_table():
    assert len([name for name in vars(tuning) if name.isupper()]) <= 30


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
        ("B", 600, {"weekly": 7, "yearly": 365.2425}),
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


@pytest.mark.parametrize(("step", "name"), [("5min", "minute"), ("bh", "hour"), ("D", "day")])
def test_times_that_come_a_little_late_keep_their_steps(step, name):
    punctual = pd.date_range("2021-03-22", periods=1500, freq=step)
    lateness = np.random.default_rng(0).uniform(0, 0.1, 1500) * (punctual[1] - punctual[0])
    on_time, late = (Clock(each, np.arange(1500)) for each in (punctual, punctual + lateness))
    assert late.step_name == name
    assert late.times.tolist() == on_time.times.tolist()


@pytest.mark.parametrize("name", ["year", "Jahr", "yr", "time"])
def test_years_are_dates_under_any_name_that_a_file_may_give_them(name):
    clock = Clock(pd.Index(np.arange(1629, 1711), name=name), np.arange(82))
    assert (clock.step_name, clock.labels[0]) == ("year", pd.Timestamp("1629"))
