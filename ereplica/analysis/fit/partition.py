"""Proposes segments, by optimal partitioning over a short list of possible starts.

The objective is that of PELT (Killick, Fearnhead and Eckley 2012). Each segment is fitted apart
from the others, which is quick and nearly right; `refinement` then links them.
"""

import math

import numpy as np

from ...checks import Floats, Integers
from ...engine.compiling import EXACT, compiled, inlined
from .lines import WEIGHT, Sums, Y, sums_between
from .segments import FLAT, OWN_SLOPE, Rules, Segments, WeightedSeries

GRID = 100  # evenly spaced starts, for gradual changes
NARROWEST = 8  # rows in the shortest window that is searched for a step
BEST_WINDOWS = 48  # of each width, whose best split is kept however weak
INDEPENDENT_STEPS = -0.45  # the lag-1 correlation of differences, which is -0.5 in such noise
LOOKBACK = 400  # starts tried for each end, so that the work grows linearly with their number
# What a row, a cut and a pair of cuts each cost in Python, in seconds.
ROW_SECONDS, CUT_SECONDS, PAIR_SECONDS = 1e-6, 5e-6, 5e-8


@compiled(python_seconds=lambda weights, *_: ROW_SECONDS * len(weights))
def _best_splits(weights: Floats, totals: Floats, width: int) -> tuple[Integers, Floats]:
    """The best step in each of the half-overlapping windows, and the squares that it explains.

    `weights` and `totals` are the cumulative sums of w and of w x.
    """
    size = len(weights) - 1
    stride = width // 2
    count = (size - 2) // stride + 1
    splits = np.zeros(count, np.int64)
    gains = np.zeros(count)
    for i in range(count):
        start = i * stride
        end = min(start + width, size)
        weight = weights[end] - weights[start]
        mean = (totals[end] - totals[start]) / weight
        split, best = 0, 0.0
        for row in range(start + 1, end):
            before = weights[row] - weights[start]
            excess = totals[row] - totals[start] - mean * before
            variance = before * (weight - before)
            if excess * excess > best * variance:
                split = row
                best = excess * excess / variance
        splits[i], gains[i] = split, best * weight
    return splits, gains


def _bar_for_independent_noise(series: WeightedSeries) -> float:
    """The gain that independent noise does not reach; infinite if the noise is not like that."""
    steps = np.diff(series.values) * np.sqrt(series.weights[1:])
    squares = float(np.sum(steps * steps))
    if np.sum(steps[1:] * steps[:-1]) >= INDEPENDENT_STEPS * squares:
        return math.inf
    return math.log(len(series)) * squares / len(steps)


def _bar_for_any_noise(gains: Floats) -> float:
    """The largest of these gains, if they went on into an exponential tail."""
    median, ninth_decile = np.quantile(gains, [0.5, 0.9])
    return float(ninth_decile + (ninth_decile - median) * math.log(len(gains)) / math.log(5))


def possible_starts(series: WeightedSeries) -> Integers:
    """A grid, and the best steps in windows of every scale (seeded binary segmentation)."""
    size = len(series)
    found = [np.linspace(0, size, GRID + 1).astype(np.int64)]
    weights = np.append(0, series.weights.cumsum())
    totals = np.append(0, (series.weights * series.values).cumsum())
    width = NARROWEST
    bar = _bar_for_independent_noise(series)
    while width < 2 * size:
        splits, gains = _best_splits(weights, totals, width)
        if len(gains) > BEST_WINDOWS:
            last_best = np.partition(gains, -BEST_WINDOWS)[-BEST_WINDOWS]
            splits = splits[gains > min(last_best, bar, _bar_for_any_noise(gains))]
        found.append(splits)
        width *= 2
    return np.unique(np.concatenate(found))


@inlined(EXACT)
def _explained(table: Floats, start: int, end: int, phi: float) -> tuple[float, float]:
    """The sum of squares that a flat line explains in a segment, and that a sloped one does."""
    # Under autocorrelation a jump spoils the first row, so that row is left to explain itself.
    w, wv, wvv, wy, wvy = sums_between(table, start, end, phi == 0)
    first = table[start, WEIGHT] * table[start, Y] ** 2 if phi > 0 else 0.0
    if phi == 1:  # a walk's steps say nothing of its level, and their mean is its slope
        return first, first + wvy * wvy / wvv
    flat = first + wy * wy / w
    covariance = wvy - wv * wy / w
    return flat, flat + covariance * covariance / (wvv - wv * wv / w)


def _partition_with_arrays(
    table: Floats,
    cuts: Integers,
    phi: float,
    penalties: tuple[float, float],
    min_sizes: tuple[int, int],
) -> tuple[Integers, Integers]:
    """`_partition` for at most LOOKBACK cuts, with the gains of all segments found at once."""
    step_penalty, slope_penalty = penalties
    min_size, min_sloped_size = min_sizes
    places = np.arange(len(cuts))
    sizes = cuts[:, None] - cuts  # by end, and then by start
    flat, sloped = _explained(table, places, places[:, None], phi)  # type: ignore[arg-type]
    is_sloped = (sizes >= min_sloped_size) & (sloped - slope_penalty > flat)
    gains = np.where(is_sloped, sloped - slope_penalty, flat)
    gains[(sizes < min_size) | np.isnan(gains)] = -np.inf
    costs = np.zeros(len(cuts))
    starts = np.zeros(len(cuts), np.int64)
    slopes = np.zeros(len(cuts), np.int64)
    for end in range(1, len(cuts)):
        totals = costs[:end] - gains[end, :end]
        totals[np.isnan(totals)] = np.inf
        start = totals.argmin()
        if totals[starts[end - 1]] == totals[start]:  # on a tie, the last segment goes on
            start = starts[end - 1]
        costs[end] = totals[start] + step_penalty
        if totals[start] < np.inf:
            starts[end] = start
            slopes[end] = OWN_SLOPE if is_sloped[end, start] else FLAT
    return starts, slopes


def _partition_seconds(table: Floats, *_: object) -> float:
    if len(table) > LOOKBACK:
        return math.inf
    return CUT_SECONDS * len(table) + PAIR_SECONDS * len(table) ** 2


@compiled(python_seconds=_partition_seconds, in_python=_partition_with_arrays)
def _partition(
    table: Floats,
    cuts: Integers,
    phi: float,
    penalties: tuple[float, float],
    min_sizes: tuple[int, int],
) -> tuple[Integers, Integers]:
    """For each cut, the start and the kind of slope of the best last segment that ends there."""
    step_penalty, slope_penalty = penalties
    min_size, min_sloped_size = min_sizes
    costs = np.zeros(len(cuts))
    starts = np.zeros(len(cuts), np.int64)
    slopes = np.zeros(len(cuts), np.int64)
    for end in range(1, len(cuts)):
        best = np.inf
        earliest = max(end - LOOKBACK, 0)
        for i in range(earliest - 1, end):
            start = i if i >= earliest else starts[end - 1]  # a long segment may always go on
            size = cuts[end] - cuts[start]
            if size < min_size:
                continue
            flat, sloped = _explained(table, start, end, phi)
            gain, slope = flat, FLAT
            if size >= min_sloped_size and sloped - slope_penalty > flat:
                gain = sloped - slope_penalty
                slope = OWN_SLOPE
            if costs[start] - gain < best:
                best, starts[end], slopes[end] = costs[start] - gain, start, slope
        costs[end] = best + step_penalty
    return starts, slopes


def best_partition(sums: Sums, variance: float, rules: Rules) -> Segments:
    """The segments of least penalised misfit, for noise of this variance."""
    penalties = variance * rules.penalties.step, variance * rules.penalties.slope
    min_sizes = rules.min_size, rules.min_sloped_size
    starts, slopes = _partition(sums.table, sums.cuts, sums.phi, penalties, min_sizes)
    places = [len(sums.cuts) - 1]
    while places[-1] > 0:
        places.append(starts[places[-1]])
    places.reverse()
    return Segments(sums.cuts[places], slopes[places[1:]], np.ones(len(places) - 1, bool))
