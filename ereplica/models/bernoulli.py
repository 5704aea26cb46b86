"""Yes-or-no outcomes (Section 5.1)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import Floats
from ..engine.kernels import BINARY
from ..keywords import keyword
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import BernoulliPsi
from ..observations import Support
from .base import Direction
from .mean import Mean, MeanModel


@dataclass(frozen=True)
class Bernoulli(MeanModel):
    """Outcomes 0 or 1 whose chance of a 1, given the past, is at most `mean` (p_0).

    `min_change` and `max_change` are Delta_L and Delta_U. By default `max_change` goes 98% of
    the way to certainty. Both tune the speed of detection; the guarantee needs neither.

    >>> import ereplica as er
    >>> wins = er.load_cavaliers()["win"]
    >>> er.Detector(er.Bernoulli(mean=0.49, min_change=0.02, max_change=0.41)).run(wins).alarm_time
    371
    """

    mean: Mean
    min_change: float
    max_change: float | None = None
    direction: Direction = "increase"

    form = BINARY
    lambda_limit = 500.0

    def __post_init__(self) -> None:
        self._check_mean(0, 1)
        self._check_max_change(self.max_change)
        for side in self.sides().values():
            side._check_room("min_change", self.min_change, 1 - side._losing)
            side._check_room("max_change", self.max_change or 0, 1 - side._losing)
            if side._chance == 1:
                raise ValueError(
                    f"{keyword('mean', side.level)} is too near 0 to watch for a decrease."
                )

    @cached_property
    def _losing(self) -> float:
        return float(self.sign < 0)

    @cached_property
    def _chance(self) -> float:
        return abs(self.level - self._losing)

    @property
    def support(self) -> Support:
        return Support(0, 1, True, "Bernoulli takes only 0 and 1; for other values use Bounded.")

    @property
    def assumption(self) -> str:
        return f"each value is 0 or 1, and the chance of a 1, given the past, is {self.mean_limit}"

    @property
    def changes(self) -> ChangeRange:
        largest = self.max_change or max(0.98 * (1 - self._chance), self.min_change)
        return ChangeRange(BernoulliPsi(self._chance), self.min_change, largest, v_min=1.0)

    def s_and_v(self, x: Floats) -> tuple[Any, Any]:
        return self.sign * (x - self.level), 1.0

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        loss = 1 / (1 + self._chance * np.expm1(lambdas))
        win = loss * np.exp(lambdas)
        return (win, loss) if self._losing else (loss, win)

    def odds(self) -> tuple[float, float]:
        """For a one-sided model: the most chance that the telling outcome has, and that outcome."""
        return self._chance, 1 - self._losing

    def features(self, x: Any, lambdas: Floats) -> Any:
        return x, 0.0
