"""Checks on parameters. Each returns the clean value or raises a ValueError that names it."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, SupportsFloat, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Numbers = float | Floats  # one number, or an array of them
Json: TypeAlias = Any  # from a file or a command line, and of no known type until it is checked
Option = TypeVar("Option")
Function = TypeVar("Function", bound=Callable[..., object])

WEIGHT_TOLERANCE = 1e-9  # how far from 1 a sum of weights may be


def number(name: str, value: object) -> float:
    """A finite number."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def between(name: str, value: object, low: float, high: float = math.inf) -> float:
    """A number strictly between low and high."""
    checked = number(name, value)
    if not low < checked < high:
        limits = f"above {low:g}"
        if high < math.inf:
            limits += f" and below {high:g}"
        raise ValueError(f"{name} must be {limits}, not {value}.")
    return checked


def within(name: str, value: object, low: float, high: float = math.inf) -> float:
    """A number from low to high, both included."""
    checked = number(name, value)
    if not low <= checked <= high:
        limits = f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}"
        raise ValueError(f"{name} must be {limits}, not {value}.")
    return checked


def count(name: str, value: object, least: int = 1, most: float | None = None) -> int:
    """A whole number from least to most."""
    checked = number(name, value) if most is None else within(name, value, least, most)
    if checked % 1 or checked < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value}.")
    return int(cast(int, value))  # and not of the float, which would round a long seed


def choice(name: str, value: object, options: Sequence[Option]) -> Option:
    """One of the options, which are words, True, False or None."""
    if not isinstance(value, str | bool | np.bool_ | None) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
    return options[options.index(value)]


def flag(name: str, value: object) -> bool:
    """True or False."""
    return choice(name, value, (False, True))


def function(name: str, value: Function) -> Function:
    """Anything that can be called."""
    if not callable(value):
        raise ValueError(f"{name} must be a function, not {value!r}.")
    return value


def numbers(name: str, values: ArrayLike) -> Floats:
    """A read-only array of one or more finite numbers."""
    if np.ndim(values) != 1 or np.size(values) == 0:
        raise ValueError(f"{name} must be a list of one or more numbers, not {values!r}.")
    items = cast(Sequence[SupportsFloat], values)
    array = np.array([number(f"Each of {name}", item) for item in items])
    array.flags.writeable = False
    return array


def weights(values: ArrayLike | None, size: int) -> Floats:
    """`size` mixing weights; equal ones if `values` is None."""
    array = numbers("weights", [1 / size] * size if values is None else values)
    if len(array) != size:
        raise ValueError(f"There must be {size} weights, one a component, not {len(array)}.")
    if array.min() < 0 or abs(array.sum() - 1) > WEIGHT_TOLERANCE:
        raise ValueError(
            f"weights must not be negative and must sum to 1; the least is {array.min():g} "
            f"and the sum is {array.sum():.12g}."
        )
    return array
