"""The dates at which each change may have begun."""

import math
from dataclasses import replace

import numpy as np

from ...checks import Floats
from .lines import Sums
from .noise import LEAST_VARIANCE
from .refinement import cuts_around, neighbourhood, places_for
from .segments import FLAT, Segments, WeightedSeries
from .signal import PHIS, Signal, ar_cost

# A weak change is found only when chance makes it look sharper than it is. This addition to the
# intervals' allowance makes up for that, in simulation.
SELECTION_MARGIN = 1
BARTLETT_LAGS = 10


def date_allowance(level: float) -> float:
    """The quantile of twice the log likelihood ratio at a small step's true date.

    It is on the safe side for a large step, and for a bend.
    """
    return -2 * math.log(1 - math.sqrt(level)) + SELECTION_MARGIN


def date_intervals(
    series: WeightedSeries, segments: Segments, phi: float, variance: float, level: float
) -> list[tuple[int, int]]:
    """For each change, the first and the last row at which it fits nearly as well."""
    allowance = date_allowance(level) * variance
    sums = Sums.of(series, cuts_around(segments), phi)
    intervals = []
    for change in range(1, len(segments)):
        near, first = neighbourhood(segments, change)
        k = change - first
        rows_needed = [1 if slope == FLAT else 2 for slope in near.slopes[k - 1 : k + 1]]
        places = places_for(sums, near, k, (rows_needed[0], rows_needed[1]))
        plausible = places[sums.profile(near, k, places) <= sums.misfit(near) + allowance]
        # The rows between two cuts were not tried, so they count as plausible.
        earliest = sums.cuts[plausible[0] - 1] + 1
        latest = sums.cuts[plausible[-1] + 1] - 1
        intervals.append((int(earliest), int(latest)))
    return intervals


def _long_run_variance(values: Floats) -> float:
    """Bartlett's estimate, which allows for any autocorrelation that phi has left."""
    lags = min(BARTLETT_LAGS, math.isqrt(len(values)))
    return float(np.sum(np.convolve(values, np.ones(lags)) ** 2)) / (lags * len(values))


def _plausible_phis(signal: Signal, level: float) -> list[float]:
    """The signal's own, and any higher one that fits nearly as well and would blur the dates."""
    if not signal.noise.autocorrelated:
        return [signal.phi]
    series, segments = signal.series, signal.segments
    costs = {phi: ar_cost(Sums.of(series, segments.bounds, phi), segments) for phi in PHIS}
    bar = min(costs.values()) + date_allowance(level)
    return [signal.phi, *(phi for phi in PHIS if phi > signal.phi and costs[phi] < bar)]


def intervals_of(
    signal: Signal, level: float, discounts: Floats | float = 1.0
) -> list[tuple[int, int]]:
    """The first and the last plausible row of each change. `discounts` multiply the weights."""
    if len(signal.segments) == 1:
        return []
    series = signal.series
    residuals = series.values - signal.values
    whitened = (residuals[1:] - signal.phi * residuals[:-1]) * np.sqrt(series.weights[1:])
    variance = max(_long_run_variance(whitened), float(np.mean(whitened**2)), LEAST_VARIANCE)
    series = replace(series, weights=series.weights * discounts)
    by_phi = [
        date_intervals(series, signal.segments, phi, variance, level)
        for phi in _plausible_phis(signal, level)
    ]
    earliest = np.min(by_phi, axis=0)[:, 0].tolist()
    latest = np.max(by_phi, axis=0)[:, 1].tolist()
    return list(zip(earliest, latest, strict=True))
