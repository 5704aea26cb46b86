"""Detectors over any e_j-processes: the general one, a lifetime one, and Lorden's reduction."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Protocol, cast

import numpy as np

from .. import checks
from ..checks import Flags, Floats, Numbers
from ..engine.processes import Processes
from ..engine.state import Stateful
from ..engine.statistic import Statistic, with_ties
from ..observations import Layout, Observations, read_numbers_or_vectors
from .after_alarm.episode import Account, Episode
from .base import LARGEST_ARL, BaseDetector, Missing, Rule
from .sequential_test import SequentialTest


class Updatable(Protocol):
    """A user's e-process or test."""

    def update(self, x: Numbers, /) -> float | bool: ...


Source = Callable[[int], Updatable] | SequentialTest
_REAL = float, Real  # the first spares most values the slow test for the second


class _Checked(Stateful):
    """Holds one process, the user's or a test's statistic, to its contract."""

    state_fields: tuple[str, ...] = ("process",)

    def __init__(self, process: Updatable | Statistic) -> None:
        self.process = process

    def update(self, x: Numbers) -> float:
        if isinstance(x, np.ndarray):
            x = x.copy()  # other processes must see the same row
        if isinstance(self.process, Statistic):
            return self._log_value(self.process.step(x))
        return self._log_value(self.process.update(x))

    def current(self) -> float | None:
        return cast(Statistic, self.process).current()  # a user's process is never saved

    def _log_value(self, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, _REAL) or not float(value) < math.inf:
            raise ValueError(f"A process's update must return a log e-value, not {value!r}.")
        return float(value)


class _Verdict(_Checked):
    """A level-alpha test as an e-process: 0 until it rejects, and 1 / alpha from then on."""

    state_fields = "process", "rejected"

    def __init__(self, process: Updatable | Statistic, log_arl: float) -> None:
        super().__init__(process)
        self.log_arl = log_arl
        self.least_rejecting = with_ties(log_arl)
        self.rejected = False

    def _log_value(self, value: object) -> float:
        if not isinstance(value, bool | np.bool_):
            value = super()._log_value(value) >= self.least_rejecting
        self.rejected = self.rejected or bool(value)
        return self.current()

    def current(self) -> float:
        return self.log_arl if self.rejected else -math.inf


def _start(source: Source, wrapper: Callable[..., _Checked], j: int) -> _Checked:
    if isinstance(source, SequentialTest):
        return wrapper(source.start((), 0))
    return wrapper(source(j))


def _lifetime_log_weight(j: int) -> float:
    """The logarithm of 1 / log2(j + 1) - 1 / log2(j + 2), without cancellation."""
    return math.log(math.log(2) * math.log1p(1 / (j + 1)) / math.log(j + 1) / math.log(j + 2))


class GeneralDetector(BaseDetector):
    """The SR or CUSUM e-detector of any e-processes, one starting at each observation.

    You vouch that before the change each is an e-process: not negative, and with a mean of at most
    1 at any stopping time. Their sum or maximum is then an e-detector.

    Parameters
    ----------
    process : callable or SequentialTest
        `process(j)` returns a new object whose `update(x)` takes observations j, j + 1, ... and
        returns the logarithm of its value so far. It must allow `copy.deepcopy`.
    arl : float, default 1000
        The least average run length (ARL): the mean number of observations to a false alarm.
    rule : {"sr", "cusum"}, default "sr"
        Whether the evidence from all starts is summed (Shiryaev-Roberts) or its largest is taken.
    max_live : int, optional
        Keeps only this many starts, with ages spread geometrically. The rest count as 0, which
        keeps the guarantee. By default all are kept, and a step costs one update for each.
    every : int, default 1
        With `every=b`, a process starts only at b, 2b, ..., with the weight b.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold. The guarantee is then for its exponential.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.3.

    Examples
    --------
    A bet against a chance of at most 1/4, which doubles its wealth on a 1.

    >>> import ereplica as er, numpy as np
    >>> class Doubling:
    ...     def __init__(self, start):
    ...         self.log_wealth = 0.0
    ...     def update(self, x):
    ...         self.log_wealth += np.log(2 if x else 2 / 3)
    ...         return self.log_wealth
    >>> result = er.GeneralDetector(Doubling, arl=100, max_live=30).run([0] * 50 + [1] * 10)
    >>> result.change_time, result.alarm_time
    (50, 55)
    """

    assumption = "each of your processes is an e-process from its start"
    watches = "whatever makes your processes grow"
    _takes_numbers = False
    _log_weight: Callable[[int], float] | None = None
    _wrapper: Callable[..., _Checked] = _Checked

    def __init__(
        self,
        process: Source,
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
        self.process = process
        self.every = checks.count("every", every)
        self.max_live = None if max_live is None else checks.count("max_live", max_live, 2)
        if isinstance(process, SequentialTest):
            self.assumption = process.assumption
            self.watches = process.watches
            self.support = process.support
        else:
            checks.function("process", process)

    def read(self, data: object) -> Observations:
        if isinstance(self.process, SequentialTest):
            return super().read(data)
        return read_numbers_or_vectors(data)

    def start(self, layout: Layout, key: int) -> Statistic:
        source = self.process
        return Processes(
            partial(_start, source, self._wrapper),
            self.rule,
            every=self.every,
            max_live=self.max_live or math.inf,
            log_weight=self._log_weight,
            runs_user_code=not isinstance(source, SequentialTest) or source.model.runs_user_code,
        )

    def refutes(self, values: Floats) -> Flags:
        if isinstance(self.process, SequentialTest):
            return self.process.refutes(values)
        return super().refutes(values)

    def account(self, episode: Episode) -> Account:
        if isinstance(self.process, SequentialTest):  # whose proof is not of this detector's alarm
            return self.process.account(episode)._replace(proven=None)
        return super().account(episode)


class LifetimeDetector(GeneralDetector):
    """A detector whose chance of ever raising a false alarm is at most `alpha`.

    It assumes what `GeneralDetector` does. Process j starts with the weight
    1 / log2(j + 1) - 1 / log2(j + 2). These sum to 1, so the statistic is below an e-process. The
    price is a delay that grows with the logarithm of the time before the change.

    Parameters
    ----------
    process : callable or SequentialTest
        `process(j)` returns a new object whose `update(x)` takes observations j, j + 1, ... and
        returns the logarithm of its value so far. It must allow `copy.deepcopy`.
    alpha : float, default 0.05
        The most chance of a false alarm, however long the stream.
    rule : {"sr", "cusum"}, default "sr"
        Whether the evidence from all starts is summed (Shiryaev-Roberts) or its largest is taken.
    max_live : int, optional
        Keeps only this many starts, with ages spread geometrically. The rest count as 0, which
        keeps the guarantee. By default all are kept, and a step costs one update for each.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, the remark in Section 2.3.

    Examples
    --------
    >>> import ereplica as er
    >>> test = er.SequentialTest(er.Bernoulli(mean=0.5, min_change=0.2))
    >>> er.LifetimeDetector(test, alpha=0.05).run([0, 1] * 25 + [1] * 30).alarm_time
    65
    """

    condition = None

    def __init__(
        self,
        process: Source,
        alpha: float = 0.05,
        rule: Rule = "sr",
        *,
        max_live: int | None = None,
        missing: Missing = "raise",
    ) -> None:
        self.alpha = checks.between("alpha", alpha, 1 / LARGEST_ARL, 1)
        super().__init__(process, 1 / self.alpha, rule, max_live=max_live, missing=missing)
        self._log_weight = _lifetime_log_weight

    @property
    def guarantee(self) -> str:
        return f"P(a false alarm, ever) <= {self.alpha:.6g}"


class Lorden(GeneralDetector):
    """Lorden's reduction: start a sequential test at every step, and stop when one rejects.

    You vouch that each test has the level 1 / `arl`. No test helps another, so the e-SR detector of
    the same e-processes is never later.

    Parameters
    ----------
    test : callable or SequentialTest
        `test(j)` returns a new object whose `update(x)` gives True on rejection. It may give a log
        e-value instead, which rejects on reaching log(`arl`).
    arl : float, default 1000
        The least average run length (ARL): the mean number of observations to a false alarm.
    max_live : int, optional
        Keeps only this many starts, with ages spread geometrically. The rest count as 0, which
        keeps the guarantee. By default all are kept, and a step costs one update for each.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 6.2.

    Lorden (1971), "Procedures for reacting to a change in distribution", Annals of Mathematical
    Statistics 42, 1897-1908.

    Examples
    --------
    >>> import ereplica as er
    >>> test = er.SequentialTest(er.Bernoulli(mean=0.5, min_change=0.2), alpha=0.01)
    >>> er.Lorden(test, arl=100).run([0, 1] * 25 + [1] * 30).alarm_time
    58
    """

    assumption = "each of your tests has level 1 / arl from its start"

    def __init__(
        self,
        test: Source,
        arl: float = 1000,
        *,
        max_live: int | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        self.test = test
        super().__init__(test, arl, "cusum", max_live=max_live, restart=restart, missing=missing)
        self._wrapper = partial(_Verdict, log_arl=math.log(self.arl))
