"""The mean of bounded values (Section 5.2)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .. import checks
from ..checks import Floats, Numbers
from ..engine.increments import BETTING, EXPONENTIAL
from ..keywords import keyword
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import SubExponentialPsi
from ..mixtures.tuned import VarianceRange
from ..observations import Support
from .base import Direction
from .mean import Mean, MeanModel

MAX_DELTA = 1e12  # keeps lambda = Delta / (1 + Delta) from rounding to 1
LEAST_ROOM = 1e-15  # the mean must be this share of the range away from a bound


def bounded_support(lower: float, upper: float) -> Support:
    """The values between two bounds, which are checked."""
    lower = checks.number("lower", lower)
    upper = checks.number("upper", upper)
    low = keyword("lower", lower)
    high = keyword("upper", upper)
    if not 0 < upper - lower < np.inf:
        raise ValueError(f"{low} must be below {high}, by a finite amount.")
    remedy = f"Values must lie from {low} to {high}; widen the bounds."
    return Support(lower, upper, remedy=remedy)


@dataclass(frozen=True)
class Bounded(MeanModel):
    """A model of values that lie between known bounds, with nothing else known of their law.

    It assumes that before the change each value's mean, given the past, is at most `mean`. With the
    data scaled to [0, 1], `mean` is the paper's m and `min_change` its delta. A lambda is the share
    of the wealth that is staked, and so below 1.

    Parameters
    ----------
    mean : float or (float, float)
        The limit on the mean. A pair (low, high) is a range of usual values.
    lower, upper : float
        The bounds. A value outside them is refused.
    min_change : float
        The smallest change of the mean that is worth finding. It tunes the delay, not the
        guarantee.
    increment : {"betting", "exponential"}, default "betting"
        With s = (x - mean) / (mean - lower), the betting increment is 1 + lambda s. The exponential
        one is its lower bound, which the theory uses and which never raises an alarm sooner.
    direction : {"increase", "decrease", "both"}, default "increase"
        Which way to watch. To watch for a decrease, the assumption's "at most" becomes "at least".

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 5.2.

    Examples
    --------
    >>> import ereplica as er
    >>> model = er.Bounded(mean=-1, lower=-80, upper=80, min_change=2)
    >>> er.Detector(model, arl=1000).run(er.load_cavaliers()["plus_minus"]).alarm_time
    378
    """

    mean: Mean
    lower: float
    upper: float
    min_change: float
    increment: Literal["betting", "exponential"] = "betting"
    direction: Direction = "increase"

    lambda_limit = 1.0

    def __post_init__(self) -> None:
        self._set(lower=self.support.low, upper=self.support.high)
        self._check_mean(self.lower, self.upper)
        checks.choice("increment", self.increment, ("betting", "exponential"))
        self._set(form=BETTING if self.increment == "betting" else EXPONENTIAL)
        for side in self.sides().values():
            edge = self.upper if side.sign > 0 else self.lower
            side._check_room("min_change", self.min_change, edge, may_touch=True)
            if abs(side.level - side._worst) < LEAST_ROOM * (self.upper - self.lower):
                raise ValueError(
                    f"{keyword('mean', side.level)} is too near the bound {side._worst:g}."
                )

    @cached_property
    def _worst(self) -> float:
        return self.lower if self.sign > 0 else self.upper

    @property
    def support(self) -> Support:
        return bounded_support(self.lower, self.upper)

    @property
    def assumption(self) -> str:
        return (
            f"each value lies from {self.lower:.12g} to {self.upper:.12g}, "
            f"and its mean, given the past, is {self.mean_limit}"
        )

    @property
    def changes(self) -> ChangeRange:
        width = self.upper - self.lower
        m = abs(self.level - self._worst) / width
        gap = self.min_change / width
        # The paper bounds E(X - m)^2 by (1 - m)^2, which fails for m > 1/2.
        second_moment = max((1 - m) ** 2, m * (1 - m) + gap * (1 - 2 * m))
        high = min(m * (1 - m) / gap / gap, MAX_DELTA)
        low = min(m * gap / second_moment, high)
        return ChangeRange(SubExponentialPsi(), low, high, v_min=0.0)

    @property
    def variance_range(self) -> VarianceRange:
        behind = abs(self.level - self._worst)
        widest = (self.upper - self.lower - behind) / behind
        return VarianceRange((self.min_change / behind) ** 2, widest, widest)

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        """The log of 1 + lambda s, or its lower bound lambda s - psi(lambda) s^2."""
        s = (x[:, None] - self.level) / (self.level - self._worst)
        if self.increment == "betting":
            return np.log1p(lambdas * s)
        return lambdas * s - self.psi_at(lambdas) * s**2

    def s_and_v(self, x: Numbers) -> tuple[Numbers, Numbers]:
        s = (x - self.level) * (1.0 / (self.level - self._worst))
        return s, s * s

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        if self.form == BETTING:
            return 1 - lambdas, lambdas
        return super().coefficients(lambdas)

    def features(self, x: Numbers) -> tuple[Numbers, Numbers]:
        if self.form == BETTING:
            return (x - self._worst) * (1.0 / (self.level - self._worst)), 0.0
        return self.s_and_v(x)

    @cached_property
    def linear_feature(self) -> tuple[float, float] | None:
        return (self._worst, 1.0 / (self.level - self._worst)) if self.form == BETTING else None
