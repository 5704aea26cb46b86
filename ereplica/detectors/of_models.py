"""What the detectors that run a model share."""

from collections.abc import Sequence

import numpy as np

from ..checks import Flags, Floats
from ..engine.dating import best_start, increment_scores
from ..engine.statistic import Combination, Statistic
from ..keywords import keyword
from ..mixtures.baseline import Mixture
from ..models.base import MixtureChoice, Model
from ..observations import Layout, PairSupport
from .base import BaseDetector

ROUTE = "detect(data), or the command with no model options, needs no settings and may see more."


def too_slow(needed: int | None, available: int, how: str) -> list[str]:
    """A doubt, if finding the smallest change needs over half of the observations."""
    if needed is not None and 2 * needed <= available:
        return []
    if needed is None:
        return [f"These settings could not have found the smallest change, {how}. {ROUTE}"]
    return [
        f"These settings need {needed:,} of the {available:,} observations to find the smallest "
        f"change, {how}. {ROUTE}"
    ]


def design_sides(model: Model, mixture: MixtureChoice, alpha: float) -> dict[str, Mixture]:
    """The mixture for each direction that `model` watches, sharing alpha equally."""
    if not isinstance(model, Model):
        raise ValueError(f"model must be a model, such as er.Bounded(...), not {model!r}.")
    if not isinstance(mixture, MixtureChoice):
        raise ValueError(
            f"mixture must be None, er.Adaptive(), er.Tuned() or er.Mixture(...), not {mixture!r}."
        )
    sides = model.sides()
    return {way: side.design(mixture, alpha / len(sides)) for way, side in sides.items()}


def average_sides(statistics: Sequence[Statistic]) -> Statistic:
    """The statistic of the one direction that is watched, or the average of the two."""
    if len(statistics) == 1:
        return statistics[0]
    return Combination(statistics, np.array([0.5, 0.5]))


class ModelDetector(BaseDetector, registered=False):
    """What follows from having a model: its terms, its values, and its way to date a change."""

    def _use(self, model: Model, blank: Statistic) -> None:
        self.model = model
        self._blank = blank  # the statistic before any observation
        self.assumption = model.assumption
        self.watches = model.watches
        self.support = model.support
        self._takes_numbers = not isinstance(self.support, PairSupport)

    def start(self, layout: Layout, key: int) -> Statistic:
        return self._blank.copy()

    def refutes(self, values: Floats) -> Flags:
        return self.model.refutes(values)

    def doubts(self, values: Floats) -> list[str]:
        """Doubts about the direction and the speed."""
        model = self.model
        changed = next(iter(model.sides().values())).smallest_change(values)
        if changed is None:
            return []
        doubts = []
        if model.direction != "both":
            other = "decrease" if model.direction == "increase" else "increase"
            try:
                mirror = self.clone({"model": model.toward(other)})
            except ValueError:  # no room for such a change that way
                mirror = None
            if mirror and mirror.run(values).alarm_time:
                doubts.append(
                    f"The data lie on the other side, and only {model.movement} was watched for. "
                    f'{keyword("direction", other)} would raise an alarm; "both" watches either '
                    "way."
                )
        how = "even from the first observation and with no noise"
        return doubts + too_slow(self.run(changed).alarm_time, len(values), how)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        scores = self.model.start_scores(values)
        if scores is None:
            scores = increment_scores(self.start(layout, key).evidence(values))
        return best_start(scores)
