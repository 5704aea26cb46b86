"""Compiling with numba, and arithmetic in forms that its loops can vectorise."""

import math
import os
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending
from numba.core.caching import FunctionCache

from ..checks import Floats

LN2 = math.log(2.0)
_ROUNDER = 1.5 * 2.0**52
BITS_OF_ONE = 1023 << 52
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
# exp on [-0.035, 0.035] to 2e-13: Taylor, with the x^6 term traded for lower ones.
_NEAR_SERIES = (
    0.008333333333333333,
    0.04166921875,
    0.16666666666666666,
    0.49999999882763674,
    1.0,
    1.0,
)
_ATANH_SERIES = tuple(2.0 / i for i in range(21, 0, -2))


@cache
def _shared_code() -> int:
    """numba watches only a function's own file, and not these, from which it inlines code."""
    engine = Path(__file__).parent
    names = "vector_math.py", "reverse.py", "kernels.py", "rank_bets.py", "../analysis/fit/lines.py"
    return zlib.crc32(b"".join((engine / name).read_bytes() for name in names))


class _ForgivingCache(FunctionCache):
    """A cache that cannot be read or written, as on a full disk, costs time and nothing else."""

    def _index_key(self, *arguments: Any) -> Any:
        return *super()._index_key(*arguments), _shared_code()

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):  # the index is written first, and could name stale code
                os.unlink(self._cache_file._index_path)  # noqa: SLF001


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile with numba, cached on disk wherever a cache can be written.

    Call the result with one set of types only: processes that cache two at once can mix them up.
    """
    dispatcher: Any = numba.njit(function, error_model="numpy", **options)
    with suppress(RuntimeError, OSError):  # a read-only install and no writable home
        dispatcher._cache = _ForgivingCache(function)  # noqa: SLF001
    return dispatcher


def inlined(function: Callable[..., Any], fastmath: Any = None) -> Any:
    options: Any = {"fastmath": fastmath or {"contract"}, "_nrt": False}  # no reference counting
    return numba.njit(function, forceinline=True, error_model="numpy", **options)


intrinsic: Any = extending.intrinsic  # callers leave out the first argument, which numba supplies


@intrinsic
def to_bits(_context: Any, _value: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.int64))

    return numba.int64(numba.float64), emit


@intrinsic
def from_bits(_context: Any, _value: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(numba.float64))

    return numba.float64(numba.int64), emit


@intrinsic
def fused(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """a * b + c, in one instruction where there is one, even if a * b is used elsewhere too."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), arguments
        )

    return numba.float64(numba.float64, numba.float64, numba.float64), emit


@inlined
def _polynomial(terms: tuple[float, ...], x: float) -> float:
    """Horner's rule; the highest power comes first."""
    total = terms[0]
    for term in terms[1:]:
        total = total * x + term
    return total


@inlined
def power_of_two(power: float) -> float:
    return from_bits(to_bits(power + (2.0**52 + 1023.0)) << 52)


@inlined
def exp2(x: float) -> float:
    """2**x for |x| < 1000. The C library's is a call, which stops a loop from vectorising."""
    rounded = x + _ROUNDER  # the nearest integer now sits in the low bits
    rest = x - (rounded - _ROUNDER)
    return from_bits(to_bits(_polynomial(_EXP2_SERIES, rest)) + (to_bits(rounded) << 52))


@inlined
def scaled_log(x: float, extra_bits: float) -> float:
    """log(x * 2**extra_bits) for x >= 0, in a form that vectorises."""
    power = (to_bits(x * math.sqrt(2.0)) - BITS_OF_ONE) >> 52
    mantissa = from_bits(to_bits(x) - (power << 52))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    total = _polynomial(_ATANH_SERIES, ratio * ratio)
    return total * ratio + (np.int32(power) + extra_bits) * LN2 if x > 0.0 else -np.inf


@inlined
def log2_floor(x: float) -> float:
    return float(np.int32((to_bits(x) - BITS_OF_ONE) >> 52))


@inlined
def ordered(bits: int) -> int:
    """Flips a negative float's bits, so that integers order as the floats do. Its own inverse."""
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)


@inlined
def exp_near_zero(x: float) -> float:
    return _polynomial(_NEAR_SERIES, x)


def aligned(table: Floats) -> Floats:
    """A copy that starts on a cache line, so that no vector load straddles two."""
    room = np.empty(table.size + 8)
    start = -room.ctypes.data % 64 // 8
    result = room[start : start + table.size].reshape(table.shape)
    result[...] = table
    return result
