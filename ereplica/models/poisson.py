"""The rate of counts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Floats
from ..engine.kernels import EXPONENTIAL
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import PoissonPsi
from ..observations import Support
from .base import Direction
from .mean import Mean, MeanModel


@dataclass(frozen=True)
class Poisson(MeanModel):
    """Counts that, given the past, are Poisson with a rate of at most `mean`.

    Counts with more spread than a Poisson's break the guarantee; use `HeavyTailed` for those.
    A decrease is watched with negative lambdas. `max_change` defaults to 5 + 5 sqrt(mean), and
    on the way down to at most 98% of `mean`.

    >>> import ereplica as er
    >>> er.Detector(er.Poisson(mean=4, min_change=1)).run([3, 5, 4, 9, 11, 10, 12]).alarm_time
    6
    """

    mean: Mean
    min_change: float
    max_change: float | None = None
    direction: Direction = "increase"

    form = EXPONENTIAL
    lambda_limit = 200.0
    mirrored = False

    def __post_init__(self) -> None:
        self._check_mean(0, 2.0**53)
        self._check_max_change(self.max_change)
        if side := self.sides().get("decrease"):
            side._check_room("min_change", self.min_change, 0)
            side._check_room("max_change", self.max_change or 0, 0)

    @property
    def support(self) -> Support:
        return Support(0, 2.0**53, True, "Poisson takes counts: 0, 1, 2 and so on.")

    @property
    def assumption(self) -> str:
        return f"given the past, each value is a Poisson count whose mean is {self.mean_limit}"

    @property
    def changes(self) -> ChangeRange:
        plain = min(5 + 5 * math.sqrt(self.level), math.inf if self.sign > 0 else 0.98 * self.level)
        low, high = self.min_change, self.max_change or max(plain, self.min_change)
        return ChangeRange(PoissonPsi(self.level), self.sign * low, self.sign * high, v_min=1.0)

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        return lambdas, -np.vectorize(PoissonPsi(self.level))(lambdas)

    def features(self, x: Any, lambdas: Floats) -> Any:
        return x - self.level, 1.0
