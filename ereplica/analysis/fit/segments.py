"""Segmentations of a series, and the penalty for each of their parts."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...checks import Flags, Floats, Integers

# A segment has no slope, one of its own, or that of the segment before it.
FLAT, OWN_SLOPE, SAME_SLOPE = range(3)

# A weak step and a weak trend look alike, and a step has one parameter more: its date. For rates
# and small counts we lean towards the step, by charging a trend this much of a parameter too.
COUNTS_TREND_SURCHARGE = 0.85

# K steps in independent noise count as K to this power of claims. Set by simulation, so that a
# staircase and a drift under noise are taken for each other about equally often.
STAIRCASE_EXPONENT = 0.6

USUAL_FALSE_ALARM = 0.05  # at which those simulations were run

# Sums of squared times cannot resolve a slope over less than this share of the series.
SHORTEST_SLOPE = 1e-4
EVENTS_A_SLOPE = 10  # to be expected in a segment, before sparse values can show a slope


@dataclass(frozen=True)
class WeightedSeries:
    """Values at increasing times. A row's noise has a variance proportional to 1 / weight."""

    values: Floats
    weights: Floats
    times: Floats

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Segments:
    """Segment k holds the rows from `bounds[k]` up to `bounds[k + 1]`.

    `slopes[k]` is FLAT, OWN_SLOPE or SAME_SLOPE. If `jumps[k]` is false, its line meets that of
    the segment before. `jumps[0]` is true.
    """

    bounds: Integers
    slopes: Integers
    jumps: Flags

    @classmethod
    def whole(cls, size: int, slope: int = FLAT) -> Self:
        """One segment, and so no change."""
        return cls(np.array([0, size]), np.array([slope]), np.array([True]))

    @classmethod
    def step(cls, size: int, start: int) -> Self:
        """Two flat segments."""
        return cls(np.array([0, start, size]), np.array([FLAT, FLAT]), np.array([True, True]))

    def __len__(self) -> int:
        return len(self.slopes)

    @property
    def starts(self) -> Integers:
        """The first row of each change."""
        return self.bounds[1:-1]

    @property
    def sloped(self) -> bool:
        return bool((self.slopes != FLAT).any())

    @property
    def key(self) -> bytes:
        """Equal for equal segmentations."""
        return self.bounds.tobytes() + self.slopes.tobytes() + self.jumps.tobytes()

    def merged(self, k: int) -> "Segments":
        """Without the change at which segment k starts."""
        slopes = np.delete(self.slopes, k)
        if k < len(slopes) and slopes[k] == SAME_SLOPE and slopes[k - 1] == FLAT:
            slopes[k] = OWN_SLOPE
        return Segments(np.delete(self.bounds, k), slopes, np.delete(self.jumps, k))


@dataclass(frozen=True)
class Penalties:
    """What each part of a model adds to -2 log likelihood.

    A parameter costs log n, as in Schwarz's criterion. A change or a trend is also a claim that
    may be false, and costs 2 log(1 / false_alarm) more.
    """

    size: int
    false_alarm: float
    counts: bool = False

    @property
    def parameter(self) -> float:
        return math.log(self.size)

    @property
    def claim(self) -> float:
        return -2 * math.log(self.false_alarm)

    @property
    def date(self) -> float:
        return self.parameter + self.claim

    @property
    def step(self) -> float:
        """A date and a jump."""
        return self.date + self.parameter

    @property
    def slope(self) -> float:
        surcharge = COUNTS_TREND_SURCHARGE * self.parameter if self.counts else 0.0
        # A trend is no alarm, and so gets no cheaper when false alarms matter little.
        claim = max(self.claim, -2 * math.log(USUAL_FALSE_ALARM))
        return self.parameter + claim + surcharge

    @property
    def autocorrelation(self) -> float:
        """Rises as false_alarm falls, or a wandering noise would explain away every plain step."""
        return max(math.log(USUAL_FALSE_ALARM / self.false_alarm), 0.0)

    def of(self, segments: Segments, independent: bool = False) -> float:
        """The penalty of a whole segmentation. `independent` is said of the noise around it."""
        changes = len(segments) - 1
        jumps = int(segments.jumps[1:].sum())
        slopes = int((segments.slopes == OWN_SLOPE).sum())
        penalty = changes * self.date + jumps * self.parameter + slopes * self.slope
        if independent and not slopes:
            # A wandering noise can mimic a clean staircase at less than the cost of its steps, so
            # the staircase gets a discount. K dates can be chosen in n^K / K! ways, not n^K, and
            # each step makes a further one less of a surprise.
            penalty -= 2 * math.lgamma(changes + 1)
            penalty -= self.claim * (changes - changes**STAIRCASE_EXPONENT)
        # Hurvich and Tsai's correction: few values flatter a model with many parameters.
        spare_values = self.size - (changes + jumps + slopes) - 2
        return penalty * self.size / spare_values if spare_values > 0 else math.inf


@dataclass(frozen=True)
class Rules:
    """Which models a search may choose from."""

    penalties: Penalties
    min_size: int = 3  # rows in a segment; fewer are outliers
    changes: bool = True
    slopes: bool = True
    autocorrelation: bool = True
    heavy_tails: bool = True
    rows_an_event: float | None = None  # if the values are 0 but for scattered events

    @property
    def min_sloped_size(self) -> int:
        """The fewest rows of a segment with a slope. More than there are, if none may have one."""
        if not self.slopes:
            return self.penalties.size + 1
        for_events = min(EVENTS_A_SLOPE * (self.rows_an_event or 0), self.penalties.size / 2)
        return int(max(self.min_size, SHORTEST_SLOPE * self.penalties.size, for_events))
