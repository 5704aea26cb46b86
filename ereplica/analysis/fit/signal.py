"""The signal with given segments, and its criterion."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...checks import Floats, Integers
from .lines import Lines, Sums
from .noise import LEAST_VARIANCE, Noise, fit_noise
from .segments import OWN_SLOPE, Rules, Segments, WeightedSeries

PHIS = (0.0, 0.2, 0.4, 0.6, 0.75, 0.88, 0.95, 1.0)  # the lag-1 correlations that are tried
# In autocorrelated noise two bursts close together look like a change. So there the penalties grow
# by this over Student's degrees of freedom. Set by simulating floods.
BURST_SURCHARGE = 2.5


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


def ar_cost(sums: Sums, segments: Segments) -> float:
    """-2 log likelihood under AR(1) noise."""
    size = int(sums.cuts[-1])
    first_value = -math.log(max(1 - sums.phi**2, 1 / size))
    return size * math.log(max(sums.variance(segments), LEAST_VARIANCE)) + first_value


@dataclass(frozen=True)
class Scorer:
    """`series` has the weights of the likelihood, and `working` those of least squares."""

    series: WeightedSeries
    working: WeightedSeries
    rules: Rules

    def tables(self, cuts: Integers) -> list[Sums]:
        """One for each phi that the rules allow, from 0 up."""
        phis = PHIS if self.rules.autocorrelation else PHIS[:1]
        return [Sums.of(self.working, cuts, phi) for phi in phis]

    def _noise_around(self, lines: Lines) -> Noise:
        residuals = self.series.values - lines.along(self.series.times)
        return fit_noise(residuals, self.series.weights, self.rules)

    def scored(self, tables: list[Sums], segments: Segments) -> Signal:
        sums = min(tables, key=lambda each: ar_cost(each, segments))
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
        return self.scored(self.tables(segments.bounds), segments)


def reweighted(series: WeightedSeries, signal: Signal) -> WeightedSeries:
    """With less weight on the rows that a heavy-tailed noise puts down to chance."""
    innovations = signal.noise.innovations.copy()
    # A jump in autocorrelated noise must show itself to be more than one large innovation.
    starts, fitted = signal.segments.starts, signal.values
    jumps = fitted[starts] - fitted[starts - 1]
    innovations[starts] += signal.phi * jumps * np.sqrt(series.weights[starts])
    return replace(series, weights=series.weights * signal.noise.tail_weights(innovations))


def refit_signal(series: WeightedSeries, signal: Signal, rules: Rules) -> Signal:
    """The same segments, fitted to other values or weights."""
    working = reweighted(series, signal) if signal.noise.heavy_tailed else series
    return Scorer(series, working, rules).fitted(signal.segments)


def fit_segments(series: WeightedSeries, segments: Segments, rules: Rules) -> Signal:
    """The signal with these very segments."""
    return Scorer(series, series, rules).fitted(segments)


def lead_over_line(signal: Signal, rules: Rules) -> float:
    """By how much the signal's segments lower -2 log likelihood more than one straight line."""
    line = fit_segments(signal.series, Segments.whole(len(signal.series), OWN_SLOPE), rules)
    return line.noise.cost - fit_segments(signal.series, signal.segments, rules).noise.cost
