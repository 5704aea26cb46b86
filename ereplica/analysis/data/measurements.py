"""One series as the user gave it: plain values, or counts with their denominators."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ...checks import Floats, Integers
from ..fit.outliers import mostly_zero, winsorized
from .clock import Clock

RateKind = Literal["binomial", "poisson"]
DIGITS = 12  # steps are rounded to this, so that rounding errors get no ranks


@dataclass(frozen=True)
class Rates:
    """Successes of `sizes` trials, or Poisson counts in `sizes` of exposure."""

    kind: RateKind
    counts: Floats
    sizes: Floats

    @property
    def rows(self) -> Floats:
        return np.column_stack([self.counts, self.sizes])

    def weights(self) -> Floats:
        """Inverse variances of the ratios, with a mean of 1.

        Counting gives a ratio a variance in 1 / size. The rate may also move from row to row by
        itself (overdispersion), as much as counting would make it at some size s. That s is the
        likeliest of a few, judged by the differences between neighbours.
        """
        steps = np.diff(self.counts / self.sizes)
        sizes = self.sizes / self.sizes.mean()
        if mostly_zero(self.counts):  # neighbours then tie, and say nothing of overdispersion
            return sizes
        best = 1 / sizes
        least = math.inf
        for own_size in math.inf, sizes.max(), np.median(sizes), sizes.min() / 4:
            variances = 1 / sizes + 1 / own_size
            step_variances = variances[1:] + variances[:-1]
            squares = np.sum(winsorized(steps / np.sqrt(step_variances)) ** 2)
            if squares == 0:
                break
            cost = len(steps) * math.log(squares) + np.log(step_variances).sum()
            if math.isfinite(own_size):
                cost += math.log(len(steps))
            if cost < least:
                best, least = variances, cost
        return (1 / best) / np.mean(1 / best)


@dataclass(frozen=True)
class Measurements:
    """`values` are in time order, and are ratios if there are `rates`.

    `labels` are the rows' times as they were read, and `given_labels` the user's own index if that
    differs, as text does. `positions` count the rows of the input, with any that were skipped.
    """

    name: str
    labels: pd.Index
    positions: Integers
    values: Floats
    rates: Rates | None = None
    given_labels: pd.Index | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def index(self) -> pd.Index:
        """What a result is labelled by."""
        return self.labels if self.given_labels is None else self.given_labels

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.labels, self.positions)

    @cached_property
    def magnitude(self) -> float:
        """A power of two by which the values are divided, so that no sum of them overflows."""
        return math.ldexp(1, math.frexp(abs(self.values).max())[1] - 1)

    @cached_property
    def are_shares(self) -> bool:
        if self.rates is not None:
            return self.rates.kind == "binomial"
        return bool(np.isin(self.values, (0, 1)).all())

    @property
    def may_have_outliers(self) -> bool:
        """A rare 1 among 0s is none, and nor is a rare event, however small its exposure."""
        return not self.are_shares if self.rates is None else not mostly_zero(self.rates.counts)

    def steps(self) -> "Measurements":
        """The differences, each labelled by the value that it leads to."""
        steps = np.diff(self.values / self.magnitude).round(DIGITS)
        if abs(steps).max(initial=0) > np.finfo(float).max / max(self.magnitude, 1):
            raise ValueError("The steps between these values are too large for a float.")
        values = steps * self.magnitude
        return Measurements(self.name, self.labels[1:], self.positions[1:], values)
