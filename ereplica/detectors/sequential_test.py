"""The one-shot test N_c of Section 3.2."""

import math

import numpy as np

from .. import checks
from ..checks import Flags, Floats
from ..engine.mixture import MixtureStatistic
from ..engine.statistic import Statistic
from ..models.base import MixtureChoice, Model
from ..observations import Layout
from .after_alarm.episode import Account, Episode
from .base import LARGEST_ARL, BaseDetector, Missing
from .model_account import model_silence_doubts, with_model
from .sides import average_sides, design_sides


class SequentialTest(BaseDetector):
    """Tests whether a model's assumption has held from the very start. Its alarm is a rejection.

    The mixture is that of `Detector(model, 1 / alpha)`, staked once and not at every step. It is a
    supermartingale, so by Ville's inequality it ever reaches 1 / `alpha` with a chance of at most
    `alpha`.

    Parameters
    ----------
    model : Model
        The assumption to test.
    alpha : float, default 0.05
        The most chance of ever rejecting it while it holds.
    mixture : Adaptive, Tuned or Mixture, optional
        As for `Detector`. Of `Tuned` it takes the bets, and no head start.
    at : int, default 1
        For an adaptive mixture, the time whose bets are used: the j of the paper's N_c(j).
    log_threshold : float, optional
        Replaces log(1 / `alpha`): the paper's log c.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 3.2.

    Examples
    --------
    >>> import ereplica as er
    >>> test = er.SequentialTest(er.Bernoulli(mean=0.5, min_change=0.1), alpha=0.05)
    >>> test.run([1] * 20).alarm_time
    7
    """

    condition = None

    def __init__(
        self,
        model: Model,
        alpha: float = 0.05,
        mixture: MixtureChoice = None,
        *,
        at: int = 1,
        log_threshold: float | None = None,
        missing: Missing = "raise",
    ) -> None:
        self.alpha = checks.between("alpha", alpha, 1 / LARGEST_ARL, 1)
        super().__init__(1 / self.alpha, log_threshold=log_threshold, missing=missing)
        self.mixture = mixture
        self.at = checks.count("at", at)
        statistics = []
        for way, design in design_sides(model, mixture, self.alpha).items():
            lambdas, weights, _ = design.components(self.at)
            statistics.append(MixtureStatistic(model.sides()[way], lambdas, weights, "test"))
        self._blank = average_sides(statistics)  # the statistic before any observation
        self.model = model
        self.assumption, self.watches, self.support = model.assumption, model.watches, model.support

    @property
    def title(self) -> str:
        return f"{type(self.model).__name__} model, sequential test"

    @property
    def guarantee(self) -> str:
        return f"P(a false alarm, ever) <= {math.exp(-self.log_threshold):.6g}"

    def start(self, layout: Layout, key: int) -> Statistic:
        return self._blank.copy()

    def refutes(self, values: Floats) -> Flags:
        return self.model.refutes(values)

    def account(self, episode: Episode) -> Account:
        return with_model(super().account(episode), self.model, episode, self._survival)

    def silence_doubts(self, episode: Episode) -> list[str]:
        return model_silence_doubts(self, self.model, episode)

    def _survival(self, times: Floats) -> Floats:
        return np.where(times > 0, 1 - math.exp(-self.log_threshold), 1.0)
