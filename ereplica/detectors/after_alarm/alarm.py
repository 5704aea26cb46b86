"""One alarm, explained."""

from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from ...engine.job_size import job_of
from ...observations.history import Held
from . import shifts
from .doubts import FEWEST_VALUES
from .episode import Account, Episode, Interval
from .posterior import Posterior
from .sample import Sample

PRINTED_LEVEL = 0.95
APPROXIMATE = "approximate"
NO_CHANGE = "the data show no change of level or spread"
NOT_YET = "the data do not say whether the level or the spread changed, or which way"


class Alarm:
    """Its times count from the detector's fresh start. Each part is worked out when first used.

    `held` has the observations from number `key` + 1 on, and the wait began after `origin`.
    """

    def __init__(
        self, account_of: Callable[[Episode], Account], held: Held, key: int, origin: int, time: int
    ) -> None:
        self.time = time
        self.key = key
        self.waited = time - origin
        self._account_of = account_of
        self._held = held
        self._episode = Episode(held.data, key, key - origin)
        self._proven: dict[float, Interval] = {}

    def label(self, time: int) -> Hashable | None:
        """That of an observation, if it is held and has one."""
        return self._held.label(time - self.key - 1) if time > self.key else None

    @cached_property
    def _account(self) -> Account:
        return self._account_of(self._episode.first(self.time - self.key))

    @property
    def _length(self) -> int:
        """The rows of the samples, up to the alarm."""
        return len(self._account.samples[0])

    def _time_before(self, row: int, account: Account) -> int:
        """The observations that came before a row of the samples."""
        row -= account.known
        return self.key + (row if account.rows is None else int(account.rows[row]))

    @cached_property
    def posterior(self) -> Posterior:
        """Given the values up to the alarm."""
        account = self._account
        with job_of(self._episode.first(self.time - self.key).data.values.size):
            bets = account.bets() if account.bets else None
        return Posterior(account.samples, (account.known, self._length), self._length, bets)

    @property
    def _start(self) -> int | None:
        start = self.posterior.median
        is_at_edge = self._episode.unseen > 0 and start < FEWEST_VALUES
        return None if is_at_edge else start

    @property
    def change_time(self) -> int | None:
        """The observations before the change, by the best estimate."""
        return None if self._start is None else self._time_before(self._start, self._account)

    @cached_property
    def _lasting(self) -> tuple[Sample, int | None]:
        """The values up to any clear further change, and the observations before that."""
        episode = self._episode.first(self.time - self.key + shifts.MOST_LATER)
        is_at_alarm = len(episode) == self.time - self.key
        account = self._account if is_at_alarm else self._account_of(episode)
        sample = account.samples[0]
        end = shifts.end_of_change(sample, self.posterior.median, self._length)
        until = None if end == len(sample) else self._time_before(end, account)
        return sample.take(slice(end)), until

    @cached_property
    def _with_later(self) -> tuple[Sample, Posterior]:
        """The values that tell the direction and the size, and the posterior given those."""
        sample, _ = self._lasting
        if len(sample) > self._length:
            posterior = Posterior([sample], (self._account.known, self._length), self._length)
            is_blurred = posterior.log_factor > 0 or posterior.weighed[0].caution > 1
            if shifts.way_of(sample, posterior) or not is_blurred:
                return sample, posterior
        return self._account.samples[0], self.posterior

    @property
    def until(self) -> int | None:
        """The observations before the values changed again, if they clearly did."""
        return self._lasting[1] if self.shift else None

    @property
    def _may_have_direction(self) -> bool:
        return len(self._account.samples) == 1 and self._account.has_direction

    @cached_property
    def shift(self) -> shifts.Shift | None:
        """Which way the data moved, and by about how much."""
        if not self._may_have_direction:
            return None
        posterior = self.posterior
        may_be_from_first = posterior.interval(PRINTED_LEVEL)[0] == 0 or self._start is None
        is_clear = posterior.log_factor > shifts.CLEAR_CHANGE
        if self._account.samples[0].limits and may_be_from_first and not is_clear:
            return shifts.against_limit(self._lasting[0], posterior.median)
        return shifts.shift_of(*self._with_later, self._length)

    @property
    def why_no_direction(self) -> str | None:
        """The reason, for a kind of change that could have one."""
        if self.shift or not self._may_have_direction:
            return None
        return NO_CHANGE if self._with_later[1].log_factor < 0 else NOT_YET

    def proven(self, level: float) -> Interval:
        """The dates that a model's two tests keep."""
        if level not in self._proven:
            prove = self._account.proven
            with job_of(self.time - self.key):
                limits, basis = prove(level) if prove else Interval(None, APPROXIMATE)
            limits = limits and (self.key + limits[0], self.key + limits[1])
            self._proven[level] = Interval(limits, basis)
        return self._proven[level]

    def interval(self, level: float = PRINTED_LEVEL) -> Interval:
        """The plausible dates, with any proven ones. Adding dates keeps the proof."""
        ends = [self._time_before(row, self._account) for row in self.posterior.interval(level)]
        if self._start is None:  # too little is held to rule any out
            ends.append(self.time - self.waited)
        proven, basis = self.proven(level)
        ends += proven or ()
        return Interval((int(np.min(ends)), int(np.max(ends))), basis)

    @property
    def may_be_older(self) -> bool:
        """Whether the change may have begun before the first value that is held."""
        limits = self.interval().limits
        return self._episode.unseen > 0 and limits is not None and limits[0] <= self.key + 1

    @cached_property
    def doubts(self) -> list[str]:
        """What the values before the alarm say against the detector's assumption."""
        if self._start is None or self._account.doubts is None:
            return []
        with job_of(self.time - self.key):
            return self._account.doubts(self._start)
