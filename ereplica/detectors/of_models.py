"""What the detectors that run a model share."""

from typing import Any

import numpy as np

from ..checks import Floats
from ..engine.boosting import BoostedBank
from ..engine.kernels import BINARY
from ..engine.splits import best_start, sharpened
from ..engine.statistic import Combination, Statistic
from ..mixtures.baseline import Mixture
from ..mixtures.tuned import TunedDesign
from ..models.base import Bets, Model
from ..observations import Layout, Rates
from .base import BaseDetector
from .doubts import about_model


def design_sides(model: Model, mixture: Any, alpha: float) -> dict[str, Mixture]:
    """The mixture for each direction that `model` watches, sharing alpha equally."""
    if not isinstance(model, Model):
        raise ValueError(f"model must be a model, such as er.Bounded(...), not {model!r}.")
    if not isinstance(mixture, Bets):
        raise ValueError(
            f"mixture must be None, er.Adaptive(), er.Tuned() or er.Mixture(...), not {mixture!r}."
        )
    sides = model.sides()
    return {way: side.design(mixture, alpha / len(sides)) for way, side in sides.items()}


def average_sides(banks: list[Any]) -> Statistic:
    return banks[0] if len(banks) == 1 else Combination(banks, np.array([0.5, 0.5]))


def boosted(detector: Any) -> Statistic | None:
    """The statistic that reclaims its overshoot, for a tuned, one-sided e-SR on 0s and 1s."""
    model, design = detector.model, next(iter(detector.designs.values()))
    one_sided = len(detector.designs) == 1 and model.form == BINARY
    if not (isinstance(design, TunedDesign) and one_sided and detector.rule == "sr"):
        return None
    bank = BoostedBank(model, design.lambdas, design.weights, "sr", design.starts)
    chance, win = model.odds()
    bank.boost(chance, win, detector.arl + detector.head_start)
    return bank


class ModelDetector(BaseDetector, listed=False):
    """What follows from having a model: its terms, its values, and its way to date a change."""

    def _use(self, model: Model, blank: Statistic) -> None:
        self.model, self._blank = model, blank
        self.assumption, self.watches = model.assumption, model.watches
        self.support = model.support
        self._takes_numbers = not isinstance(self.support, Rates)

    def start(self, layout: Layout, key: int) -> Statistic:
        return self._blank.copy()

    def refutes(self, values: Floats) -> Any:
        return self.model.refutes(values)

    def doubts(self, values: Floats) -> list[str]:
        return about_model(self, self.model, values, lambda model: self.clone({"model": model}))

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        scores = self.model.start_scores(values)
        if scores is None:
            scores = sharpened(self.start(layout, key).evidence(values))
        return best_start(scores)
