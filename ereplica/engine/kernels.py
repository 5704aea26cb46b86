"""The compiled recursion M(k) <- L(k) * (M(k) + gamma), or max in place of the sum.

Weight times M(k) is held as mantissa * 2**exponent. Components share one exponent, so M_n is
a plain sum of mantissas; those too small to matter are parked, each under its own. The work
is then a few multiply-adds per component, which vectorise. Before any mantissa can have moved
by BUDGET bits, powers of two pass between mantissas and exponents, which is exact. An
observation that alone would break the budget is taken in log space.
"""

from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from ..checks import Floats
from .vector_math import (
    BITS_OF_ONE,
    LN2,
    aligned,
    compiled,
    exp2,
    exp_near_zero,
    from_bits,
    fused,
    inlined,
    log2_floor,
    ordered,
    power_of_two,
    scaled_log,
    to_bits,
)

# How increment k follows from an observation's features f and the coefficients A and B.
BETTING = 0  # L = A + B f[0], with A + B = 1 and A, B, f[0] >= 0
EXPONENTIAL = 1  # log L = A f[0] + B f[1]
TABULATED = 2  # log L = f[k]
GRIDDED = 3  # EXPONENTIAL with f[1] = 1: L at the nearest point of a grid, times a short series
BINARY = 4  # L = A if f[0] is 0, and B if it is 1

# Rows of the table. One array holds all the state, as each argument slows a call from Python.
HEAD, SCRATCH, A, B, WEIGHT, BIRTH, MANTISSA, EXPONENT, STAKE = range(9)
ROWS = 9
# Cells of the HEAD row.
SEEN, LIVE, NEXT_BIRTH, RENEWS, GAMMA, SHARED, SPENT, A_EDGE, B_EDGE = range(9)
LANES = 8  # tables are padded to a multiple of this, so that no loop has a scalar tail

# All in bits. CEILING - FLOOR is two budgets and 90 more, so no parked component can reach the
# last bit of the sum; a stake below FAINT cannot reach the last bit of its component.
BUDGET, CEILING, FLOOR, FAINT = 450.0, 540.0, -450.0, -980.0
STALE = 2 * BUDGET  # as SPENT, forces a rescaling before the next step
NOTHING = -1e300  # the exponent of 0
MIN_WEIGHT = 1e-300  # so that a weight is a normal float
GRID_POINTS, GRID_STEP = 1024, 0.07  # the step is in A f[0], for the largest A
_Reading = tuple[float, float, Any]
_index = np.uint64  # spares numba's check for a negative index
_REORDER = {"contract", "reassoc", "nsz"}  # lets sums vectorise, and keeps infinities meaningful


@inlined
def _padded(live: int) -> int:
    return (live + LANES - 1) // LANES * LANES


@inlined
def _read(form: int, table: Floats, features: Floats, t: int) -> _Reading:
    """What observation t gives every component: two numbers, and the row to look up."""
    row = _index(t)
    first = features[row, 0]
    if form == EXPONENTIAL:
        return first * (1.0 / LN2), features[row, 1] * (1.0 / LN2), row
    if form == BINARY:
        return first, 0.0, _index(A + (first > 0.0))
    if form == GRIDDED:
        point = np.rint(first * (table[HEAD, A_EDGE] / GRID_STEP))
        return (
            first - point * (GRID_STEP / table[HEAD, A_EDGE]),
            0.0,
            _index(point + GRID_POINTS // 2),
        )
    return first, 0.0, row


@inlined
def _increment(form: int, table: Floats, rows: Floats, reading: _Reading, k: int) -> float:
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


@inlined
def _reach(form: int, table: Floats, features: Floats, t: int) -> float:
    """An upper bound on |log2 L(k)| over all k."""
    a, b, first = table[HEAD, A_EDGE], table[HEAD, B_EDGE], features[_index(t), 0]
    if form == BETTING:  # the boldest bet moves most; a float's bits are within 0.09 of its log2
        return abs(to_bits(a + b * first) - BITS_OF_ONE) * 2.0**-52 + 0.09
    if form == BINARY:
        return a + (b - a) * first
    if form != TABULATED:
        return (a * abs(first) + b * abs(features[_index(t), 1])) * (1.0 / LN2)
    largest = 0
    for k in range(int(table[HEAD, LIVE])):
        largest = max(largest, to_bits(abs(features[t, k])))
    return from_bits(largest) * (1.0 / LN2)


@inlined
def _admit(table: Floats) -> None:
    """Start the components that Algorithm 2 schedules for the next observation."""
    live, total = 0, 0.0
    while table[BIRTH, live] <= table[HEAD, SEEN] + 1:
        total += table[WEIGHT, live]
        live += 1
    table[HEAD, LIVE], table[HEAD, NEXT_BIRTH] = live, table[BIRTH, live]
    table[HEAD, GAMMA] = table[HEAD, RENEWS] / total


@partial(compiled, _nrt=False)
def _rescale(table: Floats) -> None:
    """Renew the budget: put the largest mantissa at CEILING, and none below FLOOR."""
    if table[HEAD, NEXT_BIRTH] <= table[HEAD, SEEN] + 1:
        _admit(table)
    live, gamma = int(table[HEAD, LIVE]), table[HEAD, GAMMA]
    for k in range(live):
        table[STAKE, k] = gamma * table[WEIGHT, k]
    largest = ordered(to_bits(NOTHING))  # a maximum of integers vectorises, and one of floats not
    for k in range(_padded(live)):  # first give each component the exponent of its own size
        # Read before any branch: a conditional read makes the loop fall back to scalar code.
        mantissa, exponent, stake = table[MANTISSA, k], table[EXPONENT, k], table[STAKE, k]
        bits = log2_floor(mantissa)
        own = exponent + bits if mantissa > 0.0 else NOTHING
        size = max(own, log2_floor(stake) if stake > 0.0 else NOTHING)
        unit = mantissa * power_of_two(-bits) * power_of_two(max(own - size, -200.0))
        table[MANTISSA, k], table[EXPONENT, k] = unit, size
        largest = max(largest, ordered(to_bits(size)))
    top = from_bits(ordered(largest))
    for k in range(_padded(live)):
        place = max(CEILING + (table[EXPONENT, k] - top), FLOOR)
        table[MANTISSA, k] *= power_of_two(place)
        table[EXPONENT, k] -= place
        bits = log2_floor(table[STAKE, k])
        level = min(bits - table[EXPONENT, k], CEILING)
        stake = table[STAKE, k] * power_of_two(-bits) * power_of_two(max(level, FAINT))
        table[STAKE, k] = stake if level > FAINT else 0.0
    table[HEAD, SHARED], table[HEAD, SPENT] = top - CEILING, 0.0


@inlined
def _log_space_step(form: int, cusum: bool, table: Floats, features: Floats, t: int) -> float:
    total = -np.inf
    for k in range(int(table[HEAD, LIVE])):
        value, stake = scaled_log(table[MANTISSA, k], table[EXPONENT, k]), table[HEAD, GAMMA]
        stake = np.log(stake * table[WEIGHT, k])
        value = max(value, stake) if cusum else np.logaddexp(value, stake)
        if form in (BETTING, BINARY):
            value += np.log(_increment(form, table, features, _read(form, table, features, t), k))
        elif form == TABULATED:
            value += features[t, k]
        else:
            value += table[A, k] * features[t, 0] + table[B, k] * features[t, 1]
        total = np.logaddexp(total, value)
        table[EXPONENT, k] = max(np.floor(value / LN2), NOTHING)
        table[MANTISSA, k] = 2.0 ** (value / LN2 - table[EXPONENT, k])
    return total


@inlined
def _plan(form: int, table: Floats, features: Floats, start: int, end: int) -> int:
    """Where the block from `start` must end to stay in budget, which it is charged."""
    end = min(end, start + int(min(table[HEAD, NEXT_BIRTH] - table[HEAD, SEEN] - 1, 64.0)))
    spent = table[HEAD, SPENT]
    t = start
    while t + 4 <= end:
        cost = _reach(form, table, features, t) + _reach(form, table, features, t + 1)
        cost += _reach(form, table, features, t + 2) + _reach(form, table, features, t + 3)
        if spent + cost > BUDGET:
            break
        spent += cost
        t += 4
    if t == start and t < end and (spent == 0.0 or end < t + 4):  # fall back on a single step
        cost = _reach(form, table, features, t)
        if spent + cost <= BUDGET:
            spent += cost
            t += 1
    table[HEAD, SPENT] = spent
    return t


@inlined
def _staked(cusum: bool, wealth: float, stake: float) -> float:
    return max(wealth, stake) if cusum else wealth + stake


@inlined
def _turn(cusum: bool, staked: float, stake: float, increment: float) -> float:
    """Bet, then stake again. For the sum this is one instruction."""
    return max(increment * staked, stake) if cusum else fused(increment, staked, stake)


@partial(inlined, fastmath=_REORDER)
def _block(
    form: int,
    cusum: bool,
    table: Floats,
    features: Floats,
    rows: Floats,
    out: Floats,
    start: int,
    end: int,
) -> None:
    """One step, or a multiple of four, in linear space; `out` gets M_n / 2**SHARED."""
    width = int(table[HEAD, LIVE]) if form == TABULATED else _padded(int(table[HEAD, LIVE]))
    if end == start + 1:
        reading, total = _read(form, table, features, start), 0.0
        for k in range(width):
            staked = _staked(cusum, table[MANTISSA, k], table[STAKE, k])
            table[MANTISSA, k] = staked * _increment(form, table, rows, reading, k)
            total += table[MANTISSA, k]
        out[start] = total
        return
    for t in range(start, end, 4):  # four steps a pass keep each mantissa in a register
        at0, at1 = _read(form, table, features, t), _read(form, table, features, t + 1)
        at2, at3 = _read(form, table, features, t + 2), _read(form, table, features, t + 3)
        sum0 = sum1 = sum2 = sum3 = 0.0
        for k in range(width):
            l0, l1 = _increment(form, table, rows, at0, k), _increment(form, table, rows, at1, k)
            l2, l3 = _increment(form, table, rows, at2, k), _increment(form, table, rows, at3, k)
            stake = table[STAKE, k]
            staked = _staked(cusum, table[MANTISSA, k], stake)
            sum0, staked = sum0 + l0 * staked, _turn(cusum, staked, stake, l0)
            sum1, staked = sum1 + l1 * staked, _turn(cusum, staked, stake, l1)
            sum2, staked = sum2 + l2 * staked, _turn(cusum, staked, stake, l2)
            table[MANTISSA, k] = l3 * staked
            sum3 += table[MANTISSA, k]
        out[_index(t)], out[_index(t + 1)] = sum0, sum1
        out[_index(t + 2)], out[_index(t + 3)] = sum2, sum3


@inlined
def _advance(
    form: int, cusum: bool, table: Floats, features: Floats, rows: Floats, out: Floats, stop: float
) -> int:
    start = 0
    while start < len(out):
        end = _plan(form, table, features, start, len(out))
        if end > start:
            _block(form, cusum, table, features, rows, out, start, end)
            shared = table[HEAD, SHARED]
            for t in range(start, end):
                out[_index(t)] = scaled_log(out[_index(t)], shared)
        elif table[HEAD, SPENT] > 0.0 or table[HEAD, NEXT_BIRTH] <= table[HEAD, SEEN] + 1:
            _rescale(table)
        else:
            out[start] = _log_space_step(form, cusum, table, features, start)
            table[HEAD, SPENT] = STALE
            end += 1
        table[HEAD, SEEN] += end - start
        if stop < np.inf:
            for t in range(start, end):
                if out[_index(t)] >= stop:
                    return t + 1
        start = end
    return start


@cache
def kernels(form: int, cusum: bool) -> tuple[Any, Any]:
    """`advance` and `step` for one form of increment and one rule, compiled at first use."""

    def advance(table: Floats, features: Floats, rows: Floats, out: Floats, stop: float) -> int:
        """Write log M_n to `out`; return how many, ending with the first that reaches `stop`."""
        return _advance(form, cusum, table, features, rows, out, stop)

    def step(table: Floats, second: float, first: float) -> float:
        """log M_n after one observation. f[0] comes last, so that `partial` can fix the rest."""
        table[SCRATCH, 0], table[SCRATCH, 1] = first, second
        features = table[SCRATCH : SCRATCH + 1]
        _advance(form, cusum, table, features, features, table[SCRATCH, 2:3], np.inf)
        return table[SCRATCH, 2]

    for function in advance, step:  # a cache file each, so that processes cannot clash
        function.__qualname__ += f"_{form}_{cusum:d}"
    return compiled(advance, _nrt=False), compiled(step, _nrt=False)


def edges(form: int, a: Floats, b: Floats) -> tuple[float, float]:
    """A_EDGE and B_EDGE, from which `_reach` bounds every component at once."""
    if form == BINARY:
        return abs(np.log2(a)).max(), abs(np.log2(b)).max()
    return a.min() if form == BETTING else abs(a).max(), abs(b).max()


@compiled
def fits_grid(features: Floats, edge: float) -> bool:
    flat, limit, misfits = features.ravel(), GRID_STEP * (GRID_POINTS // 2 - 1) / edge, 0
    for t in range(len(features)):
        misfits += (abs(flat[_index(2 * t)]) >= limit) | (flat[_index(2 * t + 1)] != 1.0)
    return misfits == 0


@lru_cache(maxsize=16)
def grid(coefficients: bytes, edge: float) -> Floats:
    """The `rows` of the GRIDDED form, from the table's rows A and B."""
    a, b = np.frombuffer(coefficients).reshape(2, -1)
    points = (np.arange(GRID_POINTS) - GRID_POINTS // 2) * (GRID_STEP / edge)
    return aligned(np.exp(np.outer(points, a) + b))
