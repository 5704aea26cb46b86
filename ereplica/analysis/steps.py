"""Flat segments in independent noise, where ranks and counts say more than least squares."""

from dataclasses import replace

import numpy as np

from ..engine.splits import level_and_spread, rate_change_scores, split_squares
from .fit.intervals import intervals_of
from .fit.model import SeriesModel
from .fit.segments import Rules, Segments
from .fit.signal import Signal, fit_segments, lead_over_line
from .fit.spread import spread_with_step
from .measurements import Rates
from .permutation import MARGIN

PLAUSIBLE_DATES = 0.95  # the level of the interval within which a rate's step is dated again
FEW_STEPS = 3  # that one line might imitate
CLOSE_CALL = 2  # a difference in -2 log likelihood that is barely worth a mention


def with_best_split(model: SeriesModel, rates: Rates | None, rules: Rules) -> SeriesModel:
    """A steady model with the change that the gate's split test has seen.

    That test is exact, and so sees a weaker change than the penalties allow.
    """
    series = model.signal.series
    if rates is None or model.seasons:
        scores = np.array([split_squares(row[None]) for row in level_and_spread(series.values)])
    else:
        scores = rate_change_scores(rates.rows, rates.kind)[None]
    inner = scores[:, MARGIN : len(series) - MARGIN + 1]
    in_spread, place = divmod(int(inner.argmax()), inner.shape[1])
    start = MARGIN + place
    if in_spread:
        return replace(model, spread=spread_with_step(model.signal.noise.innovations, start, rules))
    signal = fit_segments(series, Segments.step(len(series), start), rules)
    if (
        rules.slopes
        and lead_over_line(signal, rules) < rules.penalties.step - rules.penalties.slope
    ):
        return model
    return replace(model, signal=signal)


def with_likeliest_dates(model: SeriesModel, rates: Rates) -> SeriesModel:
    """Between two steady rates, the counts' own likelihood dates a step."""
    signal = model.signal
    if signal.segments.sloped or signal.noise.autocorrelated or model.seasons:
        return model
    bounds = signal.segments.bounds.copy()
    rows = rates.rows
    for k, (earliest, latest) in enumerate(intervals_of(signal, PLAUSIBLE_DATES), 1):
        first = bounds[k - 1]
        end = bounds[k + 1]
        dates = np.arange(max(earliest, first + 1), min(latest + 1, end))
        bounds[k] = dates[rate_change_scores(rows[first:end], rates.kind)[dates - first].argmax()]
    lines = replace(signal.lines, segments=replace(signal.segments, bounds=bounds))
    return replace(model, signal=replace(signal, lines=lines))


def line_fits_as_well(signal: Signal, rules: Rules) -> bool:
    """Whether one straight line comes close to a signal of a few steps."""
    steps = len(signal.segments.starts)
    if not 0 < steps <= FEW_STEPS or signal.segments.sloped:
        return False
    return lead_over_line(signal, rules) < steps * rules.penalties.parameter + CLOSE_CALL
