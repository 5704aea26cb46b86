"""The base of the procedures that carry no guarantee."""

from .. import checks
from ..checks import Floats
from ..detectors.base import BaseDetector
from ..engine.dating import best_start, mean_change_scores
from ..observations import Layout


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

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        """A score says nothing of when it began to rise, so the values' mean is split in two."""
        return None if layout else best_start(mean_change_scores(values))
