"""The rate of counts."""

import math
from dataclasses import dataclass
from functools import cached_property

from ..checks import Floats, Numbers
from ..engine.increments import EXPONENTIAL
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import PoissonPsi
from ..observations import LARGEST_COUNT, Support
from .base import Direction
from .mean import Mean, MeanModel

DEFAULT_REACH = 5  # standard deviations, and as many counts: such a change is found at once
DEEPEST_FALL = 0.98  # a fall all the way to 0 would need an infinite lambda


@dataclass(frozen=True)
class Poisson(MeanModel):
    """A model of counts, such as events in a day.

    It assumes that before the change each count, given the past, is Poisson with a rate of at most
    `mean`. Counts with more spread than that break the guarantee; use `HeavyTailed` for those. The
    increment is the likelihood ratio exp(lambda (x - mean) - psi(lambda)) of a rate e^lambda times
    as high.

    Parameters
    ----------
    mean : float or (float, float)
        The limit on the rate. A pair (low, high) is a range of usual values.
    min_change : float
        The smallest change of the mean that is worth finding. It tunes the delay, not the
        guarantee.
    max_change : float, optional
        The largest change that gets a bet of its own. By default 5 + 5 sqrt(mean), and on the way
        down at most 98% of `mean`.
    direction : {"increase", "decrease", "both"}, default "increase"
        Which way to watch. To watch for a decrease, the assumption's "at most" becomes "at least".

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 4.

    Examples
    --------
    >>> import ereplica as er
    >>> er.Detector(er.Poisson(mean=4, min_change=1)).run([3, 5, 4, 9, 11, 10, 12]).alarm_time
    6
    """

    mean: Mean
    min_change: float
    max_change: float | None = None
    direction: Direction = "increase"

    form = EXPONENTIAL
    quantity = "the rate"
    limits_variance = True
    support = Support(0, LARGEST_COUNT, True, "Poisson takes counts: 0, 1, 2 and so on.")
    lambda_limit = 200.0

    def __post_init__(self) -> None:
        self._check_mean(0, LARGEST_COUNT)
        self._check_max_change(self.max_change)
        if side := self.sides().get("decrease"):
            side._check_room("min_change", self.min_change, 0)
            side._check_room("max_change", self.max_change or 0, 0)

    @property
    def assumption(self) -> str:
        return f"given the past, each value is a Poisson count whose mean is {self.mean_limit}"

    @property
    def changes(self) -> ChangeRange:
        reach = DEFAULT_REACH + DEFAULT_REACH * math.sqrt(self.level)
        if self.direction == "decrease":
            reach = min(reach, DEEPEST_FALL * self.level)
        low = self.min_change
        high = self.max_change or max(reach, low)
        return ChangeRange(PoissonPsi(self.level), self.sign * low, self.sign * high, v_min=1.0)

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        return lambdas * (x[:, None] - self.level) - self.psi_at(lambdas)

    def s_and_v(self, x: Numbers) -> tuple[Numbers, Numbers]:
        return x - self.level, 1.0

    @cached_property
    def linear_feature(self) -> tuple[float, float]:
        return self.level, 1.0
