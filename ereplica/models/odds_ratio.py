"""Outcomes against the risk of each case."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Floats
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import GaussianPsi
from ..mixtures.tuned import Sizes
from ..observations.checked import RISK, Support
from .base import Direction
from .mean import whole_numbers
from .ratio import RatioModel


@dataclass(frozen=True)
class OddsRatio(RatioModel):
    """Pairs (0 or 1, risk): given the past and the case, the chance of a 1 is at most its risk.

    This is risk-adjusted monitoring: a bad outcome counts for more in a case that looked safe.
    The risk must be fixed before the outcome is seen. L is the likelihood ratio for odds e^lambda
    times as large, so a lower chance only lowers E L. `max_ratio` defaults to 10. For a decrease,
    2 and 0.5 both mean a halving.

    >>> import ereplica as er, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> risks = rng.uniform(0.02, 0.3, 900)
    >>> died = rng.random(900) < risks * np.repeat([1, 2], [500, 400])
    >>> 500 < er.Detector(er.OddsRatio(min_ratio=2), arl=10_000).run((died, risks)).alarm_time < 750
    True
    """

    min_ratio: float
    max_ratio: float | None = None
    direction: Direction = "increase"

    subject = "odds"

    @property
    def support(self) -> Support:
        return RISK

    @property
    def assumption(self) -> str:
        return f"given the past and the case, the chance of a 1 is {self.limit} the stated risk"

    @property
    def changes(self) -> ChangeRange:
        # Whatever the risk, a small lambda grows like its square, so the Gaussian spacing serves.
        return ChangeRange(GaussianPsi(), *self.log_ratios, v_min=0.0)

    @property
    def sizes(self) -> Sizes:
        return Sizes(0, 0.1, 0.25)  # v is risk times (1 - risk)

    def features(self, x: Any, lambdas: Floats) -> Floats:
        return np.outer(x[:, 0], lambdas) - np.log1p(np.outer(x[:, 1], np.expm1(lambdas)))

    def smallest_change(self, values: Floats) -> Floats:
        risks, ratio = values[:, 1], math.exp(self.log_ratios[0])
        chances = risks * ratio / (1 + risks * (ratio - 1))
        return np.column_stack([np.minimum(whole_numbers(chances), 1), risks])
