"""A model, a mixture and a rule make a detector (Algorithms 1 and 2)."""

from typing import Any, Self

from ..engine.statistic import Statistic
from ..mixtures.adaptive import Adaptive
from ..mixtures.tuned import Tuned
from ..models.base import Bets, Model
from ..observations import Layout
from .base import Missing, Rule
from .of_models import ModelDetector, average_sides, boosted, design_sides


class Detector(ModelDetector):
    """The e-SR or e-CUSUM procedure for a model.

    While the model's assumption holds, the mean time to a false alarm is at least `arl`
    (1 / alpha). `mixture` is None for Algorithm 3, `Adaptive()` for Algorithm 2, `Tuned()` for a
    shorter delay, or your own `Mixture`. A `log_threshold` replaces log(arl), and the proven ARL is
    then its exponential, less any head start. With `restart`, the statistic starts afresh after
    each alarm. Each observation costs O(K).

    >>> import ereplica as er
    >>> detector = er.Detector(er.Bernoulli(mean=0.49, min_change=0.02, max_change=0.41))
    >>> detector.design.K_alpha, round(detector.design.g_alpha, 3)
    (69, 12.19)
    """

    combinable = True

    def __init__(
        self,
        model: Model,
        arl: float = 1000,
        rule: Rule = "sr",
        mixture: Bets = None,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.mixture, self.designs = mixture, design_sides(model, mixture, 1 / self.arl)
        banks = [self.designs[way].bank(side, self.rule) for way, side in model.sides().items()]
        self._use(model, average_sides(banks))
        starts = [design.head_start for design in self.designs.values()]
        self._start_at(sum(starts) / len(starts), log_threshold)
        self._boosted: Any = boosted(self)

    def start(self, layout: Layout, key: int) -> Statistic:
        boosting = self._boosted and abs(self.log_threshold - self._proven_threshold) < 1e-12
        return (self._boosted if boosting else self._blank).copy()

    def as_member(self) -> Self:
        twin = self.fresh()
        twin._boosted = None  # noqa: SLF001
        return twin

    @property
    def design(self) -> Any:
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
