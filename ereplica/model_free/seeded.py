"""What the detectors share that draw random features or projections."""

from .. import checks
from ..detectors.base import BaseDetector, Missing, Rule


class SeededDetector(BaseDetector, registered=False):
    """Takes rows or pairs. `seed` fixes its draws, and the guarantee holds for every seed."""

    _takes_numbers = False

    def __init__(
        self,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        seed: int = 0,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.seed = checks.count("seed", seed, 0)
