"""A mixture of baseline e-detectors, one for each lambda: the statistic of Algorithms 1 and 2."""

from collections.abc import Callable
from typing import Self

import numpy as np

from ..checks import Floats, Numbers
from .fast.wealth import Wealth
from .increments import BINARY, TABULATED, Increments
from .job_size import is_small_job
from .recursion import log_stakes, recursion
from .state import ROUNDING, Saved, Stateful, require
from .statistic import Statistic, Stepper, count_to_crossing

FIRST_RESERVE = 1024  # observations for which an adaptive mixture has its components ready
Schedule = Callable[[int], tuple[Floats, Floats, Floats]]  # lambdas, weights and births by time n


class MixtureStatistic(Statistic):
    """A mixture with fixed lambdas and weights (Algorithm 1).

    `rule` is "sr", "cusum", or "test": one stake at the start and none after. `starts` is
    each component's M_0.
    """

    batch_size = 2**16

    def __init__(
        self,
        increments: Increments,
        lambdas: Floats,
        weights: Floats,
        rule: str,
        starts: Numbers = 0.0,
    ) -> None:
        self.rule = rule
        self.runs_user_code = increments.runs_user_code
        self.wealth = Wealth(increments, lambdas, weights, rule, starts)

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        if not self._runs_in_python():
            return self.wealth.advance(values, out, stop)
        out[:] = self._path(self.wealth.log_increments(values))
        return count_to_crossing(out, stop)

    def _path(self, log_increments: Floats) -> Floats:
        """The paper's recursion, on weight times M(k). Their sum is M_n."""
        wealth = self.wealth
        times = wealth.seen + np.arange(1.0, len(log_increments) + 1)
        stakes = log_stakes(wealth.weights, wealth.births, times) + np.log(wealth.weights)
        if self.rule == "test":
            stakes[:] = -np.inf
        rows = recursion(log_increments, stakes, self.rule, wealth.logs)
        wealth.logs = rows[-1]
        wealth.seen = times[-1]
        return np.logaddexp.reduce(rows, axis=1)

    def _runs_in_python(self) -> bool:
        return is_small_job() and not self.wealth.is_compiled

    def step(self, value: Numbers) -> float:
        if self.wealth.increments.form == TABULATED:
            return super().step(value)
        return self.wealth.step(value)

    def stepper(self) -> Stepper:
        return self.step if self.wealth.increments.form == TABULATED else self.wealth.stepper()

    def evidence(self, values: Floats) -> Floats:
        # The product from j to the end is a one-shot test, run backwards.
        wealth = self.wealth
        test = MixtureStatistic(wealth.increments, wealth.lambdas, wealth.weights, "test")
        if test._runs_in_python():
            return test._path(test.wealth.log_increments(values)[::-1])[::-1]
        return test.wealth.backwards(values)[::-1]

    def current(self) -> float:
        live = self.wealth.births <= self.wealth.seen
        return float(np.logaddexp.reduce(self.wealth.logs[live], initial=-np.inf))

    def state(self) -> Saved:
        increments = self.wealth.increments
        if isinstance(increments, Stateful):
            return self.wealth.state() | {"increments": increments.state()}
        return self.wealth.state()

    def _largest_log_increment(self) -> float:
        """A bound on log L, if the observations are 0s and 1s."""
        if self.wealth.increments.form != BINARY:
            return np.inf
        return float(self.wealth.log_increments(np.array([0.0, 1.0])).max())

    def restore(self, state: Saved, seen: int) -> None:
        staked = seen + np.exp(self.wealth.logs).sum()
        if isinstance(self.wealth.increments, Stateful):
            self.wealth.increments.restore(state["increments"], seen)
        self.wealth.restore(state, seen)
        if seen:
            most = np.log(staked) + seen * self._largest_log_increment() + ROUNDING
            require(self.current() <= most, f"{seen} observations cannot give so much evidence")

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, wealth=self.wealth.copy())
        return twin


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
        needed = self.wealth.seen + more
        if needed > self._reserved:
            self._reserved = 2 * needed
            self.wealth.set_components(*self.components(self._reserved))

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
        return MixtureStatistic(self.wealth.increments, lambdas, weights, "test").evidence(values)

    def restore(self, state: Saved, seen: int) -> None:
        self._reserve(seen)
        super().restore(state, seen)
