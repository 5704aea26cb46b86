"""Bets on the rank of each value among all so far, with ties broken at random.

For exchangeable values such a rank, scaled to (0, 1), is uniform and independent of the earlier
ones. So any density on (0, 1) at that rank is a baseline increment.
"""

import math
from typing import cast

import numpy as np
import scipy

from ...checks import Floats, Numbers
from ...engine.fast.compiling import EXACT, compiled, inlined
from ...engine.fast.kernels import step_on
from ...engine.fast.table import SCRATCH
from ...engine.increments import Increments
from ...engine.mixture import MixtureStatistic
from ...engine.state import Saved, Stateful
from ..ranks import Multiset, insert

# Normal laws for a rank's normal score: shifts both ways, and wider or narrower spreads.
MEANS = np.array([0.25, 0.5, 1, 2, -0.25, -0.5, -1, -2, 0, 0, 0, 0, 0, 0])
SIGMAS = np.array([1, 1, 1, 1, 1, 1, 1, 1, 1.3, 1.7, 2.5, 0.75, 0.5, 0.25])
LOG_SIGMAS = np.log(SIGMAS)
# The densities 1 ± AMPLITUDE cos(f u), for changes of shape that leave level and spread alone.
FREQUENCIES = np.pi * np.arange(3, 9)
AMPLITUDE = 0.7
COSINE_SHARE = 0.12  # the cosines get this share of the weight
WEIGHTS = np.append(
    np.full(len(MEANS), (1 - COSINE_SHARE) / len(MEANS)),
    np.full(2 * len(FREQUENCIES), COSINE_SHARE / (2 * len(FREQUENCIES))),
)
EDGE = 2.0**-53  # only rounding can put a rank nearer than this to 0 or 1


@inlined(EXACT)
def _write_log_densities(rank: float, score: float, out: Floats) -> None:
    for k in range(len(MEANS)):
        out[k] = (score**2 - ((score - MEANS[k]) / SIGMAS[k]) ** 2) / 2 - LOG_SIGMAS[k]
    for k in range(len(FREQUENCIES)):
        wave = AMPLITUDE * math.cos(rank * FREQUENCIES[k])
        out[len(MEANS) + k] = math.log(1 + wave)
        out[len(MEANS) + len(FREQUENCIES) + k] = math.log(1 - wave)


@compiled(quick_in_python=True)
def log_densities(ranks: Floats, scores: Floats) -> Floats:
    """Every bet's log increment at each of these ranks, which have these normal scores."""
    rows = np.empty((len(ranks), len(WEIGHTS)))
    for t in range(len(ranks)):
        _write_log_densities(ranks[t], scores[t], rows[t])
    return rows


@compiled(allocates=False)
def _rank(run: Floats, buffer: Floats, held: int, value: float, draw: float) -> float:
    below, ties = insert(run, buffer, held, value)
    return min(max((below + draw * ties) / (len(run) + held + 1), EDGE), 1 - EDGE)


@compiled(allocates=False)
def _step(table: Floats, rank: float, score: float) -> float:
    _write_log_densities(rank, score, table[SCRATCH])
    return step_on(table, table[SCRATCH:], 0)


class RankDensities(Increments, Stateful):
    """The increments. They remember every value, and draw one uniform number for each."""

    has_memory = True
    state_fields = ("seen",)

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.seen = Multiset()

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        below, ties, sizes = self.seen.add(x)
        ranks = np.clip((below + self.rng.random(len(x)) * ties) / sizes, EDGE, 1 - EDGE)
        return log_densities(ranks, scipy.special.ndtri(ranks))

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        self.rng.bit_generator.advance(seen)  # type: ignore[attr-defined]


class ConformalStatistic(MixtureStatistic):
    """The mixture of those bets, with a quick way to take a single value."""

    def __init__(self, rng: np.random.Generator, rule: str) -> None:
        super().__init__(RankDensities(rng), WEIGHTS, WEIGHTS, rule)  # the bets have no lambdas

    def step(self, value: Numbers) -> float:
        x = float(value)
        bets = cast(RankDensities, self.increments)
        held = bets.seen.reserve()
        rank = _rank.direct(bets.seen.run, bets.seen.buffer, held, x, bets.rng.random())
        score = scipy.special.ndtri(rank)
        return _step.direct(self.wealth.table, rank, score)
