"""The signal of a series: many segmentations are proposed, and the criterion picks one."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...checks import Floats
from .lines import Lines, Sums
from .noise import LEAST_VARIANCE, NORMAL_MEDIAN_SQUARE, Noise, fit_noise
from .partition import best_partition, possible_starts
from .refinement import date_allowance, date_intervals, refined
from .segments import FLAT, OWN_SLOPE, Rules, Segments, WeightedSeries

PHIS = (0.0, 0.2, 0.4, 0.6, 0.75, 0.88, 0.95, 1.0)  # the lag-1 correlations that the search tries
# Each proposal takes the noise's variance to be this many times that of the one before.
VARIANCE_LADDER = 1.8
LOWEST_RUNG = 0.7  # times a robust estimate, which many changes would inflate
SHORTLIST_SHARE = 0.6
REFINED = 3  # proposals
MOST_REWEIGHTINGS = 3
CONFIRMATION_SHARE = 0.75  # of a step's penalty, which Welch's t squared must reach
FEW_FOR_A_VARIANCE = 20
WELCH_PHI = 0.5  # from which the means of two segments say too little of the jump between them
# In autocorrelated noise two bursts close together look like a change. So there the penalties grow
# by this over Student's degrees of freedom. Set by simulating floods.
BURST_SURCHARGE = 2.5
BARTLETT_LAGS = 10


@dataclass(frozen=True)
class Signal:
    """Lines fitted to `series` for AR(1) noise with `phi`, and the best model of what they leave.

    `series` has the weights that the lines were fitted with, which allow for heavy tails.
    """

    series: WeightedSeries
    lines: Lines
    phi: float
    noise: Noise
    criterion: float

    @property
    def segments(self) -> Segments:
        return self.lines.segments

    @property
    def values(self) -> Floats:
        return self.lines.along(self.series.times)

    def intervals(self, level: float, discounts: Floats | float = 1.0) -> list[tuple[int, int]]:
        """The first and the last plausible row of each change, under any plausible phi.

        The weights are multiplied by `discounts`.
        """
        if len(self.segments) == 1:
            return []
        residuals = self.series.values - self.values
        whitened = (residuals[1:] - self.phi * residuals[:-1]) * np.sqrt(self.series.weights[1:])
        variance = max(_long_run_variance(whitened), float(np.mean(whitened**2)), LEAST_VARIANCE)
        phis = [self.phi]
        if self.noise.autocorrelated:
            costs = [
                _ar_cost(Sums.of(self.series, self.segments.bounds, phi), self.segments)
                for phi in PHIS
            ]
            bar = min(costs) + date_allowance(level)
            phis += [
                phi for phi, cost in zip(PHIS, costs, strict=True) if phi > self.phi and cost < bar
            ]
        series = replace(self.series, weights=self.series.weights * discounts)
        ends = np.array(
            [date_intervals(series, self.segments, phi, variance, level) for phi in phis]
        )
        return list(
            zip(ends[..., 0].min(axis=0).tolist(), ends[..., 1].max(axis=0).tolist(), strict=True)
        )


def _ar_cost(sums: Sums, segments: Segments) -> float:
    """-2 log likelihood under AR(1) noise."""
    size = int(sums.cuts[-1])
    first_value = -math.log(max(1 - sums.phi**2, 1 / size))
    return size * math.log(max(sums.variance(segments), LEAST_VARIANCE)) + first_value


def _long_run_variance(values: Floats) -> float:
    """Bartlett's estimate, which allows for any autocorrelation that phi has left."""
    lags = min(BARTLETT_LAGS, math.isqrt(len(values)))
    return float(np.sum(np.convolve(values, np.ones(lags)) ** 2)) / (lags * len(values))


class _Search:
    """`series` has the weights of the likelihood, and `working` those of least squares."""

    def __init__(self, series: WeightedSeries, working: WeightedSeries, rules: Rules) -> None:
        self.series, self.working, self.rules = series, working, rules
        self.phis = PHIS if rules.autocorrelation else PHIS[:1]

    def _robust_variance(self, phi: float) -> float:
        """Of the innovations, from their differences, which changes hardly affect."""
        values, weights = self.working.values, self.working.weights
        rows = np.arange(2, len(values), 1 + len(values) // 10_000)  # a sample is enough
        steps = values[rows] - (1 + phi) * values[rows - 1] + phi * values[rows - 2]
        squares = steps**2 / (1 / weights[rows] + 1 / weights[rows - 1])
        variance = float(np.median(squares)) / NORMAL_MEDIAN_SQUARE
        if variance <= LEAST_VARIANCE:  # most of them tie
            variance = float(np.mean(squares))
        return max(variance, LEAST_VARIANCE)

    def _proposals(self, tables: list[Sums], rules: Rules) -> Iterator[Segments]:
        """For each phi, from many changes to few."""
        for sums in tables:
            variance = LOWEST_RUNG * self._robust_variance(sums.phi)
            while len(segments := best_partition(sums, variance, rules)) > 1:
                yield segments
                variance *= VARIANCE_LADDER

    def _noise_around(self, lines: Lines) -> Noise:
        residuals = self.series.values - lines.along(self.series.times)
        return fit_noise(residuals, self.series.weights, self.rules)

    def _scored(self, tables: list[Sums], segments: Segments) -> Signal:
        sums = min(tables, key=lambda each: _ar_cost(each, segments))
        lines = sums.lines(segments)
        noise = self._noise_around(lines)
        if noise.theta > 0 and sums.phi < 1:
            # Under a slow drift, a jump is better measured on the spot, as in a walk.
            local_lines = tables[-1].lines(segments)
            local_noise = self._noise_around(local_lines)
            if local_noise.cost < noise.cost:
                lines, noise = local_lines, local_noise
        penalty = self.rules.penalties.of(segments, not noise.autocorrelated)
        if noise.autocorrelated:
            penalty *= 1 + BURST_SURCHARGE / noise.degrees_of_freedom
        return Signal(self.working, lines, sums.phi, noise, noise.cost + penalty)

    def fitted(self, segments: Segments) -> Signal:
        tables = [Sums.of(self.working, segments.bounds, phi) for phi in self.phis]
        return self._scored(tables, segments)

    def refined(self, segments: Segments, phi: float, rules: Rules) -> Signal:
        variance = Sums.of(self.working, segments.bounds, phi).variance(segments)
        variance = max(variance, LEAST_VARIANCE)
        return self.fitted(refined(self.working, segments, phi, variance, rules))

    def _shortlist(self, tables: list[Sums], proposals: Iterable[Segments]) -> list[Segments]:
        """The proposals that beat all those with fewer changes, under AR(1) noise.

        Their penalties count only in part, since refinement will shed some of their parameters.
        """

        def cost(segments: Segments) -> float:
            penalty = SHORTLIST_SHARE * self.rules.penalties.of(segments, independent=True)
            return min(_ar_cost(sums, segments) for sums in tables) + penalty

        distinct = {segments.key: segments for segments in proposals}.values()
        shortlist, least = [], cost(Segments.whole(len(self.series)))
        for _, own, segments in sorted(
            ((len(s), cost(s), s) for s in distinct), key=lambda e: e[:2]
        ):
            if own < least:
                shortlist.append(segments)
                least = own
        return shortlist

    def _finalists(self, tables: list[Sums], rules: Rules, count: int) -> list[Signal]:
        """The best few proposals under `rules`, refined."""
        proposing = tables if rules.autocorrelation else tables[:1]
        ranking = []
        for segments in self._shortlist(tables, self._proposals(proposing, rules)):
            signal = self._scored(tables, segments)
            ranking.append((signal.criterion, segments, min(signal.phi, proposing[-1].phi)))
        ranking.sort(key=lambda entry: entry[0])
        return [self.refined(segments, phi, rules) for _, segments, phi in ranking[:count]]

    def best(self) -> Signal:
        size, rules = len(self.series), self.rules
        cuts = possible_starts(self.working) if rules.changes else np.array([0, size])
        tables = [Sums.of(self.working, cuts, phi) for phi in self.phis]
        candidates = [self._scored(tables, Segments.whole(size))]
        if rules.slopes:
            candidates.append(self._scored(tables, Segments.whole(size, OWN_SLOPE)))
        if rules.changes:
            candidates += self._finalists(tables, rules, REFINED)
            staircase = replace(rules, slopes=False, autocorrelation=False)
            if staircase != rules:
                candidates += self._finalists(tables, staircase, 1)
        best = min(candidates, key=_criterion)
        if len(best.segments) > 1:  # its phi and its variance may have moved
            best = min(best, self.refined(best.segments, best.phi, rules), key=_criterion)
        return best


def _criterion(signal: Signal) -> float:
    return signal.criterion


def _reweighted(series: WeightedSeries, signal: Signal) -> WeightedSeries:
    """With less weight on the rows that a heavy-tailed noise puts down to chance."""
    innovations = signal.noise.innovations.copy()
    # A jump in autocorrelated noise must show itself to be more than one large innovation.
    starts, fitted = signal.segments.starts, signal.values
    jumps = fitted[starts] - fitted[starts - 1]
    innovations[starts] += signal.phi * jumps * np.sqrt(series.weights[starts])
    return replace(series, weights=series.weights * signal.noise.tail_weights(innovations))


def _welch(series: WeightedSeries, segments: Segments, k: int) -> float:
    """The square of Welch's t for the step at which segment k starts."""
    sides = sorted(pairwise(segments.bounds[k - 1 : k + 2]), key=lambda side: side[0] - side[1])
    means, variance, error = [], LEAST_VARIANCE, 0.0
    for start, end in sides:  # the longer first
        values, weights = series.values[start:end], series.weights[start:end]
        means.append(np.average(values, weights=weights))
        own = (
            np.average((values - means[-1]) ** 2, weights=weights) * len(values) / (len(values) - 1)
        )
        # A few values that happen to agree are not taken to be more precise than the rest.
        variance = max(own, variance if len(values) < FEW_FOR_A_VARIANCE else LEAST_VARIANCE)
        error += variance / len(values)
    return float((means[1] - means[0]) ** 2 / error)


def _confirmed(search: _Search, signal: Signal) -> Signal:
    """Without the steps that fade once each side has a variance of its own.

    In sparse counts or skewed noise, one variance makes too much of a few high values together.
    """
    segments, k = signal.segments, 1
    bar = CONFIRMATION_SHARE * search.rules.penalties.step
    while k < len(segments) and signal.phi < WELCH_PHI:
        between_flats = segments.slopes[k - 1] == segments.slopes[k] == FLAT
        if between_flats and _welch(search.working, segments, k) < bar:
            segments, k = segments.merged(k), max(k - 1, 1)
        else:
            k += 1
    if len(segments) == len(signal.segments):
        return signal
    return search.refined(segments, signal.phi, search.rules)


def fit_signal(series: WeightedSeries, rules: Rules) -> Signal:
    """The piecewise linear signal with the least criterion that the search finds."""
    search = _Search(series, series, rules)
    signal = search.best()
    for _ in range(MOST_REWEIGHTINGS):
        if not signal.noise.heavy_tailed:
            break
        search = _Search(series, _reweighted(series, signal), rules)
        again = search.best()
        settled = again.criterion > signal.criterion - 1
        signal = min(signal, again, key=_criterion)
        if settled:
            break
    return _confirmed(search, signal)


def refit_signal(series: WeightedSeries, signal: Signal, rules: Rules) -> Signal:
    """The same segments, fitted to other values or weights."""
    working = _reweighted(series, signal) if signal.noise.heavy_tailed else series
    return _Search(series, working, rules).fitted(signal.segments)


def fit_segments(series: WeightedSeries, segments: Segments, rules: Rules) -> Signal:
    """The signal with these very segments."""
    return _Search(series, series, rules).fitted(segments)


def lead_over_line(signal: Signal, rules: Rules) -> float:
    """By how much the signal's segments lower -2 log likelihood more than one straight line."""
    line = fit_segments(signal.series, Segments.whole(len(signal.series), OWN_SLOPE), rules)
    return line.noise.cost - fit_segments(signal.series, signal.segments, rules).noise.cost
