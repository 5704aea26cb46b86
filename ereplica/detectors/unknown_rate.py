"""A change in a rate that is not known."""

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.dating import rate_change_scores
from ..engine.others.rate_bets import RateBets
from ..engine.statistic import Statistic
from ..observations import Layout
from ..observations.support import EXPOSURE, TRIALS
from .base import BaseDetector, Missing
from .explaining import assumptions
from .explaining.episode import Episode
from .explaining.shifts import Shift, way_of

_ASSUMPTIONS = {
    "binomial": "every trial has one and the same chance, independently, and the numbers of trials "
    "are not affected by the outcomes",
    "poisson": "the counts are independent and Poisson, at one rate per unit of exposure, and the "
    "exposures are not affected by the counts",
}


class UnknownRate(BaseDetector):
    """Watches for a change in an unknown rate: successes of trials, or counts per exposure.

    It assumes that before a change the counts are independent, and binomial or Poisson at one rate.
    Counts that vary more than that break the guarantee: `detect` checks for it. Given the total so
    far, a row's share of it then has a known law, so a bet on that share is fair. The reverse
    Shiryaev-Roberts rule turns the bets into both guarantees; the proofs are in
    `rate_bets.py` and `reverse.py` of `engine/others`. A step has constant cost.

    Parameters
    ----------
    arl : float, default 1000
        The least average run length (ARL): the mean number of observations to a false alarm.
    kind : {"binomial", "poisson"}, default "binomial"
        For "binomial", an observation is (successes, trials) or a plain 0 or 1. For "poisson", it
        is (count, exposure) or a plain count. Pairs come as two columns or a tuple of two arrays.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold. The guarantee is then for its exponential.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Vovk, Nouretdinov and Gammerman (2024), "Conformal e-testing", arXiv 2006.02329v2.

    Examples
    --------
    >>> import ereplica as er
    >>> signups, visits = [50, 61, 47, 55, 130, 128], [1000, 1200, 900, 1100, 1000, 1000]
    >>> result = er.UnknownRate(arl=10_000).run((signups, visits))
    >>> result.change_time, result.alarm_time
    (4, 6)
    """

    watches = "an increase or a decrease of the rate"
    title = "UnknownRate, reverse SR"
    condition = "the counts were independent, at one rate"

    def __init__(
        self,
        arl: float = 1000,
        kind: str = "binomial",
        *,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, log_threshold=log_threshold, restart=restart, missing=missing)
        self.kind = checks.choice("kind", kind, list(_ASSUMPTIONS))
        self.assumption = _ASSUMPTIONS[self.kind]
        self.support = TRIALS if self.kind == "binomial" else EXPOSURE

    def start(self, layout: Layout, key: int) -> Statistic:
        return RateBets(self.arl, self.kind)

    def change_scores(self, values: Floats, layout: Layout, key: int) -> Floats:
        return rate_change_scores(values, self.kind)

    def shift(self, episode: Episode, start: int) -> Shift | None:
        totals = np.array([side.sum(axis=0) for side in np.split(episode.values, [start])])
        if not totals[:, 1].all():
            return None
        before, after = (totals[:, 0] / totals[:, 1]).tolist()
        is_share = self.kind == "binomial"
        quantity = "the share of successes" if is_share else "the rate"
        return Shift(way_of(after - before), quantity, before, after, is_share)

    def alarm_doubts(self, episode: Episode, start: int) -> list[str]:
        advice = "If counts can come in clumps, use Exchangeable."
        doubts = assumptions.about_counts(episode.values, start, self.kind)
        return doubts or assumptions.too_few(start, advice)
