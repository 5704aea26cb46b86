"""What is asked of one series, and what is found in it."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from ...checks import Floats, Integers
from ..data.measurements import Measurements
from .changes import Change


class Caveat(Enum):
    """A reason to warn beside an answer."""

    UNCONFIRMED = (  # the fit has changes that the gate does not let through
        "The values seem to change, but chance cannot be ruled out with so few of them at this "
        "false_alarm."
    )
    PERHAPS_A_TREND = (
        "A straight line fits about as well, so the change may have been gradual, and its date may "
        "mean little."
    )
    PERHAPS_A_DRIFT = (
        "A slow random drift fits about as well, and could have made these turns. Their dates may "
        "mean little."
    )
    NOT_AS_WATCHED = (
        "What is watched trends or resembles its neighbours, which the watch option told the fit "
        "to ignore. Changes listed may be only that, and the chance of a false one is not "
        "controlled. Leave the option out to allow for it."
    )


@dataclass(frozen=True)
class DetectSettings:
    """The options of `detect`, the `rows` in all its series, and the `arl` of its monitors."""

    watch: str
    period: int | None
    false_alarm: float
    level: float
    rows: int
    arl: float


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
