"""Counts against what was expected of each row."""

import math
from dataclasses import dataclass

import numpy as np

from ..checks import Floats, Numbers
from ..engine.increments import EXPONENTIAL
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import PoissonPsi
from ..mixtures.tuned import VarianceRange
from ..observations.support import EXPOSURE
from .mean import whole_numbers
from .ratio import RatioModel


@dataclass(frozen=True)
class RateRatio(RatioModel):
    """A model of pairs (count, expected), such as cases against a seasonal forecast.

    It assumes that before the change each count, given the past, is Poisson with at most the
    expected mean. The expectation may follow a season or an exposure, but must be fixed before its
    count is seen. The increment is the likelihood ratio for a mean e^lambda times as large. It
    grows with the count, so a lower mean only lowers its own.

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
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 4.

    Examples
    --------
    >>> import ereplica as er
    >>> counts, expected = [3, 11, 6, 19, 30], [4, 10, 5, 8, 12]
    >>> er.Detector(er.RateRatio(min_ratio=1.5), arl=10_000).run((counts, expected)).alarm_time
    5
    """

    form = EXPONENTIAL
    subject = "rate"
    quantity = "the ratio of observed to expected"
    limits_variance = True
    support = EXPOSURE
    variance_range = VarianceRange(0, 1, np.inf)

    @property
    def assumption(self) -> str:
        return f"given the past, each count is Poisson, with a mean of {self.limit} that expected"

    @property
    def changes(self) -> ChangeRange:
        low, high = map(math.expm1, self.log_ratios)
        return ChangeRange(PoissonPsi(1.0), low, high, v_min=0.0)

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        counts, expected = np.hsplit(x, 2)
        return lambdas * (counts - expected) - self.psi_at(lambdas) * expected

    def s_and_v(self, x: Numbers) -> tuple[Numbers, Numbers]:
        count, expected = np.transpose(x)
        return count - expected, expected

    def excesses(self, values: Floats) -> Floats:
        return self.sign * (values[:, 0] - values[:, 1])

    def expecting(self, ratio: float, values: Floats) -> Floats:
        return values * [1, ratio]

    def smallest_change(self, values: Floats) -> Floats:
        expected = values[:, 1]
        return np.column_stack([whole_numbers(expected * math.exp(self.log_ratios[0])), expected])
