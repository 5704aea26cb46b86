"""The forms in which the reference of `Exchangeable` is saved."""

import zlib
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ... import checks
from ...catalogue import Registered
from ...checks import Floats
from ...engine.randomness import generator
from ...engine.state import Saved, require
from ...engine.steps import MOST_LAYERS, steps_to
from ...observations import Observations
from ...observations.times import all_times
from ..timeline import Timeline
from .rank_bets import slots_of


def with_times(data: Observations) -> Floats | pd.Series:
    """The values with their gaps and their times, which place them in a period."""
    times = all_times(data.labels)
    if times is None and data.kept is None:
        return data.values
    kept = np.ones(len(data.values), bool) if data.kept is None else data.kept
    values = np.full(len(kept), np.nan)
    values[kept] = data.values
    return pd.Series(values, None if times is None else times.labels())


@dataclass(frozen=True, eq=False)
class ShuffledReference(Registered):
    """A reference's `values` in no order, each with its slot; and the `dates` after them."""

    values: ArrayLike
    slots: ArrayLike
    period: int
    dates: Saved

    def placed(self, fresh: Timeline | None) -> tuple[Observations, Timeline]:
        """The values with their steps, and the timeline after them."""
        if fresh is None or fresh.period != self.period:
            raise ValueError(f"it was saved with no dates, and fits only period={self.period}.")
        values = np.array(checks.numbers("values", self.values))
        slots = checks.numbers("slots", self.slots).astype(np.int64)
        fits = 0 <= slots.min() <= slots.max() < MOST_LAYERS * self.period
        require(fits and len(slots) == len(values), "its values and slots do not match")
        return Observations(values, steps=steps_to(slots, self.period)), fresh.restored(self.dates)


def shuffled(rows: Floats, timeline: Timeline | None) -> Floats | ShuffledReference:
    """A reference that gives the same ranks, and tells nothing of the values' order or dates.

    Sorted values would do too, but would look like a change.
    """
    values, slots = slots_of(rows, 0, timeline.period if timeline else 1)
    in_order = values[np.lexsort((values, slots))]
    draws = generator("reference", zlib.crc32(in_order.tobytes())).random(len(values))
    values = np.empty(len(values))
    values[np.lexsort((draws, slots))] = in_order
    if timeline is None:
        return values
    return ShuffledReference(values, slots, timeline.period, timeline.state())
