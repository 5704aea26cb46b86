"""The changes in a fitted model, each with its interval and its size in the units of the data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..fit import tuning
from ..fit.dates import Date
from ..fit.model import SeriesModel
from ..fit.spread import spread_changes
from .curves import Curves

Kind = Literal["level", "slope", "spread"]
STEEP = 3  # a stretch this many times steeper than usual is a move, and not the trend


class Pair(NamedTuple):
    """A quantity on the two sides of a change."""

    before: float
    after: float

    @property
    def difference(self) -> float:
        return self.after - self.before

    def times(self, factor: float) -> "Pair":
        return Pair(self.before * factor, self.after * factor)


@dataclass(frozen=True)
class Change:
    """Rows count from 0. `size` is signed: a jump, what a new slope adds up to, or a spread's gain.

    `alarm` is the row at which a monitor would have known. If there is none, `silent` says that the
    monitor raised no false alarm either.
    """

    kind: Kind
    start: int
    earliest: int
    latest: int
    levels: Pair
    slopes: Pair
    size: float
    goes_on: bool = False  # whether a steep stretch leads from here to the next change
    spreads: Pair | None = None  # standard deviations; on logarithms, as shares of the level
    of_steps: bool = False  # whether they are those of the differences
    alarm: int | None = None
    silent: bool = False

    def times(self, factor: float) -> "Change":
        """With its levels, slopes and size in other units."""
        levels, slopes = self.levels.times(factor), self.slopes.times(factor)
        return replace(self, levels=levels, slopes=slopes, size=self.size * factor)


def _at(kind: Kind, date: Date, curves: Curves) -> Change:
    rows = slice(date.start - 1, date.start + 1)
    levels, slopes = Pair(*curves.signal[rows].tolist()), Pair(*curves.slopes[rows].tolist())
    return Change(kind, *date, levels, slopes, levels.difference)


def _is_mostly_gradual(curves: Curves, start: int, end: int) -> bool:
    """Whether another change ends the stretch, and it moves farther than the jumps at its ends."""
    if end == len(curves.signal):
        return False
    before, first, last, after = curves.signal[[start - 1, start, end - 1, end]]
    return bool(abs(last - first) > abs(first - before) + abs(after - last))


def _of_signal(model: SeriesModel, dates: list[Date], curves: Curves) -> Iterator[Change]:
    shape, times = model.signal.fit.shape, model.scaled.times
    paces = abs(curves.slopes / model.scale.stretch(curves.signal))
    steep = STEEP * np.median(paces)
    ends = [*(date.start for date in dates[1:]), len(times)]
    rise = None  # of the steep stretch that has led here
    for knot, date, end in zip(shape.knots, dates, ends, strict=True):
        change = _at("level", date, curves)
        # Among blocks, a bend that lies within one looks like a small jump.
        blur = (model.signal.block_rows - 1) * 2 * abs(change.slopes.difference)
        if knot not in shape.steps or abs(change.size) < blur:
            change = replace(change, kind="slope")
        goes_on = bool(paces[date.start] > steep) and _is_mostly_gradual(curves, date.start, end)
        size = change.slopes.difference * (times[end - 1] - times[date.start - 1])
        if goes_on:
            size = rise = curves.signal[end - 1] - change.levels.before
        elif rise is not None:
            size, rise = rise, None
        yield replace(change, goes_on=goes_on, size=change.size if change.kind == "level" else size)


def _of_spread(
    model: SeriesModel, curves: Curves, level: float, magnitude: float
) -> Iterator[Change]:
    scale = model.scale
    for date, before, after, of_steps in spread_changes(model, curves.residuals, level):
        change = _at("spread", date, curves)
        spreads = Pair(before, after)
        size = spreads.difference * float(scale.stretch(np.array([change.levels.after]))[0])
        spreads = spreads.times(scale.unit * (1 if scale.logarithmic else magnitude))
        yield replace(change, size=size, spreads=spreads, of_steps=of_steps)


def _is_part_of(spread: Change, move: Change, reach: int) -> bool:
    """Whether a change of spread may have come with a larger move of the signal."""
    is_near = spread.earliest - reach <= move.latest and move.earliest <= spread.latest + reach
    return is_near and abs(move.size) > abs(spread.size)


def changes_in(
    model: SeriesModel, dates: list[Date], curves: Curves, level: float, magnitude: float
) -> list[Change]:
    """In time order."""
    changes = list(_of_signal(model, dates, curves)) if dates else []
    reach = tuning.SPREAD_ROWS * model.signal.block_rows
    spreads = _of_spread(model, curves, level, magnitude)
    changes += [new for new in spreads if not any(_is_part_of(new, old, reach) for old in changes)]
    changes.sort(key=lambda change: change.start)
    return [change.times(magnitude) for change in changes]
