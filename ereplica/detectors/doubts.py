"""Why a detector's silence may not mean that nothing changed."""

from collections.abc import Callable

from ..checks import Floats
from ..keywords import keyword
from ..models.base import Model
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


def about_model(
    detector: BaseDetector, model: Model, values: Floats, build: Callable[[Model], BaseDetector]
) -> list[str]:
    """Doubts about the direction and the speed. `build` makes the detector for another model."""
    changed = next(iter(model.sides().values())).smallest_change(values)
    if changed is None:
        return []
    doubts = []
    if model.direction != "both":
        other = "decrease" if model.direction == "increase" else "increase"
        try:
            mirror = build(model.toward(other))
        except ValueError:  # no room for such a change that way
            mirror = None
        if mirror and mirror.run(values).alarm_time:
            doubts.append(
                f"The data lie on the other side, and only {model.movement} was watched for. "
                f'{keyword("direction", other)} would raise an alarm; "both" watches either way.'
            )
    how = "even from the first observation and with no noise"
    return doubts + too_slow(detector.run(changed).alarm_time, len(values), how)
