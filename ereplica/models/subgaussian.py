"""The mean of light-tailed values."""

from dataclasses import dataclass
from typing import Any

from .. import checks
from ..checks import Floats
from ..engine.kernels import EXPONENTIAL
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import GaussianPsi
from ..observations import Support
from .base import Direction
from .mean import Mean, MeanModel


@dataclass(frozen=True)
class SubGaussian(MeanModel):
    """Given the past, E exp(t (X - EX)) <= exp(t^2 sigma^2 / 2) for all t, and EX <= `mean`.

    That holds for normal noise with a standard deviation of at most `sigma`, and for any values
    confined to an interval of width 2 sigma. A standard deviation of `sigma` with light tails is
    not enough: rare 1s among 0s fail it. For those use `Bounded` or `HeavyTailed`.

    Here s(x) = (x - mean) / sigma, v = 1 and psi = lambda^2 / 2. `max_change` defaults to 5 sigma.

    >>> import ereplica as er
    >>> er.Detector(er.SubGaussian(mean=0, sigma=1, min_change=0.1)).design.K_alpha
    89
    """

    mean: Mean
    sigma: float
    min_change: float
    max_change: float | None = None
    direction: Direction = "increase"

    form = EXPONENTIAL
    lambda_limit = 1e50

    def __post_init__(self) -> None:
        self._set(sigma=checks.between("sigma", self.sigma, 1e-300))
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
        largest = self.max_change or max(5 * self.sigma, self.min_change)
        return ChangeRange(GaussianPsi(), self.min_change / self.sigma, largest / self.sigma, 1.0)

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        return lambdas, -lambdas * lambdas / 2

    def features(self, x: Any, lambdas: Floats) -> Any:
        return (x - self.level) * (self.sign / self.sigma), 1.0
