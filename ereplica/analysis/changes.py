"""The changes in a fitted model, each with its interval and its size in the units of the data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..checks import Floats
from .clock import Period
from .curves import Curves
from .fit.intervals import intervals_of
from .fit.model import SeriesModel
from .fit.outliers import winsorize
from .fit.seasons import Season
from .fit.signal import Signal

Kind = Literal["level", "slope", "spread"]
# A change of spread or of a season that may share its date with another change is part of that
# one. "May" is judged at this level, and within a few rows.
SAME_DATE_LEVEL, SAME_DATE_ROWS = 0.999, 3
LEAST_RATIO = 1.4  # of two spreads or two amplitudes; less is allowed for, and not reported
BURST_ROWS = 30  # in heavy-tailed noise, a shorter stretch of high spread is only a burst
PERSISTENT = 0.75  # a lag-1 correlation from which spread shows in the steps, not in the values
SLOW_SEASON = 100  # rows in a year, from which a reader sees its season as part of the level


@dataclass(frozen=True)
class Pair:
    """A quantity on the two sides of a change."""

    before: float
    after: float

    @property
    def difference(self) -> float:
        return self.after - self.before

    def times(self, factor: float) -> "Pair":
        return Pair(self.before * factor, self.after * factor)

    def differ_clearly(self) -> bool:
        low, high = sorted([max(self.before, 0), max(self.after, 0)])
        return high > LEAST_RATIO * low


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
    seen_levels: Pair | None = None  # with the yearly season, if that is slow
    spreads: Pair | None = None  # standard deviations, if they changed
    of_steps: bool = False  # whether they are those of the differences
    relative_spreads: Pair | None = None  # the same as shares of the level, on logarithms
    swings: Pair | None = None  # of a season from its low to its high, if they changed
    season: str | None = None  # the name of that season
    ramp_end: "Change | None" = None  # where the level settles, if this begins a gradual move
    alarm: int | None = None
    silent: bool = False

    @property
    def prominence(self) -> float:
        """A bend reaches its size only at the end, and so counts for half."""
        is_bend = self.kind == "slope" and self.ramp_end is None
        return abs(self.size) / 2 if is_bend else abs(self.size)

    def times(self, factor: float) -> "Change":
        """In other units."""
        names = "levels", "slopes", "seen_levels", "spreads", "swings", "ramp_end"
        parts = {name: part.times(factor) for name in names if (part := getattr(self, name))}
        return replace(self, size=self.size * factor, **parts)


def season_name(period: Period) -> str:
    """As in "weekly pattern"."""
    if period.name is not None:
        return f"{period.name} pattern"
    return f"pattern that repeats every {round(period.length, 1):,g} rows"


def _with_ramps(changes: list[Change]) -> list[Change]:
    """Two bends, from flat to flat, are one gradual move."""
    joined: list[Change] = []
    for change in changes:
        last = joined[-1] if joined else None
        ends_ramp = change.kind == "slope" and change.slopes.after == 0
        if ends_ramp and last and last.kind == "slope" and last.slopes.before == 0:
            size = change.levels.after - last.levels.before
            joined[-1] = replace(last, size=size, ramp_end=replace(change, size=size))
        else:
            joined.append(change)
    return joined


def _spreads(residuals: Floats, bounds: list[int]) -> Pair:
    """The root mean square on each side of the middle one of three bounds."""
    first, start, end = bounds
    sides = winsorize(residuals[first:start]), winsorize(residuals[start:end])
    return Pair(*(float(np.sqrt(np.mean(side**2))) for side in sides))


class _Lister:
    def __init__(self, model: SeriesModel, curves: Curves, level: float) -> None:
        self.model = model
        self.curves = curves
        self.level = level

    def _slope(self, row: int) -> float:
        """Of the signal at this row. On logarithms it grows with the level."""
        signal = self.model.signal
        k = signal.segments.starts.searchsorted(row, side="right")
        stretch = self.model.scale.stretch(self.curves.signal[row : row + 1])
        return float(signal.lines.slopes[k] * stretch[0])

    def _at(self, kind: Kind, start: int, interval: tuple[int, int]) -> Change:
        levels = Pair(*self.curves.signal[start - 1 : start + 1].tolist())
        slopes = Pair(self._slope(start - 1), self._slope(start))
        return Change(kind, start, *interval, levels, slopes, levels.difference)

    def _seen(self, change: Change) -> Pair | None:
        yearly = next((each for each in self.model.seasons if each.period.name == "yearly"), None)
        if yearly is None or yearly.period.length < SLOW_SEASON:
            return None
        scale, season = self.model.scale, yearly.values[change.start]
        levels = np.array([change.levels.before, change.levels.after])
        if scale.logarithmic:
            return Pair(*((levels + scale.offset) * np.exp(scale.unit * season) - scale.offset))
        return Pair(*(levels + scale.unit * season))

    def of_signal(self) -> Iterator[Change]:
        signal = self.model.signal
        bounds = signal.segments.bounds.tolist()
        intervals = intervals_of(signal, self.level, self.model.spread.discounts())
        for k, interval in enumerate(intervals, 1):
            if signal.segments.jumps[k]:
                change = self._at("level", bounds[k], interval)
                yield replace(change, seen_levels=self._seen(change))
            else:
                change = self._at("slope", bounds[k], interval)
                yield replace(change, size=self._bend_size(change, bounds[k - 1], bounds[k + 1]))

    def _bend_size(self, change: Change, first: int, end: int) -> float:
        """What the new slope adds up to, but no more than the signal moves on either side."""
        signal, start = self.curves.signal, change.start
        moves = abs(signal[start - 1] - signal[first]), abs(signal[end - 1] - signal[start - 1])
        added = change.slopes.difference * (end - start)
        return math.copysign(min(abs(added), max(moves)), added)

    def _jumps(self, signal: Signal) -> Iterator[tuple[Change, list[int], tuple[int, int]]]:
        """Of a spread or an amplitude, each with the bounds around it and its widest interval."""
        bounds = signal.segments.bounds.tolist()
        intervals = zip(
            intervals_of(signal, self.level), intervals_of(signal, SAME_DATE_LEVEL), strict=True
        )
        for k, (interval, widest) in enumerate(intervals, 1):
            if signal.segments.jumps[k]:
                yield self._at("spread", bounds[k], interval), bounds[k - 1 : k + 2], widest

    def of_spread(self, values: Floats) -> Iterator[tuple[Change, tuple[int, int]]]:
        model, fitted = self.model, self.curves.fitted
        if model.spread.signal is None:
            return
        shortest = BURST_ROWS if model.signal.noise.heavy_tailed else 0
        residuals = values - fitted
        of_steps = self.curves.wanders or model.signal.phi >= PERSISTENT
        if of_steps:
            residuals = np.diff(residuals, prepend=residuals[0])
        for change, bounds, widest in self._jumps(model.spread.signal):
            lasting = np.diff(bounds).min() >= shortest
            if not (lasting and _spreads(np.sqrt(model.spread.variances), bounds).differ_clearly()):
                continue
            spreads = _spreads(residuals, bounds)
            size = spreads.difference
            if model.scale.logarithmic and values.min() > 0:
                relative = _spreads(residuals / fitted, bounds)
                change = replace(change, relative_spreads=relative)
                size = relative.difference * change.levels.after
            yield replace(change, spreads=spreads, of_steps=of_steps, size=size), widest

    def of_season(self, season: Season) -> Iterator[tuple[Change, tuple[int, int]]]:
        if season.amplitude is None:
            return
        for change, (_, start, _), widest in self._jumps(season.amplitude):
            amplitudes = season.amplitudes[start - 1 : start + 1]
            stretch = self.model.scale.stretch(self.curves.signal[start - 1 : start + 1])
            swings = Pair(*(abs(amplitudes) * np.ptp(season.shape) * stretch))
            if Pair(*amplitudes).differ_clearly():
                name = season_name(season.period)
                yield replace(change, swings=swings, season=name, size=swings.difference), widest


def _merged(changes: list[Change], new: Change, widest: tuple[int, int]) -> list[Change]:
    """With `new` as a change of its own, or as a part of one that may have the same date."""
    first = widest[0] - SAME_DATE_ROWS
    last = widest[1] + SAME_DATE_ROWS
    overlapping = [old for old in changes if old.earliest <= last and first <= old.latest]
    hosts = [old for old in overlapping if old.spreads is None]  # two of spread stay two
    if not hosts:
        return [*changes, new]
    if new.swings is None:
        return changes
    host = min(hosts, key=lambda old: abs(old.start - new.start))
    earliest = min(host.earliest, new.earliest)
    latest = max(host.latest, new.latest)
    both = replace(host, earliest=earliest, latest=latest, swings=new.swings, season=new.season)
    return [both if old is host else old for old in changes]


def changes_in(model: SeriesModel, curves: Curves, values: Floats, level: float) -> list[Change]:
    """In time order. A ramp is listed once, where it begins."""
    lister = _Lister(model, curves, level)
    changes = list(lister.of_signal())
    for season in model.seasons:
        for change, widest in lister.of_season(season):
            changes = _merged(changes, change, widest)
    for change, widest in lister.of_spread(values):
        changes = _merged(changes, change, widest)
    return _with_ramps(sorted(changes, key=lambda change: change.start))
