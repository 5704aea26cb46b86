"""Any baseline increment (Section 2.4)."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .. import checks
from ..checks import Floats
from ..mixtures.baseline import Mixture
from .base import Bets, Model


class Increment(Model):
    """Your own log L. You vouch that before the change L has a conditional mean of at most 1.

    With `window=0`, `log_increment(x)` takes an array and treats each observation on its own.
    Otherwise it is called once per observation as `log_increment(x, past)`, where `past` holds
    up to `window` earlier ones, oldest first. To mix several increments, give their `weights`
    and return a column for each. -inf stands for L = 0.

    >>> import ereplica as er
    >>> unit_shift = er.Increment(lambda x: x - 0.5)  # N(1, 1) against N(0, 1)
    >>> er.Detector(unit_shift, arl=100, rule="cusum").run([0, -1, 2, 2, 2, 2]).alarm_time
    6
    """

    assumption = ""
    fallible = True

    def __init__(
        self,
        log_increment: Callable[..., Any],
        *,
        window: int = 0,
        weights: Any = (1.0,),
        assumption: str = "given the past, your increment has a mean of at most 1",
    ) -> None:
        self.log_increment = checks.function("log_increment", log_increment)
        self.window = checks.count("window", window, 0)
        self.weights = checks.numbers("weights", weights)
        self.assumption, self.remembers = assumption, self.window > 0
        self._mixture = Mixture(np.arange(len(self.weights)), self.weights)  # lambda: the column
        self._past = np.empty(0)

    def design(self, mixture: Bets, alpha: float) -> Mixture:
        if mixture is not None:
            raise ValueError("This model has no lambdas, so it takes no mixture; give it weights.")
        return self._mixture

    def features(self, x: Floats, lambdas: Floats) -> Floats:
        stream, seen = np.append(self._past, x), len(self._past)
        stream.flags.writeable = False
        if self.window:
            times = range(seen, len(stream))
            given = [
                self.log_increment(stream[t], stream[max(t - self.window, 0) : t]) for t in times
            ]
        else:
            given = self.log_increment(stream)
        logs, size = np.array(given, dtype=float), len(self.weights)
        if logs.shape != (len(x), size) and (size, logs.shape) != (1, x.shape):
            raise ValueError(
                f"log_increment must give {size} value(s) for each of {len(x)} observations, "
                f"one per weight, but its results have the shape {logs.shape}."
            )
        logs = logs.reshape(len(x), size)
        if not (logs < 1e200).all():
            row, column = np.argwhere(~(logs < 1e200))[0]
            raise ValueError(
                f"The log increment is {logs[row, column]} at the value {x[row]:g}. It must be "
                "finite or -inf; check that the value is possible before the change."
            )
        if self.window:
            self._past = stream[-self.window :].copy()
        return logs[:, lambdas.astype(int)]

    def __deepcopy__(self, memo: Any) -> Self:
        twin = object.__new__(type(self))  # `_past` is replaced, never changed, so it can be shared
        twin.__dict__.update(self.__dict__)
        return twin
