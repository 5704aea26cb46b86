"""What every model provides."""

import inspect
import math
from abc import ABCMeta
from dataclasses import replace
from functools import cached_property
from typing import Literal, Self, TypeVar

import numpy as np

from .. import checks
from ..catalogue import Registered
from ..checks import Flags, Floats, Json, Numbers
from ..engine.increments import EXPONENTIAL, TABULATED, Increments
from ..mixtures.adaptive import Adaptive, AdaptiveDesign
from ..mixtures.baseline import ChangeRange, Mixture, compute_baseline
from ..mixtures.tuned import Tuned, TunedDesign, VarianceRange
from ..observations import Support

Direction = Literal["increase", "decrease", "both"]
MixtureChoice = Mixture | Adaptive | Tuned | None
DIRECTIONS: tuple[Direction, ...] = ("increase", "decrease", "both")
MOVEMENTS = {
    "increase": "an increase",
    "decrease": "a decrease",
    "both": "an increase or a decrease",
}
OPPOSITE: dict[str, Direction] = {"increase": "decrease", "decrease": "increase"}
AnyModel = TypeVar("AnyModel", bound="Model")


class _CheckedWhenMade(ABCMeta):
    """Runs `_check_definition` after any constructor, so that a subclass cannot forget to."""

    def __call__(cls, *arguments: Json, **keywords: Json) -> Json:
        model = super().__call__(*arguments, **keywords)
        model._check_definition()
        return model

    @property
    def __signature__(cls) -> inspect.Signature:
        """The constructor's own, which `__call__` would hide."""
        found = inspect.signature(cls.__init__)  # type: ignore[misc]
        return found.replace(parameters=list(found.parameters.values())[1:])


class Model(Increments, Registered, registered=False, metaclass=_CheckedWhenMade):
    """An assumption about the data before a change, and baseline increments that are fair under it.

    A baseline increment L is not negative, and has a mean of at most 1 given the past. A model
    with a family of lambdas is a dataclass with a `direction`, and Algorithm 2 or 3 designs its
    mixture.
    """

    direction: Direction
    quantity = "the mean"  # whose change is told
    is_share = False  # whether that is shown in percent
    limits_variance = False  # whether `psi` says how much the values may vary
    lambda_limit = math.inf

    def _lacks(self, member: str) -> bool:
        return inspect.getattr_static(type(self), member) is inspect.getattr_static(Model, member)

    def _needs(self) -> list[str]:
        """The members that a subclass must define."""
        return ["assumption", *(["log_increments"] if self.form == TABULATED else [])]

    def _check_definition(self) -> None:
        """Refuse a model that lacks a member, when it is made and not when it is first used."""
        if lacking := [member for member in self._needs() if self._lacks(member)]:
            raise TypeError(f"{type(self).__name__} must define {' and '.join(lacking)}.")

    @cached_property
    def _mirrored(self) -> bool:
        """Whether it looks down by mirroring the data, and not with negative lambdas."""
        return self.direction != "decrease" or self._lacks("changes") or self.changes.delta_low > 0

    @property
    def support(self) -> Support:
        """The values that the model accepts."""
        return Support()

    @property
    def assumption(self) -> str:
        """What must hold before the change, in words."""
        raise NotImplementedError

    @property
    def watches(self) -> str:
        """The change that is looked for, in words."""
        return "a departure from the assumption"

    @property
    def changes(self) -> ChangeRange:
        """psi and the range of Delta, for a one-sided model."""
        raise NotImplementedError

    @property
    def variance_range(self) -> VarianceRange:
        """What `Tuned` needs to know of v(x), for a one-sided model."""
        return VarianceRange()

    def s_and_v(self, x: Numbers) -> tuple[Numbers, Numbers]:
        """s(x) and v(x) of Section 4, for a one-sided model."""
        raise ValueError(f"{type(self).__name__} has no exponential baseline increment.")

    def psi_at(self, lambdas: Floats) -> Floats:
        """psi(lambda) for each lambda, for a one-sided model."""
        psi = self.changes.psi
        return np.array([psi(lam) for lam in lambdas.tolist()])

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        if self.form != EXPONENTIAL:
            return super().coefficients(lambdas)
        return lambdas, -self.psi_at(lambdas)

    def features(self, x: Numbers) -> tuple[Numbers, Numbers]:
        return self.s_and_v(x)

    def refutes(self, values: Floats) -> Flags:
        """For each value, whether the assumption rules it out."""
        return self.support.excludes_rows(values)

    def smallest_change(self, values: Floats) -> Floats | None:
        """Data like `values`, but changed by the least that a one-sided model looks for."""
        return None

    @property
    def level(self) -> float | None:
        """For a one-sided model: the limit on the `quantity` before a change, if there is one."""
        return None

    def excesses(self, values: Floats) -> Floats | None:
        """For a one-sided model: how far each value lies beyond its limit, towards a change."""
        return None

    @property
    def after_change(self) -> str | None:
        """What the proven interval for the start assumes of later values. None if it has none."""
        return None

    def turned(self, values: Floats) -> tuple["Model", Floats] | None:
        """For a one-sided model: one whose assumption is `after_change`, and the values for it.

        It watches for a move back towards the usual level. None if there is no room for that.
        """
        return None

    def _set(self, **fields: object) -> None:
        self.__dict__.update(fields)  # models are frozen once their parameters are checked

    @cached_property
    def sign(self) -> float:
        """1 for a model that looks up, and -1 for one that looks down."""
        return -1.0 if self.direction == "decrease" else 1.0

    def sides(self) -> dict[str, Self]:
        """The one-sided models whose detectors are averaged, by direction."""
        if checks.choice("direction", self.direction, DIRECTIONS) != "both":
            return {self.direction: self}
        return {direction: toward(self, direction) for direction in OPPOSITE}

    def design(self, mixture: MixtureChoice, alpha: float) -> Mixture:
        """The lambdas and weights for a one-sided model."""
        if mixture is None:
            return compute_baseline(alpha, self.changes)
        if isinstance(mixture, Adaptive):
            return AdaptiveDesign(mixture, alpha, self.changes)
        if isinstance(mixture, Tuned):
            return TunedDesign(mixture, alpha, self.changes, self.variance_range)
        return self._own_mixture(mixture)

    def _own_mixture(self, mixture: Mixture) -> Mixture:
        """The user's mixture, with the lambdas checked and given the sign that this side uses."""
        lambdas = mixture.lambdas
        if self.direction == "decrease" and not self._mirrored and lambdas.max() < 0:
            lambdas = -lambdas
        for lam in lambdas:
            checks.between("Each lambda for this model", float(lam), 0, self.lambda_limit)
        return Mixture(lambdas if self._mirrored else self.sign * lambdas, mixture.weights)


def toward(model: AnyModel, direction: str) -> AnyModel:
    """The same model, watching in this direction."""
    return replace(model, direction=direction)  # type: ignore[type-var]
