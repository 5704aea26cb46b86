"""The observations around one alarm, and how a detector would have them read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from ...checks import Floats, Integers
from ...observations import Observations
from .sample import Sample


@dataclass(frozen=True)
class Episode:
    """Its `data` run from a fresh start, or from as far back as is held."""

    data: Observations
    key: int  # the observations before the first of them
    unseen: int  # how many of those came since the fresh start, and are no longer held

    def __len__(self) -> int:
        return len(self.data.values)

    def first(self, count: int) -> Self:
        """Its first observations alone."""
        steps = None if self.data.steps is None else self.data.steps[:count]
        return replace(self, data=replace(self.data, values=self.data.values[:count], steps=steps))


class Interval(NamedTuple):
    """The least and the most observations that came before the change, and what that rests on."""

    limits: tuple[int, int] | None
    basis: str


class Account(NamedTuple):
    """What a detector says of an episode. The functions are called only if it ends in an alarm.

    With several `samples`, a change in any one counts, and it has no direction.
    """

    samples: list[Sample]
    bets: Callable[[], Floats | None] | None = None  # its log evidence for a change from each row
    doubts: Callable[[int], list[str]] | None = None  # given the row at which the change began
    proven: Callable[[float], Interval] | None = None  # given the level
    known: int = 0  # rows of the samples that come before the episode's first
    rows: Integers | None = None  # those of the episode that the samples have, if not all
    has_direction: bool = True
