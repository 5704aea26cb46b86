"""The forms of increment, as the kernels compute them. `increments` defines each.

Where a kernel gives the form as a constant, the compiler keeps only its branch.
"""

import numpy as np

from ...checks import Floats
from ..increments import BETTING, BINARY, EXPONENTIAL, TABULATED
from .compiling import inlined
from .mantissas import A, B, head
from .vector_math import LN2, ROUGH_LOG2_ERROR, exp2, from_bits, rough_abs_log2, to_bits

Reading = tuple[float, float, np.uint64]
unsigned = np.uint64  # as an index, spares numba's check for a negative one


@inlined()
def read(form: int, features: Floats, t: int) -> Reading:
    """What observation t gives every component: two numbers, and the row to look up."""
    row = unsigned(t)
    first = features[row, 0]
    if form == EXPONENTIAL:
        return first * (1.0 / LN2), features[row, 1] * (1.0 / LN2), row
    if form == BINARY:
        return first, 0.0, unsigned(A + (first > 0.0))
    return first, 0.0, row


@inlined()
def increment(form: int, table: Floats, features: Floats, reading: Reading, k: int) -> float:
    """Component k's L."""
    first, second, row = reading
    if form == BETTING:
        return table[A, k] + table[B, k] * first
    if form == BINARY:
        return table[row, k]
    if form == EXPONENTIAL:
        return exp2(table[A, k] * first + table[B, k] * second)
    return exp2(features[row, k] * (1.0 / LN2))


@inlined()
def log_increment(form: int, table: Floats, features: Floats, t: int, k: int) -> float:
    """Component k's log L at observation t, however large."""
    if form == EXPONENTIAL:
        return table[A, k] * features[t, 0] + table[B, k] * features[t, 1]
    if form == TABULATED:
        return features[t, k]
    return np.log(increment(form, table, features, read(form, features, t), k))


@inlined()
def most_bits(form: int, table: Floats, features: Floats, t: int) -> float:
    """An upper bound on |log2 L| over all components, at observation t."""
    state = head(table)
    first = features[unsigned(t), 0]
    if form == BETTING:  # the boldest bet moves most
        return rough_abs_log2(state.a_edge + state.b_edge * first) + ROUGH_LOG2_ERROR
    if form == BINARY:
        return state.a_edge + (state.b_edge - state.a_edge) * first
    if form == EXPONENTIAL:
        second = features[unsigned(t), 1]
        return (state.a_edge * abs(first) + state.b_edge * abs(second)) * (1.0 / LN2)
    largest = 0
    for k in range(int(state.live)):
        largest = max(largest, to_bits(abs(features[t, k])))
    return from_bits(largest) * (1.0 / LN2)
