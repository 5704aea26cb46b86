"""How the variance of the noise moves: with the season, and over time."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import scipy

from ...checks import Floats, Integers
from ...engine.splits import normal_scores
from .noise import LEAST_VARIANCE
from .outliers import winsorize
from .search import fit_signal
from .segments import FLAT, Rules, Segments, WeightedSeries
from .signal import Signal, fit_segments

MIN_SIZE = 10  # rows, from which a standard deviation can be had
SEASONAL_BANDS = 4  # from the season's low to its high, each with a variance of its own
PIECES_OF_A_SLOPE = 4  # each with a variance of its own, where the spread moves gradually
LEAST_SHARE = 1e-4  # of the mean variance, so that a constant stretch gets no infinite weight
LEAST_EVENT_SHARE = 0.3  # the same for a stretch with no events, which chance often gives
DOUBTFUL_SHARE = 0.1  # of the series, by which a change of spread may be misplaced
DIGITS = 7  # to which innovations are ranked, so that rounding errors get no ranks


@dataclass(frozen=True)
class Spread:
    """`variances` has one for each row, relative to the others. `signal` holds their changes."""

    variances: Floats
    signal: Signal | None
    penalty: float
    over_time: Floats | None = None  # the factor of `variances` that is not seasonal

    def discounts(self) -> Floats | float:
        """Of the weights near a noisier stretch, to its own: its edge is not known for sure."""
        if self.over_time is None:
            return 1.0
        reach = max(int(DOUBTFUL_SHARE * len(self.over_time)), MIN_SIZE)
        return self.over_time / scipy.ndimage.maximum_filter1d(self.over_time, 2 * reach + 1)


def _group_variances(innovations: Floats, groups: Integers, least: float) -> Floats:
    """For each row, the mean square of its group, with outliers drawn in."""
    order = groups.argsort(kind="stable")
    variances = np.empty(len(groups))
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        variances[rows] = np.mean(winsorize(innovations[rows]) ** 2)
    return np.maximum(variances, max(least, LEAST_SHARE * variances.mean(), LEAST_VARIANCE))


def _seasonal(innovations: Floats, season: Floats, least: float, rules: Rules) -> Spread:
    """Busy hours are noisy hours."""
    constant = Spread(np.ones(len(season)), None, 0.0)
    if not season.any():
        return constant
    edges = np.linspace(season.min(), season.max(), SEASONAL_BANDS + 1)[1:-1]
    bands = edges.searchsorted(season)
    if np.bincount(bands)[bands].min() < MIN_SIZE:
        return constant
    variances = _group_variances(innovations, bands, least)
    variances /= variances.mean()
    penalty = rules.penalties.claim + (SEASONAL_BANDS - 1) * rules.penalties.parameter
    return Spread(variances, None, penalty) if -np.log(variances).sum() > penalty else constant


def _pieces(segments: Segments) -> Integers:
    """For each row, the number of its stretch of roughly constant spread."""
    starts: list[int] = []
    for (start, end), slope in zip(pairwise(segments.bounds), segments.slopes, strict=True):
        pieces = 1 if slope == FLAT else np.clip((end - start) // MIN_SIZE, 1, PIECES_OF_A_SLOPE)
        starts += np.linspace(start, end, pieces, endpoint=False).astype(int).tolist()
    return np.searchsorted(starts, np.arange(segments.bounds[-1]), side="right")


def spread_of_events(innovations: Floats, segments: Segments, rules: Rules) -> Spread:
    """Among scattered events the variance follows their rate, and so changes where that does."""
    pieces = _pieces(segments)
    squares = innovations**2
    variances = np.bincount(pieces, squares)[pieces] / np.bincount(pieces)[pieces]
    variances = np.maximum(variances, max(LEAST_EVENT_SHARE * squares.mean(), LEAST_VARIANCE))
    penalty = (pieces[-1] - 1) * rules.penalties.parameter
    return Spread(variances / variances.mean(), None, penalty, variances)


def _sizes(innovations: Floats) -> WeightedSeries:
    """As they would be in normal noise of the same ranks, so that heavy tails are no changes."""
    ranks = scipy.special.ndtr(normal_scores(abs(innovations).round(DIGITS)))
    sizes = scipy.special.ndtri((1 + ranks) / 2)
    return WeightedSeries(sizes, np.ones(len(sizes)), np.arange(len(sizes), dtype=float))


def spread_with_step(innovations: Floats, start: int, rules: Rules) -> Spread:
    """With one change, at this row."""
    segments = Segments.step(len(innovations), start)
    signal = fit_segments(_sizes(innovations), segments, replace(rules, heavy_tails=False))
    variances = _group_variances(innovations, _pieces(segments), 0.0)
    return Spread(variances / variances.mean(), signal, rules.penalties.step, variances)


def fit_spread(innovations: Floats, season: Floats, least: float, rules: Rules) -> Spread:
    """The sizes of the innovations are a series with a signal of its own.

    `least` is the smallest variance that the values' rounding leaves room for.
    """
    seasonal = _seasonal(innovations, season, least, rules)
    if len(innovations) < 2 * MIN_SIZE:
        return seasonal
    innovations = innovations / np.sqrt(seasonal.variances)
    signal = fit_signal(_sizes(innovations), replace(rules, min_size=MIN_SIZE, heavy_tails=False))
    if len(signal.segments) == 1 and not signal.segments.sloped:
        return seasonal
    over_time = _group_variances(innovations, _pieces(signal.segments), least)
    variances = seasonal.variances * over_time
    penalty = seasonal.penalty + rules.penalties.of(signal.segments)
    return Spread(variances / variances.mean(), signal, penalty, over_time)
