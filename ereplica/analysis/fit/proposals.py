"""Proposes where the changes are, by optimal partitioning: the objective of PELT.

With y_t = x_t - phi x_(t-1), the noise of y is independent, and between changes the mean of y is
a constant or a line. So for a known phi and variance the best partition can be found exactly.
Neither is known, so there is a proposal for each of several.
"""

import numpy as np

from ...checks import Floats, Integers
from . import tuning
from .criterion import RIDGE, Criterion
from .outliers import robust_sigma


def _running_sums(criterion: Criterion, phis: Floats) -> Floats:
    """Of w, w v, w v^2, w y, w v y and w y^2 for each phi, where v is time whitened as y is."""
    series = criterion.series
    times = (series.times - series.times.mean()) / (np.ptp(series.times) or 1)
    v, y = (column[1:] - phis[:, None] * column[:-1] for column in (times, series.values))
    terms = criterion.weights[1:] * np.array([np.ones_like(v), v, v * v, y, v * y, y * y])
    return np.pad(terms.cumsum(axis=2), [(0, 0), (0, 0), (2, 0)])


def _squares(sums: Floats) -> tuple[Floats, Floats]:
    """What a constant leaves unexplained in each segment, and what a slope then explains."""
    w, wv, wvv, wy, wvy, wyy = sums
    mean_v, mean_y = wv / (w + RIDGE), wy / (w + RIDGE)
    return wyy - mean_y * wy, (wvy - mean_v * wy) ** 2 / (abs(wvv - mean_v * wv) + RIDGE)


def _variances(criterion: Criterion, phi: float) -> Floats:
    """From that between neighbours, as if changes were many, to that of the whole."""
    values = criterion.series.values
    innovations = (values[1:] - phi * values[:-1])[criterion.weights[1:] > 0]
    least = robust_sigma(np.diff(innovations)) ** 2 / 4
    ends = np.array([least, innovations.var()]) + tuning.NOISE_FLOOR**2
    return np.geomspace(ends[0], ends[1], tuning.VARIANCES)


def _traced_back(last_starts: Integers) -> tuple[int, ...]:
    starts = [int(last_starts[-1])]
    while starts[-1]:
        starts.append(int(last_starts[starts[-1]]))
    return tuple(reversed(starts[:-1]))


def partitions(criterion: Criterion) -> set[tuple[int, ...]]:
    """Some sets of rows at which a segment starts.

    Unless phi is 0, a segment's first row is left out of it, since that innovation holds any jump.
    """
    size, constraints = len(criterion.series), criterion.constraints
    phis = np.array([0, *(phi for phi in tuning.PROPOSING_PHIS if phi in criterion.phis)], float)
    sums = _running_sums(criterion, phis)
    sums_before = np.where(phis[:, None] == 0, sums[:, :, :-1], sums[:, :, 1:])
    variances = np.array([_variances(criterion, phi) for phi in phis])[:, :, None]
    slope_price = variances * criterion.parameter
    slope_price[0] = np.inf  # the first proposals are of plain steps
    change_price = variances * (2 * criterion.parameter + constraints.penalty)

    least = np.full((*variances.shape[:2], size + 1), np.inf)  # for the rows up to each end
    least[:, :, 0] = 0
    last_starts = np.zeros(least.shape, np.int64)
    for end in range(constraints.fewest_rows, size + 1):
        starts = end - constraints.fewest_rows + 1
        flat, by_slope = _squares(sums[:, :, end, None] - sums_before[:, :, :starts])
        costs = least[:, :, :starts] + flat[:, None]
        if constraints.slopes:
            costs -= np.maximum(by_slope[:, None] - slope_price, 0)
        last_starts[:, :, end] = costs.argmin(axis=2)
        least[:, :, end] = costs.min(axis=2) + change_price[:, :, 0]
    return set(map(_traced_back, last_starts.reshape(-1, size + 1)))
