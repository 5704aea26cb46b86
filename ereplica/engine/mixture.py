"""A mixture of baseline e-detectors, one for each lambda: the statistic of Algorithms 1 and 2."""

from collections.abc import Callable

import numpy as np

from ..checks import Floats, Numbers
from .fast import kernels
from .fast.wealth import Wealth
from .increments import BINARY, Increments
from .job_size import is_small_job
from .recursion import log_stakes, recursion
from .state import ROUNDING, Saved, Stateful, require
from .statistic import Stepper, count_to_crossing

FIRST_RESERVE = 1024  # observations for which an adaptive mixture has its components ready
Schedule = Callable[[int], tuple[Floats, Floats, Floats]]  # lambdas, weights and births by time n


class MixtureStatistic(Wealth):
    """A mixture with fixed lambdas and weights (Algorithm 1).

    A short input runs the paper's recursion here. `Wealth` keeps the bets, and runs a long one.
    """

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        if not self._runs_in_python():
            return super().advance(values, out, stop)
        out[:] = self._path(self.log_increments(values))
        return count_to_crossing(out, stop)

    def _path(self, log_increments: Floats) -> Floats:
        """The paper's recursion, on weight times M(k). Their sum is M_n."""
        times = self.seen + np.arange(1.0, len(log_increments) + 1)
        stakes = log_stakes(self.weights, self.births, times) + np.log(self.weights)
        if self.rule == "test":
            stakes[:] = -np.inf
        rows = recursion(log_increments, stakes, self.rule, self.logs)
        self.logs = rows[-1]
        self.seen = times[-1]
        return np.logaddexp.reduce(rows, axis=1)

    def _runs_in_python(self) -> bool:
        return is_small_job() and not kernels.advance.is_compiled

    def evidence(self, values: Floats) -> Floats:
        # The product from j to the end is a one-shot test, run backwards.
        test = MixtureStatistic(self.increments, self.lambdas, self.weights, "test")
        if test._runs_in_python():
            return test._path(test.log_increments(values)[::-1])[::-1]
        return test.backwards(values)[::-1]

    def current(self) -> float:
        return float(np.logaddexp.reduce(self.logs[self.births <= self.seen], initial=-np.inf))

    def state(self) -> Saved:
        if isinstance(self.increments, Stateful):
            return super().state() | {"increments": self.increments.state()}
        return super().state()

    def _largest_log_increment(self) -> float:
        """A bound on log L, if the observations are 0s and 1s."""
        if self.increments.form != BINARY:
            return np.inf
        return float(self.log_increments(np.array([0.0, 1.0])).max())

    def restore(self, state: Saved, seen: int) -> None:
        staked = seen + np.exp(self.logs).sum()
        if isinstance(self.increments, Stateful):
            self.increments.restore(state["increments"], seen)
        super().restore(state, seen)
        if seen:
            most = np.log(staked) + seen * self._largest_log_increment() + ROUNDING
            require(self.current() <= most, f"{seen} observations cannot give so much evidence")


class AdaptiveStatistic(MixtureStatistic):
    """A mixture that gains components as time passes (Algorithm 2)."""

    def __init__(self, increments: Increments, components: Schedule, rule: str) -> None:
        lambdas, weights, _ = components(1)
        super().__init__(increments, lambdas, weights, rule)
        self.components = components
        self._reserved = 0
        self._reserve(FIRST_RESERVE)

    def _reserve(self, more: int) -> None:
        """Make room for every component that is born within `more` observations."""
        needed = self.seen + more
        if needed > self._reserved:
            self._reserved = 2 * needed
            self.set_components(*self.components(self._reserved))

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        self._reserve(len(values))
        return super().advance(values, out, stop)

    def step(self, value: Numbers) -> float:
        self._reserve(1)
        return super().step(value)

    def stepper(self) -> Stepper:
        return self.step  # the table is replaced as it grows

    def evidence(self, values: Floats) -> Floats:
        lambdas, weights, _ = self.components(len(values))
        return MixtureStatistic(self.increments, lambdas, weights, "test").evidence(values)

    def restore(self, state: Saved, seen: int) -> None:
        self._reserve(seen)
        super().restore(state, seen)
