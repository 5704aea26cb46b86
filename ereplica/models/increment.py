"""Any baseline increment (Section 2.4)."""

import copy
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..mixtures.baseline import Mixture
from .base import MixtureChoice, Model

LARGEST_LOG = 1e200  # sums of such log increments are still floats


class Increment(Model):
    """Your own baseline increment L, of any form.

    You vouch that before the change L has a mean of at most 1, given the past.

    Parameters
    ----------
    log_increment : callable
        Returns log L, where -inf stands for L = 0. With `window=0` it is called as
        `log_increment(x)` with an array, and treats each observation on its own. Otherwise it is
        called once for each observation, as `log_increment(x, past)`.
    window : int, default 0
        How many earlier observations `past` holds at most, oldest first.
    weights : array_like, default (1,)
        To mix several increments, give their weights, and return a column for each.
    assumption : str, optional
        Your assumption in words, for results to show.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.4.

    Examples
    --------
    >>> import ereplica as er
    >>> unit_shift = er.Increment(lambda x: x - 0.5)  # N(1, 1) against N(0, 1)
    >>> er.Detector(unit_shift, arl=100, rule="cusum").run([0, -1, 2, 2, 2, 2]).alarm_time
    6
    """

    assumption = ""
    direction = "increase"
    runs_user_code = True

    def __init__(
        self,
        log_increment: Callable[..., ArrayLike],
        *,
        window: int = 0,
        weights: ArrayLike = (1.0,),
        assumption: str = "given the past, your increment has a mean of at most 1",
    ) -> None:
        self.log_increment = checks.function("log_increment", log_increment)
        self.window = checks.count("window", window, 0)
        self.weights = checks.numbers("weights", weights)
        self.assumption = assumption
        self.has_memory = self.window > 0
        self._mixture = Mixture(np.arange(len(self.weights)), self.weights)  # lambda: the column
        self._past = np.empty(0)

    def design(self, mixture: MixtureChoice, alpha: float) -> Mixture:
        if mixture is not None:
            raise ValueError("This model has no lambdas, so it takes no mixture; give it weights.")
        return self._mixture

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        stream = np.append(self._past, x)
        stream.flags.writeable = False
        logs = self._checked(self._evaluate(stream), x)
        if self.window:
            self._past = stream[-self.window :].copy()
        return logs[:, lambdas.astype(int)]

    def _evaluate(self, stream: Floats) -> Floats:
        """The user's function on each new value of the stream, which begins with the past."""
        if not self.window:
            return np.array(self.log_increment(stream), dtype=float)
        logs = []
        for t in range(len(self._past), len(stream)):
            past = stream[max(t - self.window, 0) : t]
            logs.append(self.log_increment(stream[t], past))
        return np.array(logs, dtype=float)

    def _checked(self, logs: Floats, x: Floats) -> Floats:
        size = len(self.weights)
        if size == 1 and logs.shape == x.shape:
            logs = logs[:, None]
        if logs.shape != (len(x), size):
            raise ValueError(
                f"log_increment must give {size} value(s) for each of {len(x)} observations, "
                f"one per weight, but its results have the shape {logs.shape}."
            )
        usable = logs < LARGEST_LOG
        if not usable.all():
            row, column = np.argwhere(~usable)[0]
            raise ValueError(
                f"The log increment is {logs[row, column]} at the value {x[row]:g}. It must be "
                "finite or -inf; check that the value is possible before the change."
            )
        return logs

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return copy.copy(self)  # `_past` is replaced, never changed, so it can be shared
