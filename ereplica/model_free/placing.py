"""What the detectors share that have a period or a trend, and so place their values in time."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..detectors.base import BaseDetector
from ..detectors.migration import from_version_1
from ..detectors.saving import VERSION
from ..engine.state import Saved
from ..observations import Observations
from .timeline import Timeline
from .timeline.migration import with_todays_dates

BY_ROW = "it counts rows, as the dates keep no schedule that it fits"


class PlacingDetector(BaseDetector, registered=False):
    """It has a timeline, unless it has neither a period nor a trend."""

    _first_timeline: Timeline | None = None

    def _begin_with(self, timeline: Timeline | None) -> None:
        self._timeline = self._first_timeline = timeline
        self._period = None if timeline is None else timeline.period

    def reset(self) -> None:
        super().reset()
        self._timeline = self._first_timeline

    @contextmanager
    def _placing(self, data: Observations) -> Iterator[Observations]:
        if self._timeline is None:
            yield data
            return
        placed, timeline = self._timeline.place(data, self.n)
        yield placed
        self._timeline = timeline
        if not timeline.dates.is_in_turn:
            self._memory.fast_path = None

    def _remarks(self) -> dict[str, str]:
        timeline = self._timeline
        if timeline and timeline.doubt:
            return {"Take care": timeline.doubt, "Guarantees": "nothing, until reset() is called"}
        places = timeline and timeline.dates.places
        return {"Period": BY_ROW} if places and places.rule == "rows" else {}

    def state(self) -> Saved:
        return super().state() | ({"dates": self._timeline.state()} if self._timeline else {})

    def _take_up(self, state: Saved, version: int) -> None:
        if version == 1:
            state = with_todays_dates(from_version_1(state), self._timeline)
        super()._take_up(state, VERSION)
        if self._timeline:
            self._timeline = self._timeline.restored(state["dates"])
