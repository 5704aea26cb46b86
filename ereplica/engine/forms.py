"""The forms of increment that the kernel knows.

In each, component k's increment L follows from its two coefficients, A and B, and from an
observation's features f. A form is a constant to the compiler, which keeps only its own branch.
"""

from functools import lru_cache

import numpy as np

from ..checks import Floats
from .compiling import inlined
from .table import A_EDGE, B_EDGE, HEAD, LIVE, PER_SPACING, SPACING, A, B
from .vector_math import (
    LN2,
    ROUGH_LOG2_ERROR,
    aligned,
    exp2,
    exp_near_zero,
    from_bits,
    rough_abs_log2,
    to_bits,
)

BETTING = 0  # L = A + B f[0], with A + B = 1 and A, B, f[0] >= 0
EXPONENTIAL = 1  # log L = A f[0] + B f[1]
TABULATED = 2  # log L = f[k]
GRIDDED = 3  # log L = A f[0] + B, as L at the nearest point of a grid times a short series
BINARY = 4  # L = A if f[0] is 0, and B if it is 1

GRID_POINTS = 1024
GRID_STEP = 0.07  # in A f[0], for the largest A: twice the range of `exp_near_zero`
Reading = tuple[float, float, np.uint64]
unsigned = np.uint64  # as an index, spares numba's check for a negative one


@inlined()
def read(form: int, table: Floats, features: Floats, t: int) -> Reading:
    """What observation t gives every component: two numbers, and the row to look up."""
    row = unsigned(t)
    first = features[row, 0]
    if form == EXPONENTIAL:
        return first * (1.0 / LN2), features[row, 1] * (1.0 / LN2), row
    if form == BINARY:
        return first, 0.0, unsigned(A + (first > 0.0))
    if form == GRIDDED:
        point = np.rint(first * table[HEAD, PER_SPACING])
        rest = first - point * table[HEAD, SPACING]
        return rest, 0.0, unsigned(np.int64(point) + GRID_POINTS // 2)  # signed converts faster
    return first, 0.0, row


@inlined()
def increment(form: int, table: Floats, rows: Floats, reading: Reading, k: int) -> float:
    """Component k's L. `rows` is the grid, or for the TABULATED form the features."""
    first, second, row = reading
    if form == BETTING:
        return table[A, k] + table[B, k] * first
    if form == BINARY:
        return table[row, k]
    if form == EXPONENTIAL:
        return exp2(table[A, k] * first + table[B, k] * second)
    if form == TABULATED:
        return exp2(rows[row, k] * (1.0 / LN2))
    return rows[row, k] * exp_near_zero(table[A, k] * first)


@inlined()
def log_increment(form: int, table: Floats, features: Floats, t: int, k: int) -> float:
    """Component k's log L at observation t, however large."""
    if form in (BETTING, BINARY):
        return np.log(increment(form, table, features, read(form, table, features, t), k))
    if form == TABULATED:
        return features[t, k]
    second = 1.0 if form == GRIDDED else features[t, 1]
    return table[A, k] * features[t, 0] + table[B, k] * second


@inlined()
def most_bits(form: int, table: Floats, features: Floats, t: int) -> float:
    """An upper bound on |log2 L| over all components, at observation t."""
    a = table[HEAD, A_EDGE]
    b = table[HEAD, B_EDGE]
    first = features[unsigned(t), 0]
    if form == BETTING:  # the boldest bet moves most
        return rough_abs_log2(a + b * first) + ROUGH_LOG2_ERROR
    if form == BINARY:
        return a + (b - a) * first
    if form != TABULATED:
        second = 1.0 if form == GRIDDED else features[unsigned(t), 1]
        return (a * abs(first) + b * abs(second)) * (1.0 / LN2)
    largest = 0
    for k in range(int(table[HEAD, LIVE])):
        largest = max(largest, to_bits(abs(features[t, k])))
    return from_bits(largest) * (1.0 / LN2)


def edges(form: int, a: Floats, b: Floats) -> tuple[float, float]:
    """A_EDGE and B_EDGE, from which `most_bits` bounds every component at once."""
    if form == BINARY:
        return abs(np.log2(a)).max(), abs(np.log2(b)).max()
    if form == BETTING:
        return a.min(), b.max()
    return abs(a).max(), abs(b).max()


def fits_grid(first: Floats, spacing: float) -> bool:
    """Whether every f[0] is within the grid."""
    limit = spacing * (GRID_POINTS // 2 - 1)
    return bool(-limit < first.min() and first.max() < limit)


@lru_cache(maxsize=16)
def grid(coefficients: bytes, spacing: float) -> Floats:
    """The `rows` of the GRIDDED form, from the table's rows A and B."""
    a, b = np.frombuffer(coefficients).reshape(2, -1)
    points = (np.arange(GRID_POINTS) - GRID_POINTS // 2) * spacing
    return aligned(np.exp(np.outer(points, a) + b))
