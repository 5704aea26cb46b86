"""The whole model. Each part is fitted in turn to what the others leave (backfitting)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...checks import Floats
from .outliers import Outliers, find_bursts, find_outliers
from .scales import Scale
from .search import fit_signal
from .seasons import Season, extrapolated, fit_amplitude, fit_shape
from .segments import Rules, WeightedSeries
from .signal import Signal, refit_signal
from .spread import Spread, fit_spread, spread_of_events

Seasons = tuple[Season, ...]
MOST_ROUNDS = 4  # of searching for segments
WORTH_A_ROUND = 2  # the fall in the criterion for which another round is tried
ROUNDING_VARIANCE = 1 / 12  # of rounding to a unit


@dataclass(frozen=True)
class SeriesModel:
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
        segments = self.signal.segments
        if len(segments) > 1 or segments.sloped or self.signal.noise.autocorrelated:
            return False
        return self.spread.signal is None


def _total(seasons: Seasons, size: int) -> Floats:
    return sum((season.values for season in seasons), np.zeros(size))


def _each_refitted(
    seasons: Seasons, signal: Signal, fit: Callable[[WeightedSeries, Season], Season]
) -> Seasons:
    """Each season fitted again to what the signal and the other seasons leave."""
    residuals = signal.series.values - signal.values
    fitted = []
    for season in seasons:
        own = replace(signal.series, values=residuals + season.values)
        fitted.append(fit(own, season))
        residuals = own.values - fitted[-1].values
    return tuple(fitted)


class Fitter:
    """Fits models on one scale."""

    def __init__(self, raw: WeightedSeries, scale: Scale, resolution: float, rules: Rules) -> None:
        self.series = replace(raw, values=scale.forward(raw.values))
        self.scale = scale
        self.rules = rules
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
        season = _total(seasons, len(innovations))
        return fit_spread(innovations, season, self.least_variance, rules)

    def _round(self, seasons: Seasons, variances: Floats) -> SeriesModel:
        """Search for the segments, given the seasons and the spread; then fit those again."""
        size = len(self.series)
        rules = self.rules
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
        return SeriesModel(self.scale, signal, seasons, spread, outliers, criterion)

    def fit(self, seasons: Seasons, rival: float = math.inf) -> SeriesModel:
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
