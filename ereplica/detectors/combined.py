"""Averages and minima of e-detectors on one stream (Sections 2.2 and 6.3)."""

from collections.abc import Sequence
from functools import reduce
from operator import and_
from typing import Any

from .. import checks
from ..checks import Floats
from ..engine.statistic import Combination, Statistic
from ..observations import Layout
from .base import BaseDetector, Missing, Rule


def _members(detectors: Any) -> list[BaseDetector]:
    if not isinstance(detectors, Sequence) or not detectors:
        raise ValueError(f"Expected a list of one or more detectors, not {detectors!r:.60}.")
    for detector in detectors:
        if not isinstance(detector, BaseDetector) or not detector.combinable:
            raise ValueError(
                f"{type(detector).__name__} cannot be combined. That takes an e-detector for every "
                "stopping time of the data: a Detector, a GeneralDetector, or their combinations."
            )
    return list(detectors)


class _Combined(BaseDetector):
    combinable = True

    def __init__(
        self, detectors: Any, weights: Floats | None, arl: float | None, **options: Any
    ) -> None:
        self.detectors, self.weights = [each.fresh() for each in _members(detectors)], weights
        arls = sorted({each.arl for each in self.detectors})
        if arl is None and len(arls) > 1:
            raise ValueError(f"The detectors have different ARLs, {arls}; give arl.")
        super().__init__(arls[0] if arl is None else arl, **options)
        self.support = reduce(and_, (each.support for each in self.detectors))
        either, both = "; or ", "; and "
        assumed, watched = (either, both) if weights is None else (both, either)
        self.assumption = assumed.join(dict.fromkeys(each.assumption for each in self.detectors))
        self.watches = watched.join(dict.fromkeys(each.watches for each in self.detectors))

    @property
    def title(self) -> str:
        return f"{type(self).__name__} of {len(self.detectors)} e-detectors"

    def start(self, layout: Layout, key: int) -> Statistic:
        return Combination([d.start(layout, key) for d in self.detectors], self.weights)


class Average(_Combined):
    """Finds what any of `detectors` finds. Valid while all their assumptions hold.

    Only their statistics are used. `arl` defaults to the one that they share.
    """

    def __init__(
        self,
        detectors: Any,
        weights: Any = None,
        arl: float | None = None,
        *,
        rule: Rule = "sr",
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        weights = checks.weights(weights, len(_members(detectors)))
        super().__init__(
            detectors,
            weights,
            arl,
            rule=rule,
            log_threshold=log_threshold,
            restart=restart,
            missing=missing,
        )


class Minimum(_Combined):
    """Raises an alarm when all of `detectors` agree. Valid while any one assumption holds."""

    def __init__(
        self,
        detectors: Any,
        arl: float | None = None,
        *,
        rule: Rule = "sr",
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(
            detectors,
            None,
            arl,
            rule=rule,
            log_threshold=log_threshold,
            restart=restart,
            missing=missing,
        )
