"""Lanes are a few floats, one for each of a group of bets, that the processor works on at once.

In Python they are a short array. In compiled code they stay in vector registers: `instructions`
gives the machine code for these functions, and for +, - and * on lanes.
"""

from collections.abc import Callable

import numpy as np

from ...checks import Floats

LANES = 8  # the most in a group
CACHE_LINE = 64  # bytes
FRACTION_BITS = 52  # of a float
ROUNDER = 1.5 * 2.0**52  # a float this large has no room for a fractional part

Lanes = Floats
Index = int | np.uint64
Loader = Callable[[Floats, Index, int], Lanes]


def group_size() -> int:
    """How many lanes fill a register. A loop over wider groups would run out of registers."""
    return LANES


def load(table: Floats, row: Index, column: int) -> Lanes:
    """A group of a row's floats, from this column on."""
    return table[row, column : column + group_size()].copy()


def load_most(table: Floats, row: Index, column: int) -> Lanes:
    """LANES of a row's floats, in as many registers as they need."""
    return table[row, column : column + LANES].copy()


def store(table: Floats, row: Index, column: int, values: Lanes) -> None:
    """Write the floats of a row, from this column on."""
    table[row, column : column + len(values)] = values


def zeros() -> Lanes:
    """A group of lanes that are all 0."""
    return np.zeros(group_size())


def larger(a: Lanes, b: Lanes) -> Lanes:
    """The maximum in each lane."""
    return np.maximum(a, b)


def multiply_add(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """Compute a * b + c, in one instruction where the processor has it."""
    return a * b + c


def times_power_of_two(values: Lanes, rounded: Lanes) -> Lanes:
    """Multiply by 2**n, where `rounded` is n + ROUNDER and the product is a normal float."""
    return np.ldexp(values, (rounded - ROUNDER).astype(int))


def total(values: Lanes) -> float:
    """The sum over the lanes."""
    return values.sum()


def store_totals(out: Floats, start: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    """Write the `total` of each. Four sums take fewer instructions together than apart."""
    out[start : start + 4] = a.sum(), b.sum(), c.sum(), d.sum()


def aligned(table: Floats) -> Floats:
    """The table, or a copy, that starts on a cache line, so that no load straddles two."""
    if table.ctypes.data % CACHE_LINE == 0:
        return table
    room = np.empty(table.size + CACHE_LINE // table.itemsize)
    start = (-room.ctypes.data % CACHE_LINE) // table.itemsize
    result = room[start : start + table.size].reshape(table.shape)
    result[...] = table
    return result
