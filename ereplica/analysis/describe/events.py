"""Changes as a reader sees them: one ramp, dip or outage is one event."""

from dataclasses import dataclass, replace

import numpy as np

from ...checks import Floats
from .changes import Change

LASTING = 0.1  # an episode shorter than this share of the series counts for less
LONGEST_PAUSE = 0.2  # a return within this share of the series makes a move an episode
BACK = 0.5  # an episode returns at least this share of the way


@dataclass(frozen=True)
class Event:
    """Some changes in a row. `farthest` is the signal's level farthest from where it began."""

    changes: list[Change]
    farthest: float
    slide: tuple[int, float] | None = None  # the row and the level at which one ends; see `_slide`

    @classmethod
    def of(cls, changes: list[Change], signal: Floats) -> "Event":
        passed = signal[changes[0].start : changes[-1].start + 1]
        farthest = passed[abs(passed / 2 - changes[0].levels.before / 2).argmax()]
        return cls(changes, float(farthest))

    @property
    def first(self) -> Change:
        return self.changes[0]

    @property
    def last(self) -> Change:
        return self.changes[-1]

    @property
    def reach(self) -> float:
        """How far it moves at the most, with its sign."""
        if self.slide:
            return self.slide[1] - self.first.levels.before
        if len(self.changes) == 1:
            return self.first.size
        return self.farthest - self.first.levels.before

    @property
    def net(self) -> float:
        return self.last.levels.after - self.first.levels.before

    @property
    def is_episode(self) -> bool:
        """Whether it comes back."""
        return len(self.changes) > 1 and self.net / (self.reach or 1) < 1 - BACK

    def prominence(self, rows: int) -> float:
        """A bend reaches its size only at the end, and so counts for half."""
        if self.is_episode:
            share = (self.last.start - self.first.start) / (LASTING * rows)
            return max(abs(self.reach) * min(share, 1), abs(self.net))
        is_bend = len(self.changes) == 1 and self.first.kind == "slope"
        return abs(self.reach) / 2 if is_bend else abs(self.reach)


def events_of(changes: list[Change], signal: Floats) -> list[Event]:
    """Those of the signal in time order, and then those of the spread."""
    moves: list[list[Change]] = []
    for change in changes:
        if change.kind != "spread":
            if not moves or not moves[-1][-1].goes_on:
                moves.append([])
            moves[-1].append(change)
    events: list[Event] = []
    for move in moves:
        event = Event.of(move, signal)
        if events and _returns(events[-1], event, signal):
            event = Event.of(events.pop().changes + move, signal)
        events.append(event)
    ends = [event.first.start for event in events[1:]] + [len(signal)]
    events = [_slide(event, end - 1, signal) for event, end in zip(events, ends, strict=False)]
    return events + [Event.of([each], signal) for each in changes if each.kind == "spread"]


def _slide(event: Event, last: int, signal: Floats) -> Event:
    """A jump that only begins a slide the other way, and much further, is told as that slide."""
    jump = event.first
    net = float(signal[last]) - jump.levels.before
    turns = jump.slopes.before * net <= 0 and jump.size * net < 0
    if len(event.changes) == 1 and jump.kind == "level" and turns and abs(net) > abs(jump.size):
        return replace(event, farthest=float(signal[last]), slide=(last, float(signal[last])))
    return event


def _returns(out: Event, back: Event, signal: Floats) -> bool:
    """Whether the second soon undoes the first, and does not go far beyond."""
    is_soon = back.first.start - out.last.start < LONGEST_PAUSE * len(signal)
    both = Event.of(out.changes + back.changes, signal)
    is_bend = len(out.changes) == 1 and out.first.kind == "slope"
    return is_soon and not out.is_episode and not is_bend and abs(both.net) < BACK * abs(both.reach)


def lasting_course(signal: Floats, events: list[Event]) -> Floats:
    """The signal without its brief episodes."""
    course = signal.copy()
    for event in events:
        first, last = event.first.start - 1, event.last.start
        if event.is_episode and last - first < LASTING * len(signal):
            course[first : last + 1] = np.linspace(signal[first], signal[last], last - first + 1)
    return course
