"""Ranks, on the scale of a standard normal law."""

import math

import numpy as np
import scipy

from ..checks import Floats, Integers

# Geary's ratio of the mean absolute residual to the root mean square: its mean under normal
# noise, and its standard error times the root of the sample's size.
GEARY_MEAN, GEARY_ERROR = math.sqrt(2 / math.pi), math.sqrt(1 - 3 / math.pi)


def normal_scores(values: Floats, slots: Integers | None = None) -> Floats:
    """The normal quantile of each value's rank, within its slot. Tied values share a rank."""
    if slots is None or len(values) == 0:
        _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
        return scipy.special.ndtri((ties.cumsum() - ties / 2) / len(values))[places]
    scores = np.empty(len(values))
    order = slots.argsort(kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(slots[order])) + 1):
        scores[rows] = normal_scores(values[rows])
    return scores


def explained_squares(rows: Floats) -> Floats:
    """For each centred row and j = 1, 2..., the squares that a mean on each side of j explains."""
    size = rows.shape[-1]
    before = np.arange(1.0, size)
    return rows.cumsum(axis=-1)[..., :-1] ** 2 * (size / (before * (size - before)))
