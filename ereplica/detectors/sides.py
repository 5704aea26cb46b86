"""One mixture for each direction that a model watches."""

from collections.abc import Sequence

import numpy as np

from ..engine.statistic import Combination, Statistic
from ..mixtures.baseline import Mixture
from ..models.agreement import refuse_mistaken
from ..models.base import MixtureChoice, Model


def design_sides(model: Model, mixture: MixtureChoice, alpha: float) -> dict[str, Mixture]:
    """The mixture for each direction that `model` watches, sharing alpha equally."""
    if not isinstance(model, Model):
        raise ValueError(f"model must be a model, such as er.Bounded(...), not {model!r}.")
    if not isinstance(mixture, MixtureChoice):
        raise ValueError(
            f"mixture must be None, er.Adaptive(), er.Tuned() or er.Mixture(...), not {mixture!r}."
        )
    sides = model.sides()
    designs = {way: side.design(mixture, alpha / len(sides)) for way, side in sides.items()}
    for way, side in sides.items():
        refuse_mistaken(side, designs[way].lambdas)
    return designs


def average_sides(statistics: Sequence[Statistic]) -> Statistic:
    """The statistic of the one direction that is watched, or the average of the two."""
    if len(statistics) == 1:
        return statistics[0]
    return Combination(statistics, np.array([0.5, 0.5]))
