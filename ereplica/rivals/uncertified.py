"""The base of the procedures that carry no guarantee."""

from .. import checks
from ..detectors.base import BaseDetector


class Uncertified(BaseDetector, registered=False):
    """A procedure whose threshold comes from simulation, not from a proof."""

    guarantee = "nothing; find a threshold with ereplica.calibrate"
    is_proven = False

    def __init__(self, *, log_threshold: float) -> None:
        super().__init__()
        self.log_threshold = checks.number("log_threshold", log_threshold)  # a score, of any size

    @property
    def title(self) -> str:
        return type(self).__name__
