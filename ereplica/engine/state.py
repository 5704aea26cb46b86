"""The state of an object as plain data, and back."""

import math

import numpy as np

from .. import checks
from ..catalogue import is_ours
from ..checks import Json, Numbers

ROUNDING = 1e-6
Saved = dict[str, Json]


def require(possible: object, otherwise: str) -> None:
    """Refuse a saved state that no observations could have led to."""
    if not possible:
        raise ValueError(otherwise)


def require_same(saved: float, implied: float | None) -> None:
    """Refuse a saved log M_n that the rest of the state contradicts, beyond rounding."""
    agree = implied is None or math.isclose(saved, implied, rel_tol=ROUNDING, abs_tol=ROUNDING)
    require(agree, f"its log statistic is {saved:g}, but its bets give {implied}")


class Stateful:
    """An object whose state is the attributes in `state_fields`.

    Those are numbers, arrays or `Stateful` parts. A saved array is flat. It takes the shape of the
    fresh one, where an axis of length 0 may grow.
    """

    state_fields: tuple[str, ...] = ()
    may_be_nan: tuple[str, ...] = ()

    def state(self) -> Json:
        """All that the observations have changed."""
        return {name: _saved_form(getattr(self, name)) for name in self.state_fields}

    def restore(self, state: Json, seen: int) -> None:
        """Take up a `state`, in a fresh object. `seen` observations led to it."""
        for name in self.state_fields:
            fresh = getattr(self, name)
            if isinstance(fresh, Stateful):
                fresh.restore(state[name], seen)
                continue
            value = _like(fresh, name, state[name])
            if type(fresh) is int and is_ours(type(self)):  # compiled code counts on these
                value = checks.count(name, value, 0)
            if name not in self.may_be_nan:
                require(not np.isnan(value).any(), f"its {name} is not a number")
            setattr(self, name, value)


def _saved_form(value: object) -> Json:
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return value.state() if isinstance(value, Stateful) else value


def _like(fresh: Numbers, name: str, saved: Json) -> Numbers:
    """The saved value, with the type of the fresh one."""
    if isinstance(fresh, np.ndarray):
        shape = [size or -1 for size in fresh.shape]
        return np.array(saved, dtype=float).reshape(shape)
    if isinstance(fresh, bool):
        return checks.flag(name, saved)
    return saved if type(fresh) is type(saved) is int else float(saved)
