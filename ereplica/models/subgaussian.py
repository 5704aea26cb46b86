"""The mean of light-tailed values."""

from dataclasses import dataclass
from functools import cached_property

from .. import checks
from ..checks import Floats, Numbers
from ..engine.increments import EXPONENTIAL
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import GaussianPsi
from ..observations import Support
from ..observations.support import LEAST_SIGMA
from .base import Direction
from .mean import Mean, MeanModel

DEFAULT_REACH = 5  # sigmas: a change this large is found at once


@dataclass(frozen=True)
class SubGaussian(MeanModel):
    """A model of values with light tails, such as a level plus normal noise.

    It assumes that before the change, given the past, EX <= `mean` and
    E exp(t (X - EX)) <= exp(t^2 sigma^2 / 2) for all t. That holds for normal noise with a standard
    deviation of at most `sigma`, and for any values confined to an interval of width 2 sigma. A
    standard deviation of `sigma` with light tails is not enough: rare 1s among 0s fail it. For
    those use `Bounded` or `HeavyTailed`.

    The increment is exp(lambda s - lambda^2 / 2), with s = (x - mean) / sigma.

    Parameters
    ----------
    mean : float or (float, float)
        The limit on the mean. A pair (low, high) is a range of usual values.
    sigma : float
        The limit on the spread, in the sense above.
    min_change : float
        The smallest change of the mean that is worth finding. It tunes the delay, not the
        guarantee.
    max_change : float, optional
        The largest change that gets a bet of its own; by default 5 `sigma`.
    direction : {"increase", "decrease", "both"}, default "increase"
        Which way to watch. To watch for a decrease, the assumption's "at most" becomes "at least".

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 4.

    Examples
    --------
    >>> import ereplica as er
    >>> readings = [10.2, 9.1, 10.4, 9.8, 12.5, 13.1, 12.2, 12.9]
    >>> er.Detector(er.SubGaussian(mean=10, sigma=1, min_change=1)).run(readings).alarm_time
    6
    """

    mean: Mean
    sigma: float
    min_change: float
    max_change: float | None = None
    direction: Direction = "increase"

    form = EXPONENTIAL
    limits_variance = True
    lambda_limit = 1e50

    def __post_init__(self) -> None:
        self._set(sigma=checks.between("sigma", self.sigma, LEAST_SIGMA))
        self._check_mean()
        self._check_max_change(self.max_change)

    @property
    def support(self) -> Support:
        return Support.around(self.level, self.sigma)

    @property
    def assumption(self) -> str:
        return (
            f"given the past, each value is sub-Gaussian with sigma {self.sigma:.12g} "
            f"(as is normal noise with at most that standard deviation, or any value confined to "
            f"a range of {2 * self.sigma:.12g}) and its mean is {self.mean_limit}"
        )

    @property
    def changes(self) -> ChangeRange:
        largest = self.max_change or max(DEFAULT_REACH * self.sigma, self.min_change)
        return ChangeRange(GaussianPsi(), self.min_change / self.sigma, largest / self.sigma, 1.0)

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        s = self.sign * (x[:, None] - self.level) / self.sigma
        return lambdas * s - lambdas**2 / 2

    def s_and_v(self, x: Numbers) -> tuple[Numbers, Numbers]:
        return (x - self.level) * (self.sign / self.sigma), 1.0

    @cached_property
    def linear_feature(self) -> tuple[float, float]:
        return self.level, self.sign / self.sigma
