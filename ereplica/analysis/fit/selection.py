"""Chooses the scale and the seasons, each by the criterion of the whole model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from ...checks import Floats
from ..clock import MOST_SLOTS, Clock, Period
from .model import Fitter, SeriesModel
from .outliers import Outliers, find_outliers
from .periodogram import strongest_period
from .scales import scales_to_try
from .seasons import Season, fit_shape, is_promising
from .segments import Rules, WeightedSeries

MOST_FOUND_PERIODS = 2
SAME_PERIOD = 0.02  # relative difference in length
RECURRING_SHARE = 1 / 3  # outliers that fill this much of a slot are its season
STEP_CYCLES = 8  # times that steps must go up and down in rhythm, to be a season
LONG, SAMPLE = (
    50_000,
    1_000,
)  # rows of a series that is sampled to choose its scale, and of that sample

_criterion = attrgetter("criterion")


@dataclass(frozen=True)
class Options:
    """What is known of a series, beyond its values."""

    clock: Clock
    resolution: float  # the unit to which the values are rounded, or 0
    period: Period | None  # a season that the user named
    other_periods: bool
    logarithms: bool


def _without_lone_outliers(fitter: Fitter, values: Floats, period: Period) -> Floats:
    """Outliers that recur in a slot stay, since they are the season."""
    outliers = find_outliers(replace(fitter.series, values=values))
    slots = period.slots[outliers.rows]
    repeats = np.bincount(slots, minlength=period.count)[slots]
    lone = repeats <= np.maximum(RECURRING_SHARE * np.bincount(period.slots)[slots], 1)
    return Outliers(outliers.rows[lone], outliers.excesses[lone]).removed_from(values)


def _leftovers(fitter: Fitter, model: SeriesModel, period: Period) -> Iterator[WeightedSeries]:
    """Series in which a season that the model lacks should show."""
    values = _without_lone_outliers(fitter, fitter.series.values - model.seasonal_values, period)
    yield replace(fitter.series, values=values - model.signal.values)
    if len(model.signal.segments) >= len(values) / period.length:
        # So many segments may have swallowed the season, which one line cannot have.
        line = np.polynomial.Polynomial.fit(fitter.series.times, values, 1)
        yield replace(fitter.series, values=values - line(fitter.series.times))


def _with_period(
    fitter: Fitter, model: SeriesModel, period: Period, required: bool = False
) -> SeriesModel:
    """The model with this season too, if that is better or is `required`."""
    candidates = [] if required else [model]
    blank = Season(period, np.zeros(period.count), 0.0)
    for leftover in _leftovers(fitter, model, period):
        season = fit_shape(leftover, blank, fitter.rules.penalties)
        if required or is_promising(leftover, season):
            rival = min((each.criterion for each in candidates), default=math.inf)
            candidates.append(fitter.fit((*model.seasons, season), rival))
    return min(candidates, key=_criterion)


def _is_staircase(model: SeriesModel, length: float) -> bool:
    """Whether a period is only the even spacing of the model's steps.

    A season with sharp edges would cost less than the steps, and would hide them.
    """
    signal = model.signal
    cycles = signal.series.times[-1] / length
    if signal.segments.sloped or len(signal.segments) < cycles - 1:
        return False
    rises = np.diff(signal.lines.levels) > 0
    ups_and_downs = min(rises.sum(), (~rises).sum())
    return ups_and_downs < STEP_CYCLES or length > MOST_SLOTS


def _with_seasons(fitter: Fitter, clock: Clock, given: Period | None, search: bool) -> SeriesModel:
    """Try the calendar's periods in turn, and then those that the data suggest."""
    model = fitter.fit(())
    if given is not None:
        model = _with_period(fitter, model, given, required=True)
    if not search:
        return model
    tried = [] if given is None else [given.length]

    def is_new(length: float) -> bool:
        return not any(math.isclose(length, other, rel_tol=SAME_PERIOD) for other in tried)

    for period in clock.calendar_periods():
        if is_new(period.length):
            model = _with_period(fitter, model, period)
            tried.append(period.length)
    for _ in range(MOST_FOUND_PERIODS):
        adjusted = fitter.series.values - model.seasonal_values
        length = strongest_period(adjusted, clock.times)
        if length is None or not is_new(length) or _is_staircase(model, length):
            break
        model = _with_period(fitter, model, clock.found_period(length))
        tried.append(length)
    return model


def _logarithms_may_help(series: WeightedSeries, rules: Rules) -> bool:
    """A long series is not fitted twice, unless a sample of it does better on logarithms."""
    if len(series) <= LONG:
        return True
    rows = np.linspace(0, len(series) - 1, SAMPLE).astype(np.int64)
    sample = WeightedSeries(series.values[rows], series.weights[rows], np.arange(float(SAMPLE)))
    rules = replace(rules, penalties=replace(rules.penalties, size=SAMPLE))
    models = [Fitter(sample, scale, 0.0, rules).fit(()) for scale in scales_to_try(sample, True)]
    return min(models, key=_criterion).scale.logarithmic


def fit_model(series: WeightedSeries, options: Options, rules: Rules) -> SeriesModel:
    """The model with the least criterion that the search finds, on any scale."""
    logarithms = options.logarithms and series.values.min() >= 0
    models = []
    for scale in scales_to_try(series, logarithms and _logarithms_may_help(series, rules)):
        fitter = Fitter(series, scale, options.resolution, rules)
        models.append(_with_seasons(fitter, options.clock, options.period, options.other_periods))
    return min(models, key=_criterion)
