"""Universal inference for a composite class (Section 2.6, Example 1)."""

import math
from functools import partial

from ... import checks
from ...checks import Floats
from ...engine.splits import best_start, known_level
from ...engine.state import Saved, Stateful, require
from ...engine.statistic import Statistic
from ...observations import Layout, Support
from ..base import BaseDetector, Missing, Rule
from ..processes import Processes

TRAINING = 2  # values that only set the scale, and are left out of both likelihoods
EVERY, MAX_LIVE = 2, 24


class _Moments(Stateful):
    kept = "n", "mean", "squares"

    def __init__(self) -> None:
        self.n, self.mean, self.squares = 0, 0.0, 0.0

    def add(self, x: float) -> None:
        self.n += 1
        gap = x - self.mean
        self.mean += gap / self.n
        self.squares += gap * (x - self.mean)

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        possible = self.n <= seen and math.isfinite(self.mean) and 0 <= self.squares < math.inf
        require(possible, f"a process has moments that {seen} values cannot have")


class _UniversalRatio(Stateful):
    kept = "unit", "seen", "scored", "log_prediction"

    def __init__(self, mean: float, j: int) -> None:
        self.limit, self.unit = mean, 0.0
        self.seen, self.scored = _Moments(), _Moments()
        self.log_prediction = 0.0

    def update(self, x: float) -> float:
        self.unit = self.unit or abs(x - self.limit)
        x = (x - self.limit) / (self.unit or 1.0)
        seen, scored = self.seen, self.scored
        if not abs(x) < 1e100:  # squares would overflow, so this process counts as 0
            self.log_prediction = -math.inf
        if self.log_prediction == -math.inf:
            return -math.inf
        if seen.n >= TRAINING and seen.squares > 0:
            # Student's t, the predictive density under Jeffreys's prior.
            width = seen.squares * (1 + 1 / seen.n)
            self.log_prediction += (
                math.lgamma(seen.n / 2)
                - math.lgamma((seen.n - 1) / 2)
                - math.log(math.pi * width) / 2
                - seen.n / 2 * math.log1p((x - seen.mean) ** 2 / width)
            )
            scored.add(x)
        seen.add(x)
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
    """Independent values from one normal law with a mean of at most `mean` and any variance.

    Process j divides the product of predictive densities since j by the largest likelihood that
    the class gives those values. That is below the ratio to the true density, a martingale, so
    it is an e-process. A step updates at most 24 of them.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).normal(np.repeat([0, 70], [200, 100]), 50)
    >>> 200 < er.UnknownVariance(mean=0, arl=1000).run(xs).alarm_time < 260
    True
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
        self.mean = checks.between("mean", mean, -1e300, 1e300)
        self.support = Support.around(self.mean, 1e207)
        self.assumption = (
            f"the values are independent, from one normal law of mean at most {mean:.12g}"
        )
        self.watches = "an increase of the mean"

    def start(self, layout: Layout, key: int) -> Statistic:
        start = partial(_UniversalRatio, self.mean)
        return Processes(start, self.rule, every=EVERY, max_live=MAX_LIVE)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        return best_start(known_level(values - self.mean))
