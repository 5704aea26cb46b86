"""The user's own exponential baseline increment (Section 4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.kernels import EXPONENTIAL
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import NumericalPsi
from ..mixtures.tuned import Sizes
from .base import DirectedModel, Direction


@dataclass(frozen=True, kw_only=True)
class ExponentialIncrement(DirectedModel):
    """L = exp(lambda s(x) - psi(lambda) v(x)). You vouch that its conditional mean is at most 1.

    `psi` takes a number below `lambda_limit` in size; it is convex, with value and slope 0 at 0.
    `s` and `v` take an array of observations and treat each on its own. `min_change` and
    `max_change` bound the size of Delta = E s / E v after the change, and `v_min` is the least
    v(x). A decrease is watched with negative lambdas, so psi must hold for those too.

    >>> import ereplica as er
    >>> model = er.ExponentialIncrement(
    ...     psi=lambda lam: lam**2 / 2, s=lambda x: x, v=lambda x: 1, v_min=1,
    ...     min_change=0.1, max_change=5,
    ... )
    >>> er.Detector(model).design.K_alpha
    89
    """

    psi: Callable[[float], float]
    s: Callable[[Floats], Any]
    v: Callable[[Floats], Any]
    min_change: float
    max_change: float
    v_min: float = 0.0
    lambda_limit: float = math.inf
    direction: Direction = "increase"
    assumption: str = field(default="given the past, your increment has a mean of at most 1")

    form = EXPONENTIAL
    mirrored = False
    fallible = True

    def __post_init__(self) -> None:
        for name in "psi", "s", "v":
            checks.function(name, getattr(self, name))
        checks.within(
            "max_change", self.max_change, checks.between("min_change", self.min_change, 0)
        )
        checks.within("v_min", self.v_min, 0)
        if self.lambda_limit != math.inf:
            checks.between("lambda_limit", self.lambda_limit, 0)
        if not abs(self.psi(0.0)) <= 1e-12:
            raise ValueError(f"psi(0) must be 0, not {self.psi(0.0)}.")
        self.sides()

    @property
    def watches(self) -> str:
        return f"{self.movement} of E s(X) / E v(X) by {self.min_change:g} or more"

    @property
    def changes(self) -> ChangeRange:
        low, high = self.sign * self.min_change, self.sign * self.max_change
        return ChangeRange(NumericalPsi(self.psi, self.lambda_limit), low, high, self.v_min)

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.v_min, self.v_min or 1, np.inf)

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        return lambdas, -np.vectorize(self.changes.psi)(lambdas)

    def features(self, x: Any, lambdas: Floats) -> Any:
        values = np.atleast_1d(x)
        s, v = (np.broadcast_to(f(values.copy()), values.shape) * 1.0 for f in (self.s, self.v))
        usable = (abs(s) < 1e200) & (v >= self.v_min) & (v < 1e200)
        if not usable.all():
            i = usable.argmin()
            raise ValueError(
                f"At the value {values[i]:g}, s is {s[i]:g} and v is {v[i]:g}. "
                f"Both must be finite, and v at least v_min={self.v_min:g}."
            )
        return (s, v) if np.ndim(x) else (float(s[0]), float(v[0]))
