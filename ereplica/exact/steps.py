"""The law of a bet's log increment, which is one step of its statistic."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy

from ..bounds.laws import atoms_of
from ..checks import Floats

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen

LogIncrement = Callable[[Floats], Floats]
# Normal scores, at whose quantiles a continuous law is tried: a few at first, and then many.
FEW_SCORES = np.linspace(-7.5, 7.5, 61)
MANY_SCORES = np.linspace(-7.5, 7.5, 30_001)
MOST_LEVELS = 64  # a bet that takes no more values on a continuous law is a discrete step
BISECTIONS = 36
ROUNDING = 1e-10


@dataclass(frozen=True)
class Atoms:
    """A step that takes these `values`, in order, with these chances."""

    values: Floats
    masses: Floats

    @classmethod
    def of(cls, values: Floats, masses: Floats) -> Atoms:
        """Those of outcomes, some of which may give one value."""
        distinct, which = np.unique(values, return_inverse=True)
        return cls(distinct, np.bincount(which, masses) / masses.sum())

    def below(self, limits: Floats) -> Floats:
        """The chance that the step is below each limit."""
        return np.append(0, self.masses.cumsum())[self.values.searchsorted(limits)]


@dataclass(frozen=True)
class Normal:
    """A normal step."""

    mean: float
    sigma: float

    def below(self, limits: Floats) -> Floats:
        """The chance that the step is below each limit."""
        return scipy.special.ndtr((limits - self.mean) / self.sigma)

    def density(self, steps: Floats) -> Floats:
        """Its density at each of the `steps`."""
        scores = (steps - self.mean) / self.sigma
        return np.exp(-(scores**2) / 2) / (self.sigma * np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class Quantiles:
    """Any other step, by many of its `values` and the chance of one below each."""

    values: Floats
    chances: Floats

    def below(self, limits: Floats) -> Floats:
        """The chance that the step is below each limit."""
        return np.interp(limits, self.values, self.chances, left=0, right=1)


Step = Atoms | Normal | Quantiles


def _levels(at_scores: LogIncrement, values: Floats) -> Atoms:
    """For a bet that is constant in stretches: each jump's place is found by bisection."""
    jumps = np.flatnonzero(values[1:] != values[:-1])
    low, high = MANY_SCORES[jumps], MANY_SCORES[jumps + 1]
    for _ in range(BISECTIONS if len(jumps) else 0):
        middle = (low + high) / 2
        is_before = at_scores(middle) == values[jumps]
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    masses = np.diff(scipy.special.ndtr(high), prepend=0, append=1)
    return Atoms.of(values[np.append(jumps, -1)], masses)


def step_of(log_increment: LogIncrement, law: rv_frozen, name: str) -> Step:
    """The law of the log increment, when the observation follows `law`, of that `name`."""
    if hasattr(law, "pmf"):
        outcomes, masses = atoms_of(law, name)
        return Atoms.of(log_increment(outcomes[masses > 0].astype(float)), masses[masses > 0])

    def at_scores(scores: Floats) -> Floats:
        return log_increment(law.ppf(scipy.special.ndtr(scores)))

    if getattr(law, "dist", law).name == "norm":
        values = log_increment(law.mean() + law.std() * FEW_SCORES)
        slope = (values[-1] - values[0]) / np.ptp(FEW_SCORES) if np.isfinite(values).all() else 0
        if slope and abs(np.diff(values, 2)).max() <= ROUNDING * abs(slope):
            return Normal(float(values.mean()), float(abs(slope)))
    values = at_scores(MANY_SCORES)
    if np.count_nonzero(values[1:] != values[:-1]) < MOST_LEVELS:
        return _levels(at_scores, values)
    edges = (MANY_SCORES[1:] + MANY_SCORES[:-1]) / 2
    masses = np.diff(scipy.special.ndtr(edges), prepend=0, append=1)
    order = values.argsort(kind="stable")
    lowest = np.finfo(float).min / 2  # stands for the log of an increment of 0
    return Quantiles(np.maximum(values[order], lowest), masses[order].cumsum() - masses[order] / 2)
