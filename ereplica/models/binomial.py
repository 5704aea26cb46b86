"""Successes out of a changing number of trials."""

from dataclasses import dataclass, replace

import numpy as np

from ..checks import Floats, Numbers
from ..engine.increments import EXPONENTIAL
from ..mixtures.baseline import ChangeRange
from ..mixtures.tuned import VarianceRange
from ..observations.support import TRIALS
from .chance import ChanceModel
from .mean import whole_numbers


@dataclass(frozen=True)
class Binomial(ChanceModel):
    """A model of pairs (successes, trials), such as sign-ups among a day's visits.

    It assumes that before the change each trial's chance is at most `mean`, given the past, the
    row's earlier trials and its number of trials. The chance may vary below `mean`, but trials that
    succeed together, as a party of visitors may, break it. The increment is the product of
    `Bernoulli`'s over the row's trials, so a lambda multiplies successes - mean * trials. The ARL
    counts rows.

    Parameters
    ----------
    mean : float or (float, float)
        The limit on a trial's chance of success. A pair (low, high) is a range of usual values.
    min_change : float
        The smallest change of that chance that is worth finding.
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
    >>> model = er.Binomial(mean=0.05, min_change=0.01)
    >>> er.Detector(model, arl=10_000).run([(48, 1000), (30, 700), (95, 1100)]).alarm_time
    3
    """

    form = EXPONENTIAL
    quantity = "the share of successes"
    limits_variance = True
    support = TRIALS
    variance_range = VarianceRange(1, 1, np.inf)

    @property
    def assumption(self) -> str:
        return f"each trial's chance of success, given all earlier trials, is {self.mean_limit}"

    @property
    def changes(self) -> ChangeRange:
        return replace(super().changes, v_min=0.0)

    def s_and_v(self, x: Numbers) -> tuple[Numbers, Numbers]:
        successes, trials = np.transpose(x)
        return self.sign * (successes - self.level * trials), trials

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        successes, trials = np.hsplit(x, 2)
        excess = self.sign * (successes - self.level * trials)
        return lambdas * excess - self.psi_at(lambdas) * trials

    def excesses(self, values: Floats) -> Floats:
        return np.asarray(self.s_and_v(values)[0])

    def smallest_change(self, values: Floats) -> Floats:
        chance = self.level + self.sign * self.min_change
        trials = values[:, 1]
        return np.column_stack([np.minimum(whole_numbers(chance * trials), trials), trials])
