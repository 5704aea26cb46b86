"""Yes-or-no outcomes (Section 5.1)."""

from dataclasses import dataclass

import numpy as np

from ..checks import Floats, Numbers
from ..engine.increments import BINARY
from ..observations import Support
from .chance import ChanceModel


@dataclass(frozen=True)
class Bernoulli(ChanceModel):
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

    form = BINARY
    linear_feature = 0.0, 1.0
    quantity = "the share of 1s"
    support = Support(0, 1, True, "Bernoulli takes only 0 and 1; for other values use Bounded.")

    @property
    def assumption(self) -> str:
        return f"each value is 0 or 1, and the chance of a 1, given the past, is {self.mean_limit}"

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
