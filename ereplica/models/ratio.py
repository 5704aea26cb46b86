"""What the models share that hold each row to an expectation of its own."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from .. import checks
from ..checks import Floats
from ..keywords import keyword
from .base import DIRECTIONS, MOVEMENTS, OPPOSITE, Direction, Model

DEFAULT_MAX_RATIO = 10
LARGEST_RATIO = 1e12


@dataclass(frozen=True)
class RatioModel(Model, registered=False):
    """A change multiplies something by `min_ratio` or more, or on the way down divides it."""

    min_ratio: float
    max_ratio: float | None = None
    direction: Direction = "increase"

    subject: ClassVar[str]
    lambda_limit = 200.0
    level = 1.0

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
        return (
            f"{MOVEMENTS[self.direction]} of the {self.subject} by a factor of {factor:.6g} or more"
        )

    @property
    def after_change(self) -> str:
        factor = max(self.min_ratio, 1 / self.min_ratio)
        way = {"increase": "up", "decrease": "down"}.get(self.direction, "up or down")
        moved = f"{way} by a factor of {factor:.6g} or more"
        return f"they keep to the model, with the {self.subject} {moved}"

    def expecting(self, ratio: float, values: Floats) -> Floats:
        """The rows, with each expectation changed by this ratio."""
        raise NotImplementedError

    def turned(self, values: Floats) -> tuple[Model, Floats]:
        least = self.log_ratios[0]
        model = replace(
            self, min_ratio=math.exp(abs(least)), max_ratio=None, direction=OPPOSITE[self.direction]
        )
        return model, self.expecting(math.exp(least), values)
