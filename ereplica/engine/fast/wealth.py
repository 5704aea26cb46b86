"""The wealth of a mixture's bets, kept as `mantissas` so that the `kernels` can update it."""

import copy
from collections.abc import Iterable
from functools import partial
from typing import Self

import numpy as np

from ...checks import Floats, Numbers
from ..increments import BETTING, BINARY, EXPONENTIAL, TABULATED, Increments
from ..state import Saved, require
from ..statistic import Statistic, Stepper
from . import kernels
from .mantissas import BIRTH, EXPONENT, HEAD, MANTISSA, NOTHING, ROWS, STALE, WEIGHT, A, B, head
from .vector_math import LANES, LN2

CHUNK = 2**15  # observations in one call of the kernel; their features stay in the cache
LARGEST_SAVED = 1e305  # no saved mantissa or exponent can be larger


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


def _edges(form: int, a: Floats, b: Floats) -> tuple[float, float]:
    """The extremes of A and B, from which `forms.most_bits` bounds every component at once."""
    if form == BINARY:
        return abs(np.log2(a)).max(), abs(np.log2(b)).max()
    if form == BETTING:
        return a.min(), b.max()
    return abs(a).max(), abs(b).max()


class Wealth(Statistic):
    """Weight times M(k), for each component k.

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
        self.increments = copy.deepcopy(increments) if increments.has_memory else increments
        self.runs_user_code = increments.runs_user_code
        self.rule = rule
        self.table = np.zeros((ROWS, 2 * LANES))  # wide enough for the head's fields
        self.set_components(lambdas, weights, np.ones(len(lambdas)))
        state = head(self.table)
        state.form = increments.form
        state.cusum = rule == "cusum"
        state.renews = rule != "test"
        self.table[MANTISSA, : len(lambdas)] = weights if rule == "test" else weights * starts

    def set_components(self, lambdas: Floats, weights: Floats, births: Floats) -> None:
        """The components that were there before keep their wealth."""
        size = len(lambdas)
        table = np.zeros((ROWS, (size // LANES + 2) * LANES))
        table[:, : self.table.shape[1]] = self.table
        a, b = self.increments.coefficients(lambdas)
        table[[A, B, WEIGHT, BIRTH], :size] = a, b, weights, births
        table[BIRTH, size:] = np.inf
        state = head(table)
        state.a_edge, state.b_edge = _edges(self.increments.form, a, b)
        state.next_birth = 0  # has the kernel count the live components again
        self.table = table
        self.lambdas = lambdas
        self.weights = weights
        self.births = births
        self._chunk = CHUNK
        if self.increments.form == TABULATED:  # a feature for each component
            self._chunk = max(CHUNK // size, LANES)

    @property
    def seen(self) -> int:
        """The number of observations so far."""
        return int(self.table[HEAD, 0])  # as `head` gives it, but quicker in Python

    @seen.setter
    def seen(self, count: int) -> None:
        head(self.table).seen = count
        head(self.table).spent = STALE

    @property
    def logs(self) -> Floats:
        """The logarithm of each component's wealth."""
        mantissas, exponents = self.table[[MANTISSA, EXPONENT], : len(self.lambdas)]
        with np.errstate(divide="ignore"):
            return np.log(mantissas) + exponents * LN2

    @logs.setter
    def logs(self, logs: Floats) -> None:
        exponents = np.maximum(np.floor(logs / LN2), NOTHING)
        self.table[MANTISSA, : len(logs)] = 2.0 ** (logs / LN2 - exponents)
        self.table[EXPONENT, : len(logs)] = exponents

    def log_increments(self, values: Floats) -> Floats:
        return self.increments.log_increments(values, self.lambdas)

    def features_of(self, values: Floats) -> Floats:
        """What the kernel reads, with a row for each value."""
        if self.increments.form == TABULATED:
            return np.ascontiguousarray(self.log_increments(values))
        first, second = self.increments.features(values)
        if self.increments.form != EXPONENTIAL:
            return np.asarray(first).reshape(-1, 1)
        rows = np.empty((len(values), 2))
        rows[:, 0] = first
        rows[:, 1] = second
        return rows

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        if len(values) <= self._chunk:
            return kernels.advance.direct(self.table, self.features_of(values), out, stop)
        for start in range(0, len(values), self._chunk):
            part = slice(start, start + self._chunk)
            features = self.features_of(values[part])
            count = start + kernels.advance.direct(self.table, features, out[part], stop)
            if out[count - 1] >= stop:
                break
        return count

    def backwards(self, values: Floats) -> Floats:
        """The path over the increments of `values`, taken from the last to the first."""
        chunks = np.split(values, range(self._chunk, len(values), self._chunk))
        last_first: Iterable[Floats] = map(self.features_of, reversed(chunks))
        if self.increments.has_memory:  # it must see the values in order
            last_first = reversed([self.features_of(chunk) for chunk in chunks])
        paths = []
        for features in last_first:
            paths.append(np.empty(len(features)))
            kernels.advance(self.table, features[::-1].copy(), paths[-1], np.inf)
        return np.concatenate(paths)

    def step(self, value: Numbers) -> float:
        if self.increments.form == TABULATED:
            return super().step(value)
        first, second = self.increments.features(value)
        return kernels.step.direct(self.table, second, first)  # type: ignore[arg-type]

    def stepper(self) -> Stepper:
        if self.increments.form == BINARY:  # the value is its own feature
            return partial(kernels.step.direct, self.table, 0.0)
        return self.step

    def _saved_count(self) -> int:
        return int(np.sum(self.births <= max(self.seen, 1)))

    def state(self) -> Saved:
        """Weight times M_n(k) is mantissas[k] * 2**exponents[k]."""
        live = self._saved_count()
        return {
            "lambdas": self.lambdas[:live].tolist(),
            "mantissas": self.table[MANTISSA, :live].tolist(),
            "exponents": self.table[EXPONENT, :live].tolist(),
        }

    def restore(self, state: Saved, seen: int) -> None:
        self.seen = seen
        live = self._saved_count()
        self.table[[MANTISSA, EXPONENT], :live] = saved_wealth(state, self.lambdas[:live])

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, table=self.table.copy())
        if self.increments.has_memory:
            twin.increments = copy.deepcopy(self.increments)
        return twin

    def __setstate__(self, state: Saved) -> None:
        self.__dict__.update(state, table=state["table"].copy())  # joblib may pass it read-only
