"""What the models of a mean share."""

import math
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from .. import checks
from ..catalogue import is_ours
from ..checks import Floats, Json
from ..engine.dating import excess_scores
from ..keywords import keyword
from ..observations import Support
from .base import DIRECTIONS, Model

Mean = float | tuple[float, float]
ROUNDING = 1e-12  # relative, of a change that reaches a bound
USABLE_ROOM = 0.99  # of the way to a bound, where a model could no longer be made


class MeanModel(Model, registered=False):
    """A model whose pre-change class bounds the conditional mean by `mean`, a number or a pair."""

    mean: Mean
    min_change: float
    _moved_fields: ClassVar[dict[str, Json]] = {}  # any more that `moved` must set

    def _needs(self) -> list[str]:
        return [*super()._needs(), "changes"]

    def check_definition(self) -> None:
        """Also check the mean against the support, in case the constructor has not."""
        super().check_definition()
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
                f"{keyword(name, change)} is too large: {self.movement} from "
                f"{keyword('mean', self.level)} must stop {'at' if may_touch else 'short of'} "
                f"{edge:g}. Lower it, or watch one direction only."
            )

    @cached_property
    def usual_range(self) -> tuple[float, float]:
        """The least and the largest mean before a change."""
        return self.mean if isinstance(self.mean, tuple) else (self.mean, self.mean)

    @property
    def normal_range(self) -> tuple[float, float]:
        """The released name of `usual_range`."""
        return self.usual_range

    @cached_property
    def level(self) -> float:
        """The edge of the pre-change class, for a one-sided model."""
        low, high = self.usual_range
        return low if self.direction == "decrease" else high

    @property
    def mean_limit(self) -> str:
        """What is assumed of the mean, in words."""
        low, high = self.usual_range
        if self.direction != "both":
            return f"at {'most' if self.sign > 0 else 'least'} {self.level:.12g}"
        return f"exactly {low:.12g}" if low == high else f"between {low:.12g} and {high:.12g}"

    @property
    def watches(self) -> str:
        return f"{self.movement} of the mean by {self.min_change:.12g} or more"

    def _excess(self, x: Floats) -> Floats:
        return self.sign * (x - self.level)

    def _start_scores(self, values: Floats) -> Floats:
        below = self.level - self.support.low
        above = self.support.high - self.level
        if self.direction == "decrease":
            below, above = above, below
        return excess_scores(self._excess(values), below, above)

    def start_scores(self, values: Floats) -> Floats:
        return np.max([side._start_scores(values) for side in self.sides().values()], axis=0)

    def level_of(self, values: Floats) -> float:
        if len(values) == 0:
            return self.level
        if values.ndim == 1:
            return float(np.sum(values / len(values)))
        return self._level_of_pairs(values)

    def _level_of_pairs(self, values: Floats) -> float:
        """Of counts, and what they are out of."""
        return float(values[:, 0].sum() / values[:, 1].sum()) if values[:, 1].any() else self.level

    def excesses(self, values: Floats) -> Floats | None:
        return self._excess(values) if values.ndim == 1 else None

    @property
    def after_change(self) -> str | None:
        if not is_ours(type(self)):  # nothing says that `moved` is right for it
            return None
        return f"{self.quantity} moved once, by {self.min_change:.12g} or more"

    @property
    def least_change(self) -> float:
        return self.min_change

    @property
    def _room(self) -> float:
        return abs((self.support.high if self.sign > 0 else self.support.low) - self.level)

    @property
    def can_turn(self) -> bool:
        return self.min_change < USABLE_ROOM * self._room

    def change_seen(self, values: Floats) -> float:
        return min(self.sign * (self.level_of(values) - self.level), USABLE_ROOM * self._room)

    def moved(self, change: float, values: Floats, turned: bool) -> tuple[Model, Floats]:
        fields: dict[str, Json] = {"mean": self.level + self.sign * change}
        if turned:
            fields["direction"] = self.opposite
        else:  # its lambdas are given, so this need only be possible
            fields["min_change"] = min(self.min_change, (self._room - change) / 2)
        if hasattr(self, "max_change"):
            fields["max_change"] = None
        return replace(self, **fields | self._moved_fields), values  # type: ignore[type-var]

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
