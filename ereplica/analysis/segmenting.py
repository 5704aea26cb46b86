"""Finds the starts of all the changes in a stream.

Only the first finding can be a false alarm in data with no change, so only that is held to the
budget. The search for further changes, and their placing, may then use hindsight.
"""

from dataclasses import dataclass
from itertools import pairwise

from .streams import Ranks, Stream

# Shares of `false_alarm`. The rest covers a rhythm that is seen where there is none.
MONITOR, HINDSIGHT = 0.75, 0.2
SUPPORT = 0.01  # the level at which a change must still show between its neighbours


@dataclass(frozen=True)
class Budget:
    """The chance of a false finding that each value may add."""

    per_value: float

    @property
    def arl(self) -> float:
        return 1 / (MONITOR * self.per_value)

    def share(self, count: int) -> float:
        return self.per_value * count


def stretches(stream: Stream, starts: list[int]) -> list[tuple[int, int]]:
    return list(pairwise([0, *starts, len(stream)]))


def monitored(stream: Stream, budget: Budget, origin: int, most: int) -> list[int]:
    """Up to `most` starts, from a monitor that begins again at each."""
    starts: list[int] = []
    while len(starts) < most and (alarm := stream.alarm(origin, len(stream), budget.arl)):
        origin = stream.best_start(origin, alarm) or alarm
        starts += [origin] * (origin < len(stream))
    return starts


def _completed(stream: Stream, starts: list[int], budget: Budget) -> list[int]:
    """A monitor that has just begun again misses a quick return, which hindsight sees."""
    waiting, found = stretches(stream, starts), list(starts)
    while waiting:
        a, b = waiting.pop()
        if stream.differs(a, b, budget.share(b - a) / 2) and (start := stream.best_start(a, b)):
            waiting += [(a, start), (start, b)]
            found.append(start)
    return sorted(found)


def placed(stream: Stream, starts: list[int], level: float | None = None) -> list[int]:
    """Each start at its best between its neighbours; dropped if it fails a test at `level`."""
    kept = [0]
    for end in [*starts[1:], len(stream)][: len(starts)]:
        start = stream.best_start(kept[-1], end)
        if start and (level is None or stream.differs(kept[-1], end, level)):
            kept.append(stream.sharpened(kept[-1], start, end))
    return kept[1:]


def refined(stream: Stream, starts: list[int], budget: Budget) -> list[int]:
    """The final starts, from those of the monitor."""
    if not starts:
        level = HINDSIGHT * budget.share(len(stream))
        if not isinstance(stream, Ranks) or not stream.differs(0, len(stream), level):
            return []
        starts = placed(stream, [1])
    starts = placed(stream, _completed(stream, starts, budget), SUPPORT)
    for _ in range(3):
        if starts == (starts := placed(stream, starts, SUPPORT)):
            break
    return starts
