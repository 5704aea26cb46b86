"""Outcomes against the risk of each case."""

import math
from dataclasses import dataclass

import numpy as np

from ..checks import Floats
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import GaussianPsi
from ..mixtures.tuned import VarianceRange
from ..observations.support import RISK
from .mean import whole_numbers
from .ratio import RatioModel


@dataclass(frozen=True)
class OddsRatio(RatioModel):
    """A model of pairs (0 or 1, risk), for risk-adjusted monitoring.

    It assumes that before the change the chance of a 1, given the past and the case, is at most the
    case's risk. That must be fixed before the outcome is seen. A bad outcome then counts for more
    in a case that looked safe. The increment is the likelihood ratio for odds e^lambda times as
    large, so a lower chance only lowers its mean.

    Parameters
    ----------
    min_ratio : float
        The smallest factor that is worth finding. For a decrease, 2 and 0.5 both mean a halving.
    max_ratio : float, optional
        The largest factor that gets a bet of its own; by default 10.
    direction : {"increase", "decrease", "both"}, default "increase"
        Which way to watch. To watch for a decrease, the assumption's "at most" becomes "at least".

    References
    ----------
    Steiner, Cook, Farewell and Treasure (2000), "Monitoring surgical performance using
    risk-adjusted cumulative sum charts", Biostatistics 1, 441-452.

    Examples
    --------
    The risks double after 500 cases.

    >>> import ereplica as er, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> risks = rng.uniform(0.02, 0.3, 900)
    >>> died = rng.random(900) < risks * np.repeat([1, 2], [500, 400])
    >>> er.Detector(er.OddsRatio(min_ratio=2), arl=10_000).run((died, risks)).alarm_time
    552
    """

    subject = "odds"
    quantity = "the odds, as a multiple of those expected,"
    support = RISK
    # v is risk times (1 - risk): at most 1/4, and about 0.1 for a risk of one in nine.
    variance_range = VarianceRange(least=0, usual=0.1, most=0.25)

    @property
    def assumption(self) -> str:
        return f"given the past and the case, the chance of a 1 is {self.limit} the stated risk"

    @property
    def changes(self) -> ChangeRange:
        # Whatever the risk, a small lambda grows like its square, so the Gaussian spacing serves.
        return ChangeRange(GaussianPsi(), *self.log_ratios, v_min=0.0)

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        outcomes, risks = x.T
        return np.outer(outcomes, lambdas) - np.log1p(np.outer(risks, np.expm1(lambdas)))

    def expecting(self, ratio: float, values: Floats) -> Floats:
        outcomes, risks = values.T
        return np.column_stack([outcomes, risks * ratio / (1 + risks * (ratio - 1))])

    def excesses(self, values: Floats) -> Floats:
        return self.sign * (values[:, 0] - values[:, 1])

    def smallest_change(self, values: Floats) -> Floats:
        chances = self.expecting(math.exp(self.log_ratios[0]), values)[:, 1]
        return np.column_stack([np.minimum(whole_numbers(chances), 1), values[:, 1]])
