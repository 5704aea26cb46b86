"""Why a detector's silence may not mean that nothing changed."""

import math

import numpy as np

from ...checks import Floats
from ...engine.statistic import Statistic
from .episode import Episode

ROUTE = "detect(data), or the command with no model options, needs no settings and may see more."
USE_A_MODEL = "If you know the usual level, a model of it, such as SubGaussian, needs no such past."
FEWEST_DOUBTED = 2  # observations; a monitor's first says nothing yet
TRIED_SHARE = (
    1 / 10
)  # of the values, which are made extreme to see whether an alarm could have come
MOST_TRIED = 20
SURELY_ENOUGH = 400  # values, and so many periods
HUGE = 1000  # times the largest value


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


def _extremes(values: Floats, count: int, are_ranked: bool) -> Floats:
    """Ranks can be no further out than the furthest so far. Errors of a fit must keep growing."""
    if are_ranked and values.min() < values.max():
        return np.full(count, values[abs(values / 2 - np.median(values / 2)).argmax()])
    with np.errstate(over="ignore"):
        return np.nan_to_num((abs(values).max() or 1) * HUGE * np.arange(1, count + 1))


def too_soon(
    fresh: Statistic,
    episode: Episode,
    log_threshold: float,
    period: int = 1,
    are_ranked: bool = True,
) -> list[str]:
    """For a detector that learns from the past: a doubt, if no change could yet have shown."""
    count = len(episode)
    if episode.unseen or count > SURELY_ENOUGH * period:
        return []
    tried = min(max(int(TRIED_SHARE * count), 1), MOST_TRIED)
    rows = episode.data.rows.reshape(count, -1).copy()
    rows[-tried:, 0] = _extremes(rows[:, 0], tried, are_ranked)
    path = np.empty(len(rows))
    fresh.advance(rows.reshape(-1, *episode.data.rows.shape[1:]), path, math.inf)
    earlier = path[: count - tried][-1:].max(initial=0) - math.log(
        count
    )  # beyond what chance gives
    if path[-tried:].max() - max(earlier, 0) >= log_threshold:
        return []
    past = f"{count:,} value{'s' * (count > 1)}"
    past += " since the restart" * (episode.key > 0) + f", in a period of {period:,}" * (period > 1)
    extremes = f"{tried:,} extreme value{'s' * (tried > 1)}"
    return [
        f"It could not yet have raised an alarm on {extremes} alone. It has had too few to learn "
        f"from: {past}. {USE_A_MODEL}"
    ]
