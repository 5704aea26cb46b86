"""A change in the mean of bounded values, from a level that is not known."""

import math
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.cells import BETS, Cells, blank_table
from ..engine.splits import best_start, two_means
from ..engine.statistic import Statistic
from ..keywords import keyword
from ..models.bounded import Bounded, bounded_support
from ..models.mean import noiseless
from ..observations import Layout
from .base import BaseDetector, Missing, Rule
from .doubts import too_slow

CELLS_PER_CHANGE = 8
MIN_SHARE = 1e-3  # of the range, for min_change: it keeps the cells to 8,000


class UnknownMean(BaseDetector):
    """Values from `lower` to `upper` whose mean, given the past, is one unknown constant.

    The range is cut into cells, each an eighth of `min_change` wide. Each has a two-sided
    e-detector for "the mean lies in this cell", and retires at its first alarm. The alarm comes
    when none is left, so never before that of the cell with the true mean: hence ARL >= `arl`.
    log M_n is the least of the cells' record highs, and stays flat after the alarm.

    The level is learned from the past, so a change is found faster after a long quiet stretch.
    After a short one, cells near the new level are still live, and a high `arl` can delay the
    alarm without limit.
    A step costs O(live cells), and few live long.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).random(900) < np.repeat([0.3, 0.6], [500, 400])
    >>> 500 < er.UnknownMean(lower=0, upper=1, min_change=0.1).run(xs).alarm_time < 700
    True
    """

    def __init__(
        self,
        lower: float,
        upper: float,
        min_change: float,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.support = bounded_support(lower, upper)
        self.lower, self.upper = self.support.low, self.support.high
        width = self.upper - self.lower
        self.min_change = checks.between("min_change", min_change, 0, width)
        if self.min_change < MIN_SHARE * width * (1 - 1e-9):
            raise ValueError(
                f"With an unknown mean, {keyword('min_change', min_change)} must be at least a "
                f"thousandth of upper - lower, {MIN_SHARE * width:g}. Raise it, or tighten the "
                "bounds."
            )
        self.assumption = (
            f"each value lies from {self.lower:.12g} to {self.upper:.12g}, "
            "and its mean, given the past, stays at one unknown level"
        )
        self.watches = f"an increase or a decrease of the mean by {self.min_change:.12g} or more"
        count = math.ceil(round(CELLS_PER_CHANGE * width / self.min_change, 6))
        edges = np.linspace(self.lower, self.upper, count + 1).tolist()
        self._blank = blank_table([self._bets(*edges[i : i + 2]) for i in range(count)])

    def _bets(self, low: float, high: float) -> list[Any]:
        """For each side of a cell: its lambdas, and L at the lower and at the upper bound."""
        bets, ends = [], np.array([self.lower, self.upper])
        sides: Any = ("increase", high, self.upper), ("decrease", low, self.lower)
        for direction, level, edge in sides:
            if level != edge:  # a mean cannot pass its bound
                gap = min(self.min_change, abs(edge - level))
                model = Bounded(level, self.lower, self.upper, gap, direction=direction)
                odds = np.geomspace(min(model.changes.delta_low / 2, 1), 8, BETS)
                lambdas = odds / (1 + odds)
                bets.append((lambdas, *np.exp(model.log_increments(ends, lambdas))))
        return bets

    def start(self, layout: Layout, key: int) -> Statistic:
        return Cells(self._blank, self.lower, self.upper, self.log_threshold, self.rule)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        return best_start(two_means(values))

    def doubts(self, values: Floats) -> list[str]:
        half = len(values) // 2
        level = float(values[: half + 1].mean())
        step = self.min_change * (1 if self.upper - level >= level - self.lower else -1)
        means = np.clip(level + step * (np.arange(len(values)) >= half), self.lower, self.upper)
        alarm = self.run(noiseless(means, values, self.support)).alarm_time
        how = "even with no noise, had it come half way"
        return too_slow(alarm and alarm - half, len(values), how)
