"""What all detectors share: checking data, feeding a statistic, and raising alarms."""

import copy
import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..engine.job_size import is_small_job, job_of, job_of_updates
from ..engine.state import Saved
from ..engine.statistic import Statistic, Stepper, count_to_crossing, with_ties
from ..keywords import keyword
from ..observations import Observations, read_numbers, read_rates, single_pair
from ..observations.history import Held, History, Skips, joined
from ..observations.order import refuse_disorder, refuse_sorted_rows
from ..observations.resending import Resent, find_resent, taken_after
from ..observations.support import PairSupport
from ..observations.times import Times, all_times, as_label
from .after_alarm.alarm import Alarm
from .after_alarm.kept import AnyAlarm
from .after_alarm.shifts import MOST_LATER
from .result import Past, Result
from .resumable import Resumable

Rule = Literal["sr", "cusum"]
Missing = Literal["raise", "skip"]
RULES: tuple[Rule, ...] = ("sr", "cusum")
MISSING: tuple[Missing, ...] = ("raise", "skip")
LARGEST_ARL = 1e100
LARGEST_LOG = 700  # a threshold with this logarithm is still a float
MOST_KEPT = 10**6  # numbers before an alarm, which are kept to explain it
FIRST_BATCH = 64  # observations after a restart

_PLAIN_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})


@dataclass(frozen=True, slots=True)
class FastPath:
    """`update` gives `step` any number from `low` to `high`, which may have to be `whole`."""

    step: Stepper
    low: float
    high: float
    whole: bool
    values: deque[float]  # the history's two queues
    path: deque[float]


class BaseDetector(Resumable, registered=False):
    """Raises an alarm when log M_n first reaches `log_threshold`, by default log(`arl`).

    It checks the data, feeds them to its statistic, and remembers how far the stream has come.
    """

    has_threshold = True  # which a simulation may vary
    combinable = False  # an e-detector at every stopping time of the data, as averages need
    _skipped_rows_count = False  # whether a skipped row takes up a step in time
    _has_period = False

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

    @property
    def log_threshold(self) -> float:
        """The level of log M_n that raises an alarm. A tie with it, to rounding, does too."""
        return self._log_threshold

    @log_threshold.setter
    def log_threshold(self, level: float) -> None:
        self._log_threshold = level
        self._least_alarm = with_ties(level)

    def _start_at(self, head_start: float, log_threshold: float | None) -> None:
        """Raise the threshold by the head start, unless the user has set it."""
        self._head_start = head_start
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
        self._taken = None
        self._history = History()
        self._skips = Skips()
        self._latest = None
        self._fast_path: FastPath | None = None

    @property
    def alarm_time(self) -> int | None:
        """Observations seen at the first alarm (N*), or None."""
        return self.alarm_times[0] if self.alarm_times else None

    @property
    def result(self) -> Result:
        """What `run` would give, for the recent values that the detector still holds."""
        held = self._named(self._history.held() or Held(Observations(np.empty(0)), np.empty(0)))
        earlier = copy.copy(self)  # as it was before those values, as far as a result asks
        earlier.n = self.n - len(held)
        earlier.alarm_times = [time for time in self.alarm_times if time <= earlier.n]
        labels = held.all_labels
        if labels is None:
            labels = self._skips.positions(earlier.n, self.n)
        data = replace(held.data, labels=labels, layout=self._layout or ())
        alarms = self.alarm_times[len(earlier.alarm_times) :] or self.alarm_times[-1:]
        result = earlier._result(data, held.path, alarms, self._statistic)  # noqa: SLF001
        result.follow(Past(own=held, remarks=self._remarks(), latest=self._latest_with_position()))
        return result

    def _latest_with_position(self) -> tuple[AnyAlarm, int] | None:
        alarm = self._latest_alarm()
        return None if alarm is None or self._latest is None else (alarm, self._latest[1])

    def _keep_alarm(self, held: Held) -> None:
        """Keep what explains the latest alarm. `held` are the observations up to the present."""
        origin, time = [0, *self.alarm_times][-2:]
        held_after = self.n - len(held)
        most = max(MOST_KEPT // max(sum(held.data.layout), 1), 1)
        key = max(origin, held_after, time - most)
        rows = held.take(slice(key - held_after, time - held_after + min(most, MOST_LATER)))
        position = int(self._skips.positions(time - 1, time)[0])
        self._latest = Alarm(self.fresh().account, rows, key, origin, time), position

    @property
    def warning_detected(self) -> bool:
        """Whether log M_n is half way to the threshold with no alarm. For river; no guarantee."""
        waiting = not self.drift_detected and (self.restart or not self.alarm_times)
        half_way = (math.log1p(self.head_start) + self.log_threshold) / 2
        return waiting and self.log_statistic >= half_way

    def update(self, x: ArrayLike, time: object = None) -> bool:
        """Take one observation, as from a live stream.

        Parameters
        ----------
        x : float, or a pair or row if the detector takes those
            The observation. If it is refused, the detector is unchanged.
        time : date, duration or number, optional
            When it happened. A value that the detector has already taken for that time is passed
            over, so a job may run twice. Another value for a past time is refused.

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
        if time is not None:
            return self._update_at(x, as_label(time))
        fast = self._fast_path
        if (
            fast is not None
            and type(x) in _PLAIN_NUMBERS
            and fast.low <= x <= fast.high  # type: ignore[operator]
            and ((number := float(x)).is_integer() or not fast.whole)  # type: ignore[arg-type]
        ):
            step = fast.step  # a call of `fast.step` would look for a method first
            log_statistic = step(number)
            fast.values.append(number)
            fast.path.append(log_statistic)
        else:
            with self._placing(self.checked(self._as_batch(x))) as data:
                if len(data.values) == 0:  # it is missing, and skipped
                    self._fast_path = None  # which would not count that row
                    self._skips.add(self.n, np.zeros(1, bool))
                    self.drift_detected = False
                    return False
                log_statistic = self._step(data)
            self._history.add_one(data, log_statistic)
        self.n += 1
        self.log_statistic = log_statistic
        if log_statistic < self._least_alarm or (self.alarm_times and not self.restart):
            self.drift_detected = False
            return False
        self.alarm_times.append(self.n)
        self.drift_detected = True
        self._keep_alarm(joined(self._history.pieces()))
        if self.restart:
            self._statistic = None
            self._fast_path = None
        return True

    def _update_at(self, x: ArrayLike, labels: pd.Index) -> bool:
        data = replace(self.read(self._as_batch(x)), labels=labels)
        return bool(self._take(self._checked(data), holds=True).alarm_times)

    def _step(self, data: Observations) -> float:
        """Feed one checked observation to the statistic. In a long stream, open the fast path."""
        statistic = self._statistic
        if statistic is None:
            statistic = self.start(data.layout, self.origin)
        elif statistic.runs_user_code:
            statistic = statistic.copy()
        with job_of_updates():
            is_small = is_small_job()
            log_statistic = (
                statistic.finish(data.rows) if is_small else statistic.step(data.rows[0])
            )
        self._adopt(statistic, data)
        if self._takes_numbers and not (is_small or statistic.runs_user_code):
            self.__dict__ = {
                **vars(self)
            }  # Python reads a dict of its own faster than a shared one
            low, high, whole = self.support.low, self.support.high, self.support.whole
            holding = self._history.values, self._history.path
            self._fast_path = FastPath(statistic.stepper(), low, high, whole, *holding)
        return log_statistic

    def extend(self, xs: ArrayLike) -> Result:
        """Take many observations, carrying on from those already seen.

        Parameters
        ----------
        xs : list, array, Series or DataFrame
            The observations, in order. If they have times, those that the detector has already
            taken are passed over. If any is refused, the detector is unchanged.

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
        return self._take(self.checked(xs), holds=True)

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
        fresh = self.fresh()
        return fresh._take(fresh.checked(xs), holds=False)  # noqa: SLF001

    def _new_rows(self, data: Observations) -> tuple[Observations, Times | None, Resent]:
        """The new rows and their times, and the rows before them that were taken already."""
        times = all_times(data.labels)
        if times is None or data.labels is None:
            return data, None, Resent()
        refuse_disorder(data.labels, times)
        instants = times.instants if data.kept is None else times.instants[data.kept]
        if not self._has_period:
            refuse_sorted_rows(instants, data.values, are_all=self.n == 0)
        resent = find_resent(data, self._taken, self._history, self.n)
        return data.after(resent.rows), times.take(slice(resent.rows, None)), resent

    def _take(self, data: Observations, holds: bool) -> Result:
        new, times, resent = self._new_rows(data)
        taken = taken_after(self._taken, new, times, self._skipped_rows_count) if holds else None
        with self._placing(new) as data, job_of(data.values.size):
            path, alarms, statistic = self._advance(data)
        result = self._result(data, path, alarms, statistic)
        own = Held.of(data, path, self.n + self._skips.total)
        earlier = self._history.pieces()
        result.follow(Past(earlier, own, self._remarks(), resent, self._latest))
        self._taken = taken
        self._fast_path = None
        if holds and data.kept is not None:
            self._skips.add(self.n, data.kept)
        if len(path):
            self._adopt(statistic, data)
            self.n += len(path)
            self.log_statistic = float(path[-1])
            self.alarm_times.extend(alarms)
            self.drift_detected = alarms[-1:] == [self.n]
        if holds and len(path):
            self._history.add(own)
        if holds and alarms:
            self._keep_alarm(joined([*earlier, own]))
        if (
            data.kept is not None and len(data.kept) and not data.kept[-1]
        ):  # the last row was skipped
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
        stop = self._least_alarm if self.restart else math.inf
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
                first = done + count_to_crossing(path[done : done + count], self._least_alarm)
                if path[first - 1] >= self._least_alarm:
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

    def for_simulation(self, stop: float) -> Self:
        """A fresh detector with the threshold `stop`, whose draws depend on `key` alone."""
        twin = self.fresh()
        twin.log_threshold = stop
        return twin

    def checked(self, xs: object) -> Observations:
        """The observations that `extend` would take from `xs`."""
        return self._checked(self.read(xs))

    def _checked(self, data: Observations) -> Observations:
        if len(data.values) and self._layout not in (None, data.layout):
            raise ValueError(
                f"Each observation has had size {self._layout}, but these have {data.layout}."
            )
        return data.checked(self.support, self.missing == "skip", self.n, self._partial_rows)

    @contextmanager
    def _placing(self, data: Observations) -> Iterator[Observations]:
        """The observations as the statistic takes them. An error meanwhile changes nothing."""
        yield data

    def _remarks(self) -> dict[str, str]:
        """What the observations so far add to the detector's description."""
        return {}

    def _status(self) -> dict[str, str]:
        return super()._status() | self._remarks()

    def _adopt(self, statistic: Statistic | None, data: Observations) -> None:
        self._statistic = statistic
        self._layout = data.layout
        self._fast_path = None

    def __getstate__(self) -> Saved:
        return self.__dict__ | {"_fast_path": None}  # a copy must not step the original

    def _result(
        self, data: Observations, path: Floats, alarms: list[int], statistic: Statistic | None
    ) -> Result:
        return Result(self, data, path, alarms)
