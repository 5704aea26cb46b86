"""What the models share that hold each row to an expectation of its own."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from .. import checks
from ..checks import Floats
from ..keywords import keyword
from .base import DIRECTIONS, Direction, Model

DEFAULT_MAX_RATIO = 10
LARGEST_RATIO = 1e12
LARGEST_SEEN = 1e6  # stands for an estimate with no limit, as when every case went one way


@dataclass(frozen=True)
class RatioModel(Model, registered=False):
    """A change multiplies something by `min_ratio` or more, or on the way down divides it."""

    min_ratio: float
    max_ratio: float | None = None
    direction: Direction = "increase"

    subject: ClassVar[str]
    lambda_limit = 200.0

    def __post_init__(self) -> None:
        self._set(direction=checks.choice("direction", self.direction, DIRECTIONS))
        self._set(min_ratio=self._checked_ratio("min_ratio", self.min_ratio))
        if self.max_ratio is not None:
            self._set(max_ratio=self._checked_ratio("max_ratio", self.max_ratio))
        least, most = self.log_ratios
        if abs(most) < abs(least):
            raise ValueError(f"{keyword('max_ratio', self.max_ratio)} is nearer 1 than min_ratio.")

    def _checked_ratio(self, name: str, value: float) -> float:
        ratio = checks.between(name, value, 1 / LARGEST_RATIO, LARGEST_RATIO)
        if ratio == 1 or (ratio < 1 and self.direction == "increase"):
            raise ValueError(
                f"{name} must be above 1, not {ratio:g}. For a fall, set "
                f"{keyword('direction', 'decrease')}."
            )
        return ratio

    @property
    def log_ratios(self) -> tuple[float, float]:
        """The least and the largest change, for a one-sided model."""
        least = abs(math.log(self.min_ratio))
        most = max(least, math.log(DEFAULT_MAX_RATIO))
        if self.max_ratio:
            most = abs(math.log(self.max_ratio))
        return self.sign * least, self.sign * most

    @property
    def limit(self) -> str:
        """How the truth stands to the expectation before a change, in words."""
        return {"increase": "at most", "decrease": "at least"}.get(self.direction, "exactly")

    @property
    def watches(self) -> str:
        factor = max(self.min_ratio, 1 / self.min_ratio)
        return f"{self.movement} of the {self.subject} by a factor of {factor:.6g} or more"

    @property
    def after_change(self) -> str:
        factor = math.exp(self.least_change)
        return f"the {self.subject} moved once, by a factor of {factor:.6g} or more"

    @property
    def least_change(self) -> float:
        return abs(math.log(self.min_ratio))

    def change_seen(self, values: Floats) -> float:
        ratio = min(max(self.level_of(values) or 0, 1 / LARGEST_SEEN), LARGEST_SEEN)
        return self.sign * math.log(ratio)

    def expecting(self, ratio: float, values: Floats) -> Floats:
        """The rows, with each expectation changed by this ratio."""
        raise NotImplementedError

    def moved(self, change: float, values: Floats, turned: bool) -> tuple[Model, Floats]:
        direction = self.opposite if turned else self.direction
        model = replace(
            self, min_ratio=math.exp(self.least_change), max_ratio=None, direction=direction
        )
        return model, self.expecting(math.exp(self.sign * change), values)
