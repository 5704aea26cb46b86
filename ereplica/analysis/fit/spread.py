"""Changes of spread, in what the signal leaves."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...checks import Floats
from . import tuning
from .criterion import Criterion, whitened
from .dates import Date
from .model import SeriesModel
from .noisiness import fit_sizes, size_scores
from .outliers import rare_events, winsorized
from .scales import is_two_valued
from .search import unchanging
from .signal import Signal


class SpreadChange(NamedTuple):
    """The standard deviations on each side, on the model's scale."""

    date: Date
    before: float
    after: float
    of_steps: bool  # whether they are those of the differences


def _signal_of_sizes(deviations: Floats, model: SeriesModel) -> Signal:
    scores = size_scores(deviations * np.sqrt(model.scaled.weights))
    for season in model.seasons:  # busy hours are noisy hours
        slots = season.period.slots
        scores -= (np.bincount(slots, scores) / np.maximum(np.bincount(slots), 1))[slots]
    return fit_sizes(scores, model.signal.criterion.constraints)


def _gain(signal: Signal, model: SeriesModel) -> float:
    """Over a spread that is constant, or that grows steadily beside a level that moves."""
    level_moves = bool(model.signal.fit.shape.ramps) or model.signal.fit.is_walk
    constraints = replace(signal.criterion.constraints, slopes=level_moves)
    return unchanging(Criterion(signal.criterion.series, constraints)).cost - signal.cost


def _deviations(model: SeriesModel, residuals: Floats) -> Iterator[tuple[Floats, bool]]:
    """Where a change of spread may show, and whether that is in the steps.

    It may be in the values' own scatter, as when swings or a season begin.
    """
    phi = model.signal.fit.phi
    if model.signal.criterion.shocks is not None:  # their aftermath is no spread
        yield whitened(residuals, phi), phi > 0
        return
    if not model.signal.fit.is_walk:
        yield residuals, False
        if model.seasons:
            yield residuals + model.seasonal, False
    if phi > 0:
        yield np.diff(residuals, prepend=residuals[1]), True


def spread_changes(model: SeriesModel, residuals: Floats, level: float) -> Iterator[SpreadChange]:
    """The jumps of spread that are large enough to see."""
    values = model.scaled.values
    spread_follows_level = is_two_valued(values) or rare_events(values) > 0
    if len(residuals) < 2 * tuning.SPREAD_ROWS or spread_follows_level:
        return
    options = ((_signal_of_sizes(each[0], model), *each) for each in _deviations(model, residuals))
    signal, deviations, of_steps = max(options, key=lambda option: _gain(option[0], model))
    dates = signal.dates(level) if _gain(signal, model) > 0 else []
    bounds = [0, *(date.start for date in dates), len(residuals)]
    floor = tuning.NOISE_FLOOR
    if of_steps:  # a walk's steps are smaller beside its range, the longer it is
        floor *= math.sqrt(tuning.SPREAD_ROWS / len(residuals))
    for k, date in enumerate(dates):
        before = float(winsorized(deviations[bounds[k] : date.start]).std())
        after = float(winsorized(deviations[date.start : bounds[k + 2]]).std())
        low, high = sorted([before, after])
        is_brief = min(np.diff(bounds[k : k + 3])) < tuning.SPREAD_ROWS * signal.block_rows
        if high > (tuning.BRIEF_RATIO if is_brief else tuning.LEAST_RATIO) * max(low, floor):
            yield SpreadChange(date, before, after, of_steps)
