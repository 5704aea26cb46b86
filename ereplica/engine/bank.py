"""The detector core: a bank of baseline e-detectors, one per lambda, on the compiled kernel."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from ..checks import Floats
from . import kernels as k
from .state import ROUNDING, Stateful, require
from .statistic import Statistic
from .vector_math import aligned

PIECE = 8192  # observations per call of the kernel; their features stay in the cache
WORTH_A_GRID = 1024  # observations in one call
Schedule = Callable[[int], tuple[Floats, Floats, Floats]]  # lambdas, weights and births by time n


class Increments(ABC, Stateful):
    """A family of baseline increments, in one of the kernel's forms."""

    form = k.TABULATED
    remembers = False  # `features` changes the object, and must see each value once, in order
    fallible = False

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        """The kernel's A and B for each lambda. The TABULATED form has no use for them."""
        return lambdas, lambdas

    @abstractmethod
    def features(self, x: Any, lambdas: Floats) -> Any:
        """The kernel's two features of x, or if TABULATED a row of log increments for each x."""

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        """log L, with a row for each x and a column for each lambda."""
        if self.form == k.TABULATED:
            return self.features(x, lambdas)
        (a, b), (first, second) = self.coefficients(lambdas), self.features(x, lambdas)
        if self.form == k.BETTING:
            return np.log(a + np.outer(first, b))
        if self.form == k.BINARY:
            return np.log(np.where(first[:, None], b, a))
        return np.outer(first, a) + np.outer(second, b)


def saved_wealth(state: dict[str, Any], lambdas: Floats) -> Floats:
    """The mantissas and exponents in a bank's `state`, which must be for these lambdas."""
    rows = np.array([state["lambdas"], state["mantissas"], state["exponents"]], dtype=float)
    if rows.shape[1] != len(lambdas) or not np.allclose(rows[0], lambdas, 1e-9, 0):
        raise ValueError("its lambdas are not those of its settings")
    if not (abs(rows) < 1e305).all() or rows[1].min() < 0 or (rows[2] % 1).any():
        raise ValueError("a component is not a mantissa with a whole exponent")
    return rows[1:]


class Bank(Statistic):
    """A mixture of baseline e-detectors (Algorithm 1).

    `rule` is "sr", "cusum", or "test": one stake at the start and none after. `starts` is
    each component's M_0.
    """

    def __init__(
        self,
        increments: Increments,
        lambdas: Floats,
        weights: Floats,
        rule: str,
        starts: Floats | float = 0.0,
    ) -> None:
        self.increments = copy.deepcopy(increments) if increments.remembers else increments
        self.rule, self.fallible = rule, increments.fallible
        self.table = np.zeros((k.ROWS, 2 * k.LANES))  # wide enough for the cells of HEAD
        self._install(lambdas, weights, np.ones(len(lambdas)))
        self.table[k.HEAD, k.RENEWS] = rule != "test"
        self.table[k.MANTISSA, : len(lambdas)] = weights * (1.0 if rule == "test" else starts)
        self._advance, self._step = k.kernels(increments.form, rule == "cusum")

    def _install(self, lambdas: Floats, weights: Floats, births: Floats) -> None:
        """Set the components, keeping the state of those that were there before."""
        size = len(lambdas)
        table = np.zeros((k.ROWS, (size // k.LANES + 2) * k.LANES))
        table[:, : self.table.shape[1]] = self.table
        a, b = self.increments.coefficients(lambdas)
        table[[k.A, k.B, k.WEIGHT, k.BIRTH], :size] = a, b, weights, births
        table[k.BIRTH, size:] = np.inf
        table[k.HEAD, [k.A_EDGE, k.B_EDGE]] = k.edges(self.increments.form, a, b)
        table[k.HEAD, k.NEXT_BIRTH] = 0  # has the kernel count the live components again
        self.lambdas, self.table = lambdas, aligned(table)
        self._piece = max(4 * PIECE // size, 8) if self.increments.form == k.TABULATED else PIECE

    def features_of(self, values: Floats) -> Floats:
        features = self.increments.features(values, self.lambdas)
        if self.increments.form == k.TABULATED:
            return np.ascontiguousarray(features)
        if self.increments.form != k.EXPONENTIAL:
            return features[0].reshape(-1, 1)
        rows = np.empty((len(values), 2))
        rows[:, 0], rows[:, 1] = features
        return rows

    def feed(self, features: Floats, out: Floats, stop: float) -> int:
        table = self.table
        worth_it = self.increments.form == k.EXPONENTIAL and len(out) >= WORTH_A_GRID
        if worth_it and k.fits_grid(features, edge := table[k.HEAD, k.A_EDGE]):
            rows = k.grid(table[k.A : k.B + 1].tobytes(), edge)
            return k.kernels(k.GRIDDED, self.rule == "cusum")[0](table, features, rows, out, stop)
        return self._advance(table, features, features, out, stop)

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        if len(values) <= self._piece:
            return self.feed(self.features_of(values), out, stop)
        for start in range(0, len(values), self._piece):
            part = slice(start, start + self._piece)
            count = start + self.feed(self.features_of(values[part]), out[part], stop)
            if out[count - 1] >= stop:
                break
        return count

    def step(self, value: Any) -> float:
        if self.increments.form == k.TABULATED:
            return super().step(value)
        first, second = self.increments.features(value, self.lambdas)
        return self._step(self.table, second, first)

    def stepper(self) -> Callable[[float], float]:
        if self.increments.form == k.BINARY:  # the value is its own feature
            return partial(self._step, self.table, 0.0)
        return self.step

    def evidence(self, values: Floats) -> Floats:
        # The product from j to the end is a one-shot test, run backwards.
        weights = self.table[k.WEIGHT, : len(self.lambdas)]
        test = Bank(self.increments, self.lambdas, weights, "test")
        pieces = np.split(values, range(self._piece, len(values), self._piece))
        rows: Any = map(test.features_of, reversed(pieces))
        if test.increments.remembers:  # it must see the values in order
            rows = reversed([test.features_of(piece) for piece in pieces])
        backwards = []
        for features in rows:
            backwards.append(np.empty(len(features)))
            test.feed(features[::-1].copy(), backwards[-1], np.inf)
        return np.concatenate(backwards)[::-1]

    def state(self) -> dict[str, Any]:
        """What `restore` needs: weight times M_n(k) is mantissas[k] * 2**exponents[k]."""
        live = int(np.sum(self.table[k.BIRTH] <= max(self.table[k.HEAD, k.SEEN], 1)))
        return {
            "lambdas": self.lambdas[:live].tolist(),
            "mantissas": self.table[k.MANTISSA, :live].tolist(),
            "exponents": self.table[k.EXPONENT, :live].tolist(),
        } | ({"increments": self.increments.state()} if self.increments.remembers else {})

    def current(self) -> float:
        mantissas, exponents = self.table[[k.MANTISSA, k.EXPONENT]]
        held = (mantissas > 0) & (self.table[k.BIRTH] <= self.table[k.HEAD, k.SEEN])
        logs = np.log(mantissas[held]) + exponents[held] * np.log(2)
        return float(np.logaddexp.reduce(logs, initial=-np.inf))

    def _most_gained(self) -> float:
        """A bound on log L, where the form has one."""
        if self.increments.form != k.BINARY:
            return np.inf
        return float(np.log(self.table[[k.A, k.B]].max()))

    def restore(self, state: dict[str, Any], seen: int) -> None:
        staked = seen + self.table[k.MANTISSA].sum()
        self.table[k.HEAD, [k.SEEN, k.SPENT]] = seen, k.STALE
        expected = np.array(self.state()["lambdas"])
        if self.increments.remembers:
            self.increments.restore(state["increments"], seen)
        self.table[[k.MANTISSA, k.EXPONENT], : len(expected)] = saved_wealth(state, expected)
        if seen:
            most = np.log(staked) + seen * self._most_gained() + ROUNDING
            require(self.current() <= most, f"{seen} observations cannot give so much evidence")

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, table=aligned(self.table))
        if self.increments.remembers:
            twin.increments = copy.deepcopy(self.increments)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_advance": None, "_step": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, table=aligned(state["table"]))
        self._advance, self._step = k.kernels(self.increments.form, self.rule == "cusum")


class GrowingBank(Bank):
    """The adaptive mixture of Algorithm 2. The kernel starts each component when it is due."""

    def __init__(self, increments: Increments, components: Schedule, rule: str) -> None:
        super().__init__(increments, *components(1)[:2], rule)
        self.components, self._reserved = components, 0
        self._reserve(1024)

    def _reserve(self, more: int) -> None:
        needed = int(self.table[k.HEAD, k.SEEN]) + more
        if needed > self._reserved:
            self._reserved = 2 * needed
            self._install(*self.components(self._reserved))

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        self._reserve(len(values))
        return super().advance(values, out, stop)

    def step(self, value: Any) -> float:
        self._reserve(1)
        return super().step(value)

    def stepper(self) -> Callable[[float], float]:
        return self.step  # the table is replaced as it grows

    def evidence(self, values: Floats) -> Floats:
        lambdas, weights, _ = self.components(len(values))
        return Bank(self.increments, lambdas, weights, "test").evidence(values)

    def restore(self, state: dict[str, Any], seen: int) -> None:
        self._reserve(seen)
        super().restore(state, seen)
