"""What the models of a mean share."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import checks
from ..catalogue import is_ours
from ..checks import Floats, Json
from ..keywords import keyword
from ..observations import Support
from .base import DIRECTIONS, MOVEMENTS, OPPOSITE, Model

Mean = float | tuple[float, float]
ROUNDING = 1e-12  # relative, of a change that reaches a bound
USABLE_ROOM = 0.99  # of the way to a bound, where a model could no longer be made


class MeanModel(Model, registered=False):
    """A model whose pre-change class bounds the conditional mean by `mean`, a number or a pair."""

    mean: Mean
    min_change: float

    def _needs(self) -> list[str]:
        return [*super()._needs(), "changes"]

    def _check_definition(self) -> None:
        """Also check the mean against the support, in case the constructor has not."""
        super()._check_definition()
        if all(hasattr(self, name) for name in ("mean", "min_change", "direction")):
            self._check_mean()
            checks.within("mean", self.level, self.support.low, self.support.high)

    def _check_mean(self, lowest: float = -math.inf, highest: float = math.inf) -> None:
        self._set(direction=checks.choice("direction", self.direction, DIRECTIONS))
        self._set(min_change=checks.between("min_change", self.min_change, 0))
        if np.ndim(self.mean) == 0:
            self._set(mean=checks.between("mean", self.mean, lowest, highest))
            return
        given = np.ravel(self.mean).tolist()
        ends = [checks.between("mean", end, lowest, highest) for end in given]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ValueError(f"mean must be a number or a pair (low, high), not {self.mean!r}.")
        self._set(mean=tuple(ends))

    def _check_max_change(self, max_change: float | None) -> None:
        if max_change is not None:
            if checks.number("max_change", max_change) < self.min_change:
                raise ValueError(
                    f"{keyword('max_change', max_change)} is below "
                    f"{keyword('min_change', self.min_change)}."
                )
            self._set(max_change=float(max_change))

    def _check_room(self, name: str, change: float, edge: float, may_touch: bool = False) -> None:
        """Refuse a change that would take a one-sided model's mean to `edge` or past it."""
        room = abs(edge - self.level)
        largest = room * (1 + ROUNDING if may_touch else 1 - ROUNDING)
        if change > largest:
            raise ValueError(
                f"{keyword(name, change)} is too large: {MOVEMENTS[self.direction]} from "
                f"{keyword('mean', self.level)} must stop {'at' if may_touch else 'short of'} "
                f"{edge:g}. Lower it, or watch one direction only."
            )

    @cached_property
    def _usual_range(self) -> tuple[float, float]:
        """The least and the largest mean before a change."""
        return self.mean if isinstance(self.mean, tuple) else (self.mean, self.mean)

    @cached_property
    def level(self) -> float:
        """The edge of the pre-change class, for a one-sided model."""
        low, high = self._usual_range
        return low if self.direction == "decrease" else high

    @property
    def mean_limit(self) -> str:
        """What is assumed of the mean, in words."""
        low, high = self._usual_range
        if self.direction != "both":
            return f"at {'most' if self.sign > 0 else 'least'} {self.level:.12g}"
        return f"exactly {low:.12g}" if low == high else f"between {low:.12g} and {high:.12g}"

    @property
    def watches(self) -> str:
        return f"{MOVEMENTS[self.direction]} of the mean by {self.min_change:.12g} or more"

    def excesses(self, values: Floats) -> Floats | None:
        return self.sign * (values - self.level) if values.ndim == 1 else None

    @property
    def after_change(self) -> str | None:
        if not is_ours(type(self)):  # nothing says that `turned` is right for it
            return None
        limits = []
        for side in self.sides().values():
            changed = side.level + side.sign * side.min_change
            limits.append(f"at {'least' if side.sign > 0 else 'most'} {changed:.12g}")
        return f"they keep to the model, with {self.quantity} {' or '.join(limits)}"

    def turned(self, values: Floats) -> tuple[Model, Floats] | None:
        room = abs((self.support.high if self.sign > 0 else self.support.low) - self.level)
        if self.min_change >= USABLE_ROOM * room:
            return None
        fields: dict[str, Json] = {"mean": self.level + self.sign * self.min_change}
        fields["direction"] = OPPOSITE[self.direction]
        if hasattr(self, "max_change"):
            fields["max_change"] = None
        return replace(self, **fields), values  # type: ignore[type-var]

    def smallest_change(self, values: Floats) -> Floats:
        means = np.full(len(values), self.level + self.sign * self.min_change)
        return noiseless(means, values, self.support)


def whole_numbers(means: Floats) -> Floats:
    """Counts whose running total follows that of `means`."""
    return np.diff(np.floor(means.cumsum() + 0.5), prepend=0.0)


def noiseless(means: Floats, like: Floats, support: Support) -> Floats:
    """Values with these means and as little scatter as values `like` those can have."""
    binary = (support.low, support.high) == (0, 1) and np.isin(like, (0, 1)).all()
    values = whole_numbers(means) if support.whole or binary else means
    return np.clip(values, support.low, support.high)  # against rounding
