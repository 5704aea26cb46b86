"""What a detector remembers of its stream, and how a batch of observations adds to that."""

import math
from collections import deque
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..checks import Floats
from ..engine.job_size import is_small_job, job_of, job_of_updates
from ..engine.statistic import Statistic, Stepper, count_to_crossing, with_ties
from ..observations import Layout, Observations
from ..observations.history import Held, History, Skips, joined
from ..observations.order import refuse_disorder, refuse_sorted_rows
from ..observations.resending import Resent, Taken, find_resent, taken_after
from ..observations.times import Times, all_times
from .after_alarm.alarm import Alarm
from .after_alarm.shifts import MOST_LATER
from .record import LatestAlarm, Record
from .terms import Terms

MOST_KEPT = 10**6  # numbers before an alarm, which are kept to explain it
FIRST_BATCH = 64  # observations after a restart
Placing = Callable[[Observations], AbstractContextManager[Observations]]


@dataclass(frozen=True, slots=True)
class FastPath:
    """`update` gives `step` any number from `low` to `high`, which may have to be `whole`."""

    step: Stepper
    low: float
    high: float
    whole: bool
    values: deque[float]  # the history's two queues
    path: deque[float]

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        return type(None), ()  # a copy of a detector has none, or it would step the original


class Advance(NamedTuple):
    """Where a batch leads: log M_n after each observation, the alarms, and the last statistic."""

    path: Floats
    alarm_times: list[int]
    statistic: Statistic | None


@dataclass(eq=False, slots=True)
class Memory:
    """All that the observations change in a detector."""

    n: int = 0
    log_statistic: float = -math.inf
    alarm_times: list[int] = field(default_factory=list)
    drift_detected: bool = False
    origin: int = 0  # the observations before the last restart
    statistic: Statistic | None = None  # None until the first observation after `origin`
    layout: Layout | None = None
    names: list[Hashable] | None = None  # of the columns
    taken: Taken | None = None
    history: History = field(default_factory=History)
    skips: Skips = field(default_factory=Skips)
    latest: LatestAlarm | None = None
    fast_path: FastPath | None = None

    def take(
        self, data: Observations, terms: Terms, placing: Placing, period: int | None, holds: bool
    ) -> Record:
        """Take a batch of checked observations. After an error, nothing has changed.

        A detector has a `period` if it places its values in time; 1 stands for a trend alone. One
        that is used only once `holds` nothing for later.
        """
        new, times, resent = self._new_rows(data, has_period=(period or 1) > 1)
        counts_skipped = period is not None  # a skipped row takes up a step in time
        taken = taken_after(self.taken, new, times, counts_skipped) if holds else None
        with placing(new) as placed, job_of(placed.values.size):
            advance = self._look_ahead(placed, terms)
        record = Record(
            terms,
            placed,
            own=Held.of(placed, advance.path, self.n + self.skips.total),
            alarm_times=advance.alarm_times,
            seen_before=self.n,
            origin=self.origin,
            log_statistic_before=self.log_statistic,
            earlier=self.history.pieces(),
            latest=self.latest,
            resent=resent,
        )
        self._move_on(placed, advance, terms.restart)
        if holds:
            self.taken = taken
            self._hold(record)
        return record

    def _new_rows(
        self, data: Observations, has_period: bool
    ) -> tuple[Observations, Times | None, Resent]:
        """The new rows and their times, and the rows before them that were taken already."""
        times = all_times(data.labels)
        if times is None or data.labels is None:
            return data, None, Resent()
        refuse_disorder(data.labels, times)
        instants = times.instants if data.kept is None else times.instants[data.kept]
        if not has_period:
            refuse_sorted_rows(instants, data.values, are_all=self.n == 0)
        resent = find_resent(data, self.taken, self.history, self.n)
        return data.after(resent.rows), times.take(slice(resent.rows, None)), resent

    def _look_ahead(self, data: Observations, terms: Terms) -> Advance:
        """Feed a copy of the statistic, so that an error or Ctrl-C halfway changes nothing."""
        values = data.rows
        path = np.empty(len(values))
        statistic = self.statistic and self.statistic.copy()
        origin = self.origin
        alarms: list[int] = []
        least_alarm = with_ties(terms.log_threshold)
        stop = least_alarm if terms.restart else math.inf
        done = 0
        while done < len(values):
            if statistic is None:
                statistic = terms.start(data.layout, origin)
            size = statistic.batch_size
            if terms.restart:  # what a batch holds beyond a restart is wasted, so start small
                size = min(size, self.n + done - origin + FIRST_BATCH)
            batch = slice(done, done + size)
            count = statistic.advance(values[batch], path[batch], stop)
            if terms.restart or not (alarms or self.alarm_times):
                first = done + count_to_crossing(path[done : done + count], least_alarm)
                if path[first - 1] >= least_alarm:
                    alarms.append(self.n + first)
                    if terms.restart:
                        statistic = None
                        origin = self.n + first
            done += count
        return Advance(path, alarms, statistic)

    def _adopt(self, statistic: Statistic | None, data: Observations) -> None:
        """Go on with the statistic that has seen these observations."""
        self.statistic = statistic
        self.layout = data.layout
        self.names = data.name if isinstance(data.name, list) else None
        self.fast_path = None

    def _move_on(self, data: Observations, advance: Advance, restart: bool) -> None:
        self.fast_path = None
        if len(advance.path):
            self._adopt(advance.statistic, data)
            self.n += len(advance.path)
            self.log_statistic = float(advance.path[-1])
            self.alarm_times.extend(advance.alarm_times)
            self.drift_detected = advance.alarm_times[-1:] == [self.n]
        if restart and advance.alarm_times:
            self.origin = advance.alarm_times[-1]
        ends_skipped = data.kept is not None and len(data.kept) and not data.kept[-1]
        if ends_skipped:
            self.drift_detected = False

    def _hold(self, record: Record) -> None:
        """Keep what later results need of the batch that was just counted in."""
        if record.data.kept is not None:
            self.skips.add(record.seen_before, record.data.kept)
        if len(record.own):
            self.history.add(record.own)
        if record.alarm_times:
            self._keep_alarm(joined([*record.earlier, record.own]), record.terms)

    def step(self, data: Observations, terms: Terms, takes_numbers: bool) -> float:
        """Feed one checked observation to the statistic. In a long stream, open the fast path."""
        statistic = self.statistic
        if statistic is None:
            statistic = terms.start(data.layout, self.origin)
        elif statistic.runs_user_code:
            statistic = statistic.copy()
        with job_of_updates():
            is_small = is_small_job()
            rows = data.rows
            log_statistic = statistic.finish(rows) if is_small else statistic.step(rows[0])
        self._adopt(statistic, data)
        if takes_numbers and not (is_small or statistic.runs_user_code):
            accepted = terms.support.low, terms.support.high, terms.support.whole
            queues = self.history.values, self.history.path
            self.fast_path = FastPath(statistic.stepper(), *accepted, *queues)
        return log_statistic

    def skip_one(self) -> None:
        """Count a missing observation that is left out."""
        self.fast_path = None  # which would not count that row
        self.skips.add(self.n, np.zeros(1, bool))
        self.drift_detected = False

    def raise_alarm(self, terms: Terms) -> None:
        """Raise one at the last observation."""
        self.alarm_times.append(self.n)
        self.drift_detected = True
        self._keep_alarm(joined(self.history.pieces()), terms)
        if terms.restart:
            self.origin = self.n
            self.statistic = None
            self.fast_path = None

    def _keep_alarm(self, held: Held, terms: Terms) -> None:
        """Keep what explains the latest alarm. `held` are the observations up to the present."""
        origin, time = [0, *self.alarm_times[-2:]][-2:]
        held_after = self.n - len(held)
        most = max(MOST_KEPT // max(sum(held.data.layout), 1), 1)
        key = max(origin, held_after, time - most)
        rows = held.take(slice(key - held_after, time - held_after + min(most, MOST_LATER)))
        position = int(self.skips.positions(time - 1, time)[0])
        self.latest = LatestAlarm(Alarm(terms.account, rows, key, origin, time), position)

    def _held(self) -> Held:
        """The history in one piece, with the columns' names, which a saved one lacks."""
        held = self.history.held() or Held(Observations(np.empty(0)), np.empty(0))
        return replace(held, data=replace(held.data, name=self.names or held.data.name))

    def latest_alarm(self, terms: Terms) -> LatestAlarm | None:
        """From the history, which has the later values too, while that reaches as far back."""
        if self.latest is None:
            return None
        (kept, position), held = self.latest, self._held()
        held_after = self.n - len(held)
        if held_after > min(kept.key, kept.time - 1):
            return self.latest
        origin = kept.time - kept.waited
        key = max(origin, held_after)
        rows = held.take(slice(key - held_after, None))
        return LatestAlarm(Alarm(terms.account, rows, key, origin, kept.time), position)

    def record(self, terms: Terms) -> Record:
        """That of the observations that are still held, as if one call had brought them."""
        held = self._held()
        before = self.n - len(held)
        earlier = [time for time in self.alarm_times if time <= before]
        alarms = self.alarm_times[len(earlier) :] or earlier[-1:]
        origin = earlier[-1] if terms.restart and earlier else 0
        labels = (
            self.skips.positions(before, self.n) if held.all_labels is None else held.all_labels
        )
        data = replace(held.data, labels=labels, layout=self.layout or ())
        latest = self.latest_alarm(terms)
        return Record(terms, data, held, alarms, before, origin, self.log_statistic, (), latest)
