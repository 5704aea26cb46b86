"""The state of an object as plain data, and back."""

import math
from typing import Any

import numpy as np

from .. import checks

ROUNDING = 1e-6
Saved = dict[str, Any]  # as read from JSON, and so not yet known to hold anything


def require(possible: object, otherwise: str) -> None:
    """Refuse a saved state that no observations could have led to."""
    if not possible:
        raise ValueError(otherwise)


def require_same(saved: float, implied: float | None) -> None:
    """Refuse a saved log M_n that the rest of the state contradicts, beyond rounding."""
    agree = implied is None or math.isclose(saved, implied, rel_tol=ROUNDING, abs_tol=ROUNDING)
    require(agree, f"its log statistic is {saved:g}, but its bets give {implied}")


class Stateful:
    """`kept` names the attributes that make up the state: numbers, arrays or `Stateful` parts.

    A saved array is flat. It takes the shape of the fresh one, where an axis of length 0 may grow.
    """

    kept: tuple[str, ...] = ()
    may_be_nan: tuple[str, ...] = ()

    def state(self) -> Any:
        return {name: _plain(getattr(self, name)) for name in self.kept}

    def restore(self, state: Any, seen: int) -> None:
        """Take up a `state`, in a fresh object. `seen` observations led to it."""
        for name in self.kept:
            fresh, saved = getattr(self, name), state[name]
            if isinstance(fresh, Stateful):
                fresh.restore(saved, seen)
            elif isinstance(fresh, np.ndarray):
                shape = [size or -1 for size in fresh.shape]
                setattr(self, name, np.array(saved, dtype=float).reshape(shape))
            elif isinstance(fresh, bool):
                setattr(self, name, checks.flag(name, saved))
            else:
                whole = isinstance(fresh, int)
                setattr(self, name, checks.count(name, saved, 0) if whole else float(saved))
            if not isinstance(fresh, Stateful) and name not in self.may_be_nan:
                require(not np.isnan(getattr(self, name)).any(), f"its {name} is not a number")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return value.state() if isinstance(value, Stateful) else value
