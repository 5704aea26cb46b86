"""A law stops being log-concave (Section 2.6, Example 5)."""

import math
from functools import partial
from typing import Any

import numpy as np

from ... import checks
from ...checks import Floats
from ...engine.randomness import generator
from ...engine.splits import best_start, two_laws
from ...engine.state import Saved, Stateful, require
from ...engine.statistic import Statistic
from ...engine.vector_math import compiled
from ...observations import Layout, Observations, Support, read_vectors
from ..base import BaseDetector, Missing, Rule
from ..processes import Processes
from .log_concave_fit import max_log_likelihood

BLOCK = 10  # a process trains on one block, and is evaluated at the end of each later one
EVERY, MAX_LIVE, MAX_AGE = 2 * BLOCK, 8, 1000
BANDWIDTHS = np.array([0.15, 0.3, 0.6, 1.2])  # in spreads of the past, times n^(-1/5)
EXTRA_PROJECTIONS = 4


@compiled
def _add_predictions(xs: Floats, start: int, spread: float, totals: Floats) -> None:
    """For each bandwidth, add the log density at xs[start:] of a kernel estimate from the past."""
    for n in range(start, len(xs)):
        for b in range(len(BANDWIDTHS)):
            width, density = BANDWIDTHS[b] * spread * n**-0.2, 0.0
            for i in range(n):  # Student's t with 3 degrees of freedom, which forgives a gap
                density += 1 / (1 + ((xs[n] - xs[i]) / width) ** 2 / 3) ** 2
            density *= 2 / (math.pi * math.sqrt(3) * width)
            stray = 1 / (
                math.pi * spread * (1 + ((xs[n] - xs[0]) / spread) ** 2)
            )  # one part Cauchy
            totals[b] += np.log((density + stray) / (n + 1))


class _UniversalRatio(Stateful):
    kept = "directions", "rows", "totals", "value"
    may_be_nan = ("totals",)  # after a failed projection

    def __init__(self, directions: Floats, j: int) -> None:
        self.directions, self.value = directions, -math.inf
        self.rows = np.empty((0, len(directions)))
        self.totals = np.zeros((directions.shape[1], len(BANDWIDTHS)))

    def update(self, x: Floats) -> float:
        self.rows = np.concatenate((self.rows, x[None]))
        if len(self.rows) % BLOCK == 0 and len(self.rows) > BLOCK:
            self.value = self._evaluate()
        return self.value

    def current(self) -> float:
        return self.value

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        finite = np.isfinite(self.rows).all() and np.isfinite(self.directions).all()
        require(finite and len(self.rows) == seen, f"a process does not hold its {seen} values")

    def _evaluate(self) -> float:
        units = np.ptp(self.rows[:BLOCK], axis=0)  # from the training block, so known in advance
        if not units.all():
            return -math.inf
        with np.errstate(over="ignore", invalid="ignore"):  # a failed projection counts as 0
            lines = self.directions.T @ ((self.rows - self.rows[0]) / units).T
            ratios = []
            for xs, totals in zip(lines, self.totals, strict=True):
                start = len(xs) - BLOCK
                spread = np.mean(abs(xs[:start] - np.median(xs[:start])))
                _add_predictions(xs, start, spread, totals)
                ratios.append(np.logaddexp.reduce(totals) - max_log_likelihood(xs[BLOCK:]))
        ratios = [-math.inf if math.isnan(ratio) else ratio for ratio in ratios]
        return float(np.logaddexp.reduce(ratios)) - math.log(self.totals.size)


class LogConcavity(BaseDetector):
    """Independent values from one law with a log-concave density: normal, uniform, gamma, ...

    Process j divides a kernel estimate's predictions of the values since j by the largest
    likelihood that any log-concave density gives them. That is below the ratio to the true
    density, so it is an e-process. A fit that fails its optimality conditions counts as 0. Rows
    are projected on the axes and on random lines, which keeps them log-concave.

    At most 8 processes live, for at most 1,000 steps, and are refitted every 10, so a step has
    bounded cost. Coarsely rounded data have no density and do raise the alarm. Only a gross
    departure is found: see docs/choosing.md.

    >>> import ereplica as er, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> xs = rng.normal(size=500) + np.append(np.zeros(200), rng.choice([-4, 4], 300))
    >>> 200 < er.LogConcavity(arl=1000).run(xs).alarm_time < 350
    True
    """

    assumption = "the values are independent draws from one law with a log-concave density"
    watches = "a law that is not log-concave, such as one with two distinct peaks"
    _takes_numbers = False
    support = Support.around(0, 1e207)

    def __init__(
        self,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        seed: int = 0,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.seed = checks.count("seed", seed, 0)

    def read(self, data: Any) -> Observations:
        return read_vectors(data)

    def start(self, layout: Layout, key: int) -> Statistic:
        width = layout[0]
        lines = generator("projections", self.seed).normal(
            size=(width, EXTRA_PROJECTIONS * (width > 1))
        )
        start = partial(_UniversalRatio, np.hstack([np.eye(width), lines]))
        return Processes(start, self.rule, every=EVERY, max_live=MAX_LIVE, max_age=MAX_AGE)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        """Few processes live, so theirs is a coarse date; the ranks give a finer one."""
        if super().date_change(values, layout, key) == EVERY - 1:
            return 0  # the first process leads: the law was never log-concave
        return best_start(np.max([two_laws(column) for column in values.T], axis=0))
