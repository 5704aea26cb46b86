"""A series to fit, and the shape of a signal in it: a sum of steps and ramps."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ...checks import Floats, Integers


@dataclass(frozen=True)
class Series:
    """Values with inverse variances and times. `edges[k]` is the last time before row k."""

    values: Floats
    weights: Floats
    times: Floats
    edges: Floats
    blurred: bool = False  # whether a row is a block, within which a step may lie

    @classmethod
    def of(cls, values: Floats, weights: Floats | None = None, times: Floats | None = None) -> Self:
        if weights is None:
            weights = np.broadcast_to(1.0, len(values))  # ones that take no memory
        if times is None:
            times = np.arange(len(values), dtype=float)
        edges = np.append(times[0], times)
        return cls(values, weights, edges[1:], edges)

    def __len__(self) -> int:
        return len(self.values)

    def with_values(self, values: Floats) -> Self:
        return replace(self, values=values)

    def in_blocks(self, bounds: Integers) -> Self:
        """The weighted means of the rows from each of `bounds` to the next."""
        rows = slice(bounds[0], bounds[-1])
        starts = bounds[:-1] - bounds[0]
        weights = np.add.reduceat(self.weights[rows], starts)
        values = np.add.reduceat(self.weights[rows] * self.values[rows], starts) / weights
        times = np.add.reduceat(self.weights[rows] * self.times[rows], starts) / weights
        blurred = bool(len(starts) < bounds[-1] - bounds[0])
        return type(self)(values, weights / weights.mean(), times, self.edges[bounds], blurred)


def even_bounds(start: int, end: int, most: int) -> Integers:
    """Of at most so many blocks, which are of one size but for the last."""
    size = -((start - end) // most)
    return np.append(np.arange(start, max(end - size // 2, start + 1), size), end)


class Ramp(NamedTuple):
    """A constant slope from the row `start` up to `end`. Its rise stays after that."""

    start: int
    end: int


@dataclass(frozen=True)
class Shape:
    """The signal jumps at each of `steps`. Ramps do not overlap, but a step may lie within one."""

    size: int
    steps: frozenset[int] = frozenset()
    ramps: frozenset[Ramp] = frozenset()

    @cached_property
    def knots(self) -> list[int]:
        """The rows at which something changes."""
        ends = {end for ramp in self.ramps for end in ramp}
        return sorted((self.steps | ends) - {0, self.size})

    @property
    def bounds(self) -> list[int]:
        return [0, *self.knots, self.size]

    @property
    def terms(self) -> int:
        return len(self.steps) + len(self.ramps)

    def ramp_at(self, row: int) -> Ramp | None:
        return next((ramp for ramp in self.ramps if ramp.start <= row < ramp.end), None)

    def toggled_step(self, row: int) -> Self:
        """With a step there if there was none, and else without."""
        return replace(self, steps=self.steps ^ {row})

    def with_ramp(self, start: int, end: int) -> Self:
        """With one slope over those rows. Other ramps give way."""
        return replace(self, ramps=self.flattened(start, end).ramps | {Ramp(start, end)})

    def flattened(self, start: int, end: int) -> Self:
        """With no slope over those rows."""
        parts = [Ramp(ramp.start, min(ramp.end, start)) for ramp in self.ramps]
        parts += [Ramp(max(ramp.start, end), ramp.end) for ramp in self.ramps]
        return replace(self, ramps=frozenset(part for part in parts if part.start < part.end))

    def moved(self, places: dict[int, int]) -> Self:
        """With each of some bounds at a new place."""

        def new(row: int) -> int:
            return places.get(row, row)

        ramps = frozenset(Ramp(new(start), new(end)) for start, end in self.ramps)
        return type(self)(new(self.size), frozenset(map(new, self.steps)), ramps)

    def columns(self, series: Series) -> Floats:
        """A row for the constant, for each step and for each ramp, which runs from 0 to 1."""
        rows = np.arange(self.size)
        steps = np.array([0, *sorted(self.steps)])[:, None]
        parts = [rows >= steps, ramp_columns(series, np.array(sorted(self.ramps), int))]
        if series.blurred:  # the block that holds a step has a level of its own
            parts.append(rows == steps[1:])
        return np.vstack(parts)


def ramp_columns(series: Series, ramps: Integers) -> Floats:
    """A row for each (start, end)."""
    first, last = series.edges[ramps.reshape(-1, 2)].T[:, :, None]
    return (np.clip(series.times, first, last) - first) / np.where(last > first, last - first, 1)


def stretches(bounds: list[int]) -> list[slice]:
    """The rows from each bound to the next."""
    return [slice(start, end) for start, end in pairwise(bounds)]
