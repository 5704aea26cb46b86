"""What is asked of one series, and what is found in it."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from ...checks import Floats, Integers
from ..data.measurements import Measurements
from .changes import Change


class Caveat(Enum):
    """A reason to warn beside an answer."""

    UNCONFIRMED = auto()  # the fit has changes that the gate does not let through
    PERHAPS_A_TREND = auto()
    PERHAPS_A_DRIFT = auto()
    NOT_AS_WATCHED = auto()  # `watch` forbade a trend or autocorrelation that is there


@dataclass(frozen=True)
class DetectSettings:
    """The options of `detect`, the `rows` in all its series, and the `arl` of its monitors."""

    watch: str
    period: int | None
    false_alarm: float
    level: float
    rows: int
    arl: float

    def with_share(self, share: float) -> "DetectSettings":
        return replace(self, false_alarm=share * self.false_alarm)


@dataclass(frozen=True)
class Traits:
    """What the model allows for."""

    sloped: bool = False
    logarithmic: bool = False
    seasons: tuple[str, ...] = ()
    period: int | None = 1  # that a live detector could be given; None if none would follow them
    autocorrelated: bool = False
    wanders: bool = False
    has_shocks: bool = False
    overdispersed: bool = False


@dataclass(frozen=True)
class Answer:
    """`signal` and `fitted` have a value for each row; `fitted` includes the seasons."""

    data: Measurements
    signal: Floats
    fitted: Floats
    changes: list[Change] = field(default_factory=list)
    outliers: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    traits: Traits = Traits()
    caveats: tuple[Caveat, ...] = ()
    rejected: bool = False  # whether the gate found more than noise
