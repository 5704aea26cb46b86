"""A pattern that repeats: its shape over one period, and its amplitude over time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ...checks import Floats, Integers
from ..clock import Period
from .lines import Sums
from .noise import LEAST_VARIANCE
from .partition import best_partition
from .search import fit_signal
from .segments import Penalties, Rules, WeightedSeries
from .signal import Signal

HARMONICS = (1, 2, 3, 4, 6, 9, 13, 20)
PHIS = (0.0, 0.6, 0.97)  # a shape hardly depends on phi, so a few will do
FREQUENCY_PARAMETERS = 2  # that a period counts for if it was searched for
SLOWEST_RATE = 0.9  # of convergence that is extrapolated
RIDGE = 1e-9  # gives 0 to a slot with no rows
ROWS_A_PARAMETER = 1.9  # at the least, so that no shape can fit the noise exactly
FEWEST_CYCLES = 2  # between two changes of amplitude


@dataclass(frozen=True)
class Season:
    """`shape` has a value for each slot, and a mean of 0. Any `amplitude` multiplies it."""

    period: Period
    shape: Floats
    shape_penalty: float
    amplitude: Signal | None = None
    amplitude_penalty: float = 0.0

    @property
    def penalty(self) -> float:
        return self.shape_penalty + self.amplitude_penalty

    @property
    def amplitudes(self) -> Floats:
        if self.amplitude is None:
            return np.ones(len(self.period.slots))
        return self.amplitude.values

    @property
    def values(self) -> Floats:
        return self.amplitudes * self.shape[self.period.slots]


class _NormalEquations:
    """Of least squares for an effect in each slot, under AR(1) noise."""

    def __init__(self, series: WeightedSeries, period: Period, scale: Floats, phi: float) -> None:
        now = period.slots[1:]
        before = period.slots[:-1]
        count = period.count
        weights = series.weights[1:]
        own = scale[1:]
        lagged = -phi * scale[:-1]
        targets = series.values[1:] - phi * series.values[:-1]
        targets = targets - np.average(targets, weights=weights)
        diagonal = np.bincount(now, weights * own**2, count)
        diagonal += np.bincount(before, weights * lagged**2, count)
        links = scipy.sparse.csr_array(
            (weights * own * lagged, (now, before)), shape=(count, count)
        )
        self.gram = links + links.T + scipy.sparse.diags_array(diagonal + RIDGE * diagonal.max())
        self.moments = np.bincount(now, weights * own * targets, count)
        self.moments += np.bincount(before, weights * lagged * targets, count)
        self.squares = float(np.sum(weights * targets**2))

    def harmonics(self, most_parameters: float) -> Iterator[tuple[Floats, int]]:
        """Smooth shapes, each with its number of parameters."""
        count = len(self.moments)
        tried = [number for number in HARMONICS if 2 * number < min(count, most_parameters)]
        angles = np.outer(
            2 * np.pi * np.arange(count) / count, np.arange(max(tried, default=0)) + 1
        )
        basis = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(
            count, 2 * angles.shape[1]
        )
        basis = np.column_stack([np.ones(count), basis])
        gram = basis.T @ (self.gram @ basis)
        moments = basis.T @ self.moments
        for number in tried:
            used = 1 + 2 * number
            yield basis[:, :used] @ np.linalg.solve(gram[:used, :used], moments[:used]), used - 1

    def by_group(self, groups: Integers) -> Floats:
        """The shape that is constant within each group of slots."""
        basis = scipy.sparse.csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))
        gram = (basis.T @ self.gram @ basis).tocsc()
        return basis @ np.atleast_1d(scipy.sparse.linalg.spsolve(gram, basis.T @ self.moments))


def _runs_of_slots(series: WeightedSeries, period: Period, penalties: Penalties) -> Integers:
    """Groups neighbouring slots of equal level, as in a weekend or a nightly job."""
    weights = np.bincount(period.slots, series.weights, period.count)
    weights += RIDGE * weights.max()
    means = np.bincount(period.slots, series.weights * series.values, period.count) / weights
    squares = float(np.sum(series.weights * (series.values - means[period.slots]) ** 2))
    variance = squares / (len(series) - len(np.unique(period.slots)))
    # The first slot comes twice, since sums of innovations leave out the first row.
    rows = np.append(0, np.arange(period.count))
    profile = WeightedSeries(means[rows], weights[rows], np.arange(len(rows), dtype=float))
    sums = Sums.of(profile, np.delete(np.arange(len(rows) + 1), 1), 0.0)
    rules = Rules(replace(penalties, false_alarm=1), min_size=1, slopes=False)
    starts = best_partition(sums, max(variance, LEAST_VARIANCE), rules).starts - 1
    return starts.searchsorted(np.arange(period.count), side="right")


def fit_shape(series: WeightedSeries, season: Season, penalties: Penalties) -> Season:
    """The best of a few harmonics, an effect for each slot, and one for each run of slots.

    `series` holds the season and noise alone. The amplitude stays as it is.
    """
    period = season.period
    size = len(series)
    occupied = np.bincount(period.slots, minlength=period.count) > 0
    groupings = []
    if size >= ROWS_A_PARAMETER * occupied.sum():
        groupings.append((np.arange(period.count), int(occupied.sum()) - 1))
        runs = _runs_of_slots(series, period, penalties)
        if runs[-1] > 0:
            groupings.append((runs, 2 * int(runs[-1])))  # a place and a level for each
    least = math.inf
    for phi in PHIS:
        equations = _NormalEquations(series, period, season.amplitudes, phi)
        shapes = list(equations.harmonics(size / ROWS_A_PARAMETER))
        shapes += [(equations.by_group(groups), parameters) for groups, parameters in groupings]
        for shape, parameters in shapes:
            variance = max(
                (equations.squares - float(shape @ equations.moments)) / size, LEAST_VARIANCE
            )
            penalty = (
                penalties.claim
                + (parameters + FREQUENCY_PARAMETERS * period.found) * penalties.parameter
            )
            if size * math.log(variance) + penalty < least:
                least = size * math.log(variance) + penalty
                centred = shape - shape[occupied].mean()
                season = replace(season, shape=centred, shape_penalty=penalty)
    return season


def extrapolated(start: Season, first: Season, second: Season) -> Season:
    """Where three successive fits are heading (Aitken's method).

    Steps that imitate a long season give way to it only slowly.
    """
    earlier = first.shape - start.shape
    later = second.shape - first.shape
    if not earlier.any():
        return second
    rate = float(np.clip(earlier @ later / (earlier @ earlier), 0, SLOWEST_RATE))
    return replace(second, shape=second.shape + later * rate / (1 - rate))


def _variance(values: Floats, weights: Floats) -> float:
    deviations = values - np.average(values, weights=weights)
    return max(float(np.mean(weights * deviations**2)), LEAST_VARIANCE)


def is_promising(series: WeightedSeries, season: Season) -> bool:
    """Whether the season earns half its penalty, in the values or in their differences."""
    for phi in 0, 1:
        before, after = (
            _variance(values[1:] - phi * values[:-1], series.weights[1:])
            for values in (series.values, series.values - season.values)
        )
        if len(series) * math.log(before / after) > season.penalty / 2:
            return True
    return False


def fit_amplitude(series: WeightedSeries, season: Season, phi: float, rules: Rules) -> Season:
    """Let the season grow, fade or end. `series` holds the season and noise alone.

    Each innovation over that of the shape estimates the amplitude, and those estimates are a
    series with a signal of its own.
    """
    steady = replace(season, amplitude=None, amplitude_penalty=0.0)
    min_size = math.ceil(FEWEST_CYCLES * season.period.length)
    if len(series) < 2 * min_size or not season.shape.any():
        return steady
    pattern = steady.values
    regressors = np.append(pattern[0], pattern[1:] - phi * pattern[:-1])
    targets = np.append(pattern[0], series.values[1:] - phi * series.values[:-1])
    smallest = math.sqrt(RIDGE) * abs(pattern).max()
    regressors = np.copysign(np.maximum(abs(regressors), smallest), regressors)
    estimates = WeightedSeries(targets / regressors, series.weights * regressors**2, series.times)
    rules = replace(rules, min_size=min_size, autocorrelation=False, heavy_tails=False)
    amplitude = fit_signal(estimates, rules)
    if len(amplitude.segments) == 1 and not amplitude.segments.sloped:
        return steady
    penalty = rules.penalties.of(amplitude.segments)
    return replace(season, amplitude=amplitude, amplitude_penalty=penalty)
