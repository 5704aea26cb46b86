"""The user's own exponential baseline increment (Section 4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Numbers
from ..engine.increments import EXPONENTIAL
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import TOLERANCE, NumericalPsi
from ..mixtures.tuned import VarianceRange
from .base import MOVEMENTS, Direction, Model

LARGEST_FEATURE = 1e200  # lambda times this is still a float


@dataclass(frozen=True, kw_only=True)
class ExponentialIncrement(Model):
    """Your own increment of the form exp(lambda s(x) - psi(lambda) v(x)).

    You vouch that before the change it has a mean of at most 1, given the past. Algorithms 2 and 3
    then choose the lambdas, as they do for the built-in models.

    Parameters
    ----------
    psi : callable
        A convex function of one number, with value and slope 0 at 0.
    s, v : callable
        Each takes an array of observations and treats every one on its own.
    min_change, max_change : float
        The least and the largest size of Delta = E s / E v after the change.
    v_min : float, default 0
        The least that v(x) can be.
    lambda_limit : float, optional
        `psi` is called only with numbers below this in size.
    direction : {"increase", "decrease", "both"}, default "increase"
        A decrease is watched with negative lambdas, so your promise must hold for those too.
    assumption : str, optional
        Your assumption in words, for results to show.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 4.

    Examples
    --------
    >>> import ereplica as er
    >>> normal = er.ExponentialIncrement(
    ...     psi=lambda lam: lam**2 / 2, s=lambda x: x, v=lambda x: 1, v_min=1,
    ...     min_change=0.5, max_change=5,
    ... )
    >>> er.Detector(normal).run([0.3, -0.9, 0.1, 2.5, 3.1, 2.2, 2.9]).alarm_time
    6
    """

    psi: Callable[[float], float]
    s: Callable[[Floats], ArrayLike]
    v: Callable[[Floats], ArrayLike]
    min_change: float
    max_change: float
    v_min: float = 0.0
    lambda_limit: float = math.inf
    direction: Direction = "increase"
    assumption: str = field(default="given the past, your increment has a mean of at most 1")

    form = EXPONENTIAL
    runs_user_code = True

    def __post_init__(self) -> None:
        for name in "psi", "s", "v":
            checks.function(name, getattr(self, name))
        least = checks.between("min_change", self.min_change, 0)
        checks.within("max_change", self.max_change, least)
        checks.within("v_min", self.v_min, 0)
        if self.lambda_limit != math.inf:
            checks.between("lambda_limit", self.lambda_limit, 0)
        if not abs(self.psi(0.0)) <= TOLERANCE:
            raise ValueError(f"psi(0) must be 0, not {self.psi(0.0)}.")
        self.sides()

    @property
    def watches(self) -> str:
        return f"{MOVEMENTS[self.direction]} of E s(X) / E v(X) by {self.min_change:g} or more"

    @property
    def changes(self) -> ChangeRange:
        low = self.sign * self.min_change
        high = self.sign * self.max_change
        return ChangeRange(NumericalPsi(self.psi, self.lambda_limit), low, high, self.v_min)

    @property
    def variance_range(self) -> VarianceRange:
        return VarianceRange(self.v_min, self.v_min or 1, np.inf)

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        s, v = self.s_and_v(x)
        return np.outer(s, lambdas) - np.outer(v, self.psi_at(lambdas))

    def s_and_v(self, x: Numbers) -> tuple[Numbers, Numbers]:
        values = np.atleast_1d(x)
        s = np.broadcast_to(self.s(values.copy()), values.shape) * 1.0
        v = np.broadcast_to(self.v(values.copy()), values.shape) * 1.0
        usable = (abs(s) < LARGEST_FEATURE) & (v >= self.v_min) & (v < LARGEST_FEATURE)
        if not usable.all():
            i = usable.argmin()
            raise ValueError(
                f"At the value {values[i]:g}, s is {s[i]:g} and v is {v[i]:g}. "
                f"Both must be finite, and v at least v_min={self.v_min:g}."
            )
        return (s, v) if np.ndim(x) else (float(s[0]), float(v[0]))
