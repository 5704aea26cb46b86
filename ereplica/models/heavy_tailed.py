"""The mean of heavy-tailed, and perhaps corrupted, values (Section 2.6, Examples 7 and 8)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats
from ..keywords import keyword
from ..mixtures.baseline import ChangeRange
from ..mixtures.psi import GaussianPsi
from ..observations import Support
from .base import Direction
from .mean import Mean, MeanModel


@dataclass(frozen=True)
class HeavyTailed(MeanModel):
    """Given the past, the mean is at most `mean` and the standard deviation at most `sigma`.

    With `contamination`, each value need only be within that total variation distance of such
    a law, given the past: at every step, that is the most that its chance of being corrupt may
    be. A burst of bad values breaks this, however few in all. A step costs O(K) logarithms.

    Why it is valid: with z = lambda (x - mean) / sigma, L is exp(phi(z)) over a constant. phi
    is increasing, so the worst case is a mean at the limit, and exp(phi(z)) <= 1 + z + z^2 / 2,
    whose mean is then at most 1 + lambda^2 / 2. Under contamination phi is flat beyond z = ±1.
    That keeps exp(phi) in [1/2, 2], so corruption adds at most 1.5 * contamination.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).standard_t(3, 300) / 3**0.5 + np.repeat([0, 1], [200, 100])
    >>> 200 < er.Detector(er.HeavyTailed(mean=0, sigma=1, min_change=0.5)).run(xs).alarm_time < 230
    True
    """

    mean: Mean
    sigma: float
    min_change: float
    contamination: float = 0.0
    direction: Direction = "increase"

    lambda_limit = 1e50

    def __post_init__(self) -> None:
        self._set(sigma=checks.between("sigma", self.sigma, 1e-300))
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
        change, share = self.min_change / self.sigma, self.contamination
        lambdas = np.geomspace(1e-6, 1, 500) / change
        clean, corrupt = self._log_increments(np.array([change, -np.inf]), lambdas)
        return float(np.max((1 - share) * clean + share * corrupt))

    @property
    def support(self) -> Support:
        return Support() if self.contamination else Support.around(self.level, self.sigma)

    @property
    def assumption(self) -> str:
        but = f", unless it is corrupt: a chance of at most {self.contamination:g} at every step"
        but += ", which rules out bursts"
        return (
            f"given the past, each value's standard deviation is at most {self.sigma:.12g} "
            f"and its mean is {self.mean_limit}{but * bool(self.contamination)}"
        )

    @property
    def changes(self) -> ChangeRange:
        # Near 0, log L is the Gaussian increment, so the Gaussian design serves.
        low = min(self.min_change / self.sigma, 0.5 if self.contamination else 1.0)
        return ChangeRange(GaussianPsi(), low, 1.0 if self.contamination else 2.0, v_min=0.0)

    def _excess(self, x: Floats) -> Floats:
        reach = 3 * self.sigma  # so that one wild value cannot set the date
        return super()._excess(np.clip(x, self.level - reach, self.level + reach))

    def _log_increments(self, scores: Floats, lambdas: Floats) -> Floats:
        size = np.outer(abs(scores), lambdas)
        if self.contamination:
            size = np.minimum(size, 1)
            phi = -np.log1p(size * (size / 2 - 1))
        else:
            phi = np.log1p(size * (size / 2 + 1))
        return phi * np.sign(scores)[:, None] - np.log1p(lambdas**2 / 2 + 1.5 * self.contamination)

    def features(self, x: Any, lambdas: Floats) -> Floats:
        with np.errstate(over="ignore"):  # only a corrupt value can overflow, and phi is flat there
            return self._log_increments((x - self.level) * (self.sign / self.sigma), lambdas)
