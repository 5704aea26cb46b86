"""Counts against what was expected of each row."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Floats
from ..engine.kernels import EXPONENTIAL
from ..engine.splits import known_level
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import PoissonPsi
from ..mixtures.tuned import Sizes
from ..observations.checked import EXPOSURE, Support
from .base import Direction
from .mean import whole_numbers
from .ratio import RatioModel


@dataclass(frozen=True)
class RateRatio(RatioModel):
    """Pairs (count, expected): given the past, the count is Poisson with at most that mean.

    The expectation may follow a season or an exposure, but must be fixed before its count is
    seen. L is the likelihood ratio for a mean e^lambda times as large; it grows with the count, so
    a lower mean only lowers E L. `max_ratio` defaults to 10. For a decrease, 2 and 0.5 both mean
    a halving.

    >>> import ereplica as er
    >>> counts, expected = [3, 11, 6, 19, 30], [4, 10, 5, 8, 12]
    >>> er.Detector(er.RateRatio(min_ratio=1.5), arl=10_000).run((counts, expected)).alarm_time
    5
    """

    min_ratio: float
    max_ratio: float | None = None
    direction: Direction = "increase"

    form = EXPONENTIAL
    subject = "rate"

    @property
    def support(self) -> Support:
        return EXPOSURE

    @property
    def assumption(self) -> str:
        return f"given the past, each count is Poisson, with a mean of {self.limit} that expected"

    @property
    def changes(self) -> ChangeRange:
        low, high = map(math.expm1, self.log_ratios)
        return ChangeRange(PoissonPsi(1.0), low, high, v_min=0.0)

    @property
    def sizes(self) -> Sizes:
        return Sizes(0, 1, np.inf)

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        return lambdas, -np.vectorize(PoissonPsi(1.0))(lambdas)

    def features(self, x: Any, lambdas: Floats) -> Any:
        return x[..., 0] - x[..., 1], x[..., 1] * 1.0

    def start_scores(self, values: Floats) -> Floats:
        excess, expected = self.features(values, np.empty(0))
        up, down = (excess, 1.0, np.inf), (-excess, np.inf, 1.0)
        ways = [up if way == "increase" else down for way in self.sides()]
        return np.max([known_level(*way, expected) for way in ways], axis=0)

    def smallest_change(self, values: Floats) -> Floats:
        expected = values[:, 1]
        return np.column_stack([whole_numbers(expected * math.exp(self.log_ratios[0])), expected])
