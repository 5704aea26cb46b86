"""The whole model of one series: each choice of scale, seasons and noise is a candidate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...checks import Floats
from ..data.clock import Clock, Period
from . import tuning
from .criterion import Constraints
from .noisiness import allowing_for_noisiness
from .scales import Scale, scales_to_try
from .seasons import JUDGED_ROWS, Season, fit_season, noise_variance, season_choices
from .shapes import Series
from .signal import Signal, fit_signal


@dataclass(frozen=True)
class SeriesModel:
    """`scaled` has the values on the `scale`. The seasons and the signal are on it too."""

    scale: Scale
    scaled: Series
    seasons: list[Season]
    signal: Signal

    @cached_property
    def seasonal(self) -> Floats:
        return sum((season.values for season in self.seasons), np.zeros(len(self.scaled)))

    @cached_property
    def cost(self) -> float:
        """The criterion, in the values' own units, so that scales can be compared.

        Blocks hide a scale's effect and a season's, so then the rows judge.
        """
        signal, size = self.signal, len(self.scaled)
        variance, count = signal.fit.variance, signal.criterion.count
        prices = signal.fit.price + signal.excuses
        if signal.criterion.series.blurred:
            residuals = self.scaled.values - self.seasonal - signal.levels()
            variance, count = noise_variance(residuals), size
            prices = signal.criterion.price(signal.fit.shape)
        prices += sum(season.price for season in self.seasons)
        prices += self.scale.logarithmic * math.log(size)
        floor = tuning.NOISE_FLOOR * self.scale.plain_unit / self.scale.usual_stretch
        jacobian = 2 * size * math.log(self.scale.usual_stretch)
        return count * math.log(variance + floor**2) + jacobian + prices


@dataclass(frozen=True)
class ModelSpace:
    """What the user has said of the model."""

    clock: Clock
    period: Period | None
    other_periods: bool
    logarithms: bool
    robust: bool


def _with_seasons(
    scale: Scale, scaled: Series, seasons: list[Season], space: ModelSpace, constraints: Constraints
) -> SeriesModel:
    """The seasons' shapes are found again once the signal is known, and then the signal again."""

    def signal_for(seasons: list[Season]) -> Signal:
        values = scaled.values - sum(season.values for season in seasons)
        return fit_signal(scaled.with_values(values), constraints, space.robust)

    signal = signal_for(seasons)
    if not seasons:
        return SeriesModel(scale, scaled, seasons, signal)
    rest = signal.rows.values - signal.levels()
    refitted = []
    for season in seasons:
        rest = rest + season.values
        refitted.append(fit_season(scaled.with_values(rest), season.period, constraints)[0])
        rest = rest - refitted[-1].values
    candidates = (seasons, signal), (refitted, signal_for(refitted))
    return min((SeriesModel(scale, scaled, *each) for each in candidates), key=lambda it: it.cost)


def _plausible(scales: list[Scale], values: Floats) -> list[Scale]:
    """A very long series is searched on one scale: that on which its noise is least."""
    if len(values) <= JUDGED_ROWS or len(scales) == 1:
        return scales
    return [min(scales, key=lambda it: noise_variance(it.forward(values)) * it.usual_stretch**2)]


def _models(series: Series, space: ModelSpace, constraints: Constraints) -> Iterator[SeriesModel]:
    for scale in _plausible(scales_to_try(series.values, space.logarithms), series.values):
        scaled = series.with_values(scale.forward(series.values))
        choices = season_choices(
            scaled, space.clock, space.period, space.other_periods, constraints
        )
        for seasons in choices:
            yield _with_seasons(scale, scaled, seasons, space, constraints)


def fit_model(series: Series, space: ModelSpace, constraints: Constraints) -> SeriesModel:
    """The candidate that the criterion likes best, less any tiny changes."""
    models = _models(series, space, constraints)
    model = next(models)  # a lone candidate is never costed, which is slow on a long series
    for rival in models:
        if rival.cost < model.cost:
            model = rival
    signal = allowing_for_noisiness(model.signal).simplified()
    return replace(model, signal=signal.flat() if signal.is_heavy_tailed_walk() else signal)
