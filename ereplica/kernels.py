"""The compiled recursion M(k) <- L(k) * (M(k) + gamma), or max in place of the sum.

Component k is held as mantissa * 2**exponent. Within a block of observations the work is
a few multiply-adds per component, which vectorise. A block ends before any mantissa can have
moved by BUDGET bits; powers of two then pass from mantissa to exponent, which is exact. An
observation that alone would break the budget is taken in log space.

Everything a kernel calls is in this file, because numba's cache watches one file only.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from numba import extending

from .checks import Floats

# How increment k follows from an observation's features f and the coefficients A and B.
BETTING = 0  # L = A + B f[0], with A + B = 1 and A, B, f[0] >= 0
EXPONENTIAL = 1  # log L = A f[0] + B f[1]
TABULATED = 2  # log L = f[k]

# Rows of the table. One array holds all the state, as each argument slows a call from Python.
HEAD, SCRATCH, A, B, WEIGHT, BIRTH, MANTISSA, EXPONENT, STAKE, SCALE = range(10)
ROWS = 10
# Cells of the HEAD row.
SEEN, LIVE, NEXT_BIRTH, RENEWS, GAMMA, TOP, SPENT, A_EDGE, B_EDGE = range(9)
LANES = 16  # tables are padded to a multiple of this, so that no loop has a scalar tail

BUDGET = 256.0
STALE = 2 * BUDGET  # as SPENT, forces a rescaling before the next step
NEGLIGIBLE = -660.0  # a term this many bits down cannot reach the 53rd bit within one block
MIN_WEIGHT = 1e-30  # the line above assumes it
LN2 = math.log(2.0)
_ROUNDER = 1.5 * 2.0**52
_ONE = 1023 << 52
# 2**x on [-1/2, 1/2] to 4e-14: (2**x - 1) / x interpolated at nine Chebyshev points.
_EXP2_SERIES = (
    1.0203121063391729e-07,
    1.3255224878668817e-06,
    1.525268684626772e-05,
    0.00015403455852453838,
    0.0013333558179043112,
    0.009618129159402558,
    0.055504108664760424,
    0.2402265069581299,
    0.6931471805599453,
    1.0,
)
_ATANH_SERIES = tuple(2.0 / i for i in range(21, 0, -2))
_index = np.uint64  # spares numba's check for a negative index
_REORDER = {"contract", "reassoc", "nsz"}  # lets sums vectorise, and keeps infinities meaningful


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile with numba, cached on disk wherever a cache can be written."""
    try:
        return numba.njit(function, cache=True, error_model="numpy", **options)
    except RuntimeError:  # a read-only install and no writable home
        return numba.njit(function, error_model="numpy", **options)


def _helper(function: Callable[..., Any], fastmath: Any = None) -> Any:
    options: Any = {"fastmath": fastmath or {"contract"}, "_nrt": False}  # no reference counting
    return numba.njit(function, forceinline=True, error_model="numpy", **options)


intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which numba supplies


@intrinsic
def _bits(_context: Any, _value: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.int64))

    return numba.int64(numba.float64), emit


@intrinsic
def _from_bits(_context: Any, _value: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.float64))

    return numba.float64(numba.int64), emit


@intrinsic
def _use_wide_vectors(_context: Any) -> Any:
    """Let the calling function use AVX-512 where it exists; LLVM stops at 256 bits unless asked."""

    def emit(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        if isinstance(builder.function.attributes, set):  # llvmlite has no call for this hint
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.none(), emit


@_helper
def _power_of_two(power: float) -> float:
    return _from_bits(_bits(power + (2.0**52 + 1023.0)) << 52)


@_helper
def _exp2(x: float) -> float:
    """2**x for |x| < 1000. The C library's is a call, which stops a loop from vectorising."""
    rounded = x + _ROUNDER  # the nearest integer now sits in the low bits
    rest = x - (rounded - _ROUNDER)
    square, odd, even = rest * rest, _EXP2_SERIES[0], _EXP2_SERIES[1]
    for i in range(2, len(_EXP2_SERIES), 2):  # two short chains run faster than one long one
        odd, even = odd * square + _EXP2_SERIES[i], even * square + _EXP2_SERIES[i + 1]
    return _from_bits(_bits(odd * rest + even) + (_bits(rounded) << 52))


@_helper
def _log(x: float, extra_bits: float) -> float:
    """log(x * 2**extra_bits) for x >= 0, in a form that vectorises."""
    power = (_bits(x * math.sqrt(2.0)) - _ONE) >> 52
    mantissa = _from_bits(_bits(x) - (power << 52))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square, total = ratio * ratio, 0.0
    for term in _ATANH_SERIES:
        total = total * square + term
    return total * ratio + (np.int32(power) + extra_bits) * LN2 if x > 0.0 else -np.inf


@_helper
def _pair(form: int, features: Floats, t: int) -> tuple[float, float]:
    """Observation t's features, read once and outside the loop over components."""
    if form == EXPONENTIAL:
        return features[_index(t), 0] * (1.0 / LN2), features[_index(t), 1] * (1.0 / LN2)
    return features[_index(t), 0], 0.0


@_helper
def _increment(
    form: int, table: Floats, features: Floats, t: int, pair: tuple[float, float], k: int
) -> float:
    if form == BETTING:
        return table[A, k] + table[B, k] * pair[0]
    if form == EXPONENTIAL:
        return _exp2(table[A, k] * pair[0] + table[B, k] * pair[1])
    return _exp2(features[t, k] * (1.0 / LN2))


@_helper
def _grow(cusum: bool, mantissa: float, stake: float, increment: float) -> float:
    return increment * (max(mantissa, stake) if cusum else mantissa + stake)


@_helper
def _reach(form: int, table: Floats, features: Floats, t: int) -> float:
    """An upper bound on |log2 L(k)| over all k."""
    a, b, pair = table[HEAD, A_EDGE], table[HEAD, B_EDGE], _pair(form, features, t)
    if form == BETTING:  # the boldest bet moves most; a float's bits are within 0.09 of its log2
        return abs(_bits(a + b * pair[0]) - _ONE) * 2.0**-52 + 0.09
    if form == EXPONENTIAL:
        return a * abs(pair[0]) + b * abs(pair[1])
    largest = 0
    for k in range(int(table[HEAD, LIVE])):
        largest = max(largest, _bits(abs(features[t, k])))
    return _from_bits(largest) * (1.0 / LN2)


@_helper
def _admit(table: Floats) -> None:
    """Start the components that Algorithm 2 schedules for the next observation."""
    live = int(table[HEAD, LIVE])
    while table[BIRTH, live] <= table[HEAD, SEEN] + 1:
        live += 1
    total = 0.0
    for k in range(live):
        total += table[WEIGHT, k]
    table[HEAD, LIVE], table[HEAD, NEXT_BIRTH] = live, table[BIRTH, live]
    table[HEAD, GAMMA] = table[HEAD, RENEWS] / total


@_helper
def _padded(live: int) -> int:
    return (live + LANES - 1) // LANES * LANES


@compiled
def _rescale(table: Floats) -> None:
    """Renew the budget: normalise the mantissas and restate what depends on the exponents."""
    _use_wide_vectors()
    if table[HEAD, NEXT_BIRTH] <= table[HEAD, SEEN] + 1:
        _admit(table)
    live, gamma = int(table[HEAD, LIVE]), table[HEAD, GAMMA]
    lowest = 0.0 if gamma > 0.0 else -1e300  # next to a new stake, nothing small matters
    largest = 0
    for k in range(_padded(live)):
        mantissa, old = table[MANTISSA, k], table[EXPONENT, k]
        shift = max(float(np.int32((_bits(mantissa) - _ONE) >> 52)), lowest - old)
        table[MANTISSA, k] = mantissa * _power_of_two(-shift)
        table[EXPONENT, k] = old + shift if mantissa > 0.0 else lowest
        # Floats >= 0 order like their bits, and a maximum of integers vectorises.
        largest = max(largest, _bits(table[EXPONENT, k]))
    top = _from_bits(largest)
    if top == 0.0 and gamma == 0.0:  # only then can every exponent be negative
        top = lowest
        for k in range(live):
            top = max(top, table[EXPONENT, k])
    for k in range(_padded(live)):
        own, gap = -abs(table[EXPONENT, k]), table[EXPONENT, k] - top
        stake = gamma * _power_of_two(max(own, NEGLIGIBLE))
        scale = table[WEIGHT, k] * _power_of_two(max(gap, NEGLIGIBLE))
        table[STAKE, k] = stake if (k < live) & (own > NEGLIGIBLE) else 0.0
        table[SCALE, k] = scale if gap > NEGLIGIBLE else 0.0
    table[HEAD, TOP], table[HEAD, SPENT] = top, 0.0


@compiled
def _log_space_step(form: int, cusum: bool, table: Floats, features: Floats, t: int) -> float:
    log_gamma = np.log(table[HEAD, GAMMA])
    lowest = 0.0 if log_gamma > -np.inf else -1e300
    total = -np.inf
    for k in range(int(table[HEAD, LIVE])):
        value = np.log(table[MANTISSA, k]) + table[EXPONENT, k] * LN2
        value = max(value, log_gamma) if cusum else np.logaddexp(value, log_gamma)
        if form == BETTING:
            value += np.log(table[A, k] + table[B, k] * features[t, 0])
        elif form == EXPONENTIAL:
            value += table[A, k] * features[t, 0] + table[B, k] * features[t, 1]
        else:
            value += features[t, k]
        total = np.logaddexp(total, value + np.log(table[WEIGHT, k]))
        table[EXPONENT, k] = max(np.floor(value / LN2), lowest)
        table[MANTISSA, k] = 2.0 ** (value / LN2 - table[EXPONENT, k])
    return total


@_helper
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


@partial(_helper, fastmath=_REORDER)
def _block(
    form: int, cusum: bool, table: Floats, features: Floats, out: Floats, start: int, end: int
) -> None:
    """One step, or a multiple of four, in linear space; `out` gets M_n / 2**TOP."""
    width = int(table[HEAD, LIVE]) if form == TABULATED else _padded(int(table[HEAD, LIVE]))
    if end == start + 1:
        pair, total = _pair(form, features, start), 0.0
        for k in range(width):
            increment = _increment(form, table, features, start, pair, k)
            table[MANTISSA, k] = _grow(cusum, table[MANTISSA, k], table[STAKE, k], increment)
            total += table[SCALE, k] * table[MANTISSA, k]
        out[start] = total
        return
    for t in range(start, end, 4):  # four steps a pass keep each mantissa in a register
        pair0, pair1 = _pair(form, features, t), _pair(form, features, t + 1)
        pair2, pair3 = _pair(form, features, t + 2), _pair(form, features, t + 3)
        sum0 = sum1 = sum2 = sum3 = 0.0
        for k in range(width):
            m, stake, scale = table[MANTISSA, k], table[STAKE, k], table[SCALE, k]
            m = _grow(cusum, m, stake, _increment(form, table, features, t, pair0, k))
            sum0 += scale * m
            m = _grow(cusum, m, stake, _increment(form, table, features, t + 1, pair1, k))
            sum1 += scale * m
            m = _grow(cusum, m, stake, _increment(form, table, features, t + 2, pair2, k))
            sum2 += scale * m
            m = _grow(cusum, m, stake, _increment(form, table, features, t + 3, pair3, k))
            sum3 += scale * m
            table[MANTISSA, k] = m
        out[_index(t)], out[_index(t + 1)] = sum0, sum1
        out[_index(t + 2)], out[_index(t + 3)] = sum2, sum3


@_helper
def _advance(
    form: int, cusum: bool, table: Floats, features: Floats, out: Floats, stop: float
) -> int:
    start = 0
    while start < len(out):
        end = _plan(form, table, features, start, len(out))
        if end > start:
            _block(form, cusum, table, features, out, start, end)
            top = table[HEAD, TOP]
            for t in range(start, end):
                out[_index(t)] = _log(out[_index(t)], top)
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

    def advance(table: Floats, features: Floats, out: Floats, stop: float) -> int:
        """Write log M_n to `out`; return how many, ending with the first that reaches `stop`."""
        _use_wide_vectors()
        return _advance(form, cusum, table, features, out, stop)

    def step(table: Floats, first: float, second: float) -> float:
        """log M_n after one observation with these two features."""
        _use_wide_vectors()
        table[SCRATCH, 0], table[SCRATCH, 1] = first, second
        _advance(form, cusum, table, table[SCRATCH : SCRATCH + 1], table[SCRATCH, 2:3], np.inf)
        return table[SCRATCH, 2]

    for function in advance, step:  # a cache file each, so that processes cannot clash
        function.__qualname__ += f"_{form}_{cusum:d}"
    return compiled(advance, _nrt=False), compiled(step, _nrt=False)
