"""The one-shot test N_c of Section 3.2."""

import math

from .. import checks
from ..engine.bank import Bank
from ..mixtures.adaptive import AdaptiveDesign
from ..models.base import Bets, Model
from .base import Missing
from .of_models import ModelDetector, average_sides, design_sides


class SequentialTest(ModelDetector):
    """Tests whether the model's assumption has held from the very start. Its alarm is a rejection.

    The mixture is that of `Detector(model, 1 / alpha)`, staked once and not at every step. It is
    a supermartingale, so by Ville's inequality it ever reaches 1 / alpha with chance at most
    alpha. `log_threshold` is log c. For an adaptive mixture, `at` is the j of N_c(j).
    Of `Tuned` it takes the bets, and no head start.

    >>> import ereplica as er
    >>> test = er.SequentialTest(er.Bernoulli(mean=0.5, min_change=0.1), alpha=0.05)
    >>> test.run([1] * 20).alarm_time
    7
    """

    def __init__(
        self,
        model: Model,
        alpha: float = 0.05,
        mixture: Bets = None,
        *,
        at: int = 1,
        log_threshold: float | None = None,
        missing: Missing = "raise",
    ) -> None:
        self.alpha = checks.between("alpha", alpha, 1e-100, 1)
        super().__init__(1 / self.alpha, log_threshold=log_threshold, missing=missing)
        self.mixture, self.at = mixture, checks.count("at", at)
        banks = []
        for way, design in design_sides(model, mixture, self.alpha).items():
            lambdas, weights = design.lambdas, design.weights
            if isinstance(design, AdaptiveDesign):
                lambdas, weights, _ = design.components(self.at)
            banks.append(Bank(model.sides()[way], lambdas, weights, "test"))
        self._use(model, average_sides(banks))

    @property
    def title(self) -> str:
        return f"{type(self.model).__name__} model, sequential test"

    @property
    def guarantee(self) -> str:
        return f"P(a false alarm, ever) <= {math.exp(-self.log_threshold):.6g}"

    def risk(self, waited: int) -> None:
        return None
