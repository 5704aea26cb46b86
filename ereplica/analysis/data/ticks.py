"""A series' times in steps. An absent day is a step, and a weekend among trading days is none."""

from typing import NamedTuple

import numpy as np

from ...checks import Floats
from ...model_free.timeline.grid import EXACT, find_grid
from ...model_free.timeline.rows import Dated
from ...model_free.timeline.units import DAY, HOUR, working_days
from ...observations.times import Times

JUDGED_ROWS = 1000  # the first so many propose a grid, which all must then keep
SHORTEST_DAY = 23 * HOUR


class Ticks(NamedTuple):
    """The `times`, counted from the first in units of `step`."""

    times: Floats
    step: float


def _usual(intervals: Floats) -> float:
    """The lower quartile, which neither many gaps nor a few stray times can move."""
    return float(np.quantile(intervals[intervals > 0], 0.25, method="lower"))


def _on_grid(times: Times) -> Ticks | None:
    """Whole steps, if each time has one to itself and they usually follow each other."""
    first = times.take(slice(JUDGED_ROWS))
    grid = find_grid(Dated(np.arange(len(first.instants)), first))
    if grid is None:
        return None
    steps = grid.steps(times)
    counts = steps.counts.astype(float)
    if steps.is_off.any() or ((counts > 0) != (np.diff(times.instants) > 0)).any():
        return None
    if grid.step == DAY and times.wall is not None:
        worked = np.diff(working_days(times.wall))
        counts = worked if ((worked > 0) == (counts > 0)).all() else counts
    return Ticks(np.append(0, counts.cumsum()), grid.step) if _usual(counts) == 1 else None


def ticks_of(times: Times) -> Ticks:
    """Two or more different times, in steps of their grid, or else of their usual interval."""
    if ticks := _on_grid(times):
        return ticks
    intervals = np.diff(times.instants)
    if times.wall is not None and _usual(intervals) >= SHORTEST_DAY:
        intervals = np.diff(times.wall)  # so that summer time moves nothing
    step = float(intervals.sum() / np.round(intervals / _usual(intervals)).sum())
    steps = intervals / step
    steps = np.where(abs(steps - steps.round()) <= EXACT, steps.round(), steps)
    return Ticks(np.append(0, steps.cumsum()), step)
