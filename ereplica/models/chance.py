"""What the models of a chance of success share."""

from dataclasses import dataclass
from functools import cached_property

from ..keywords import keyword
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import BernoulliPsi
from .base import Direction
from .mean import Mean, MeanModel

DEFAULT_REACH = 0.98  # a rise all the way to certainty would need an infinite lambda


@dataclass(frozen=True)
class ChanceModel(MeanModel):
    """A model whose `mean` limits the chance of a success in each trial."""

    mean: Mean
    min_change: float
    max_change: float | None = None
    direction: Direction = "increase"

    is_share = True
    lambda_limit = 500.0  # exp(lambda) must be a float

    def __post_init__(self) -> None:
        self._check_mean(0, 1)
        self._check_max_change(self.max_change)
        for side in self.sides().values():
            side._check_room("min_change", self.min_change, side.winning_outcome)
            side._check_room("max_change", self.max_change or 0, side.winning_outcome)
            if side.winning_chance == 1:
                raise ValueError(
                    f"{keyword('mean', side.level)} is too near 0 to watch for a decrease."
                )

    @cached_property
    def winning_outcome(self) -> float:
        """For a one-sided model: the outcome that speaks for a change."""
        return 0.0 if self.direction == "decrease" else 1.0

    @cached_property
    def winning_chance(self) -> float:
        """The most chance that it has before a change."""
        return 1 - self.level if self.direction == "decrease" else self.level

    @property
    def changes(self) -> ChangeRange:
        largest = self.max_change or max(DEFAULT_REACH * (1 - self.winning_chance), self.min_change)
        return ChangeRange(BernoulliPsi(self.winning_chance), self.min_change, largest, v_min=1.0)
