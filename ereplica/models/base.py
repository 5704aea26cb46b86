"""What every model provides."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .. import checks
from ..catalogue import Listed
from ..checks import Floats
from ..engine.bank import Increments
from ..engine.kernels import EXPONENTIAL
from ..mixtures.adaptive import Adaptive, AdaptiveDesign
from ..mixtures.baseline import ChangeRange, Mixture, compute_baseline
from ..mixtures.tuned import Sizes, Tuned, TunedDesign
from ..observations import Support

Direction = Literal["increase", "decrease", "both"]
Bets = Mixture | Adaptive | Tuned | None
DIRECTIONS = ("increase", "decrease", "both")


class Model(Increments, Listed, listed=False):
    @property
    def support(self) -> Support:
        return Support()

    @property
    @abstractmethod
    def assumption(self) -> str:
        """What must hold before the change, in words."""

    @property
    def watches(self) -> str:
        """The change that is looked for, in words."""
        return "a departure from the assumption"

    def sides(self) -> dict[str, Any]:
        """The one-sided models whose detectors are averaged, by direction."""
        return {"increase": self}

    @abstractmethod
    def design(self, mixture: Bets, alpha: float) -> Mixture:
        """The lambdas and weights for a one-sided model."""

    def refutes(self, values: Floats) -> Any:
        """For each value, whether the assumption rules it out."""
        return self.support.excludes(values).reshape(len(values), -1).any(axis=1)

    def start_scores(self, values: Floats) -> Floats | None:
        """How well each start dates the change that ends `values`; None leaves it to the bets."""
        return None

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)  # models are frozen once their parameters are checked


class DirectedModel(Model, listed=False):
    """A dataclass with a `direction`, whose mixture Algorithm 2 or 3 can design."""

    direction: Direction
    lambda_limit = math.inf
    mirrored = True  # looks down by mirroring the data, rather than with negative lambdas

    @property
    @abstractmethod
    def changes(self) -> ChangeRange:
        """psi and the range of Delta, for a one-sided model."""

    @property
    def sizes(self) -> Sizes:
        """What `Tuned` needs to know of v(x), for a one-sided model."""
        return Sizes()

    def smallest_change(self, values: Floats) -> Floats | None:
        """Data like `values`, but changed by the least that a one-sided model looks for."""
        return None

    def s_and_v(self, x: Floats) -> tuple[Any, Any]:
        """s(x) and v(x) of Section 4, for a one-sided model."""
        if self.form != EXPONENTIAL:
            raise ValueError(f"{type(self).__name__} has no exponential baseline increment.")
        return self.features(x, np.empty(0))

    @cached_property
    def sign(self) -> float:
        return -1.0 if self.direction == "decrease" else 1.0

    @property
    def movement(self) -> str:
        return {"increase": "an increase", "decrease": "a decrease"}.get(
            self.direction, "an increase or a decrease"
        )

    def sides(self) -> dict[str, Any]:
        if checks.choice("direction", self.direction, DIRECTIONS) != "both":
            return {self.direction: self}
        return {way: replace(self, direction=way) for way in DIRECTIONS[:2]}  # type: ignore[type-var]

    def design(self, mixture: Bets, alpha: float) -> Mixture:
        if mixture is None:
            return compute_baseline(alpha, self.changes)
        if isinstance(mixture, Adaptive):
            return AdaptiveDesign(mixture, alpha, self.changes)
        if isinstance(mixture, Tuned):
            return TunedDesign(mixture, alpha, self.changes, self.sizes)
        lambdas = mixture.lambdas
        if self.direction == "decrease" and not self.mirrored and lambdas.max() < 0:
            lambdas = -lambdas
        for lam in lambdas:
            checks.between("Each lambda for this model", float(lam), 0, self.lambda_limit)
        return Mixture(lambdas if self.mirrored else self.sign * lambdas, mixture.weights)
