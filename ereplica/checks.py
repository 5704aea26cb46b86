"""Checks on parameters. Each returns the clean value or raises a ValueError that names it."""

import math
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """A number strictly between low and high."""
    if not low < number(name, value) < high:
        limits = f"above {low:g}" + (f" and below {high:g}" if high < math.inf else "")
        raise ValueError(f"{name} must be {limits}, not {value}.")
    return float(value)


def within(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """A number from low to high, both included."""
    if not low <= number(name, value) <= high:
        limits = f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}"
        raise ValueError(f"{name} must be {limits}, not {value}.")
    return float(value)


def count(name: str, value: Any, least: int = 1) -> int:
    if number(name, value) % 1 or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value}.")
    return int(value)


def choice(name: str, value: Any, options: Sequence[Any]) -> Any:
    if not isinstance(value, str | bool | np.bool_ | None) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return options[options.index(value)]


def flag(name: str, value: Any) -> bool:
    return choice(name, value, (False, True))


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise ValueError(f"{name} must be a function, not {value!r}.")
    return value


def numbers(name: str, values: Any) -> Floats:
    """A read-only array of one or more finite numbers."""
    if np.ndim(values) != 1 or len(values) == 0:
        raise ValueError(f"{name} must be a list of one or more numbers, not {values!r}.")
    array = np.array([number(f"Each of {name}", value) for value in values])
    array.flags.writeable = False
    return array


def weights(values: Any, size: int) -> Floats:
    """`size` mixing weights; equal ones if `values` is None."""
    array = numbers("weights", [1 / size] * size if values is None else values)
    if len(array) != size:
        raise ValueError(f"There must be {size} weights, one a component, not {len(array)}.")
    if array.min() < 0 or abs(array.sum() - 1) > 1e-9:
        raise ValueError(
            f"weights must not be negative and must sum to 1; the least is {array.min():g} "
            f"and the sum is {array.sum():.12g}."
        )
    return array
