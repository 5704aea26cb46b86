"""A mixture of baseline e-detectors, one for each lambda: the statistic of Algorithms 1 and 2."""

import copy
from collections.abc import Callable, Iterable
from functools import partial
from typing import Self

import numpy as np

from ..checks import Floats, Numbers
from .fast import kernels
from .fast.wealth import Wealth, features_of, saved_wealth
from .increments import BINARY, TABULATED, Increments
from .job_size import is_small_job
from .recursion import log_stakes, recursion
from .state import ROUNDING, Saved, Stateful, require
from .statistic import Statistic, Stepper, count_to_crossing

CHUNK = 2**15  # features in one call of the kernel; so many stay in the processor's cache
SHORTEST_CHUNK = 8  # observations
FIRST_RESERVE = 1024  # observations for which an adaptive mixture has its components ready
Schedule = Callable[[int], tuple[Floats, Floats, Floats]]  # lambdas, weights and births by time n


class MixtureStatistic(Statistic):
    """A mixture with fixed lambdas and weights (Algorithm 1).

    `rule` is "sr", "cusum", or "test": one stake at the start and none after. `starts` is each
    component's M_0. `wealth` holds weight times M(k) for each component k, and their sum is M_n.
    A short input runs the paper's recursion in `_path`, and a long one runs as machine code.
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
        self.increments = copy.deepcopy(increments) if increments.has_memory else increments
        self.runs_user_code = increments.runs_user_code
        self.rule = rule
        self.wealth = Wealth(increments, rule)
        self.set_components(lambdas, weights, np.ones(len(lambdas)))
        first_wealth = weights if rule == "test" else weights * starts
        self.wealth.set_parts(first_wealth, np.zeros(len(lambdas)))

    def set_components(self, lambdas: Floats, weights: Floats, births: Floats) -> None:
        """Use these components. Those that were there before keep their wealth."""
        self.lambdas = lambdas
        self.weights = weights
        self.births = births
        self.wealth.set_bets(self.increments, lambdas, weights, births)
        self._chunk = self.batch_size if self.increments.linear_feature else CHUNK
        if self.increments.form == TABULATED:  # a feature for each component
            self._chunk = max(CHUNK // len(lambdas), SHORTEST_CHUNK)

    @property
    def logs(self) -> Floats:
        """The log of weight times M(k), for each component k."""
        return self.wealth.logs(len(self.lambdas))

    def log_increments(self, values: Floats) -> Floats:
        return self.increments.log_increments(values, self.lambdas)

    def _path(self, log_increments: Floats) -> Floats:
        """Run the paper's recursion, and return log M_n."""
        times = self.wealth.seen + np.arange(1.0, len(log_increments) + 1)
        stakes = log_stakes(self.weights, self.births, times) + np.log(self.weights)
        if self.rule == "test":
            stakes[:] = -np.inf
        rows = recursion(log_increments, stakes, self.rule, self.logs)
        self.wealth.set_logs(rows[-1])
        self.wealth.seen = times[-1]
        return np.logaddexp.reduce(rows, axis=1)

    def _runs_in_python(self) -> bool:
        return not kernels.advance.is_compiled and is_small_job()

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        if self._runs_in_python():
            out[:] = self._path(self.log_increments(values))
            return count_to_crossing(out, stop)
        if len(values) <= self._chunk:
            features = features_of(self.increments, self.lambdas, values)
            return self.wealth.advance(features, out, stop)
        for start in range(0, len(values), self._chunk):
            part = slice(start, start + self._chunk)
            features = features_of(self.increments, self.lambdas, values[part])
            count = start + self.wealth.advance(features, out[part], stop)
            if out[count - 1] >= stop:
                break
        return count

    def step(self, value: Numbers) -> float:
        if self.increments.form == TABULATED:
            return super().step(value)
        is_linear = self.increments.linear_feature
        first, second = (value, 1.0) if is_linear else self.increments.features(value)
        return kernels.step.direct(self.wealth.table, float(second), float(first))

    def stepper(self) -> Stepper:
        if self.increments.linear_feature:
            return partial(kernels.step.unchecked(), self.wealth.table, 1.0)
        return self.step

    def evidence(self, values: Floats) -> Floats:
        # The product from j to the end is a one-shot test, run backwards.
        test = MixtureStatistic(self.increments, self.lambdas, self.weights, "test")
        return test._backwards(values)[::-1]

    def _backwards(self, values: Floats) -> Floats:
        """The path over the increments of `values`, taken from the last to the first."""
        if self._runs_in_python():
            return self._path(self.log_increments(values)[::-1])
        chunks = np.split(values, range(self._chunk, len(values), self._chunk))
        read = partial(features_of, self.increments, self.lambdas)
        last_first: Iterable[Floats] = map(read, reversed(chunks))
        if self.increments.has_memory:  # it must see the values in order
            last_first = reversed([read(chunk) for chunk in chunks])
        time_axis = 0 if self.increments.form == TABULATED else 1
        paths = []
        for features in last_first:
            paths.append(np.empty(features.shape[time_axis]))
            self.wealth.advance(np.flip(features, time_axis).copy(), paths[-1], np.inf)
        return np.concatenate(paths)

    def current(self) -> float:
        born = self.births <= self.wealth.seen
        return float(np.logaddexp.reduce(self.logs[born], initial=-np.inf))

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        twin.wealth = self.wealth.copy()
        if self.increments.has_memory:
            twin.increments = copy.deepcopy(self.increments)
        return twin

    def _saved_count(self) -> int:
        return int(np.sum(self.births <= max(self.wealth.seen, 1)))

    def state(self) -> Saved:
        """Weight times M_n(k) is mantissas[k] * 2**exponents[k]."""
        live = self._saved_count()
        mantissas, exponents = self.wealth.parts(live).tolist()
        state = {
            "lambdas": self.lambdas[:live].tolist(),
            "mantissas": mantissas,
            "exponents": exponents,
        }
        if isinstance(self.increments, Stateful):
            state["increments"] = self.increments.state()
        return state

    def _largest_log_increment(self) -> float:
        """A bound on log L, if the observations are 0s and 1s."""
        if self.increments.form != BINARY:
            return np.inf
        return float(self.log_increments(np.array([0.0, 1.0])).max())

    def restore(self, state: Saved, seen: int) -> None:
        staked = seen + np.exp(self.logs).sum()
        if isinstance(self.increments, Stateful):
            self.increments.restore(state["increments"], seen)
        self.wealth.seen = seen
        self.wealth.set_parts(*saved_wealth(state, self.lambdas[: self._saved_count()]))
        if seen:
            most = np.log(staked) + seen * self._largest_log_increment() + ROUNDING
            require(self.current() <= most, f"{seen} observations cannot give so much evidence")


class AdaptiveStatistic(MixtureStatistic):
    """A mixture that gains components as time passes (Algorithm 2)."""

    def __init__(
        self, increments: Increments, components: Schedule, rule: str, starts: Numbers = 0.0
    ) -> None:
        lambdas, weights, _ = components(1)
        super().__init__(increments, lambdas, weights, rule, starts)
        self.components = components
        self._reserved = 0
        self._reserve(FIRST_RESERVE)

    def _reserve(self, more: int) -> None:
        """Make room for every component that is born within `more` observations."""
        needed = self.wealth.seen + more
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
