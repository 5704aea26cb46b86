"""Detectors over any e_j-processes: the general one, a lifetime one, and Lorden's reduction."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.state import Stateful
from ..engine.statistic import Statistic
from ..observations import Layout, Observations, read_numbers_or_vectors
from .base import BaseDetector, Missing, Rule
from .processes import Processes
from .sequential_test import SequentialTest


class _Checked(Stateful):
    """Holds one process, the user's or a test's statistic, to its contract."""

    kept: tuple[str, ...] = ("process",)

    def __init__(self, process: Any) -> None:
        self.process = process

    def update(self, x: Any) -> float:
        step = self.process.step if isinstance(self.process, Statistic) else self.process.update
        return self._log_value(step(x.copy() if isinstance(x, np.ndarray) else x))

    def current(self) -> float | None:
        return self.process.current()

    def _log_value(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not float(value) < math.inf:
            raise ValueError(f"A process's update must return a log e-value, not {value!r}.")
        return float(value)


class _Verdict(_Checked):
    """A level-alpha test as an e-process: 0 until it rejects, and 1 / alpha from then on."""

    kept = "process", "rejected"

    def __init__(self, process: Any, log_arl: float) -> None:
        super().__init__(process)
        self.log_arl, self.rejected = log_arl, False

    def _log_value(self, value: Any) -> float:
        if not isinstance(value, bool | np.bool_):
            value = super()._log_value(value) >= self.log_arl
        self.rejected = self.rejected or bool(value)
        return self.current()

    def current(self) -> float:
        return self.log_arl if self.rejected else -math.inf


def _start(source: Any, wrapper: Callable[[Any], _Checked], j: int) -> _Checked:
    known = isinstance(source, SequentialTest)
    return wrapper(source.start((), 0) if known else source(j))


class GeneralDetector(BaseDetector):
    """The SR or CUSUM e-detector of any e_j-processes (Section 2.3).

    `process(j)` returns a new object whose `update(x)` takes observations j, j + 1, ... and
    returns log Lambda_n^(j). You vouch that it is an e-process, and it must allow `deepcopy`.
    A `SequentialTest` can stand in for `process`. A step costs one update per live process.

    `max_live` keeps that many, with ages spread geometrically; the rest count as 0. With
    `every=b`, a process starts only at b, 2b, ..., with weight b. Neither affects validity.

    >>> import ereplica as er
    >>> test = er.SequentialTest(er.Bernoulli(0.49, 0.02, 0.41), alpha=0.001)
    >>> er.GeneralDetector(test, arl=1000).run(er.load_cavaliers()["win"][:400]).alarm_time
    371
    """

    assumption = "each of your processes is an e-process from its start"
    watches = "whatever makes your processes grow"
    _takes_numbers = False
    combinable = True
    _log_weight: Any = None

    def __init__(
        self,
        process: Callable[[int], Any] | SequentialTest,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        max_live: int | None = None,
        every: int = 1,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.process, self.every = process, checks.count("every", every)
        self.max_live = None if max_live is None else checks.count("max_live", max_live, 2)
        if isinstance(process, SequentialTest):
            self.assumption, self.watches = process.assumption, process.watches
            self.support = process.support
        else:
            checks.function("process", process)

    def read(self, data: Any) -> Observations:
        known = isinstance(self.process, SequentialTest)
        return super().read(data) if known else read_numbers_or_vectors(data)

    def start(self, layout: Layout, key: int) -> Statistic:
        source = self.process
        return Processes(
            partial(_start, source, self._wrapper()),
            self.rule,
            every=self.every,
            max_live=self.max_live,
            log_weight=self._log_weight,
            fallible=source.model.fallible if isinstance(source, SequentialTest) else True,
        )

    def _wrapper(self) -> Callable[[Any], _Checked]:
        return _Checked

    def refutes(self, values: Floats) -> Any:
        if isinstance(self.process, SequentialTest):
            return self.process.refutes(values)
        return super().refutes(values)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        if isinstance(self.process, SequentialTest):
            return self.process.date_change(values, layout, key)
        return super().date_change(values, layout, key)


class LifetimeDetector(GeneralDetector):
    """Bounds the chance of ever raising a false alarm by `alpha` (the remark in Section 2.3).

    Process j starts with the weight 1 / log2(j + 1) - 1 / log2(j + 2). These sum to 1, so the
    statistic is below an e-process. The price is a delay that grows like log(nu).
    """

    def __init__(
        self,
        process: Callable[[int], Any] | SequentialTest,
        alpha: float = 0.05,
        rule: Rule = "sr",
        *,
        max_live: int | None = None,
        missing: Missing = "raise",
    ) -> None:
        self.alpha = checks.between("alpha", alpha, 1e-100, 1)
        super().__init__(process, 1 / self.alpha, rule, max_live=max_live, missing=missing)

    @staticmethod
    def _log_weight(j: int) -> float:
        return math.log(math.log(2) * math.log1p(1 / (j + 1)) / math.log(j + 1) / math.log(j + 2))

    @property
    def guarantee(self) -> str:
        return f"P(a false alarm, ever) <= {self.alpha:.6g}"

    def risk(self, waited: int) -> None:
        return None


class Lorden(GeneralDetector):
    """Lorden's reduction (Section 6.2): start a test at every step, and stop when one rejects.

    `test(j)` returns an object whose `update(x)` gives True on rejection, at level 1 / arl; or a
    log e-value, which rejects on reaching log(arl). No test helps another, so the e-SR detector
    of the same e-processes is never later.
    """

    assumption = "each of your tests has level 1 / arl from its start"

    def __init__(
        self,
        test: Callable[[int], Any] | SequentialTest,
        arl: float = 1000,
        *,
        max_live: int | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        self.test = test
        super().__init__(test, arl, "cusum", max_live=max_live, restart=restart, missing=missing)

    def _wrapper(self) -> Callable[[Any], _Checked]:
        return partial(_Verdict, log_arl=math.log(self.arl))
