"""The mean of heavy-tailed, and perhaps corrupted, values (Section 2.6, Examples 7 and 8)."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..checks import Floats
from ..keywords import keyword
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import GaussianPsi
from ..observations import Support
from ..observations.support import LEAST_SIGMA
from .base import Direction
from .mean import Mean, MeanModel

CORRUPTION_GAIN = 1.5  # the range of exp(phi), which lies in [1/2, 2] under contamination
BOLDEST_LAMBDA = 2.0  # phi damps a larger one too much to gain from it; halved under contamination
TRIED_SIZES = np.geomspace(1e-6, 1, 500)  # phi is flat once lambda times the change passes 1


@dataclass(frozen=True)
class HeavyTailed(MeanModel):
    """A model of values with a bounded variance, some of which may be corrupt.

    It assumes that before the change, given the past, each value's mean is at most `mean` and its
    standard deviation at most `sigma`. A step costs a logarithm for each bet.

    Parameters
    ----------
    mean : float or (float, float)
        The limit on the mean. A pair (low, high) is a range of usual values.
    sigma : float
        The limit on the standard deviation.
    min_change : float
        The smallest change of the mean that is worth finding. It tunes the delay, not the
        guarantee.
    contamination : float, default 0
        The most chance that a value has of being corrupt, at every step and given the past. More
        exactly, its law need only be within that total variation distance of one that meets the
        assumption. A burst of bad values breaks this, however few in all.
    direction : {"increase", "decrease", "both"}, default "increase"
        Which way to watch. To watch for a decrease, the assumption's "at most" becomes "at least".

    Notes
    -----
    With z = lambda (x - mean) / sigma, the increment is exp(phi(z)) over a constant. phi is
    increasing, so the worst case is a mean at the limit, and exp(phi(z)) <= 1 + z + z^2 / 2, whose
    mean is then at most 1 + lambda^2 / 2. Under contamination phi is flat beyond z = ±1. That keeps
    exp(phi) in [1/2, 2], so corruption adds at most 1.5 * contamination.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.6, Examples 7 and 8.

    Examples
    --------
    The mean rises by 1 after 200 values.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).standard_t(3, 300) / 3**0.5 + np.repeat([0, 1], [200, 100])
    >>> er.Detector(er.HeavyTailed(mean=0, sigma=1, min_change=0.5)).run(xs).alarm_time
    210
    """

    mean: Mean
    sigma: float
    min_change: float
    contamination: float = 0.0
    direction: Direction = "increase"

    lambda_limit = 1e50

    def __post_init__(self) -> None:
        self._set(sigma=checks.between("sigma", self.sigma, LEAST_SIGMA))
        self._set(contamination=checks.within("contamination", self.contamination, 0, 0.5))
        self._check_mean()
        if self.contamination and self._best_growth() <= 0:
            raise ValueError(
                f"{keyword('min_change', self.min_change)} cannot be told from "
                f"{keyword('contamination', self.contamination)} at "
                f"{keyword('sigma', self.sigma)}. Raise the one or lower the other."
            )

    def _best_growth(self) -> float:
        """The mean of log L if all clean values sit at the changed mean and the rest far below."""
        change = self.min_change / self.sigma
        share = self.contamination
        lambdas = TRIED_SIZES / change
        clean, corrupt = self._of_scores(np.array([change, -np.inf]), lambdas)
        return float(np.max((1 - share) * clean + share * corrupt))

    @property
    def support(self) -> Support:
        return Support() if self.contamination else Support.around(self.level, self.sigma)

    @property
    def assumption(self) -> str:
        text = (
            f"given the past, each value's standard deviation is at most {self.sigma:.12g} "
            f"and its mean is {self.mean_limit}"
        )
        if self.contamination:
            text += (
                f", unless it is corrupt: a chance of at most {self.contamination:g} at every "
                "step, which rules out bursts"
            )
        return text

    @property
    def changes(self) -> ChangeRange:
        # Near 0, log L is the Gaussian increment, so the Gaussian design serves.
        high = BOLDEST_LAMBDA / 2 if self.contamination else BOLDEST_LAMBDA
        low = min(self.min_change / self.sigma, high / 2)
        return ChangeRange(GaussianPsi(), low, high, v_min=0.0)

    def excesses(self, values: Floats) -> None:
        return None  # a few wild ones would decide any test of them

    def _of_scores(self, scores: Floats, lambdas: Floats) -> Floats:
        size = np.outer(abs(scores), lambdas)
        if self.contamination:
            size = np.minimum(size, 1)
            phi = -np.log1p(size * (size / 2 - 1))
        else:
            phi = np.log1p(size * (size / 2 + 1))
        log_constant = np.log1p(lambdas**2 / 2 + CORRUPTION_GAIN * self.contamination)
        return phi * np.sign(scores)[:, None] - log_constant

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        with np.errstate(over="ignore"):  # only a corrupt value can overflow, and phi is flat there
            return self._of_scores((x - self.level) * (self.sign / self.sigma), lambdas)
