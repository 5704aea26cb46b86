"""A model, a mixture and a rule make a detector (Algorithms 1 and 2)."""

import math
from typing import TypeVar

import numpy as np

from .. import checks
from ..checks import Flags, Floats, Json
from ..engine.increments import BINARY
from ..engine.statistic import Statistic
from ..mixtures.adaptive import Adaptive
from ..mixtures.baseline import Mixture
from ..mixtures.boosting import BoostedStatistic
from ..mixtures.tuned import Tuned, TunedDesign
from ..models.base import MixtureChoice, Model
from ..models.bernoulli import Bernoulli
from ..observations import Layout
from .after_alarm.episode import Account, Episode
from .base import LARGEST_ARL, BaseDetector, Missing, Rule
from .model_account import model_silence_doubts, with_model
from .sides import average_sides, design_sides
from .terms import SAME_THRESHOLD

AnyDetector = TypeVar("AnyDetector", bound=BaseDetector)


class Detector(BaseDetector):
    """Watches a stream for a change from what a model assumes, by the paper's e-SR or e-CUSUM.

    The detector places several bets against the model's assumption. Each stakes one more unit at
    every observation, and the statistic M_n is their weighted wealth. The alarm comes when M_n
    reaches `arl`. While the assumption holds no bet can expect to gain, so the mean time to a false
    alarm is at least `arl`, and the chance of one by observation t is at most t / `arl`.

    Call `run` on a whole series, or `update` and `extend` as the values arrive.

    Parameters
    ----------
    model : Model
        What is assumed before the change, such as `Bernoulli(...)` or `Bounded(...)`.
    arl : float, default 1000
        The least average run length (ARL): the mean number of observations to a false alarm. It is
        the paper's 1 / alpha.
    rule : {"sr", "cusum"}, default "sr"
        Whether the evidence from all starts is summed (Shiryaev-Roberts) or its largest is taken.
    mixture : Adaptive, Tuned or Mixture, optional
        Which bets to place. By default the paper's Algorithm 3 chooses them.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold. The proven ARL is then its exponential, less any head
        start.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.
    head_start : float, optional
        M_0, the wealth at the start, also known as a fast initial response. It shortens the delay
        of an early change. The threshold becomes `arl` + M_0, so the ARL is still at least `arl`,
        but the chance of a false alarm by t is at most (t + M_0) / (`arl` + M_0). By default it is
        0, or what `Tuned` chooses.

    Attributes
    ----------
    n : int
        The observations seen by `update` and `extend`.
    log_statistic : float
        log M_n after the last of them.
    alarm_times : list of int
        The observations seen at each alarm.
    drift_detected : bool
        Whether the last observation raised one.
    assumption : str
        What is assumed before a change, in words.
    watches : str
        What is looked for, in words.
    designs : dict
        The mixture for each direction that is watched.

    See Also
    --------
    detect : Finds and dates every change in a series, with no model to state.
    Exchangeable : A detector for when the usual level is not known.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Algorithms 1 to 3.

    Examples
    --------
    The Cavaliers won less than half of their games until the 2014-15 season.

    >>> import ereplica as er
    >>> model = er.Bernoulli(mean=0.49, min_change=0.02, max_change=0.41)
    >>> result = er.Detector(model, arl=1000).run(er.load_cavaliers()["win"])
    >>> result.alarm_time, str(result.alarm.date())
    (371, '2015-02-26')
    """

    def __init__(
        self,
        model: Model,
        arl: float = 1000,
        rule: Rule = "sr",
        mixture: MixtureChoice = None,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
        head_start: float | None = None,
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.mixture = mixture
        self.designs = design_sides(model, mixture, 1 / self.arl)
        self._given_head_start = head_start
        if head_start is not None:
            self._given_head_start = start = checks.within("head_start", head_start, 0, LARGEST_ARL)
            self.designs = {way: each.starting_at(start) for way, each in self.designs.items()}
        sides = model.sides().items()
        statistics = [self.designs[way].statistic(side, self.rule) for way, side in sides]
        self._blank = average_sides(statistics)  # the statistic before any observation
        self.model = model
        self.assumption, self.watches, self.support = model.assumption, model.watches, model.support
        head_starts = [design.head_start for design in self.designs.values()]
        self._start_at(sum(head_starts) / len(head_starts), log_threshold)
        self._boosted = self._boosted_statistic()

    def settings(self) -> dict[str, Json]:
        settings = super().settings()
        if "head_start" in settings:  # which a subclass may not take
            settings["head_start"] = self._given_head_start
        return settings

    def _boosted_statistic(self) -> Statistic | None:
        """Build the boosted statistic, if this is a tuned, one-sided e-SR on 0s and 1s."""
        model = self.model
        if not isinstance(model, Bernoulli) or model.form != BINARY or model.direction == "both":
            return None
        design = self.design
        if not isinstance(design, TunedDesign) or self.rule != "sr":
            return None
        statistic = BoostedStatistic(model, design.lambdas, design.weights, "sr", design.starts)
        statistic.boost(model.winning_chance, model.winning_outcome, self.arl + self.head_start)
        return statistic

    def start(self, layout: Layout, key: int) -> Statistic:
        # Boosting is fair only at the threshold that it was set for.
        if self._boosted and abs(self.log_threshold - self._proven_threshold) < SAME_THRESHOLD:
            return self._boosted.copy()
        return self._blank.copy()

    def refutes(self, values: Floats) -> Flags:
        return self.model.refutes(values)

    def account(self, episode: Episode) -> Account:
        return with_model(super().account(episode), self.model, episode, self._survival)

    def silence_doubts(self, episode: Episode) -> list[str]:
        return model_silence_doubts(self, self.model, episode)

    def _survival(self, times: Floats) -> Floats:
        """A lower bound on the chance of no false alarm by each time."""
        staked = np.where(times > 0, times + self.head_start, 0)
        return 1 - staked * math.exp(-self.log_threshold)

    @property
    def design(self) -> Mixture:
        """The mixture: `lambdas`, `weights`, and from Algorithm 3 `g_alpha`, `K_alpha`, `eta`."""
        if len(self.designs) > 1:
            raise AttributeError(
                'There is one for each side: use designs["increase"], or "decrease".'
            )
        return next(iter(self.designs.values()))

    @property
    def title(self) -> str:
        kind = {Adaptive: "adaptive ", Tuned: "tuned "}.get(type(self.mixture), "")
        return f"{type(self.model).__name__} model, {kind}e-{self.rule.upper()}"


def unboosted(detector: AnyDetector) -> AnyDetector:
    """A fresh detector whose statistic is an e-detector at any threshold, to combine."""
    twin = detector.fresh()
    if isinstance(twin, Detector):
        twin._boosted = None  # noqa: SLF001
    return twin
