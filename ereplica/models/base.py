"""What every model provides, and what the models of a mean share."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .. import checks
from ..adaptive import Adaptive, AdaptiveDesign
from ..bank import Increments
from ..checks import Floats
from ..kernels import EXPONENTIAL
from ..mixture import ChangeRange, Mixture, compute_baseline
from ..observations import Support

Direction = Literal["increase", "decrease", "both"]
Mean = float | tuple[float, float]
DIRECTIONS = ("increase", "decrease", "both")


class Model(Increments):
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
    def design(self, mixture: Mixture | Adaptive | None, alpha: float) -> Mixture:
        """The lambdas and weights for a one-sided model."""

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)  # models are frozen once their parameters are checked


class DirectedModel(Model):
    """A dataclass with a `direction`, whose mixture Algorithm 2 or 3 can design."""

    direction: Direction
    lambda_limit = math.inf
    mirrored = True  # looks down by mirroring the data, rather than with negative lambdas

    @property
    @abstractmethod
    def changes(self) -> ChangeRange:
        """psi and the range of Delta, for a one-sided model."""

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

    def design(self, mixture: Mixture | Adaptive | None, alpha: float) -> Mixture:
        if mixture is None:
            return compute_baseline(alpha, self.changes)
        if isinstance(mixture, Adaptive):
            return AdaptiveDesign(mixture, alpha, self.changes)
        lambdas = mixture.lambdas
        if self.direction == "decrease" and not self.mirrored and lambdas.max() < 0:
            lambdas = -lambdas
        for lam in lambdas:
            checks.between("Each lambda for this model", float(lam), 0, self.lambda_limit)
        return Mixture(lambdas if self.mirrored else self.sign * lambdas, mixture.weights)


class MeanModel(DirectedModel):
    """A model whose pre-change class bounds the conditional mean by `mean`, a number or a pair."""

    mean: Mean
    min_change: float

    def _check_mean(self, lowest: float = -math.inf, highest: float = math.inf) -> None:
        self._set(direction=checks.choice("direction", self.direction, DIRECTIONS))
        self._set(min_change=checks.between("min_change", self.min_change, 0))
        if np.ndim(self.mean) == 0:
            self._set(mean=checks.between("mean", self.mean, lowest, highest))
            return
        ends = [
            checks.between("mean", end, lowest, highest) for end in np.ravel(self.mean).tolist()
        ]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ValueError(f"mean must be a number or a pair (low, high), not {self.mean!r}.")
        self._set(mean=tuple(ends))

    def _check_max_change(self, max_change: float | None) -> None:
        if max_change is not None:
            if checks.number("max_change", max_change) < self.min_change:
                raise ValueError(f"max_change={max_change} is below min_change={self.min_change}.")
            self._set(max_change=float(max_change))

    def _check_room(self, name: str, change: float, edge: float, may_touch: bool = False) -> None:
        """Refuse a change that would take a one-sided model's mean to `edge` or past it."""
        room = abs(edge - self.level)
        if change > room * (1 + 1e-12 if may_touch else 1 - 1e-12):
            raise ValueError(
                f"{name}={change:g} is too large: {self.movement} from mean={self.level:g} must "
                f"stop {'at' if may_touch else 'short of'} {edge:g}. Lower it, or watch one "
                "direction only."
            )

    @cached_property
    def normal_range(self) -> tuple[float, float]:
        return self.mean if isinstance(self.mean, tuple) else (self.mean, self.mean)

    @cached_property
    def level(self) -> float:
        """The edge of the pre-change class, for a one-sided model."""
        return self.normal_range[self.direction != "decrease"]

    @property
    def mean_limit(self) -> str:
        low, high = self.normal_range
        if self.direction != "both":
            return f"at {'most' if self.sign > 0 else 'least'} {self.level:.12g}"
        return f"exactly {low:.12g}" if low == high else f"between {low:.12g} and {high:.12g}"

    @property
    def watches(self) -> str:
        return f"{self.movement} of the mean by {self.min_change:.12g} or more"
