"""What a model adds to the account of an alarm, and to the doubts about silence."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

from ..checks import Floats
from ..keywords import keyword
from ..models.base import MOVEMENTS, OPPOSITE, Model, toward
from .after_alarm import doubts
from .after_alarm.episode import Account, Episode
from .after_alarm.proven import proven
from .after_alarm.sample import Way
from .after_alarm.shifts import side_of
from .after_alarm.silence import FEWEST_DOUBTED, too_slow
from .base import BaseDetector


def with_model(
    account: Account, model: Model, episode: Episode, survival: Callable[[Floats], Floats]
) -> Account:
    """Add the model's limits, doubts and proven dates.

    `survival` is a lower bound on the chance of no false alarm by each time.
    """
    sides = {cast(Way, way): side for way, side in model.sides().items()}
    limits = {way: side.level for way, side in sides.items() if side.level is not None}
    sample = replace(account.samples[0], limits=limits)
    if limits:
        sample = replace(sample, quantity=model.quantity, is_share=model.is_share)

    def model_doubts(start: int) -> list[str]:
        way = side_of(sample, start) or next(iter(sides))
        return doubts.about_model(sides[way], episode.data.values[:start])

    prove = partial(proven, model, episode, survival)
    return account._replace(samples=[sample], doubts=model_doubts, proven=prove)


def model_silence_doubts(detector: BaseDetector, model: Model, episode: Episode) -> list[str]:
    """Whether the series is too short for the model's least change, or lies on the other side."""
    values = episode.data.values
    changed = next(iter(model.sides().values())).smallest_change(values)
    if changed is None or episode.key or len(values) < FEWEST_DOUBTED:
        return []
    how = "even from the first observation and with no noise"
    slow = too_slow(detector.run(changed).alarm_time, len(values), how)
    if model.direction == "both":
        return slow
    try:
        mirror = detector.clone({"model": toward(model, OPPOSITE[model.direction])})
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
