"""What the detectors that run a model share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ..checks import Flags, Floats
from ..engine.statistic import Combination, Statistic
from ..keywords import keyword
from ..mixtures.baseline import Mixture
from ..models.agreement import refuse_mistaken
from ..models.base import MOVEMENTS, OPPOSITE, MixtureChoice, Model, toward
from ..observations import Layout, PairSupport
from .after_alarm import doubts
from .after_alarm.episode import Account, Episode
from .after_alarm.proven import proven
from .after_alarm.sample import Way
from .after_alarm.shifts import side_of
from .after_alarm.silence import FEWEST_DOUBTED, too_slow
from .base import BaseDetector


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

    def silence_doubts(self, episode: Episode) -> list[str]:
        values, model = episode.data.values, self.model
        changed = next(iter(model.sides().values())).smallest_change(values)
        if changed is None or episode.key or len(values) < FEWEST_DOUBTED:
            return []
        how = "even from the first observation and with no noise"
        slow = too_slow(self.run(changed).alarm_time, len(values), how)
        if model.direction == "both":
            return slow
        try:
            mirror = self.clone({"model": toward(model, OPPOSITE[model.direction])})
        except ValueError:  # no room for such a change that way
            return slow
        if mirror.run(values).alarm_time is None:
            return slow
        watched, opposite = MOVEMENTS[model.direction], OPPOSITE[model.direction]
        other_side = (
            f"The data lie on the other side, and only {watched} was watched for. "
            f'{keyword("direction", opposite)} would raise an alarm; "both" watches either way.'
        )
        return [other_side, *slow]

    def _survival(self, times: Floats) -> Floats:
        """A lower bound on the chance of no false alarm by each time."""
        staked = np.where(times > 0, times + self.head_start, 0)
        return 1 - staked * math.exp(-self.log_threshold)

    def account(self, episode: Episode) -> Account:
        account, model = super().account(episode), self.model
        sides = {cast(Way, way): side for way, side in model.sides().items()}
        limits = {way: side.level for way, side in sides.items() if side.level is not None}
        sample = replace(account.samples[0], limits=limits)
        if limits:
            sample = replace(sample, quantity=model.quantity, is_share=model.is_share)

        def model_doubts(start: int) -> list[str]:
            way = side_of(sample, start) or next(iter(sides))
            return doubts.about_model(sides[way], episode.data.values[:start])

        prove = partial(proven, model, episode, self._survival)
        return account._replace(samples=[sample], doubts=model_doubts, proven=prove)
