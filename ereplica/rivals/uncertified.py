"""The base of the procedures that carry no guarantee."""

from ..detectors.base import BaseDetector


class Uncertified(BaseDetector, registered=False):
    """A procedure whose threshold comes from simulation, not from a proof."""

    guarantee = "nothing; find a threshold with ereplica.calibrate"

    @property
    def title(self) -> str:
        return type(self).__name__

    def risk(self, waited: int) -> None:
        return None
