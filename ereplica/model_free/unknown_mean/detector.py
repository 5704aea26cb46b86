"""A change in the mean of bounded values, from a level that is not known."""

import math
from itertools import pairwise

import numpy as np

from ... import checks
from ...detectors.after_alarm.episode import Episode
from ...detectors.after_alarm.silence import FEWEST_DOUBTED, too_slow
from ...detectors.base import BaseDetector, Missing, Rule
from ...engine.statistic import Statistic
from ...keywords import keyword
from ...models.base import Direction
from ...models.bounded import Bounded, bounded_support
from ...models.mean import noiseless
from ...observations import Layout
from .mean_grid import BETS, Cells, Side, blank_table

CELLS_PER_CHANGE = 8
MIN_SHARE = 1e-3  # a min_change of this share of the range takes 8,000 cells
BOLDEST_ODDS = 8  # at these odds of the stake to the rest, no bet loses over 8/9


class UnknownMean(BaseDetector):
    """Watches for a change in the mean of bounded values, from a level that is not known.

    It assumes that before a change each value's mean, given the past, is one unknown constant. The
    values may depend on each other.

    The level is learned from the past, so a change is found faster after a long quiet stretch.
    After a short one, means near the new level are not yet ruled out, and a high `arl` can delay
    the alarm without limit.

    Parameters
    ----------
    lower, upper : float
        The bounds. A value outside them is refused.
    min_change : float
        The smallest change of the mean that is worth finding; at least a thousandth of the range.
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

    Notes
    -----
    The range is cut into cells, each an eighth of `min_change` wide. Each has a two-sided
    e-detector for "the mean lies in this cell", and retires at its first alarm. The alarm comes
    when none is left, so never before that of the cell with the true mean: hence the guarantee. log
    M_n is the least of the cells' record highs, and stays flat after the alarm. A step's cost grows
    with the live cells, and few live long.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Sections 2.2 and 5.2.

    Examples
    --------
    The chance of a 1 doubles after 500 values.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).random(900) < np.repeat([0.3, 0.6], [500, 400])
    >>> er.UnknownMean(lower=0, upper=1, min_change=0.1).run(xs).alarm_time
    528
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
        self.lower = self.support.low
        self.upper = self.support.high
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
        self._blank = blank_table([self._sides(low, high) for low, high in pairwise(edges)])

    def _sides(self, low: float, high: float) -> list[Side]:
        """The bets of the cell from `low` to `high`. A mean cannot pass a bound."""
        sides = []
        if high != self.upper:
            sides.append(self._side("increase", high, self.upper - high))
        if low != self.lower:
            sides.append(self._side("decrease", low, low - self.lower))
        return sides

    def _side(self, direction: Direction, level: float, room: float) -> Side:
        change = min(self.min_change, room)
        model = Bounded(level, self.lower, self.upper, change, direction=direction)
        odds = np.geomspace(min(model.changes.delta_low / 2, 1), BOLDEST_ODDS, BETS)
        lambdas = odds / (1 + odds)
        bounds = np.array([self.lower, self.upper])
        at_lower, at_upper = np.exp(model.log_increments(bounds, lambdas))
        return Side(lambdas, at_lower, at_upper)

    def start(self, layout: Layout, key: int) -> Statistic:
        return Cells(self._blank, self.lower, self.upper, self.log_threshold, self.rule)

    def step_from(self, level: float) -> float:
        """The smallest change, towards the further bound."""
        return self.min_change if self.upper - level >= level - self.lower else -self.min_change

    def silence_doubts(self, episode: Episode) -> list[str]:
        values = episode.data.values
        if episode.key or len(values) < FEWEST_DOUBTED:
            return []
        half = len(values) // 2
        level = float(values[: half + 1].mean())
        step = self.step_from(level)
        means = np.clip(level + step * (np.arange(len(values)) >= half), self.lower, self.upper)
        alarm = self.run(noiseless(means, values, self.support)).alarm_time
        how = "even with no noise, had it come half way"
        return too_slow(alarm and alarm - half, len(values), how)
