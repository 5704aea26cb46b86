"""What all detectors share: checking data, feeding a statistic, and raising alarms."""

import copy
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..engine.job_size import job_of
from ..engine.state import Saved
from ..engine.statistic import Statistic, Stepper, count_to_crossing
from ..keywords import keyword
from ..observations import Observations, read_numbers, read_rates, single_pair
from ..observations.history import Held, History
from ..observations.order import OrderWarning, check_order
from ..observations.support import PairSupport
from ..observations.timeline import Timeline
from .result import Result
from .resumable import Resumable
from .telling import with_dates

Rule = Literal["sr", "cusum"]
Missing = Literal["raise", "skip"]
RULES: tuple[Rule, ...] = ("sr", "cusum")
MISSING: tuple[Missing, ...] = ("raise", "skip")
LARGEST_ARL = 1e100
LARGEST_LOG = 700  # a threshold with this logarithm is still a float
FIRST_BATCH = 64  # observations after a restart

_PLAIN_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})


@dataclass(frozen=True, slots=True)
class FastPath:
    """`update` gives `step` any number from `low` to `high`, which may have to be `whole`."""

    step: Stepper
    low: float
    high: float
    whole: bool
    hold_value: Callable[[float], None]
    hold_log: Callable[[float], None]


class BaseDetector(Resumable, registered=False):
    """Raises an alarm when log M_n first reaches `log_threshold`, by default log(`arl`).

    It checks the data, feeds them to its statistic, and remembers how far the stream has come.
    """

    has_threshold = True  # which a simulation may vary
    combinable = False  # an e-detector at every stopping time of the data, as averages need
    _first_timeline: Timeline | None = None  # for a detector with a period or a trend

    def __init__(
        self,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        self.arl = checks.between("arl", arl, 1, LARGEST_ARL)
        self.rule: Rule = checks.choice("rule", rule, RULES)
        level = math.log(self.arl) if log_threshold is None else log_threshold
        self.log_threshold = checks.between("log_threshold", level, -LARGEST_LOG, LARGEST_LOG)
        self.restart: bool = checks.flag("restart", restart)
        self.missing: Missing = checks.choice("missing", missing, MISSING)
        self.reset()

    def _start_at(self, head_start: float, log_threshold: float | None) -> None:
        """Raise the threshold by the head start, unless the user has set it."""
        self.head_start = head_start
        self._proven_threshold = math.log(self.arl + head_start)
        if log_threshold is None:
            self.log_threshold = self._proven_threshold
        elif head_start >= math.exp(log_threshold):
            raise ValueError(
                f"{keyword('log_threshold', log_threshold)} must be above the log of the head "
                f"start, {math.log(head_start):.4g}."
            )

    def read(self, data: object) -> Observations:
        """The data as rows of floats, not yet held to `support`."""
        if isinstance(self.support, PairSupport):
            return read_rates(data, self.support)
        return read_numbers(data)

    def _as_batch(self, x: ArrayLike, /) -> object:
        """One observation, as `read` takes many."""
        if isinstance(self.support, PairSupport) and np.ndim(x):
            return single_pair(x)
        return [x]

    def reset(self) -> None:
        """Forget all observations and alarms, and keep the settings.

        Examples
        --------
        >>> import ereplica as er
        >>> detector = er.Exchangeable()
        >>> _ = detector.extend([3, 1, 4])
        >>> detector.reset()
        >>> detector.n
        0
        """
        self.n = 0
        self.log_statistic = -math.inf
        self.alarm_times: list[int] = []
        self.drift_detected = False
        self._statistic = None
        self._layout = None
        self._last_time = None
        self._timeline = self._first_timeline
        self._history = History()
        self._fast_path: FastPath | None = None

    @property
    def alarm_time(self) -> int | None:
        """Observations seen at the first alarm (N*), or None."""
        return self.alarm_times[0] if self.alarm_times else None

    @property
    def result(self) -> Result:
        """What `run` would give, for the recent values that the detector still holds."""
        held = self._history.held() or Held(Observations(np.empty(0)), np.empty(0))
        earlier = copy.copy(self)  # as it was before those values, as far as a result asks
        earlier.n = self.n - len(held)
        earlier.alarm_times = [time for time in self.alarm_times if time <= earlier.n]
        labels = held.all_labels
        if labels is None:
            labels = pd.RangeIndex(earlier.n, self.n)
        data = replace(held.data, labels=labels, layout=self._layout or ())
        alarms = self.alarm_times[len(earlier.alarm_times) :]
        result = earlier._result(data, held.path, alarms, self._statistic)  # noqa: SLF001
        result.follow((), self._timeline, held)
        return result

    @property
    def warning_detected(self) -> bool:
        """Whether log M_n is half way to the threshold with no alarm. For river; no guarantee."""
        waiting = not self.drift_detected and (self.restart or not self.alarm_times)
        half_way = (math.log1p(self.head_start) + self.log_threshold) / 2
        return waiting and self.log_statistic >= half_way

    def update(self, x: ArrayLike) -> bool:
        """Take one observation, as from a live stream.

        Parameters
        ----------
        x : float, or a pair or row if the detector takes those
            The observation. If it is refused, the detector is unchanged.

        Returns
        -------
        bool
            Whether it raises an alarm. `drift_detected` says the same until the next one.

        Examples
        --------
        >>> import ereplica as er
        >>> detector = er.Detector(er.Poisson(mean=4, min_change=1))
        >>> [detector.update(count) for count in (3, 5, 11, 12, 10)]
        [False, False, False, True, False]
        """
        fast = self._fast_path
        number: float = x  # type: ignore[assignment]
        if (
            fast
            and type(x) in _PLAIN_NUMBERS
            and fast.low <= number <= fast.high
            and not (fast.whole and number % 1)
        ):
            log_statistic = fast.step(float(number))
            fast.hold_value(number)
            fast.hold_log(log_statistic)
        else:
            data, timeline = self._placed(self._as_batch(x))
            if len(data.values) == 0:  # it is missing, and skipped
                self._move_to(timeline)
                self.drift_detected = False
                return False
            log_statistic = self._step(data)
            self._timeline = timeline
            self._history.add_one(data, log_statistic)
        self.n += 1
        self.log_statistic = log_statistic
        if log_statistic < self.log_threshold or (self.alarm_times and not self.restart):
            self.drift_detected = False
            return False
        self.alarm_times.append(self.n)
        self.drift_detected = True
        if self.restart:
            self._statistic = None
            self._fast_path = None
        return True

    def _step(self, data: Observations) -> float:
        """Feed one checked observation to the statistic, and open the fast path for the next."""
        statistic = self._statistic
        if statistic is None:
            statistic = self.start(data.layout, self.origin)
        elif statistic.runs_user_code:
            statistic = statistic.copy()
        log_statistic = statistic.step(data.rows[0])
        self._adopt(statistic, data)
        is_in_turn = self._timeline is None or self._timeline.clock.is_in_turn
        if self._takes_numbers and is_in_turn and not statistic.runs_user_code:
            low, high, whole = self.support.low, self.support.high, self.support.whole
            holding = self._history.values.append, self._history.path.append
            self._fast_path = FastPath(statistic.stepper(), low, high, whole, *holding)
        return log_statistic

    def extend(self, xs: ArrayLike) -> Result:
        """Take many observations, carrying on from those already seen.

        Parameters
        ----------
        xs : list, array, Series or DataFrame
            The new observations, in order. If any is refused, the detector is unchanged.

        Returns
        -------
        Result
            The alarms and the path of this call. Its times count from the detector's start.

        Examples
        --------
        >>> import ereplica as er
        >>> detector = er.Detector(er.Poisson(mean=4, min_change=1))
        >>> detector.extend([3, 5, 4]).alarm_times
        []
        >>> detector.extend([9, 11, 10, 12]).alarm_times
        [6]
        """
        return self._take(xs, holds=True)

    def run(self, xs: ArrayLike) -> Result:
        """Watch a whole series from a fresh start. The detector itself is unchanged.

        Parameters
        ----------
        xs : list, array, Series or DataFrame
            The observations, in order. An index labels the alarms. Pairs come as two columns, or
            as a tuple of two arrays.

        Returns
        -------
        Result
            The alarms, the path of log M_n, and an estimate of when the change began.

        Examples
        --------
        >>> import ereplica as er
        >>> result = er.Detector(er.Poisson(mean=4, min_change=1)).run([3, 5, 4, 9, 11, 10, 12])
        >>> result.change_time, result.alarm_time
        (3, 6)
        """
        return self.fresh()._take(xs, holds=False)  # noqa: SLF001

    def _take(self, xs: ArrayLike, holds: bool) -> Result:
        data, timeline = self._placed(xs)
        problems, last_time = check_order(data.labels, self._last_time)
        for problem in problems:
            warnings.warn(problem, OrderWarning, stacklevel=3)
        with job_of(data.values.size):
            path, alarms, statistic = self._advance(data)
        result = self._result(data, path, alarms, statistic)
        result.warnings = problems
        result.follow(self._history.pieces(), timeline)
        self._move_to(timeline)
        if len(path):
            self._adopt(statistic, data)
            if holds:
                self._history.add(Held.of(data, path))
            self._last_time = last_time
            self.n += len(path)
            self.log_statistic = float(path[-1])
            self.alarm_times.extend(alarms)
            self.drift_detected = alarms[-1:] == [self.n]
        if data.kept is not None and not data.kept[-1]:  # the last row was skipped
            self.drift_detected = False
        return result

    def _advance(self, data: Observations) -> tuple[Floats, list[int], Statistic | None]:
        """The path, its alarms, and the statistic after it, which is None just after a restart.

        It works on a copy of the statistic, so that an error or Ctrl-C halfway changes nothing.
        """
        values = data.rows
        path = np.empty(len(values))
        statistic = self._statistic and self._statistic.copy()
        origin = self.origin
        alarms: list[int] = []
        stop = self.log_threshold if self.restart else math.inf
        done = 0
        while done < len(values):
            if statistic is None:
                statistic = self.start(data.layout, origin)
            size = statistic.batch_size
            if self.restart:  # what a batch holds beyond a restart is wasted, so start small
                size = min(size, self.n + done - origin + FIRST_BATCH)
            batch = slice(done, done + size)
            count = statistic.advance(values[batch], path[batch], stop)
            if self.restart or not (alarms or self.alarm_times):
                first = done + count_to_crossing(path[done : done + count], self.log_threshold)
                if path[first - 1] >= self.log_threshold:
                    alarms.append(self.n + first)
                    if self.restart:
                        statistic = None
                        origin = self.n + first
            done += count
        return path, alarms, statistic

    def alarm_level(self) -> float:
        """The `log_threshold`. A detector that has yet to be given one refuses."""
        return self.log_threshold

    def fresh(self) -> Self:
        twin = copy.copy(self)
        twin.reset()
        return twin

    def as_member(self) -> Self:
        """A fresh detector whose statistic is an e-detector at any threshold, to combine."""
        return self.fresh()

    def for_simulation(self, stop: float) -> Self:
        """A fresh detector with the threshold `stop`, whose draws depend on `key` alone."""
        twin = self.fresh()
        twin.log_threshold = stop
        return twin

    def checked(self, xs: object) -> Observations:
        """The observations that `extend` would take from `xs`."""
        data = self.read(xs)
        if len(data.values) and self._layout not in (None, data.layout):
            raise ValueError(
                f"Each observation has had size {self._layout}, but these have {data.layout}."
            )
        return data.checked(self.support, self.missing == "skip", self.n, self._partial_rows)

    def _placed(self, xs: object) -> tuple[Observations, Timeline | None]:
        """The checked observations with their steps in time, and the timeline after them."""
        data = self.checked(xs)
        return (data, None) if self._timeline is None else self._timeline.place(data, self.n)

    def _status(self) -> dict[str, str]:
        facts = super()._status()
        if self._timeline and self._timeline.doubt:
            facts["Take care"] = self._timeline.doubt
        return with_dates(facts, self._timeline)

    def _move_to(self, timeline: Timeline | None) -> None:
        self._timeline = timeline
        self._fast_path = None  # it would not count a row that was just skipped

    def _adopt(self, statistic: Statistic | None, data: Observations) -> None:
        self._statistic = statistic
        self._layout = data.layout
        self._fast_path = None

    def __getstate__(self) -> Saved:
        return self.__dict__ | {"_fast_path": None}  # a copy must not step the original

    def __setstate__(self, state: Saved) -> None:
        for name, value in state.items():  # attributes that are set one by one are quicker to read
            setattr(self, name, value)

    def _result(
        self, data: Observations, path: Floats, alarms: list[int], statistic: Statistic | None
    ) -> Result:
        return Result(self, data, path, alarms)
