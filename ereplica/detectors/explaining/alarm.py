"""One alarm, explained."""

from functools import cached_property

from ...engine.job_size import job_of
from ..procedure import Procedure
from .assumptions import FEWEST_VALUES
from .episode import Episode, Interval
from .shifts import Shift

PRINTED_LEVEL = 0.95


class Alarm:
    """Its times count from the detector's fresh start. Each part is worked out when first used."""

    def __init__(self, detector: Procedure, episode: Episode) -> None:
        self._detector = detector
        self._episode = episode
        self._intervals: dict[float, Interval] = {}

    @cached_property
    def _start(self) -> int | None:
        episode = self._episode
        with job_of(episode.rows.size):
            start = self._detector.date_change(episode.rows, episode.layout, episode.key)
        is_at_edge = start is not None and episode.unseen > 0 and start < FEWEST_VALUES
        return None if is_at_edge else start

    @property
    def change_time(self) -> int | None:
        """The observations before the change, by the best estimate."""
        return None if self._start is None else self._episode.key + self._start

    @cached_property
    def shift(self) -> Shift | None:
        """Which way the data moved, and by about how much."""
        with job_of(self._episode.rows.size):
            return self._detector.shift(self._episode, self._start or 0)

    def interval(self, level: float = PRINTED_LEVEL) -> Interval:
        """The least and the most observations that came before the change."""
        if level not in self._intervals:
            episode = self._episode
            with job_of(episode.rows.size):
                limits, basis = self._detector.start_interval(episode, level)
            if limits is not None:
                first, last = limits
                if self._start is None and episode.unseen:  # too little is held to rule any out
                    first = -episode.unseen
                limits = episode.key + first, episode.key + last
            self._intervals[level] = Interval(limits, basis)
        return self._intervals[level]

    @property
    def may_be_older(self) -> bool:
        """Whether the change may have begun before the first value that is held."""
        if not self._episode.unseen:
            return False
        limits = self.interval().limits
        return self._start is None or (limits is not None and limits[0] <= self._episode.key + 1)

    @cached_property
    def doubts(self) -> list[str]:
        """What the values before the alarm say against the detector's assumption."""
        if self._start is None:
            return []
        with job_of(self._episode.rows.size):
            return self._detector.alarm_doubts(self._episode, self._start)
