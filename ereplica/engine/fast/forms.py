"""The forms of increment, as the kernels compute them. `increments` defines each.

`features` has a row for each feature and a column for each observation. With one row, the second
feature is 1. In the TABULATED form it has a row for each observation, and a column for each bet.
Where a kernel gives the form as a constant, the compiler keeps only its branch.
"""

from functools import lru_cache

import numpy as np

from ...checks import Floats
from ..increments import BETTING, BINARY, EXPONENTIAL, TABULATED
from .compiling import inlined
from .lanes import ROUNDER, Lanes, Loader, aligned
from .mantissas import padded
from .table import A, B, head
from .vector_math import (
    LN2,
    NEAR_ZERO,
    ROUGH_LOG2_ERROR,
    exp2,
    exp_near_zero,
    from_bits,
    rough_abs_log2,
    to_bits,
)

# The EXPONENTIAL form with one feature, for which L is its value at the nearest point of a grid
# times a short series. That takes half the instructions of a whole exponential.
GRIDDED = 4
GRID_POINTS = 1024
GRID_STEP = 2 * NEAR_ZERO  # in A f[0], for the largest A
GRID_REACH = GRID_STEP * (GRID_POINTS // 2 - 1)
NO_GRID = np.empty((0, 0))

Reading = tuple[float, float, np.uint64]
unsigned = np.uint64  # as an index, spares numba's check for a negative one


@lru_cache(maxsize=16)
def grid_of(coefficients: bytes) -> Floats:
    """L at each point of the grid and for each bet, from the table's rows A and B."""
    a, b = np.frombuffer(coefficients).reshape(2, -1)
    points = (np.arange(GRID_POINTS) - GRID_POINTS // 2) * (GRID_STEP / abs(a).max())
    with np.errstate(under="ignore"):
        return aligned(np.exp(np.outer(points, a) + b))


@inlined()
def _first(table: Floats, features: Floats, t: int) -> float:
    state = head(table)
    return (features[0, unsigned(t)] - state.origin) * state.scale


@inlined()
def _second(features: Floats, t: int) -> float:
    return features[1, unsigned(t)] if len(features) > 1 else 1.0


@inlined()
def read(form: int, table: Floats, features: Floats, t: int) -> Reading:
    """What observation t gives every bet: two numbers, and the row to look up."""
    if form == TABULATED:
        return 0.0, 0.0, unsigned(t)
    if form == BINARY:
        return 0.0, 0.0, unsigned(A + (features[0, unsigned(t)] > 0.0))
    first = _first(table, features, t)
    if form == EXPONENTIAL:
        return first * (1.0 / LN2), _second(features, t) * (1.0 / LN2), unsigned(0)
    if form == GRIDDED:
        state = head(table)
        rounded = first * state.per_spacing + ROUNDER  # the nearest point sits in the low bits
        point = to_bits(rounded) - to_bits(ROUNDER)
        return first - (rounded - ROUNDER) * state.spacing, 0.0, unsigned(point + GRID_POINTS // 2)
    return first, 0.0, unsigned(0)


@inlined()
def increments(
    form: int, load: Loader, table: Floats, rows: Floats, reading: Reading, k: int
) -> Lanes:
    """L for the bets from k on. `rows` is the grid, or in the TABULATED form the features."""
    first, second, row = reading
    if form == BETTING:
        return load(table, A, k) + load(table, B, k) * first
    if form == BINARY:
        return load(table, row, k)
    if form == GRIDDED:
        return load(rows, row, k) * exp_near_zero(load(table, A, k) * first)
    if form == EXPONENTIAL:
        return exp2(load(table, A, k) * first + load(table, B, k) * second)
    return exp2(load(rows, row, k) * (1.0 / LN2))


@inlined()
def log_increment(form: int, table: Floats, features: Floats, t: int, k: int) -> float:
    """Bet k's log L at observation t, however large."""
    if form == TABULATED:
        return features[t, k]
    first = _first(table, features, t)
    if form == EXPONENTIAL:
        return table[A, k] * first + table[B, k] * _second(features, t)
    if form == BINARY:
        return np.log(table[B, k] if first > 0.0 else table[A, k])
    return np.log(table[A, k] + table[B, k] * first)


@inlined()
def most_bits(form: int, table: Floats, features: Floats, t: int) -> float:
    """An upper bound on |log2 L| over all bets, at observation t."""
    state = head(table)
    if form == TABULATED:
        largest = 0
        for k in range(padded(int(state.live))):
            largest = max(largest, to_bits(abs(features[t, k])))
        return from_bits(largest) * (1.0 / LN2)
    first = _first(table, features, t)
    if form == BETTING:  # the boldest bet moves most
        return rough_abs_log2(state.a_edge + state.b_edge * first) + ROUGH_LOG2_ERROR
    if form == BINARY:
        return state.a_edge + (state.b_edge - state.a_edge) * first
    return (state.a_edge * abs(first) + state.b_edge * abs(_second(features, t))) * (1.0 / LN2)


@inlined()
def bits_on_grid(table: Floats) -> float:
    """The grid reaches every observation whose `most_bits` are below these."""
    return (GRID_REACH + head(table).b_edge) * (1.0 / LN2)
