"""Patterns that repeat: which there are, and the shape of each over one period."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from ...checks import Floats
from ..data.clock import Clock, Period
from . import tuning
from .criterion import Constraints
from .outliers import winsorized
from .periodogram import strongest_period
from .shapes import Series

JUDGED_ROWS = 2**16  # plenty by which to judge a season
FREQUENCY_PARAMETERS = 2  # a period that was searched for counts as this many parameters


@dataclass(frozen=True)
class Season:
    """`shape` has a value for each slot. `price` is what the criterion charges for it."""

    period: Period
    shape: Floats
    price: float

    @property
    def values(self) -> Floats:
        return self.shape[self.period.slots]


def noise_variance(residuals: Floats, jumps: int | None = None) -> float:
    """Of the innovations. The residuals may still hold some `jumps`, which are drawn in."""
    innovations = (residuals[1:] - phi * residuals[:-1] for phi in tuning.SEASON_PHIS)
    return min(float(winsorized(each, jumps).var()) for each in innovations)


def _noise_cost(residuals: Floats, jumps: int) -> float:
    return len(residuals) * math.log(noise_variance(residuals, jumps) + tuning.NOISE_FLOOR**2)


def _shapes(rest: Series, period: Period) -> Iterator[tuple[Floats, int]]:
    """Each slot's mean, and smoother forms of that, each with its number of parameters."""
    weights = np.bincount(period.slots, rest.weights, period.count)
    occupied = np.flatnonzero(weights)
    totals = np.bincount(period.slots, rest.weights * rest.values, period.count)
    means = totals[occupied] / weights[occupied]
    means = np.interp(np.arange(period.count), occupied, means - means.mean(), period=period.count)
    yield means, len(occupied) - 1
    spectrum = np.fft.rfft(means)
    for number in tuning.HARMONICS:
        if 2 * number < len(occupied) - 1:
            yield np.fft.irfft(spectrum[: number + 1], period.count), 2 * number


def fit_season(rest: Series, period: Period, constraints: Constraints) -> tuple[Season, float]:
    """The best shape for a series with no signal, and by how much it lowers the criterion."""
    rows = slice(max(JUDGED_ROWS, round(tuning.FEWEST_CYCLES * period.length)))
    values, slots = rest.values[rows], period.slots[rows]
    # A jump that comes in every cycle is the season's to explain.
    jumps = int(len(values) / max(period.length, 2) / 2)
    scored = []
    for shape, parameters in _shapes(rest, period):
        parameters += FREQUENCY_PARAMETERS * period.found
        freedom = max(1 - parameters / len(values), 1 / len(values))
        price = constraints.penalty + parameters * math.log(len(values))
        cost = _noise_cost(values - shape[slots], jumps) - len(values) * math.log(freedom) + price
        scored.append((cost, Season(period, shape, price)))
    cost, season = min(scored, key=lambda pair: pair[0])
    return season, _noise_cost(values, jumps) - cost


def _without_trend(values: Floats, period: Period) -> Floats:
    """Less the running mean over one period, which goes on in a straight line at each end."""
    width = min(max(round(period.length), 2), len(values) // 2)
    means = scipy.ndimage.uniform_filter1d(values, width)
    inner = means[width // 2 : len(values) - (width - 1) // 2]
    ends = width // 2, (width - 1) // 2
    return values - np.pad(inner, ends, "reflect", reflect_type="odd")


def season_choices(
    series: Series, clock: Clock, given: Period | None, others: bool, constraints: Constraints
) -> list[list[Season]]:
    """The `given` season, and if `others` are allowed, any that pay their price.

    Changes can pass for a season that has few cycles or is not the calendar's, and can hide one.
    So there is a choice with such a season and one without it.
    """
    periods = [given] if given else []
    if others:
        periods += [it for it in clock.calendar_periods() if not given or given.name != it.name]
    seasons: list[Season] = []
    values = series.values

    def fitted(period: Period) -> tuple[Season, float]:
        return fit_season(series.with_values(_without_trend(values, period)), period, constraints)

    for period in periods:
        season, gain = fitted(period)
        if period is not given and len(series) < tuning.FEWEST_CYCLES * period.length:
            if seasons or gain > 0:
                return [seasons, [*seasons, season]]
        elif gain > 0 or period is given:
            seasons.append(season)
            values = values - season.values
    length = strongest_period(values, clock.times) if others and not seasons else None
    if length is not None:
        season, gain = fitted(clock.found_period(length))
        if gain > 0:
            return [[], [season]]
    return [seasons]
