"""The observations of one call, set in their stream: their labels, alarms and path."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..checks import Floats
from ..engine.job_size import job_of
from ..observations import Observations
from ..observations.history import Held, joined, recent
from ..observations.resending import Resent
from .after_alarm.alarm import Alarm
from .after_alarm.episode import Episode
from .after_alarm.kept import AnyAlarm
from .after_alarm.shifts import MOST_LATER
from .terms import Terms


class LatestAlarm(NamedTuple):
    """The alarm that a detector keeps, and its position in the stream, skipped rows included."""

    alarm: AnyAlarm
    position: int


@dataclass(eq=False)
class Record:
    """What a `Result` is worked out from. Times count from the detector's fresh start."""

    terms: Terms  # of a fresh detector, which later observations do not alter
    data: Observations
    own: Held  # the same observations, with log M_n after each
    alarm_times: list[int]
    # The detector as it was before them:
    seen_before: int
    origin: int  # the observations before its last restart
    log_statistic_before: float
    earlier: tuple[Held, ...]
    latest: LatestAlarm | None
    resent: Resent = field(default_factory=Resent)  # rows before `data` that were passed over
    _alarms: dict[int, AnyAlarm] = field(default_factory=dict, init=False)

    @property
    def seen(self) -> int:
        """The observations up to the last of these."""
        return self.seen_before + len(self.own)

    @property
    def skipped(self) -> int:
        """The missing rows that were left out."""
        return 0 if self.data.kept is None else len(self.data.kept) - len(self.own)

    @cached_property
    def held(self) -> Held:
        """These observations, after any earlier ones that are known."""
        earlier = recent(self.earlier)
        return self.own if earlier is None else joined([earlier, self.own])

    @property
    def held_after(self) -> int:
        """The observations before the first that is held."""
        return self.seen - len(self.held)

    @cached_property
    def _index(self) -> pd.Index:
        labels = self.data.labels
        return pd.RangeIndex(len(self.own) + self.skipped) if labels is None else labels

    @cached_property
    def _observed(self) -> pd.Index:
        return self._index if self.data.kept is None else self._index[self.data.kept]

    def label(self, time: int) -> Hashable:
        """The index label of an observation, or else its position."""
        row = time - self.held_after - 1
        if row < 0 and self.latest:
            alarm, position = self.latest
            if (label := alarm.label(time)) is not None or time == alarm.time:
                return position if label is None else label
        if not 0 <= row < len(self.held):
            raise ValueError(f"Observation {time} is not in this result.")
        label = self.held.label(row)
        if label is not None:
            return label
        return self._observed[time - self.seen_before - 1] if time > self.seen_before else time - 1

    def alarm(self, number: int = 0) -> AnyAlarm:
        """One of `alarm_times`, explained."""
        time = self.alarm_times[number]
        if self.latest and self.latest.alarm.time == time:
            return self.latest.alarm
        if number not in self._alarms:
            origin = self.alarm_times[number - 1] if number else self.origin
            key = max(origin, self.held_after)
            held = self.held.take(slice(key - self.held_after, time - self.held_after + MOST_LATER))
            self._alarms[number] = Alarm(self.terms.account, held, key, origin, time)
        return self._alarms[number]

    def silence_doubts(self) -> list[str]:
        """About the observations since the fresh start or the last restart."""
        if (self.alarm_times or self.latest) and not self.terms.restart:
            return []
        origin = max([self.origin, *self.alarm_times])
        key = max(origin, self.held_after)
        data = self.held.take(slice(key - self.held_after, None)).data
        if len(data.values) == 0:
            return []
        with job_of(data.values.size):
            return self.terms.silence_doubts(Episode(data, key, key - origin))

    def path(self) -> pd.Series:
        """log M_n on the input's index. At a skipped row it stays where it was."""
        path: Floats = self.own.path
        if self.data.kept is not None:
            path = np.append(self.log_statistic_before, path)[np.cumsum(self.data.kept)]
        return pd.Series(path, self._index, name="log_statistic", copy=False)
