"""Generalized likelihood ratio procedures, for a change of unknown size at an unknown time."""

import numpy as np

from .. import checks
from ..engine.statistic import Combination, Statistic
from ..models.base import Direction
from ..models.bernoulli import Bernoulli
from ..models.poisson import Poisson
from ..observations import Layout
from .hull import BERNOULLI, NORMAL, POISSON, Hull
from .uncertified import NormalRival, Uncertified


class GLR(Uncertified):
    """The generalized likelihood ratio procedure for 0s and 1s, over every start of a change.

    It assumes that before the change they are independent, with the chance `before`. Nothing is
    proven of its false alarms: find a threshold with `calibrate`.

    Parameters
    ----------
    before : float, default 0.5
        The chance of a 1 before the change.
    low, high : float, default 0.51 and 0.99
        The estimate of the new chance is clipped to this range.
    log_threshold : float
        The log likelihood ratio that raises the alarm.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 5.3.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.GLR(log_threshold=5).run([0] * 10 + [1] * 20).alarm_time
    18
    """

    def __init__(
        self, before: float = 0.5, low: float = 0.51, high: float = 0.99, *, log_threshold: float
    ) -> None:
        super().__init__(log_threshold=log_threshold)
        self.before = checks.between("before", before, 0, 1)
        self.low = checks.between("low", low, before, 1)
        self.high = checks.within("high", checks.between("high", high, 0, 1), low, 1)
        self.support = Bernoulli(before, low - before).support
        self.assumption = f"the values are independent, and 1 with chance {before:g}, else 0"
        self.watches = f"a chance from {low:g} to {high:g}"

    def start(self, layout: Layout, key: int) -> Statistic:
        return Hull(BERNOULLI, self.before, (self.low, self.high))


class NormalGLR(NormalRival):
    """The generalized likelihood ratio procedure for any shift in a normal mean.

    It assumes that before the change the values are independent and normal, with this `mean` and
    `sigma`. Its statistic is the largest S^2 / (2 k) over the last k values, where S, the sum of
    their standard scores, has a sign that is watched. Nothing is proven of its false alarms: find a
    threshold with `calibrate`, or let `compare` do so.

    Parameters
    ----------
    mean, sigma : float
        The mean before the change, and the standard deviation throughout.
    direction : {"increase", "decrease", "both"}, default "increase"
        Which way to look.
    log_threshold : float
        The log likelihood ratio that raises the alarm.

    References
    ----------
    Lorden (1971), "Procedures for reacting to a change in distribution", Annals of Mathematical
    Statistics 42, 1897-1908.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.NormalGLR(0, 1, log_threshold=5).run([0, -1, 2, 2, 2, 2]).alarm_time
    5
    """

    def __init__(
        self, mean: float, sigma: float, direction: Direction = "increase", *, log_threshold: float
    ) -> None:
        super().__init__(mean, sigma, direction, log_threshold)

    def start(self, layout: Layout, key: int) -> Statistic:
        if self.direction == "both":
            return Combination([self._side(1), self._side(-1)], None, np.maximum)
        return self._side(1 if self.direction == "increase" else -1)

    def _side(self, sign: int) -> Hull:
        # Sums of standard scores lose no digits to a large mean.
        return Hull(NORMAL, 0.0, origin=self.mean, scale=sign * self.sigma)


class PoissonGLR(Uncertified):
    """The generalized likelihood ratio procedure for any rise in the mean of counts.

    It assumes that before the change they are independent and Poisson, with this `mean`. Its
    statistic is the largest S log(S / E) - (S - E) over the last k counts, where their sum S is
    above E = k `mean`. Nothing is proven of its false alarms: find a threshold with `calibrate`, or
    let `compare` do so.

    Parameters
    ----------
    mean : float
        The mean before the change.
    log_threshold : float
        The log likelihood ratio that raises the alarm.

    References
    ----------
    Lorden (1971), "Procedures for reacting to a change in distribution", Annals of Mathematical
    Statistics 42, 1897-1908.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.PoissonGLR(4, log_threshold=5).run([3, 5, 4, 9, 11, 10]).alarm_time
    5
    """

    watches = "any increase of the mean"

    def __init__(self, mean: float, *, log_threshold: float) -> None:
        super().__init__(log_threshold=log_threshold)
        self.mean = checks.between("mean", mean, 0)
        self.support = Poisson(self.mean, min_change=self.mean).support
        self.assumption = f"the counts are independent and Poisson, with the mean {self.mean:.12g}"

    def start(self, layout: Layout, key: int) -> Statistic:
        return Hull(POISSON, self.mean)
