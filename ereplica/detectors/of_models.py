"""What the detectors that run a model share."""

import math
from collections.abc import Sequence

import numpy as np

from ..checks import Flags, Floats
from ..engine.dating import best_start, increment_scores
from ..engine.statistic import Combination, Statistic
from ..mixtures.baseline import Mixture
from ..models.base import MixtureChoice, Model
from ..observations import Layout, PairSupport
from .base import BaseDetector
from .doubts import about_model
from .explaining import assumptions, intervals
from .explaining.episode import Episode, Interval
from .explaining.shifts import Shift, way_of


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
        return about_model(self, self.model, values, lambda model: self.clone({"model": model}))

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        scores = self.model.start_scores(values)
        if scores is None:
            scores = increment_scores(self.start(layout, key).evidence(values))
        return best_start(scores)

    def _side_of(self, after: Floats) -> Model:
        """The one-sided model that the values after the start speak for."""
        sides = list(self.model.sides().values())
        level = sides[0].level_of(after)
        is_low = level is not None and level < (sides[-1].level_of(after[:0]) or 0)
        return sides[-1] if is_low else sides[0]

    def shift(self, episode: Episode, start: int) -> Shift | None:
        before, after = np.split(episode.values, [start])
        side = self._side_of(after)
        old, new = side.level_of(before), side.level_of(after)
        if old is None or new is None:
            return super().shift(episode, start)
        return Shift(way_of(side.sign), side.quantity, old, new, side.is_share, start == 0)

    def start_interval(self, episode: Episode, level: float) -> Interval:
        def survival(times: Floats) -> Floats:
            staked = np.where(times > 0, times + self.head_start, 0)
            return 1 - staked * math.exp(-self.log_threshold)

        return intervals.proven(self.model, episode, level, survival)

    def alarm_doubts(self, episode: Episode, start: int) -> list[str]:
        before, after = np.split(episode.values, [start])
        return assumptions.about_model(self._side_of(after), before)
