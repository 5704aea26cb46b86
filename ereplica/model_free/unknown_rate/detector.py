"""A change in a rate that is not known."""

from ... import checks
from ...detectors.after_alarm import doubts
from ...detectors.after_alarm.episode import Account, Episode
from ...detectors.base import BaseDetector, Missing
from ...engine.statistic import Statistic
from ...observations import Layout
from ...observations.support import EXPOSURE, TRIALS
from .rate_bets import RateBets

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
    `rate_bets.py` and `model_free/reverse.py`. A step has constant cost.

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
    _takes_numbers = True  # a count alone is out of 1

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

    def account(self, episode: Episode) -> Account:
        def count_doubts(start: int) -> list[str]:
            found = doubts.about_counts(episode.data.values, start, self.kind)
            return found or doubts.too_few(start, "Begin earlier.")

        return super().account(episode)._replace(doubts=count_doubts)
