"""Averages and minima of e-detectors on one stream (Sections 2.2 and 6.3)."""

from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import Any, Self

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.state import require
from ..engine.statistic import Combination, Statistic, count_to_crossing
from ..observations import Layout, Rates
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

    def __init__(self, detectors: Any, weights: Any, arl: float | None, **options: Any) -> None:
        self.detectors, self.weights = [each.as_member() for each in _members(detectors)], weights
        arls = sorted({each.arl for each in self.detectors})
        if arl is None and len(arls) > 1:
            raise ValueError(f"The detectors have different ARLs, {arls}; give arl.")
        super().__init__(arls[0] if arl is None else arl, **options)
        self.support = reduce(or_ if weights is None else and_, (d.support for d in self.detectors))
        starts = np.array([each.head_start for each in self.detectors])
        start = starts.max() if weights is None else weights @ starts  # any one member may hold
        self._start_at(float(start), options["log_threshold"])
        self._takes_numbers = not isinstance(self.support, Rates)
        either, both = "; or ", "; and "
        assumed, watched = (either, both) if weights is None else (both, either)
        self.assumption = assumed.join(dict.fromkeys(each.assumption for each in self.detectors))
        self.watches = watched.join(dict.fromkeys(each.watches for each in self.detectors))

    @property
    def title(self) -> str:
        return f"{type(self).__name__} of {len(self.detectors)} e-detectors"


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

    def start(self, layout: Layout, key: int) -> Statistic:
        return Combination([d.start(layout, key) for d in self.detectors], self.weights)

    def refutes(self, values: Floats) -> Any:
        return np.any([detector.refutes(values) for detector in self.detectors], axis=0)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        """The date given by the member that weighs most at the alarm."""
        members = [(d, w) for d, w in zip(self.detectors, self.weights, strict=True) if w > 0]
        shares = [d.start(layout, key).finish(values) + np.log(w) for d, w in members]
        return members[np.argmax(shares)][0].date_change(values, layout, key)


class _UntilRefuted(Statistic):
    """A member's statistic, and infinity from the first value that its assumption rules out.

    That has no chance while the assumption holds, so this is still an e-detector for it.
    """

    kept = "lost", "seen", "statistic"

    def __init__(self, member: BaseDetector, statistic: Statistic) -> None:
        self.member, self.statistic, self.fallible = member, statistic, statistic.fallible
        self.lost, self.seen = False, 0

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        count = 0 if self.lost else int(np.append(self.member.refutes(values), True).argmax())
        if count:
            self.statistic.advance(values[:count], out[:count], np.inf)
        out[count:], self.lost, self.seen = np.inf, count < len(values), self.seen + count
        return count_to_crossing(out, stop)

    def restore(self, state: Any, seen: int) -> None:
        super().restore(state, checks.count("seen", state["seen"], 0))
        require(self.seen <= seen and self.lost == (self.seen < seen), "a member's count is wrong")

    def current(self) -> float | None:
        return np.inf if self.lost else self.statistic.current()

    def copy(self) -> Self:
        twin = type(self)(self.member, self.statistic.copy())
        twin.lost, twin.seen = self.lost, self.seen
        return twin


class Minimum(_Combined):
    """Raises an alarm when all of `detectors` agree. Valid while any one assumption holds.

    A member whose assumption a value rules out, as by passing its bounds, agrees from then on.
    Only a value beyond the bounds of every member is refused.
    """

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

    def start(self, layout: Layout, key: int) -> Combination:
        return Combination([_UntilRefuted(d, d.start(layout, key)) for d in self.detectors], None)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        """The date given by the last member to agree, or the value that refuted it."""
        parts = self.start(layout, key).parts
        last = min(parts, key=lambda part: (part.finish(values), -part.seen))
        return last.seen if last.lost else last.member.date_change(values, layout, key)
