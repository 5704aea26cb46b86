"""A mixture of baseline e-detectors, one for each lambda: the statistic of Algorithms 1 and 2."""

import copy
from collections.abc import Callable, Iterable
from functools import partial
from typing import Self

import numpy as np

from ..checks import Floats, Numbers
from . import forms, plain
from .compiling import ALLOWANCE
from .forms import BINARY, EXPONENTIAL, GRIDDED, TABULATED
from .increments import Increments
from .kernels import kernels
from .state import ROUNDING, Saved, require
from .statistic import Statistic, Stepper, count_to_crossing
from .table import (
    A_EDGE,
    B_EDGE,
    BIRTH,
    EXPONENT,
    HEAD,
    MANTISSA,
    NEXT_BIRTH,
    PER_SPACING,
    RENEWS,
    ROWS,
    SEEN,
    SPACING,
    SPENT,
    STALE,
    WEIGHT,
    A,
    B,
    log_wealth,
    split_log,
)
from .vector_math import LANES, aligned

CHUNK = 2**15  # observations in one call of the kernel; their features stay in the cache
WORTH_PREPARING = 1024  # observations in one call, for which a grid or an aligned table pays
LARGEST_SAVED = 1e305  # of a mantissa or an exponent
# What the plain recursion costs, in seconds: for a call, an observation, and each bet on it.
PLAIN_CALL, PLAIN_STEP, PLAIN_BET = 1e-4, 3e-6, 6e-8
FIRST_RESERVE = 1024  # observations for which an adaptive mixture has its components ready
Schedule = Callable[[int], tuple[Floats, Floats, Floats]]  # lambdas, weights and births by time n


def saved_wealth(state: Saved, lambdas: Floats) -> Floats:
    """The mantissas and exponents in a mixture's `state`, which must be for these lambdas."""
    rows = np.array([state["lambdas"], state["mantissas"], state["exponents"]], dtype=float)
    saved_lambdas, mantissas, exponents = rows
    same = len(saved_lambdas) == len(lambdas) and np.allclose(saved_lambdas, lambdas, 1e-9, 0)
    require(same, "its lambdas are not those of its settings")
    usable = (abs(rows) < LARGEST_SAVED).all() and mantissas.min() >= 0
    require(
        usable and not (exponents % 1).any(), "a component is not a mantissa with a whole exponent"
    )
    return rows[1:]


class MixtureStatistic(Statistic):
    """A mixture with fixed lambdas and weights (Algorithm 1).

    `rule` is "sr", "cusum", or "test": one stake at the start and none after. `starts` is
    each component's M_0.
    """

    batch_size = 2 * CHUNK

    def __init__(
        self,
        increments: Increments,
        lambdas: Floats,
        weights: Floats,
        rule: str,
        starts: Numbers = 0.0,
    ) -> None:
        self.increments = copy.deepcopy(increments) if increments.has_memory else increments
        self.rule = rule
        self.runs_user_code = increments.runs_user_code
        self._kernels = kernels(increments.form, rule == "cusum")
        self.table = np.zeros((ROWS, 2 * LANES))  # wide enough for the cells of HEAD
        self._set_components(lambdas, weights, np.ones(len(lambdas)))
        self.table[HEAD, RENEWS] = rule != "test"
        self.table[MANTISSA, : len(lambdas)] = weights if rule == "test" else weights * starts

    def _set_components(self, lambdas: Floats, weights: Floats, births: Floats) -> None:
        """The components that were there before keep their state."""
        size = len(lambdas)
        table = np.zeros((ROWS, (size // LANES + 2) * LANES))
        table[:, : self.table.shape[1]] = self.table
        a, b = self.increments.coefficients(lambdas)
        table[[A, B, WEIGHT, BIRTH], :size] = a, b, weights, births
        table[BIRTH, size:] = np.inf
        table[HEAD, [A_EDGE, B_EDGE]] = forms.edges(self.increments.form, a, b)
        if self.increments.form == EXPONENTIAL:
            spacing = forms.GRID_STEP / table[HEAD, A_EDGE]
            table[HEAD, [SPACING, PER_SPACING]] = spacing, 1 / spacing
        table[HEAD, NEXT_BIRTH] = 0  # has the kernel count the live components again
        self.lambdas = lambdas
        self.table = table
        self._chunk = CHUNK
        if self.increments.form == TABULATED:  # a feature for each component
            self._chunk = max(CHUNK // size, LANES)

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        if self._is_too_small_to_compile(len(values)):
            return self._advance_plainly(
                self.increments.log_increments(values, self.lambdas), out, stop
            )
        if len(values) <= self._chunk:
            return self.feed(self.features_of(values), out, stop)
        for start in range(0, len(values), self._chunk):
            part = slice(start, start + self._chunk)
            count = start + self.feed(self.features_of(values[part]), out[part], stop)
            if out[count - 1] >= stop:
                break
        return count

    def _is_too_small_to_compile(self, size: int) -> bool:
        if self._kernels.advance.is_compiled:
            return False
        return ALLOWANCE.covers(PLAIN_CALL + size * (PLAIN_STEP + PLAIN_BET * len(self.lambdas)))

    def _advance_plainly(self, log_increments: Floats, out: Floats, stop: float) -> int:
        """Run the paper's recursion on weight times M(k), from the table and back into it."""
        table = self.table[:, : len(self.lambdas)]
        times = self.table[HEAD, SEEN] + np.arange(1.0, len(out) + 1)
        log_stakes = plain.log_stakes(table[WEIGHT], table[BIRTH], times) + np.log(table[WEIGHT])
        if self.rule == "test":
            log_stakes[:] = -np.inf
        rows = plain.recursion(log_increments, log_stakes, self.rule, log_wealth(table))
        out[:] = np.logaddexp.reduce(rows, axis=1)
        table[[MANTISSA, EXPONENT]] = split_log(rows[-1])
        self.table[HEAD, [SEEN, SPENT]] = times[-1], STALE
        return count_to_crossing(out, stop)

    def features_of(self, values: Floats) -> Floats:
        """What the kernel reads, with a row for each value."""
        if self.increments.form == TABULATED:
            return np.ascontiguousarray(self.increments.log_increments(values, self.lambdas))
        first, second = self.increments.features(values)
        first = np.asarray(first)
        if self.increments.form != EXPONENTIAL or self._suits_grid(first, second):
            return first.reshape(-1, 1)
        rows = np.empty((len(values), 2))
        rows[:, 0] = first
        rows[:, 1] = second
        return rows

    def _suits_grid(self, first: Floats, second: Numbers) -> bool:
        if len(first) < WORTH_PREPARING or np.ndim(second) or second != 1.0:
            return False
        return forms.fits_grid(first, self.table[HEAD, SPACING])

    def feed(self, features: Floats, out: Floats, stop: float) -> int:
        """`advance` on the compiled kernel, given the features."""
        if len(out) > WORTH_PREPARING:
            self.table = aligned(self.table)
        table = self.table
        if self.increments.form == EXPONENTIAL and features.shape[1] == 1:  # they suit the grid
            rows = forms.grid(table[A : B + 1].tobytes(), table[HEAD, SPACING])
            gridded = kernels(GRIDDED, self.rule == "cusum")
            return gridded.advance.direct(table, features, rows, out, stop)
        return self._kernels.advance.direct(table, features, features, out, stop)

    def step(self, value: Numbers) -> float:
        if self.increments.form == TABULATED:
            return super().step(value)
        first, second = self.increments.features(value)
        return self._kernels.step.direct(self.table, second, first)  # type: ignore[arg-type]

    def stepper(self) -> Stepper:
        if self.increments.form == BINARY:  # the value is its own feature
            return partial(self._kernels.step.direct, self.table, 0.0)
        return self.step

    def evidence(self, values: Floats) -> Floats:
        # The product from j to the end is a one-shot test, run backwards.
        weights = self.table[WEIGHT, : len(self.lambdas)]
        test = MixtureStatistic(self.increments, self.lambdas, weights, "test")
        return test._backwards(values)[::-1]

    def _backwards(self, values: Floats) -> Floats:
        """The path over the increments of `values`, taken from the last to the first."""
        if self._is_too_small_to_compile(len(values)):
            path = np.empty(len(values))
            log_increments = self.increments.log_increments(values, self.lambdas)
            self._advance_plainly(log_increments[::-1], path, np.inf)
            return path
        chunks = np.split(values, range(self._chunk, len(values), self._chunk))
        last_first: Iterable[Floats] = map(self.features_of, reversed(chunks))
        if self.increments.has_memory:  # it must see the values in order
            last_first = reversed([self.features_of(chunk) for chunk in chunks])
        paths = []
        for features in last_first:
            paths.append(np.empty(len(features)))
            self.feed(features[::-1].copy(), paths[-1], np.inf)
        return np.concatenate(paths)

    def current(self) -> float:
        live = self.table[BIRTH] <= self.table[HEAD, SEEN]
        return float(np.logaddexp.reduce(log_wealth(self.table)[live], initial=-np.inf))

    def state(self) -> Saved:
        """What `restore` needs: weight times M_n(k) is mantissas[k] * 2**exponents[k]."""
        live = int(np.sum(self.table[BIRTH] <= max(self.table[HEAD, SEEN], 1)))
        state = {
            "lambdas": self.lambdas[:live].tolist(),
            "mantissas": self.table[MANTISSA, :live].tolist(),
            "exponents": self.table[EXPONENT, :live].tolist(),
        }
        if self.increments.has_memory:
            state["increments"] = self.increments.state()
        return state

    def _largest_log_increment(self) -> float:
        """A bound on log L, where the form has one."""
        if self.increments.form != BINARY:
            return np.inf
        return float(np.log(self.table[[A, B]].max()))

    def restore(self, state: Saved, seen: int) -> None:
        staked = seen + self.table[MANTISSA].sum()
        self.table[HEAD, [SEEN, SPENT]] = seen, STALE
        lambdas = np.array(self.state()["lambdas"])
        if self.increments.has_memory:
            self.increments.restore(state["increments"], seen)
        self.table[[MANTISSA, EXPONENT], : len(lambdas)] = saved_wealth(state, lambdas)
        if seen:
            most = np.log(staked) + seen * self._largest_log_increment() + ROUNDING
            require(self.current() <= most, f"{seen} observations cannot give so much evidence")

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, table=self.table.copy())
        if self.increments.has_memory:
            twin.increments = copy.deepcopy(self.increments)
        return twin

    def __getstate__(self) -> Saved:
        return self.__dict__ | {"_kernels": None}

    def __setstate__(self, state: Saved) -> None:
        self.__dict__.update(state, table=state["table"].copy())
        self._kernels = kernels(self.increments.form, self.rule == "cusum")


class AdaptiveStatistic(MixtureStatistic):
    """A mixture that gains components as time passes (Algorithm 2)."""

    def __init__(self, increments: Increments, components: Schedule, rule: str) -> None:
        lambdas, weights, _ = components(1)
        super().__init__(increments, lambdas, weights, rule)
        self.components = components
        self._reserved = 0
        self._reserve(FIRST_RESERVE)

    def _reserve(self, more: int) -> None:
        """Put in the table every component that is born within `more` observations."""
        needed = int(self.table[HEAD, SEEN]) + more
        if needed > self._reserved:
            self._reserved = 2 * needed
            self._set_components(*self.components(self._reserved))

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
