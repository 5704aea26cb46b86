"""What all detectors share: checking data, feeding a statistic, and raising alarms."""

import copy
import math
import warnings
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.splits import best_start
from ..engine.state import require, require_same
from ..engine.statistic import Statistic, count_to_crossing
from ..keywords import keyword
from ..observations import (
    Layout,
    Observations,
    Rates,
    Support,
    read_numbers,
    read_rates,
    single_pair,
)
from ..observations.order import Moment, OrderWarning, check_order
from . import saving
from .result import Result
from .river import RiverDetector
from .terms import StatesTerms

Rule = Literal["sr", "cusum"]
Missing = Literal["raise", "skip"]
WIDEST_ROW = 10**7  # numbers in one observation of a saved detector
_PLAIN = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})
# A statistic's step for a plain number, and the numbers that it takes: here, none.
_NOT_QUICK: tuple[Any, float, float, bool] = None, 1.0, 0.0, False


class BaseDetector(ABC, StatesTerms, RiverDetector, listed=False):
    """Raises an alarm when log M_n first reaches `log_threshold`, by default log(`arl`).

    A subclass names its assumption and makes the statistic, in `start`. Results, simulations and
    other detectors use only `support`, `read`, `checked`, `start`, `fresh` and the like.
    """

    support = Support()
    _takes_numbers = True  # one number per observation, which `update` can check on the spot
    head_start = 0.0  # M_0, which the threshold and the guarantee allow for
    _partial_rows = False  # whether a row with a skipped value still counts
    combinable = False  # an e-detector at every stopping time of the data, as averages need

    def __init__(
        self,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        self.arl = checks.between("arl", arl, 1, 1e100)
        self.rule: Rule = checks.choice("rule", rule, ("sr", "cusum"))
        self.log_threshold = math.log(self.arl)
        if log_threshold is not None:
            self.log_threshold = checks.between("log_threshold", log_threshold, -700, 700)
        self.restart: bool = checks.flag("restart", restart)
        self.missing: Missing = checks.choice("missing", missing, ("raise", "skip"))
        self.reset()

    def _start_at(self, head_start: float, log_threshold: float | None) -> None:
        self.head_start, self._proven_threshold = head_start, math.log(self.arl + head_start)
        if log_threshold is None:
            self.log_threshold = self._proven_threshold
        elif head_start >= math.exp(log_threshold):
            raise ValueError(
                f"{keyword('log_threshold', log_threshold)} must be above the log of the head "
                f"start, {math.log(head_start):.4g}."
            )

    @abstractmethod
    def start(self, layout: Layout, key: int) -> Statistic:
        """A fresh statistic. Any random numbers it draws differ from one `key` to the next."""

    def read(self, data: Any) -> Observations:
        """The data as rows of floats, not yet held to `support`."""
        return (
            read_rates(data, self.support)
            if isinstance(self.support, Rates)
            else read_numbers(data)
        )

    def _as_batch(self, x: Any) -> Any:
        return single_pair(x) if isinstance(self.support, Rates) and np.ndim(x) else [x]

    def reset(self) -> None:
        """Forget all observations and alarms."""
        self.n = 0
        self.log_statistic = -math.inf
        self.alarm_times: list[int] = []
        self.drift_detected = False
        self._statistic: Statistic | None = None
        self.origin = 0  # observations before the current statistic's first
        self._layout: Layout | None = None
        self._last_time: Moment | None = None
        self._quick = _NOT_QUICK

    @property
    def alarm_time(self) -> int | None:
        """Observations seen at the first alarm (N*), or None."""
        return self.alarm_times[0] if self.alarm_times else None

    @property
    def warning_detected(self) -> bool:
        """log M_n is half way to the threshold, and no alarm is up. For river; no guarantee."""
        waiting = not self.drift_detected and (self.restart or not self.alarm_times)
        half_way = (math.log1p(self.head_start) + self.log_threshold) / 2
        return waiting and self.log_statistic >= half_way

    def update(self, x: Any) -> bool:
        """Take one observation. True if it raises an alarm, like `drift_detected` till the next."""
        step, low, high, whole = self._quick
        if type(x) in _PLAIN and low <= x <= high and not (whole and x % 1):
            value = step(float(x))
        else:
            data, statistic = self.checked(self._as_batch(x)), self._statistic
            if len(data.values) == 0:
                self.drift_detected = False
                return False
            if statistic is None:
                statistic = self.start(data.layout, self.origin)
            elif statistic.fallible:
                statistic = statistic.copy()
            value = statistic.step(data.values[0])
            self._adopt(statistic, data)
        self.n += 1
        self.log_statistic = value
        if value < self.log_threshold or (self.alarm_times and not self.restart):
            self.drift_detected = False
            return False
        self.alarm_times.append(self.n)
        self.drift_detected = True
        if self.restart:
            self._statistic, self._quick, self.origin = None, _NOT_QUICK, self.n
        return True

    def extend(self, xs: Any) -> Result:
        """Take many observations, carrying the state on. The Result covers this call."""
        return self._take(xs)

    def run(self, xs: Any) -> Result:
        """The Result from a fresh start. The detector itself is unchanged."""
        return self.fresh()._take(xs)  # noqa: SLF001

    def _take(self, xs: Any) -> Result:
        data = self.checked(xs)
        problems, last_time = check_order(data.labels, self._last_time)
        for problem in problems:
            warnings.warn(problem, OrderWarning, stacklevel=3)
        values, path = data.values, np.empty(len(data.values))
        # Work on a copy, so that an error or Ctrl-C halfway changes nothing.
        statistic = self._statistic and self._statistic.copy()
        origin = self.origin
        alarms: list[int] = []
        stop = self.log_threshold if self.restart else math.inf
        done = 0
        while done < len(values):
            if statistic is None:
                statistic = self.start(data.layout, origin)
            # What a piece holds beyond a restart is wasted, so pieces grow with the wait.
            size = statistic.piece
            size = min(size, self.n + done - origin + 64) if self.restart else size
            piece = path[done : done + size]
            count = statistic.advance(values[done : done + size], piece, stop)
            if self.restart or not (alarms or self.alarm_times):
                first = count_to_crossing(piece[:count], self.log_threshold)
                if piece[first - 1] >= self.log_threshold:
                    alarms.append(self.n + done + first)
                    if self.restart:
                        statistic, origin = None, alarms[-1]
            done += count
        result = self._result(data, path, alarms, statistic)
        result.warnings = problems
        if done:
            self._adopt(statistic, data)
            self._last_time = last_time
            self.origin, self.n = origin, self.n + done
            self.log_statistic = float(path[-1])
            self.alarm_times.extend(alarms)
        if done or data.kept is not None:
            self.drift_detected = alarms[-1:] == [self.n] and (
                data.kept is None or bool(data.kept[-1])
            )
        return result

    def fresh(self) -> Self:
        """A detector with these settings that has seen nothing."""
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

    def refutes(self, values: Floats) -> Any:
        """For each value, whether the assumption rules it out."""
        return self.support.excludes(values).reshape(len(values), -1).any(axis=1)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        """How many of `values`, which run from a fresh start to an alarm, precede the change."""
        return best_start(self.start(layout, key).evidence(values))

    def doubts(self, values: Floats) -> list[str]:
        """Why no alarm on `values` may not mean that nothing changed."""
        return []

    def checked(self, xs: Any) -> Observations:
        """The observations that `extend` would take from `xs`."""
        data = self.read(xs)
        if len(data.values) and self._layout not in (None, data.layout):
            raise ValueError(
                f"Each observation has had size {self._layout}, but these have {data.layout}."
            )
        return data.checked(self.support, self.missing == "skip", self.n, self._partial_rows)

    def _adopt(self, statistic: Statistic | None, data: Observations) -> None:
        self._statistic, self._layout = statistic, data.layout
        self._quick = _NOT_QUICK
        if self._takes_numbers and statistic is not None and not statistic.fallible:
            support = self.support
            self._quick = statistic.stepper(), support.low, support.high, support.whole

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_quick": _NOT_QUICK}  # a copy must not step the original

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():  # attributes that are set one by one are quicker to read
            setattr(self, name, value)

    def _result(
        self, data: Observations, path: Any, alarms: list[int], statistic: Statistic | None
    ) -> Result:
        return Result(self, data, path, alarms)

    def save(self, path: str | Path) -> None:
        """Write the settings and the state as JSON. An interruption leaves the old file whole."""
        saving.save(self, path)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """The detector that `save` wrote, ready to go on. Nothing in the file is executed."""
        return saving.load(cls, path)

    def state(self) -> dict[str, Any]:
        """All that the observations have changed, as plain data."""
        return {
            "n": self.n,
            "log_statistic": self.log_statistic if self.n else None,
            "alarm_times": self.alarm_times,
            "drift_detected": self.drift_detected,
            "statistic": self._statistic and self._statistic.state(),
            "layout": self._layout,
            "last_time": self._last_time,
        }

    def restore(self, state: dict[str, Any]) -> None:
        """Take up a `state`, which may come from a damaged file."""
        self.n = checks.count("n", checks.within("n", state["n"], 0, 2**53), 0)
        self.alarm_times = [checks.count("alarm time", time) for time in state["alarm_times"]]
        if self.alarm_times != sorted({time for time in self.alarm_times if time <= self.n}):
            raise ValueError("its alarm times are out of order, or past n")
        self.drift_detected = checks.flag("drift_detected", state["drift_detected"])
        if self.n:
            self.log_statistic = saving.log_value("log_statistic", state["log_statistic"])
            self._layout = self._saved_layout(state.get("layout", ()))
        self._check_alarms()
        self._last_time = saving.moment(state.get("last_time"))
        self.origin = self.alarm_times[-1] if self.restart and self.alarm_times else 0
        if self.n == self.origin:
            require(state["statistic"] is None, "it has a statistic but no observations")
            return
        self._statistic = self.start(self._layout or (), self.origin)
        self._statistic.restore(state["statistic"], self.n - self.origin)
        require_same(self.log_statistic, self._statistic.current())

    def _saved_layout(self, saved: list[object]) -> Layout:
        layout = tuple(checks.count("layout", size) for size in saved)
        require(sum(layout) <= WIDEST_ROW, f"its observations cannot have the size {layout}")
        if isinstance(self.support, Rates):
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
