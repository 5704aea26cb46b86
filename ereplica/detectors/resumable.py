"""A detector's place in its stream, saved to a file and taken up again."""

from collections import deque
from numbers import Number
from pathlib import Path
from typing import Self

import numpy as np

from .. import checks
from ..catalogue import is_ours
from ..checks import Json
from ..engine.state import Saved, require, require_same
from ..engine.statistic import Statistic, with_ties
from ..files import write_atomically
from ..observations import Layout
from ..observations.history import Held, History, Skips
from ..observations.resending import Taken
from ..observations.support import LARGEST_COUNT, PairSupport
from . import migration, saving
from .after_alarm.alarm import Alarm
from .after_alarm.kept import AnyAlarm, KeptAlarm
from .definition import Procedure

WIDEST_ROW = 10**7  # numbers in one observation of a saved detector


class Resumable(Procedure, registered=False):
    """The attributes here are all that the observations change."""

    drift_detected: bool
    _statistic: Statistic | None  # None until the first observation since a fresh start
    _layout: Layout | None
    _taken: Taken | None
    _history: History
    _skips: Skips
    _latest: tuple[AnyAlarm, int] | None  # the latest alarm, and its position in the stream

    _takes_numbers = True  # one number per observation, which `update` can check on the spot
    _partial_rows = False  # whether a row with a skipped value still counts

    def save(self, path: str | Path, history: bool = True) -> None:
        """Write the settings and the state as JSON, for `load`.

        Parameters
        ----------
        path : str or Path
            The file to write. An interruption leaves its old content whole.
        history : bool, default True
            Whether to write the recent values and their labels too. Without them, the start of a
            change that is under way cannot be told after loading.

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
        self._refuse_to_forget()
        state = self.state()
        keeps_history = checks.flag("history", history)
        if keeps_history and (held := self._history.held()):
            state["history"] = held.state()
        write_atomically(path, saving.as_json(self if keeps_history else self._discreet(), state))

    def _discreet(self) -> Self:
        """The detector with settings that hold no more of the user's data than it needs."""
        return self

    def _refuse_to_forget(self) -> None:
        """Refuse a user's statistic in which more has changed than its `state_fields` name."""
        statistic = self._statistic
        if statistic is None or is_ours(type(statistic)):
            return
        if type(statistic).state is not Statistic.state:
            return
        fresh = vars(self.start(self._layout or (), self.origin))
        for name, value in vars(statistic).items():
            if name in statistic.state_fields:
                continue
            is_data = isinstance(value, Number | np.ndarray | list | deque | dict)
            if is_data and not np.array_equal(
                np.array(value, object), np.array(fresh.get(name), object)
            ):
                raise ValueError(
                    f"{type(statistic).__name__} would forget its {name!r} if it were saved. List "
                    "what the observations change in its state_fields."
                )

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
        return saving.load(cls, path, cls._take_up)

    def _take_up(self, state: Saved, version: int) -> None:
        self.restore(self._from_version_1(state) if version == 1 else state)

    def _from_version_1(self, state: Saved) -> Saved:
        return migration.from_version_1(state)

    def state(self) -> Saved:
        """All that the observations have changed, as plain data."""
        return {
            "n": self.n,
            "log_statistic": self.log_statistic if self.n else None,
            "alarm_times": self.alarm_times,
            "drift_detected": self.drift_detected,
            "statistic": self._statistic and self._statistic.state(),
            "layout": self._layout,
            "taken": self._taken and self._taken.state(),
            "skipped": self._skips.state(),
            "alarm": self._alarm_state(),
        }

    def _latest_alarm(self) -> AnyAlarm | None:
        """From the history, which has the later values too, while that reaches as far back."""
        if self._latest is None:
            return None
        kept, held = self._latest[0], self._history.held()
        held_after = self.n - (0 if held is None else len(held))
        if held is None or held_after > min(kept.key, kept.time - 1):
            return kept
        origin = kept.time - kept.waited
        key = max(origin, held_after)
        rows = self._named(held.take(slice(key - held_after, None)))
        return Alarm(self.fresh().account, rows, key, origin, kept.time)

    def _named(self, held: Held) -> Held:
        """The history, with whatever names a saved one lacks."""
        return held

    def _alarm_state(self) -> Saved | None:
        alarm = self._latest_alarm()
        if alarm is None or self._latest is None:
            return None
        kept = KeptAlarm.of(alarm) if isinstance(alarm, Alarm) else alarm
        return kept.state() | {"position": self._latest[1]}

    def _restore_alarm(self, state: Json) -> None:
        origin, time = [0, *self.alarm_times][-2:]
        position = time - 1 if state is None else checks.count("position", state["position"], 0)
        self._latest = KeptAlarm.restored(state, time, time - origin), position

    def restore(self, state: Saved) -> None:
        """Take up a `state`, which may come from a damaged file."""
        self.n = checks.count("n", state["n"], 0, LARGEST_COUNT)
        self.alarm_times = [checks.count("alarm time", time) for time in state["alarm_times"]]
        if self.alarm_times != sorted({time for time in self.alarm_times if time <= self.n}):
            raise ValueError("its alarm times are out of order, or past n")
        self.drift_detected = checks.flag("drift_detected", state["drift_detected"])
        if self.n:
            self.log_statistic = saving.log_value("log_statistic", state["log_statistic"])
            self._layout = self._saved_layout(state["layout"])
        self._check_alarms()
        self._taken = state["taken"] and Taken.restored(state["taken"])
        self._skips.restore(state["skipped"])
        if self.alarm_times:
            self._restore_alarm(state["alarm"])
        if state.get("history") is not None:
            self._restore_history(state["history"])
        if self.n == self.origin:
            require(state["statistic"] is None, "it has a statistic but no observations")
            return
        self._statistic = self.start(self._layout or (), self.origin)
        self._statistic.restore(state["statistic"], self.n - self.origin)
        require_same(self.log_statistic, self._statistic.current())

    def _restore_history(self, state: Json) -> None:
        held = Held.restored(state, self._layout or ())
        require(len(held) <= self.n, "its history is longer than its stream")
        require_same(self.log_statistic, float(held.path[-1]))
        values = held.data.values
        is_whole = self._partial_rows or not np.isnan(values).any()
        require(is_whole and not self.support.excludes(values).any(), "its history has a bad value")
        self._history.add(held)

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
            least = with_ties(self.log_threshold) if alarm_now else self.log_threshold
            reached = self.log_statistic >= least
            require(reached == alarm_now, "its statistic and its threshold contradict its alarms")
