"""Powers and logarithms in forms that compiled loops can vectorise.

A float's 64 bits are a sign, an exponent of 11 bits and a fraction of 52. Adding to the exponent
multiplies by a power of two, and reading it gives the whole part of log2.
"""

import math
from typing import TypeVar

import numpy as np

from .compiling import inlined
from .lanes import FRACTION_BITS, ROUNDER, Lanes, times_power_of_two

Operand = TypeVar("Operand", float, Lanes)

LN2 = math.log(2.0)
EXPONENT_BIAS = 1023
BITS_OF_ONE = EXPONENT_BIAS << FRACTION_BITS
LOW_BITS = 32  # the lower half of a float, which a rough logarithm can ignore
ROUGH_LOG2_ERROR = 0.09  # log2(1 + f) - f is at most 0.0861, for a fraction f
NEAR_ZERO = 0.035  # the reach of `exp_near_zero`
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_FRACTION_MASK = 2**FRACTION_BITS - 1
_EXPONENT_MASK = 0xFFF  # it covers the sign too
_COUNTER = 2.0**FRACTION_BITS  # a float whose last bit is worth 1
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
# exp within NEAR_ZERO to 2e-13: Taylor, with the x^6 term traded for lower ones.
_NEAR_SERIES = (1 / 120, 0.04166921875, 1 / 6, 0.49999999882763674, 1.0, 1.0)
# log m = 2 atanh(r) = r (2 + 2 r^2 / 3 + ...), where r = (m - 1) / (m + 1). Good to 3e-16.
# Its terms alternate between two series in r^4, which the processor can sum side by side.
_ATANH_EVEN = tuple(2.0 / power for power in (17, 13, 9, 5, 1))
_ATANH_ODD = tuple(2.0 / power for power in (15, 11, 7, 3))


@inlined()
def to_bits(value: float) -> int:
    """The integer that has this float's bits."""
    return np.float64(value).view(np.int64)  # type: ignore[return-value]


@inlined()
def from_bits(bits: int) -> float:
    """The float that has this integer's bits."""
    return np.int64(bits).view(np.float64)


@inlined()
def _polynomial(terms: tuple[float, ...], x: Operand) -> Operand:
    """Horner's rule; the highest power comes first."""
    total = terms[0] * x + terms[1]
    for term in terms[2:]:
        total = total * x + term
    return total


@inlined()
def power_of_two(power: float) -> float:
    """2**power, for a whole power."""
    biased = to_bits(power + (_COUNTER + EXPONENT_BIAS))  # now in the low bits
    return from_bits(biased << FRACTION_BITS)


@inlined()
def exp2(x: Lanes) -> Lanes:
    """2**x for |x| < 1000. The C library's takes one number at a time."""
    rounded = x + ROUNDER  # the nearest integer now sits in the low bits
    rest = x - (rounded - ROUNDER)
    return times_power_of_two(_polynomial(_EXP2_SERIES, rest), rounded)


@inlined()
def exp_near_zero(x: Lanes) -> Lanes:
    """exp(x) for |x| <= NEAR_ZERO."""
    return _polynomial(_NEAR_SERIES, x)


@inlined()
def _exponent(bits: int) -> float:
    """Of the float that has these bits. Few processors convert 64-bit integers as a vector."""
    biased = (bits >> FRACTION_BITS) & _EXPONENT_MASK
    return from_bits(to_bits(_COUNTER) | biased) - (_COUNTER + EXPONENT_BIAS)


@inlined()
def scaled_log(x: float, extra_bits: float) -> float:
    """The logarithm of x * 2**extra_bits, for x >= 0."""
    bits = to_bits(x) + (BITS_OF_ONE - _BITS_OF_ROOT_HALF)  # the exponent now steps at sqrt(2)
    mantissa = from_bits((bits & _FRACTION_MASK) + _BITS_OF_ROOT_HALF)  # from sqrt(1/2) to sqrt(2)
    power = _exponent(bits)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    fourth = square * square
    series = _polynomial(_ATANH_EVEN, fourth) + square * _polynomial(_ATANH_ODD, fourth)
    return series * ratio + (power + extra_bits) * LN2 if x > 0.0 else -np.inf


@inlined()
def log2_floor(x: float) -> float:
    """The whole part of log2(x), for x > 0."""
    return float(np.int32((to_bits(x) - BITS_OF_ONE) >> FRACTION_BITS))


@inlined()
def rough_abs_log2(x: float) -> float:
    """|log2(x)| to within ROUGH_LOG2_ERROR, by reading the bits of x > 0 as a number."""
    distance = abs(to_bits(x) - BITS_OF_ONE)
    upper_half = np.int32(distance >> LOW_BITS)  # few processors convert 64 bits as a vector
    return float(upper_half) * 2.0 ** (LOW_BITS - FRACTION_BITS)


@inlined()
def ordered(bits: int) -> int:
    """Flips a negative float's bits, so that integers order as the floats do. Its own inverse."""
    return bits ^ ((bits >> 63) & 0x7FFFFFFFFFFFFFFF)
