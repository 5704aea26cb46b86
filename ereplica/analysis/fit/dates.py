"""The row at which each change began, and the rows at which it may have."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...checks import Floats, Integers
from . import tuning
from .criterion import RIDGE, Criterion, Fit, whitened
from .search import places_for, redated
from .shapes import Series, Shape, even_bounds

BARTLETT_LAGS = 10

SELECTION_MARGIN = 1  # widens intervals, as a weak change is found when it looks sharper than it is


def date_cutoff(level: float) -> float:
    """The quantile of twice the log likelihood ratio at a small step's true date.

    It is on the safe side for a large step, and for a bend.
    """
    return -2 * math.log(1 - math.sqrt(level)) + SELECTION_MARGIN


class Date(NamedTuple):
    """The first changed row, and its interval."""

    start: int
    earliest: int
    latest: int


def _long_run_variance(innovations: Floats) -> float:
    """Bartlett's estimate, which allows for any autocorrelation that phi has left."""
    lags = min(BARTLETT_LAGS, math.isqrt(len(innovations)))
    sums = np.convolve(innovations, np.ones(lags))
    return float(sums @ sums) / (lags * len(innovations))


def _in_blocks(criterion: Criterion, fit: Fit, knot: int, level: float) -> Date:
    """The median of the likelihood over the places, and the places where it is near the best.

    For a weak change the median is nearer the truth than the peak is.
    """
    residuals = criterion.series.values - criterion.signal(fit)
    innovations = whitened(residuals, fit.phi) * np.sqrt(criterion.weights)
    variance = max(fit.variance, _long_run_variance(innovations))
    places = places_for(criterion, fit.shape, knot)
    squares = criterion.profile(fit.shape, knot, places, fit.phi)
    plausible = places[squares <= squares[knot - places[0]] + date_cutoff(level) * variance]
    chances = np.exp((squares.min() - squares) / (2 * variance + RIDGE)).cumsum()
    median = places[chances.searchsorted(chances[-1] / 2)]
    # Each change keeps to its own half of the way to the next, so that they stay in order.
    first = max(plausible[0], (places[0] + knot) // 2)
    last = min(plausible[-1], (places[-1] + knot) // 2)
    return Date(int(np.clip(median, first, last)), int(plausible[0]), int(plausible[-1]))


def date_of(
    criterion: Criterion, fit: Fit, knot: int, rows: Series, bounds: Integers, level: float
) -> Date:
    """Of one knot. The criterion's series has the means of the `rows` between those `bounds`.

    A jump that is pinned to a few blocks is dated again, on smaller blocks around it.
    """
    date = _in_blocks(criterion, fit, knot, level)
    if not criterion.series.blurred:
        return Date(*bounds[list(date)].tolist())
    first, end = max(date.earliest - 1, 0), min(date.latest + 1, len(bounds) - 1)
    is_pinned = date.latest - date.earliest < tuning.FEWEST_ROWS
    if knot not in fit.shape.steps or not is_pinned:
        return Date(int(bounds[date.start]), int(bounds[first]) + 1, int(bounds[end]) - 1)

    first = max(knot - tuning.FEWEST_ROWS + 1, 0)
    end = min(knot + tuning.FEWEST_ROWS, len(bounds) - 1)
    finer = even_bounds(bounds[first], bounds[end], tuning.ZOOM_BLOCKS)
    near = Criterion(rows.in_blocks(finer), replace(criterion.constraints, fewest_rows=1))
    size = len(near.series)
    step = redated(near, near.fit(Shape(size, frozenset({size // 2}))), size // 2, size)
    start, earliest, latest = date_of(near, step, step.shape.knots[0], rows, finer, level)
    start = int(np.clip(start, bounds[knot - 1] + 1, bounds[min(knot + 2, end)] - 1))  # keeps order
    return Date(start, min(earliest, start), max(latest, start))
