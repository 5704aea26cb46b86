"""The search for a signal: many segmentations are proposed, and the criterion picks one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from operator import attrgetter

import numpy as np

from .lines import Sums
from .noise import LEAST_VARIANCE, NORMAL_MEDIAN_SQUARE
from .partition import best_partition, possible_starts
from .refinement import refined
from .segments import FLAT, OWN_SLOPE, Rules, Segments, WeightedSeries
from .signal import Scorer, Signal, ar_cost, reweighted

# Each proposal takes the noise's variance to be this many times that of the one before.
VARIANCE_LADDER = 1.8
LOWEST_RUNG = 0.7  # times a robust estimate, which many changes would inflate
VARIANCE_SAMPLE = 10_000  # rows, which are enough for that estimate
SHORTLIST_SHARE = 0.6  # of a proposal's penalty, since refinement will shed some of its parameters
FINALISTS = 3  # proposals that are refined
MOST_REWEIGHTINGS = 3
WORTH_A_REWEIGHTING = 1  # the fall in the criterion for which another is tried
CONFIRMATION_SHARE = 0.75  # of a step's penalty, which Welch's t squared must reach
FEW_FOR_A_VARIANCE = 20  # values
WELCH_PHI = 0.5  # from which the means of two segments say too little of the jump between them

_criterion = attrgetter("criterion")


def _robust_variance(series: WeightedSeries, phi: float) -> float:
    """Of the innovations, from their differences, which changes hardly affect."""
    values, weights = series.values, series.weights
    rows = np.arange(2, len(values), 1 + len(values) // VARIANCE_SAMPLE)
    steps = values[rows] - (1 + phi) * values[rows - 1] + phi * values[rows - 2]
    squares = steps**2 / (1 / weights[rows] + 1 / weights[rows - 1])
    variance = float(np.median(squares)) / NORMAL_MEDIAN_SQUARE
    if variance <= LEAST_VARIANCE:  # most of them tie
        variance = float(np.mean(squares))
    return max(variance, LEAST_VARIANCE)


def _proposals(series: WeightedSeries, tables: list[Sums], rules: Rules) -> Iterator[Segments]:
    """For each phi, from many changes to few."""
    for sums in tables:
        variance = LOWEST_RUNG * _robust_variance(series, sums.phi)
        while len(segments := best_partition(sums, variance, rules)) > 1:
            yield segments
            variance *= VARIANCE_LADDER


def _shortlist(proposals: Iterable[Segments], tables: list[Sums], rules: Rules) -> list[Segments]:
    """The proposals that beat all those with fewer changes, under AR(1) noise."""

    def cost(segments: Segments) -> float:
        penalty = SHORTLIST_SHARE * rules.penalties.of(segments, independent=True)
        return min(ar_cost(sums, segments) for sums in tables) + penalty

    distinct = {segments.key: segments for segments in proposals}
    costs = {key: cost(segments) for key, segments in distinct.items()}
    shortlist = []
    least = cost(Segments.whole(rules.penalties.size))
    for key in sorted(distinct, key=lambda key: (len(distinct[key]), costs[key])):
        if costs[key] < least:
            shortlist.append(distinct[key])
            least = costs[key]
    return shortlist


def _refined(scorer: Scorer, segments: Segments, phi: float, rules: Rules) -> Signal:
    variance = Sums.of(scorer.working, segments.bounds, phi).variance(segments)
    variance = max(variance, LEAST_VARIANCE)
    return scorer.fitted(refined(scorer.working, segments, phi, variance, rules))


def _finalists(scorer: Scorer, tables: list[Sums], rules: Rules, count: int) -> list[Signal]:
    """The best few proposals under `rules`, which may be narrower than the scorer's, refined."""
    proposing = tables if rules.autocorrelation else tables[:1]
    ranking = []  # without the signals themselves, which are as long as the series
    for segments in _shortlist(_proposals(scorer.working, proposing, rules), tables, rules):
        signal = scorer.scored(tables, segments)
        phi = signal.phi if rules.autocorrelation else 0.0
        ranking.append((signal.criterion, segments, phi))
    ranking.sort(key=lambda entry: entry[0])
    return [_refined(scorer, segments, phi, rules) for _, segments, phi in ranking[:count]]


def _best(scorer: Scorer) -> Signal:
    size = len(scorer.series)
    rules = scorer.rules
    cuts = possible_starts(scorer.working) if rules.changes else np.array([0, size])
    tables = scorer.tables(cuts)
    candidates = [scorer.scored(tables, Segments.whole(size))]
    if rules.slopes:
        candidates.append(scorer.scored(tables, Segments.whole(size, OWN_SLOPE)))
    if rules.changes:
        candidates += _finalists(scorer, tables, rules, FINALISTS)
        staircase = replace(rules, slopes=False, autocorrelation=False)
        if staircase != rules:
            candidates += _finalists(scorer, tables, staircase, 1)
    best = min(candidates, key=_criterion)
    if len(best.segments) > 1:  # its phi and its variance may have moved
        best = min(best, _refined(scorer, best.segments, best.phi, rules), key=_criterion)
    return best


def _welch(series: WeightedSeries, segments: Segments, k: int) -> float:
    """The square of Welch's t for the step at which segment k starts."""
    sides = [range(start, end) for start, end in pairwise(segments.bounds[k - 1 : k + 2])]
    means = []
    variance = LEAST_VARIANCE
    squared_error = 0.0
    for side in sorted(sides, key=len, reverse=True):
        rows = slice(side.start, side.stop)
        count = len(side)
        values, weights = series.values[rows], series.weights[rows]
        means.append(np.average(values, weights=weights))
        own = np.average((values - means[-1]) ** 2, weights=weights) * count / (count - 1)
        # A few values that happen to agree are not taken to be more precise than the longer side.
        least = variance if count < FEW_FOR_A_VARIANCE else LEAST_VARIANCE
        variance = max(own, least)
        squared_error += variance / count
    return float((means[1] - means[0]) ** 2 / squared_error)


def _confirmed(scorer: Scorer, signal: Signal) -> Signal:
    """Without the steps that fade once each side has a variance of its own.

    In sparse counts or skewed noise, one variance makes too much of a few high values together.
    """
    segments, k = signal.segments, 1
    bar = CONFIRMATION_SHARE * scorer.rules.penalties.step
    while k < len(segments) and signal.phi < WELCH_PHI:
        between_flats = segments.slopes[k - 1] == segments.slopes[k] == FLAT
        if between_flats and _welch(scorer.working, segments, k) < bar:
            segments = segments.merged(k)
            k = max(k - 1, 1)
        else:
            k += 1
    if len(segments) == len(signal.segments):
        return signal
    return _refined(scorer, segments, signal.phi, scorer.rules)


def fit_signal(series: WeightedSeries, rules: Rules) -> Signal:
    """The piecewise linear signal with the least criterion that the search finds."""
    scorer = Scorer(series, series, rules)
    signal = _best(scorer)
    for _ in range(MOST_REWEIGHTINGS):
        if not signal.noise.heavy_tailed:
            break
        scorer = Scorer(series, reweighted(series, signal), rules)
        again = _best(scorer)
        settled = again.criterion > signal.criterion - WORTH_A_REWEIGHTING
        signal = min(signal, again, key=_criterion)
        if settled:
            break
    return _confirmed(scorer, signal)
