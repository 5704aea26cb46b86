"""Universal inference for a composite class (Section 2.6, Example 1)."""

import math
from dataclasses import replace

from ... import checks
from ...detectors.after_alarm.episode import Account, Episode
from ...detectors.after_alarm.sample import of_numbers
from ...detectors.base import BaseDetector, Missing, Rule
from ...engine.statistic import Statistic
from ...observations import Layout, Support
from .normal_ratios import NormalRatios

LARGEST_MEAN = 1e300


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
        return NormalRatios(self.mean, self.rule)

    def account(self, episode: Episode) -> Account:
        sample = replace(of_numbers(episode.data.values), limits={"increase": self.mean})
        return Account([sample])
