"""Any change in an exchangeable stream (Section 2.6, Example 2)."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from ... import checks
from ...checks import Floats
from ...engine.bank import Bank, Increments
from ...engine.randomness import generator
from ...engine.ranks import Bag
from ...engine.splits import best_start, two_laws
from ...engine.statistic import Statistic
from ...observations import Layout, Observations, read_numbers, read_numbers_or_vectors
from ..base import BaseDetector, Missing, Rule

# Normal alternatives for a rank's normal score: shifts both ways, and wider or narrower spreads.
MEANS = np.array([0.25, 0.5, 1, 2, -0.25, -0.5, -1, -2, 0, 0, 0, 0, 0, 0])
SIGMAS = np.array([1, 1, 1, 1, 1, 1, 1, 1, 1.3, 1.7, 2.5, 0.75, 0.5, 0.25])
RIPPLES = np.pi * np.arange(3, 9)  # for changes of shape that leave level and spread alone
WEIGHTS = np.append(np.full(len(MEANS), 0.88 / len(MEANS)), np.full(2 * len(RIPPLES), 0.01))


class _RankBets(Increments):
    remembers = True

    kept = ("seen",)

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.seen = rng, Bag()

    def features(self, x: Floats, lambdas: Floats) -> Floats:
        below, ties, sizes = self.seen.add(x)
        u = ((below + self.rng.random(len(x)) * ties) / sizes)[:, None]
        z = ndtri(np.clip(u, 2.0**-53, 1 - 2.0**-53))  # only rounding can put a rank at 0 or 1
        ripples = 0.7 * np.cos(u * RIPPLES)
        normals = (z**2 - ((z - MEANS) / SIGMAS) ** 2) / 2 - np.log(SIGMAS)
        return np.hstack([normals, np.log1p(ripples), np.log1p(-ripples)])

    def restore(self, state: Any, seen: int) -> None:
        super().restore(state, seen)
        self.rng.bit_generator.advance(seen)  # type: ignore[attr-defined]


class Conformal(BaseDetector):
    """The values are exchangeable: independent draws from any one law, for instance.

    Then the rank of each among all so far, with ties broken at random, is uniform and
    independent of the earlier ranks. Each increment is a density on (0, 1) at that rank, so its
    mean is 1. `score` turns each observation, which may be a row, into the number to rank; it
    must be fixed in advance. All the values are kept.

    The guarantee is an average over the draws that break ties, so each detector draws a `seed`
    of its own. Pass that back to repeat a run. One fixed seed for all data voids the guarantee
    where ties are common: on constant data the draws alone decide the alarm.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).normal(size=300) * np.repeat([1, 3], [200, 100])
    >>> 200 < er.Conformal(arl=1000, seed=0).run(xs).alarm_time < 230
    True
    """

    assumption = "the values are exchangeable, as independent draws from one law are"
    watches = "a change in their law"

    def __init__(
        self,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        score: Callable[[Any], float] | None = None,
        seed: int | None = None,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.score = None if score is None else checks.function("score", score)
        self.seed = secrets.randbits(53) if seed is None else checks.count("seed", seed, 0)
        self._takes_numbers = score is None

    @property
    def guarantee(self) -> str:
        return f"on average over the draws that break ties (seed {self.seed}), {super().guarantee}"

    def for_simulation(self, stop: float) -> Self:
        twin = super().for_simulation(stop)
        twin.seed = 0  # each run's key gives it draws of its own
        return twin

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        return best_start(two_laws(values))  # the draws would only blur the date

    def read(self, data: Any) -> Observations:
        rows = read_numbers_or_vectors(data)
        if self.score is None:
            if rows.layout:
                raise ValueError(
                    f"Rows of {rows.layout[0]} values need a score function to rank by."
                )
            return rows
        # A missing or infinite part stands in for its row, to be refused or skipped as such.
        scores = [self.score(x) if np.isfinite(x).all() else abs(x).max() for x in rows.values]
        return replace(rows, values=read_numbers(scores).values, name="score", layout=())

    def start(self, layout: Layout, key: int) -> Statistic:
        return Bank(_RankBets(generator("ties", self.seed, key)), WEIGHTS, WEIGHTS, self.rule)
