"""A change in a rate that is not known."""

from .. import checks
from ..checks import Floats
from ..engine.rate_bets import RateBets
from ..engine.splits import best_start, two_rates
from ..engine.statistic import Statistic
from ..observations import Layout
from ..observations.checked import EXPOSURE, TRIALS
from .base import BaseDetector, Missing

_ASSUMPTIONS = {
    "binomial": "every trial has one and the same chance, independently, and the numbers of trials "
    "are not affected by the outcomes",
    "poisson": "the counts are independent and Poisson, at one rate per unit of exposure, and the "
    "exposures are not affected by the counts",
}


class UnknownRate(BaseDetector):
    """Successes of trials, or counts per exposure, at one unknown rate.

    An observation is (successes, trials) or a plain 0 or 1; with `kind="poisson"` it is
    (count, exposure) or a plain count. Pairs come as two columns or a pair of arrays. Counts that
    vary more than the kind allows break the guarantee: `detect` checks for that.

    Given the total so far, a row's share of it has a known law, so a bet on it is fair. The
    reverse Shiryaev-Roberts rule turns it into both guarantees; the proofs are in
    `engine/rate_bets.py` and `engine/reverse.py`. A step has constant cost.

    >>> import ereplica as er
    >>> signups, visits = [50, 61, 47, 55, 130], [1000, 1200, 900, 1100, 1000]
    >>> er.UnknownRate(arl=10_000).run((signups + [128], visits + [1000])).change_time
    4
    """

    watches = "an increase or a decrease of the rate"
    title = "UnknownRate, reverse SR"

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

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        return best_start(two_rates(values, self.kind))
