"""The whole model. Each part is fitted in turn to what the others leave (backfitting)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...checks import Floats
from ..clock import MOST_SLOTS, Clock, Period
from .outliers import Outliers, find_bursts, find_outliers
from .periodogram import strongest_period
from .scales import Scale, scales_to_try
from .seasons import Season, extrapolated, fit_amplitude, fit_shape, is_promising
from .segments import Rules, WeightedSeries
from .signal import Signal, fit_signal, refit_signal
from .spread import Spread, fit_spread, spread_of_events

Seasons = tuple[Season, ...]
MOST_ROUNDS = 4  # of searching for segments
WORTH_A_ROUND = 2  # the fall in the criterion for which another round is tried
MOST_FOUND_PERIODS = 2
SAME_PERIOD = 0.02  # relative difference in length
RECURRING_SHARE = 1 / 3  # outliers that fill this much of a slot are its season
STEP_CYCLES = 8  # times that steps must go up and down in rhythm, to be a season
LONG, SAMPLE = 50_000, 1_000  # rows
ROUNDING_VARIANCE = 1 / 12  # of rounding to a unit


@dataclass(frozen=True)
class Model:
    """All but `scale` is on the fitted scale. `signal.series` is free of seasons and outliers."""

    scale: Scale
    signal: Signal
    seasons: Seasons
    spread: Spread
    outliers: Outliers
    criterion: float

    @property
    def seasonal_values(self) -> Floats:
        return _total(self.seasons, len(self.signal.series))

    @property
    def is_steady(self) -> bool:
        """Whether it finds only independent noise, around one level and any seasons."""
        signal = self.signal
        structured = (
            len(signal.segments) > 1 or signal.segments.sloped or signal.noise.autocorrelated
        )
        return not (structured or self.spread.signal)


def _criterion(model: Model) -> float:
    return model.criterion


def _total(seasons: Seasons, size: int) -> Floats:
    return sum((season.values for season in seasons), np.zeros(size))


def _each_refitted(
    seasons: Seasons, signal: Signal, fit: Callable[[WeightedSeries, Season], Season]
) -> Seasons:
    """Each season fitted again to what the signal and the other seasons leave."""
    residuals, fitted = signal.series.values - signal.values, []
    for season in seasons:
        own = replace(signal.series, values=residuals + season.values)
        fitted.append(fit(own, season))
        residuals = own.values - fitted[-1].values
    return tuple(fitted)


class _Fitter:
    """Fits models on one scale."""

    def __init__(self, raw: WeightedSeries, scale: Scale, resolution: float, rules: Rules) -> None:
        self.series = replace(raw, values=scale.forward(raw.values))
        self.scale, self.rules = scale, rules
        self.scale_cost = scale.cost(raw.values)
        usual_stretch = float(scale.stretch(np.array([raw.values.mean()]))[0])
        self.least_variance = ROUNDING_VARIANCE * (resolution / usual_stretch) ** 2

    def _backfitted(
        self, cleaned: WeightedSeries, signal: Signal, seasons: Seasons
    ) -> tuple[Signal, Seasons]:
        """The seasons and the lines in turn, with the segments held."""

        def lines_under(seasons: Seasons) -> Signal:
            adjusted = replace(cleaned, values=cleaned.values - _total(seasons, len(cleaned)))
            return refit_signal(adjusted, signal, self.rules)

        shape = partial(fit_shape, penalties=self.rules.penalties)
        first = _each_refitted(seasons, signal, shape)
        second = _each_refitted(first, lines_under(first), shape)
        seasons = tuple(map(extrapolated, seasons, first, second))
        if self.rules.changes:
            amplitude = partial(fit_amplitude, phi=signal.phi, rules=self.rules)
            seasons = _each_refitted(seasons, lines_under(seasons), amplitude)
        seasons = _each_refitted(seasons, lines_under(seasons), shape)
        return lines_under(seasons), seasons

    def _signal(self, adjusted: WeightedSeries) -> tuple[Signal, Outliers]:
        def without(outliers: Outliers) -> Signal:
            cleaned = replace(adjusted, values=outliers.removed_from(adjusted.values))
            return fit_signal(cleaned, self.rules)

        outliers = find_outliers(adjusted)
        signal = without(outliers)
        bursts = find_bursts(signal.segments, signal.values)
        if len(bursts.rows):
            outliers = outliers.plus(bursts)
            signal = without(outliers)
        return signal, outliers

    def _spread(self, innovations: Floats, signal: Signal, seasons: Seasons) -> Spread:
        if self.rules.rows_an_event:
            return spread_of_events(innovations, signal.segments, self.rules)
        # Spread may follow the level, so it may move gradually only where that does.
        rules = replace(self.rules, slopes=signal.segments.sloped)
        return fit_spread(
            innovations, _total(seasons, len(innovations)), self.least_variance, rules
        )

    def _round(self, seasons: Seasons, variances: Floats) -> Model:
        size, rules = len(self.series), self.rules
        weighted = replace(self.series, weights=self.series.weights / variances)
        adjusted = replace(weighted, values=weighted.values - _total(seasons, size))
        signal, outliers = self._signal(adjusted)
        if seasons:
            cleaned = replace(weighted, values=outliers.removed_from(weighted.values))
            signal, seasons = self._backfitted(cleaned, signal, seasons)

        spread = self._spread(signal.noise.innovations * np.sqrt(variances), signal, seasons)
        weights = self.series.weights / spread.variances
        if not np.array_equal(spread.variances, variances):
            signal = refit_signal(replace(signal.series, weights=weights), signal, rules)

        criterion = signal.criterion - float(np.log(weights).sum()) + self.scale_cost
        criterion += spread.penalty + outliers.cost(size) + sum(each.penalty for each in seasons)
        return Model(self.scale, signal, seasons, spread, outliers, criterion)

    def fit(self, seasons: Seasons, rival: float = math.inf) -> Model:
        """Search again for as long as the seasons or the spread move the answer.

        A model that is gaining too slowly to reach the `rival` criterion is given up.
        """
        best = self._round(seasons, np.ones(len(self.series)))
        for done in range(1, MOST_ROUNDS):
            if not best.seasons and best.spread.penalty == 0:
                break
            model = self._round(best.seasons, best.spread.variances)
            gain = best.criterion - model.criterion
            if gain > 0:
                best = model
            if gain < WORTH_A_ROUND or best.criterion - gain * (MOST_ROUNDS - done) > rival:
                break
        return best

    def _without_lone_outliers(self, values: Floats, period: Period) -> Floats:
        """Outliers that recur in a slot stay, since they are the season."""
        outliers = find_outliers(replace(self.series, values=values))
        slots = period.slots[outliers.rows]
        repeats = np.bincount(slots, minlength=period.count)[slots]
        lone = repeats <= np.maximum(RECURRING_SHARE * np.bincount(period.slots)[slots], 1)
        return Outliers(outliers.rows[lone], outliers.excesses[lone]).removed_from(values)

    def _leftovers(self, model: Model, period: Period) -> Iterator[WeightedSeries]:
        """Series in which a season that the model lacks should show."""
        values = self._without_lone_outliers(self.series.values - model.seasonal_values, period)
        yield replace(self.series, values=values - model.signal.values)
        if len(model.signal.segments) >= len(values) / period.length:
            # So many segments may have swallowed the season, which one line cannot have.
            line = np.polynomial.Polynomial.fit(self.series.times, values, 1)
            yield replace(self.series, values=values - line(self.series.times))

    def with_period(self, model: Model, period: Period, required: bool = False) -> Model:
        """The model with this season too, if that is better or is `required`."""
        candidates = [] if required else [model]
        blank = Season(period, np.zeros(period.count), 0.0)
        for leftover in self._leftovers(model, period):
            season = fit_shape(leftover, blank, self.rules.penalties)
            if required or is_promising(leftover, season):
                rival = min((each.criterion for each in candidates), default=math.inf)
                candidates.append(self.fit((*model.seasons, season), rival))
        return min(candidates, key=_criterion)


def _is_staircase(model: Model, length: float) -> bool:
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


def _with_seasons(fitter: _Fitter, clock: Clock, given: Period | None, search: bool) -> Model:
    """Try the calendar's periods in turn, and then those that the data suggest."""
    model = fitter.fit(())
    if given is not None:
        model = fitter.with_period(model, given, required=True)
    if not search:
        return model
    tried = [] if given is None else [given.length]

    def is_new(length: float) -> bool:
        return not any(math.isclose(length, other, rel_tol=SAME_PERIOD) for other in tried)

    for period in clock.calendar_periods():
        if is_new(period.length):
            model = fitter.with_period(model, period)
            tried.append(period.length)
    for _ in range(MOST_FOUND_PERIODS):
        adjusted = fitter.series.values - model.seasonal_values
        length = strongest_period(adjusted, clock.times)
        if length is None or not is_new(length) or _is_staircase(model, length):
            break
        model = fitter.with_period(model, clock.found_period(length))
        tried.append(length)
    return model


@dataclass(frozen=True)
class Options:
    """What is known of a series, beyond its values."""

    clock: Clock
    resolution: float  # the unit to which the values are rounded, or 0
    period: Period | None  # a season that the user named
    other_periods: bool
    logarithms: bool


def _logarithms_may_help(series: WeightedSeries, rules: Rules) -> bool:
    """A long series is not fitted twice, unless a sample of it does better on logarithms."""
    if len(series) <= LONG:
        return True
    rows = np.linspace(0, len(series) - 1, SAMPLE).astype(np.int64)
    sample = WeightedSeries(series.values[rows], series.weights[rows], np.arange(float(SAMPLE)))
    rules = replace(rules, penalties=replace(rules.penalties, size=SAMPLE))
    models = [_Fitter(sample, scale, 0.0, rules).fit(()) for scale in scales_to_try(sample, True)]
    return min(models, key=_criterion).scale.logarithmic


def fit_model(series: WeightedSeries, options: Options, rules: Rules) -> Model:
    """The model with the least criterion that the search finds, on any scale."""
    logarithms = options.logarithms and series.values.min() >= 0
    models = []
    for scale in scales_to_try(series, logarithms and _logarithms_may_help(series, rules)):
        fitter = _Fitter(series, scale, options.resolution, rules)
        models.append(_with_seasons(fitter, options.clock, options.period, options.other_periods))
    return min(models, key=_criterion)
