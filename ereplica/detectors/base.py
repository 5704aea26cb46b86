"""What all detectors share: checking data, feeding a statistic, and raising alarms."""

import copy
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Json
from ..engine.job_size import job_of
from ..engine.state import Saved, require, require_same
from ..engine.statistic import Statistic, Stepper, count_to_crossing
from ..files import write_atomically
from ..keywords import keyword
from ..observations import Layout, Observations, read_numbers, read_rates, single_pair
from ..observations.order import Moment, OrderWarning, check_order, restored_moment
from ..observations.support import LARGEST_COUNT, PairSupport
from ..observations.timeline import Timeline
from . import saving
from .procedure import Procedure
from .result import Result, with_dates

Rule = Literal["sr", "cusum"]
Missing = Literal["raise", "skip"]
RULES: tuple[Rule, ...] = ("sr", "cusum")
MISSING: tuple[Missing, ...] = ("raise", "skip")
LARGEST_ARL = 1e100
LARGEST_LOG = 700  # a threshold with this logarithm is still a float
WIDEST_ROW = 10**7  # numbers in one observation of a saved detector
FIRST_BATCH = 64  # observations after a restart

_PLAIN_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})


@dataclass(frozen=True, slots=True)
class FastPath:
    """`update` gives `step` any number from `low` to `high`, which may have to be `whole`."""

    step: Stepper
    low: float
    high: float
    whole: bool


class BaseDetector(Procedure, registered=False):
    """Raises an alarm when log M_n first reaches `log_threshold`, by default log(`arl`).

    It checks the data, feeds them to its statistic, and remembers how far the stream has come.
    """

    has_threshold = True  # which a simulation may vary
    combinable = False  # an e-detector at every stopping time of the data, as averages need
    _takes_numbers = True  # one number per observation, which `update` can check on the spot
    _partial_rows = False  # whether a row with a skipped value still counts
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
        self._statistic: Statistic | None = None
        self._layout: Layout | None = None
        self._last_time: Moment | None = None
        self._timeline = self._first_timeline
        self._fast_path: FastPath | None = None

    @property
    def alarm_time(self) -> int | None:
        """Observations seen at the first alarm (N*), or None."""
        return self.alarm_times[0] if self.alarm_times else None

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
        else:
            data, timeline = self._placed(self._as_batch(x))
            if len(data.values) == 0:  # it is missing, and skipped
                self._move_to(timeline)
                self.drift_detected = False
                return False
            log_statistic = self._step(data)
            self._timeline = timeline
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
            self._fast_path = FastPath(statistic.stepper(), low, high, whole)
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
        return self._take(xs)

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
        return self.fresh()._take(xs)  # noqa: SLF001

    def _take(self, xs: ArrayLike) -> Result:
        data, timeline = self._placed(xs)
        problems, last_time = check_order(data.labels, self._last_time)
        for problem in problems:
            warnings.warn(problem, OrderWarning, stacklevel=3)
        with job_of(data.values.size):
            path, alarms, statistic = self._advance(data)
        result = self._result(data, path, alarms, statistic)
        result.warnings = problems
        result._timeline = timeline  # noqa: SLF001
        self._move_to(timeline)
        if len(path):
            self._adopt(statistic, data)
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

    def save(self, path: str | Path) -> None:
        """Write the settings and the state as JSON, for `load`.

        Parameters
        ----------
        path : str or Path
            The file to write. An interruption leaves its old content whole.

        Examples
        --------
        >>> import ereplica as er, pathlib, tempfile
        >>> detector = er.Exchangeable()
        >>> _ = detector.extend([3, 1, 4])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     detector.save(pathlib.Path(folder, "detector.json"))
        ...     er.Exchangeable.load(pathlib.Path(folder, "detector.json")).n
        3
        """
        write_atomically(path, saving.as_json(self, self.state()))

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a detector that `save` wrote, in this release or an earlier one.

        Parameters
        ----------
        path : str or Path
            The file. Nothing in it is executed, and a state that could not have arisen is refused.

        Returns
        -------
        detector
            One of this class, ready to go on. See `save` for an example.
        """
        return saving.load(cls, path, cls.restore)

    def state(self) -> Saved:
        """All that the observations have changed, as plain data."""
        state = {
            "n": self.n,
            "log_statistic": self.log_statistic if self.n else None,
            "alarm_times": self.alarm_times,
            "drift_detected": self.drift_detected,
            "statistic": self._statistic and self._statistic.state(),
            "layout": self._layout,
            "last_time": self._last_time,
        }
        if self._timeline:
            state["dates"] = self._timeline.state()
        return state

    def restore(self, state: Saved) -> None:
        """Take up a `state`, which may come from a damaged file."""
        self.n = checks.count("n", state["n"], 0, LARGEST_COUNT)
        self.alarm_times = [checks.count("alarm time", time) for time in state["alarm_times"]]
        if self.alarm_times != sorted({time for time in self.alarm_times if time <= self.n}):
            raise ValueError("its alarm times are out of order, or past n")
        self.drift_detected = checks.flag("drift_detected", state["drift_detected"])
        if self.n:
            self.log_statistic = saving.log_value("log_statistic", state["log_statistic"])
            self._layout = self._saved_layout(state.get("layout", ()))
        self._check_alarms()
        self._last_time = restored_moment(state.get("last_time"))
        if self._timeline and "dates" in state:
            self._timeline = self._timeline.restored(state["dates"])
        elif self._timeline:
            self._timeline = self._timeline.migrated(state.get("timeline"), self.n, self._last_time)
        if self.n == self.origin:
            require(state["statistic"] is None, "it has a statistic but no observations")
            return
        self._statistic = self.start(self._layout or (), self.origin)
        self._statistic.restore(state["statistic"], self.n - self.origin)
        require_same(self.log_statistic, self._statistic.current())

    def _saved_layout(self, saved: Json) -> Layout:
        layout = tuple(checks.count("layout", size) for size in saved)
        require(sum(layout) <= WIDEST_ROW, f"its observations cannot have the size {layout}")
        if isinstance(self.support, PairSupport):
            require(layout == (1, 1), "its observations must be pairs")
        elif self._takes_numbers:
            require(layout == (), "its observations must be numbers")
        return layout

    def _check_alarms(self) -> None:
        """Refuse saved alarms that the rule could not have raised, or has missed."""
        alarm_now = self.alarm_times[-1:] == [self.n]
        require(self.restart or len(self.alarm_times) < 2, "it has several alarms, but no restart")
        require(alarm_now or not self.drift_detected, "it shows a drift, but no alarm")
        if alarm_now or self.restart or not self.alarm_times:
            reached = self.log_statistic >= self.log_threshold
            require(reached == alarm_now, "its statistic and its threshold contradict its alarms")
