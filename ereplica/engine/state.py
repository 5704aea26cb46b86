"""The state of an object as plain data, and back."""

from typing import Any

import numpy as np

from .. import checks

Saved = dict[str, Any]  # as read from JSON, and so not yet known to hold anything


class Stateful:
    """`kept` names the attributes that make up the state: numbers, arrays or `Stateful` parts.

    A saved array is flat. It takes the shape of the fresh one, where an axis of length 0 may grow.
    """

    kept: tuple[str, ...] = ()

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


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return value.state() if isinstance(value, Stateful) else value
