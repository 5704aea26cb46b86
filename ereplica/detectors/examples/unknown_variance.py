"""Universal inference for a composite class (Section 2.6, Example 1)."""

from __future__ import annotations

import math
from functools import partial

from ... import checks
from ...checks import Floats, Numbers
from ...engine.splits import best_start, excess_scores
from ...engine.state import Saved, Stateful, require
from ...engine.statistic import Statistic
from ...observations import Layout, Support
from ..base import BaseDetector, Missing, Rule
from ..processes import Processes

TRAINING = 2  # values that only set the scale, and are left out of both likelihoods
EVERY = 2  # observations from one start to the next
MAX_LIVE = 24  # starts that are kept
LARGEST_MEAN = 1e300
LARGEST_VALUE = 1e100  # in a process's own unit; beyond it, squares would overflow


class _Moments(Stateful):
    state_fields = "n", "mean", "squares"

    def __init__(self) -> None:
        self.n = 0
        self.mean = 0.0
        self.squares = 0.0  # about the mean

    def add(self, x: float) -> None:
        self.n += 1
        gap = x - self.mean
        self.mean += gap / self.n
        self.squares += gap * (x - self.mean)

    def log_predictive_density(self, x: float) -> float:
        """Student's t, which is the predictive law under Jeffreys's prior."""
        width = self.squares * (1 + 1 / self.n)
        return (
            math.lgamma(self.n / 2)
            - math.lgamma((self.n - 1) / 2)
            - math.log(math.pi * width) / 2
            - self.n / 2 * math.log1p((x - self.mean) ** 2 / width)
        )

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        possible = self.n <= seen and math.isfinite(self.mean) and 0 <= self.squares < math.inf
        require(possible, f"a process has moments that {seen} values cannot have")


class _NormalRatio(Stateful):
    state_fields = "unit", "seen", "scored", "log_prediction"

    def __init__(self, mean: float, j: int) -> None:
        self.limit = mean
        self.unit = 0.0  # the first value's distance from the limit
        self.seen = _Moments()
        self.scored = _Moments()  # those after the training
        self.log_prediction = 0.0

    def update(self, x: Numbers) -> float:
        excess = float(x) - self.limit
        self.unit = self.unit or abs(excess)
        scaled = excess / (self.unit or 1.0)
        if not abs(scaled) < LARGEST_VALUE:  # this process counts as 0 from now on
            self.log_prediction = -math.inf
        if self.log_prediction == -math.inf:
            return -math.inf
        if self.seen.n >= TRAINING and self.seen.squares > 0:
            self.log_prediction += self.seen.log_predictive_density(scaled)
            self.scored.add(scaled)
        self.seen.add(scaled)
        return self.current()

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        require(0 <= self.unit < math.inf, "a process has a unit that is no size")

    def current(self) -> float:
        scored = self.scored
        if self.log_prediction == -math.inf:
            return -math.inf
        if scored.n == 0:
            return 0.0
        variance = scored.squares / scored.n + max(scored.mean, 0.0) ** 2
        if variance == 0:
            return -math.inf
        return self.log_prediction + scored.n / 2 * math.log(2 * math.pi * math.e * variance)


class UnknownVariance(BaseDetector):
    """Watches for a rise in the mean of normal values whose variance is not known.

    It assumes that before the change the values are independent, from one normal law with a mean of
    at most `mean`. Process j divides the product of predictive densities since j by the largest
    likelihood that such a law gives those values. That is below the ratio to the true density, a
    martingale, so it is an e-process. A step updates at most 24 of them.

    Parameters
    ----------
    mean : float
        The limit on the mean.
    arl : float, default 1000
        The least average run length (ARL): the mean number of observations to a false alarm.
    rule : {"sr", "cusum"}, default "sr"
        Whether the evidence from all starts is summed (Shiryaev-Roberts) or its largest is taken.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold. The guarantee is then for its exponential.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.6, Example 1.

    Examples
    --------
    The mean rises by 1.4 standard deviations after 200 values.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).normal(np.repeat([0, 70], [200, 100]), 50)
    >>> er.UnknownVariance(mean=0, arl=1000).run(xs).alarm_time
    219
    """

    def __init__(
        self,
        mean: float,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.mean = checks.between("mean", mean, -LARGEST_MEAN, LARGEST_MEAN)
        self.support = Support.around(self.mean, math.inf)  # any scale
        self.assumption = (
            f"the values are independent, from one normal law of mean at most {mean:.12g}"
        )
        self.watches = "an increase of the mean"

    def start(self, layout: Layout, key: int) -> Statistic:
        start = partial(_NormalRatio, self.mean)
        return Processes(start, self.rule, every=EVERY, max_live=MAX_LIVE)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        return best_start(excess_scores(values - self.mean))
