"""The kernel's inner loop for a mixture of at most LANES bets, as `Tuned` makes.

A loop over so few costs more than its work. So here all the bets are one value, of *lanes*, which
the compiler keeps in registers for a whole block. In Python, lanes are a short array.
"""

import ctypes

import numpy as np

from ..checks import Floats
from .compiling import inlined, instruction
from .forms import BETTING, BINARY, GRIDDED, Reading, read, unsigned
from .table import MANTISSA, STAKE, A, B
from .vector_math import LANES, NEAR_SERIES, multiply_add

FEW_BETS_FORMS = BETTING, BINARY, GRIDDED  # the others spend their time on exponentials
PASS_SIZE = 4  # observations in one pass over the bets; the loops are written out for four


@instruction
def load_lanes(at: int) -> Floats:
    """The floats from this address on."""
    return np.array((ctypes.c_double * LANES).from_address(at))


@instruction
def store_lanes(at: int, values: Floats) -> Floats:
    """Write the floats from this address on."""
    (ctypes.c_double * LANES).from_address(at)[:] = values.tolist()
    return values


@instruction
def in_all_lanes(value: float) -> Floats:
    """The same value for every bet."""
    return np.full(LANES, value)


@instruction
def add_lanes(a: Floats, b: Floats) -> Floats:
    """Each bet's sum."""
    return a + b


@instruction
def multiply_lanes(a: Floats, b: Floats) -> Floats:
    """Each bet's product."""
    return a * b


@instruction
def larger_lanes(a: Floats, b: Floats) -> Floats:
    """Each bet's maximum."""
    return np.maximum(a, b)


@instruction
def sum_lanes(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[float, float, float, float]:
    """Four sums over the bets, which take fewer instructions together than apart."""
    return a.sum(), b.sum(), c.sum(), d.sum()


@inlined()
def _row(table: Floats, row: int | np.uint64) -> Floats:
    """The first LANES columns. Every table has at least that many."""
    return load_lanes(table[row].ctypes.data)


@inlined()
def _increments(
    form: int, table: Floats, rows: Floats, reading: Reading, a: Floats, b: Floats
) -> Floats:
    """What `forms.increment` gives, for all the bets."""
    first, _, row = reading
    if form == BETTING:
        return multiply_add(b, in_all_lanes(first), a)
    if form == BINARY:
        return _row(table, row)
    rest = multiply_lanes(a, in_all_lanes(first))
    c5, c4, c3, c2, c1, c0 = NEAR_SERIES  # summed in pairs that need not wait for one another
    square = multiply_lanes(rest, rest)
    high = multiply_add(in_all_lanes(c5), rest, in_all_lanes(c4))
    middle = multiply_add(in_all_lanes(c3), rest, in_all_lanes(c2))
    low = multiply_add(in_all_lanes(c1), rest, in_all_lanes(c0))
    series = multiply_add(multiply_add(high, square, middle), square, low)
    return multiply_lanes(_row(rows, row), series)


@inlined()
def _bet(cusum: bool, increments: Floats, staked: Floats, stakes: Floats) -> tuple[Floats, Floats]:
    """The wealth after one observation, and what is then staked on the next."""
    wealth = multiply_lanes(increments, staked)
    if cusum:
        return wealth, larger_lanes(wealth, stakes)
    return wealth, multiply_add(increments, staked, stakes)


@inlined()
def steps_in_lanes(
    form: int,
    cusum: bool,
    table: Floats,
    features: Floats,
    rows: Floats,
    out: Floats,
    start: int,
    end: int,
) -> None:
    """Take observations `start` to `end` by fours. `out` gets each sum of the mantissas."""
    a = _row(table, A)
    b = _row(table, B)
    stakes = _row(table, STAKE)
    wealth = _row(table, MANTISSA)
    staked = larger_lanes(wealth, stakes) if cusum else add_lanes(wealth, stakes)
    for t in range(start, end, PASS_SIZE):
        l0 = _increments(form, table, rows, read(form, table, features, t), a, b)
        l1 = _increments(form, table, rows, read(form, table, features, t + 1), a, b)
        l2 = _increments(form, table, rows, read(form, table, features, t + 2), a, b)
        l3 = _increments(form, table, rows, read(form, table, features, t + 3), a, b)
        wealth0, staked = _bet(cusum, l0, staked, stakes)
        wealth1, staked = _bet(cusum, l1, staked, stakes)
        wealth2, staked = _bet(cusum, l2, staked, stakes)
        wealth, staked = _bet(cusum, l3, staked, stakes)
        sum0, sum1, sum2, sum3 = sum_lanes(wealth0, wealth1, wealth2, wealth)
        out[unsigned(t)] = sum0
        out[unsigned(t + 1)] = sum1
        out[unsigned(t + 2)] = sum2
        out[unsigned(t + 3)] = sum3
    store_lanes(table[MANTISSA].ctypes.data, wealth)
