"""Yes-or-no outcomes (Section 5.1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..checks import Floats, Numbers
from ..engine.increments import BINARY
from ..keywords import keyword
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import BernoulliPsi
from ..observations import Support
from .base import Direction
from .mean import Mean, MeanModel

DEFAULT_REACH = 0.98  # a rise all the way to certainty would need an infinite lambda


@dataclass(frozen=True)
class Bernoulli(MeanModel):
    """A model of outcomes that are 0 or 1, such as wins.

    It assumes that before the change the chance of a 1, given the past, is at most `mean`. The
    outcomes may depend on each other, and their chance may vary below that limit. The increment is
    the likelihood ratio exp(lambda (x - mean) - psi(lambda)) of a higher chance against `mean`.

    Parameters
    ----------
    mean : float or (float, float)
        The limit on the chance of a 1: the paper's p_0. A pair (low, high) is a range of usual
        values.
    min_change : float
        The smallest change of the mean that is worth finding. It tunes the delay, not the
        guarantee.
    max_change : float, optional
        The largest change that gets a bet of its own. By default, 98% of the way to certainty.
    direction : {"increase", "decrease", "both"}, default "increase"
        Which way to watch. To watch for a decrease, the assumption's "at most" becomes "at least".

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 5.1.

    Examples
    --------
    >>> import ereplica as er
    >>> wins = er.load_cavaliers()["win"]
    >>> er.Detector(er.Bernoulli(mean=0.49, min_change=0.02, max_change=0.41)).run(wins).alarm_time
    371
    """

    mean: Mean
    min_change: float
    max_change: float | None = None
    direction: Direction = "increase"

    form = BINARY
    linear_feature = 0.0, 1.0
    quantity = "the share of 1s"
    is_share = True
    support = Support(0, 1, True, "Bernoulli takes only 0 and 1; for other values use Bounded.")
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
    def assumption(self) -> str:
        return f"each value is 0 or 1, and the chance of a 1, given the past, is {self.mean_limit}"

    @property
    def changes(self) -> ChangeRange:
        largest = self.max_change or max(DEFAULT_REACH * (1 - self.winning_chance), self.min_change)
        return ChangeRange(BernoulliPsi(self.winning_chance), self.min_change, largest, v_min=1.0)

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        """The paper's lambda (x - p_0) - psi(lambda), where a decrease swaps the 0s and 1s."""
        return lambdas * self.sign * (x[:, None] - self.level) - self.psi_at(lambdas)

    def s_and_v(self, x: Numbers) -> tuple[Numbers, Numbers]:
        return self.sign * (x - self.level), 1.0

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        """The two values of L, at a 0 and at a 1, which the kernels look up."""
        loss = 1 / (1 + self.winning_chance * np.expm1(lambdas))
        win = loss * np.exp(lambdas)
        return (loss, win) if self.winning_outcome else (win, loss)

    def features(self, x: Numbers) -> tuple[Numbers, Numbers]:
        return x, 0.0
