"""The base of the procedures that carry no guarantee."""

from .. import checks
from ..detectors.base import BaseDetector
from ..models.base import DIRECTIONS, MOVEMENTS, Direction
from ..observations.support import LEAST_SIGMA, Support


class Uncertified(BaseDetector, registered=False):
    """A procedure whose threshold comes from simulation, not from a proof."""

    guarantee = "nothing; find a threshold with ereplica.calibrate"
    is_proven = False
    condition: str | None = None

    def __init__(self, *, log_threshold: float) -> None:
        super().__init__()
        self.log_threshold = checks.number("log_threshold", log_threshold)  # a score, of any size

    @property
    def title(self) -> str:
        return type(self).__name__


class NormalRival(Uncertified, registered=False):
    """One that watches the mean of normal values, and is told what it is before the change."""

    def __init__(
        self, mean: float, sigma: float, direction: Direction, log_threshold: float
    ) -> None:
        super().__init__(log_threshold=log_threshold)
        self.mean = checks.number("mean", mean)
        self.sigma = checks.between("sigma", sigma, LEAST_SIGMA)
        self.direction: Direction = checks.choice("direction", direction, DIRECTIONS)
        self.support = Support.around(self.mean, self.sigma)
        self.watches = f"{MOVEMENTS[self.direction]} of the mean"
        self.assumption = (
            f"the values are independent and normal, with the mean {self.mean:.12g} and the "
            f"standard deviation {self.sigma:.12g}"
        )
