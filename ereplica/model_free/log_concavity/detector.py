"""A law stops being log-concave (Section 2.6, Example 5)."""

import math
from functools import partial

import numpy as np

from ...checks import Floats, Numbers
from ...engine.fast.compiling import REORDER, compiled, inlined
from ...engine.processes import Processes
from ...engine.randomness import generator
from ...engine.state import Saved, Stateful, require
from ...engine.statistic import Statistic
from ...observations import Layout, Observations, Support, read_vectors
from ..seeded import SeededDetector
from .log_concave_fit import max_log_likelihood

BLOCK = 10  # a process trains on one block, and is evaluated at the end of each later one
EVERY = 2 * BLOCK  # observations from one start to the next
MAX_LIVE = 8  # starts that are kept
MAX_AGE = 1000
BANDWIDTH_POWER = -1 / 5  # the sample's size to this power is the best rate for a smooth density
BANDWIDTHS = np.array([0.15, 0.3, 0.6, 1.2])  # each multiplies that rate and the past's spread
EXTRA_PROJECTIONS = 4


@inlined(REORDER)
def _kernel_sum(past: Floats, x: float, width: float) -> float:
    """The kernel is Student's t with 3 degrees of freedom, which forgives a gap."""
    total = 0.0
    for i in range(len(past)):
        total += 1 / (1 + ((x - past[i]) / width) ** 2 / 3) ** 2
    return total * 2 / (math.pi * math.sqrt(3) * width)


@compiled()
def _add_predictions(xs: Floats, start: int, spread: float, totals: Floats) -> None:
    """For each bandwidth, add the log density at xs[start:] of a kernel estimate from the past."""
    for n in range(start, len(xs)):
        for b in range(len(BANDWIDTHS)):
            width = BANDWIDTHS[b] * spread * n**BANDWIDTH_POWER
            density = _kernel_sum(xs[:n], xs[n], width)
            cauchy = 1 / (math.pi * spread * (1 + ((xs[n] - xs[0]) / spread) ** 2))  # for outliers
            totals[b] += np.log((density + cauchy) / (n + 1))


class _LogConcaveRatio(Stateful):
    state_fields = "directions", "rows", "totals", "value"
    may_be_nan = ("totals",)  # after a failed projection

    def __init__(self, directions: Floats, j: int) -> None:
        self.directions = directions
        self.value = -math.inf
        self.rows = np.empty((0, len(directions)))
        self.totals = np.zeros((directions.shape[1], len(BANDWIDTHS)))

    def update(self, x: Numbers) -> float:
        self.rows = np.concatenate([self.rows, np.asarray(x)[None]])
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
                median = np.sort(xs[:start])[start // 2]  # `np.median` takes five times as long
                spread = abs(xs[:start] - median).mean()
                _add_predictions(xs, start, spread, totals)
                ratios.append(np.logaddexp.reduce(totals) - max_log_likelihood(xs[BLOCK:]))
        ratios = [-math.inf if math.isnan(ratio) else ratio for ratio in ratios]
        return float(np.logaddexp.reduce(ratios)) - math.log(self.totals.size)


class LogConcavity(SeededDetector):
    """Watches a stream until its law stops being log-concave, as when a second peak appears.

    It assumes that before the change the values are independent, from one law with a log-concave
    density: normal, uniform, gamma and so on. Coarsely rounded data have no density, and do raise
    the alarm. Only a gross departure is found. Data are numbers, or a row for each observation.

    Parameters
    ----------
    arl : float, default 1000
        The least average run length (ARL): the mean number of observations to a false alarm.
    rule : {"sr", "cusum"}, default "sr"
        Whether the evidence from all starts is summed (Shiryaev-Roberts) or its largest is taken.
    seed : int, default 0
        Fixes the random lines that rows are projected on. The guarantee holds for every seed.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold. The guarantee is then for its exponential.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    Notes
    -----
    Process j divides a kernel estimate's predictions of the values since j by the largest
    likelihood that any log-concave density gives them. That is below the ratio to the true density,
    so it is an e-process. A fit that fails its optimality conditions counts as 0. Rows are
    projected on the axes and on random lines, which keeps them log-concave. At most 8 processes
    live, for at most 1,000 steps, and are refitted every 10, so a step has bounded cost.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.6, Example 5.

    Examples
    --------
    After 200 values the law splits into two peaks.

    >>> import ereplica as er, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> xs = rng.normal(size=500) + np.append(np.zeros(200), rng.choice([-4, 4], 300))
    >>> er.LogConcavity(arl=1000).run(xs).alarm_time
    229
    """

    assumption = "the values are independent draws from one law with a log-concave density"
    watches = "a law that is not log-concave, such as one with two distinct peaks"
    support = Support.around(0, math.inf)  # any scale

    def read(self, data: object) -> Observations:
        return read_vectors(data)

    def start(self, layout: Layout, key: int) -> Statistic:
        width = layout[0]
        extra = EXTRA_PROJECTIONS if width > 1 else 0
        lines = generator("projections", self.seed).normal(size=(width, extra))
        start = partial(_LogConcaveRatio, np.hstack([np.eye(width), lines]))
        return Processes(start, self.rule, every=EVERY, max_live=MAX_LIVE, max_age=MAX_AGE)
