"""The observations that led to one alarm."""

from dataclasses import dataclass
from typing import NamedTuple

from ...checks import Floats
from ...observations import Layout


@dataclass(frozen=True)
class Episode:
    """They run from a fresh start, or from as far back as is held, to the alarm."""

    values: Floats
    rows: Floats  # the values with any steps in time, as a statistic takes them
    layout: Layout
    key: int  # the observations before the first of them
    unseen: int  # how many of those came since the fresh start, and are no longer held
    later: Floats  # the values after the alarm


class Interval(NamedTuple):
    """The least and the most values of an episode that came before the change.

    `limits` are None if there is no interval. `basis` says what it rests on, or why there is none.
    """

    limits: tuple[int, int] | None
    basis: str
