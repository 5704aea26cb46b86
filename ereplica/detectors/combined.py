"""Averages and minima of e-detectors on one stream (Sections 2.2 and 6.3)."""

import copy
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Flags, Floats, Json
from ..engine.state import require
from ..engine.statistic import Combination, Statistic, count_to_crossing
from ..observations import Layout
from .after_alarm.episode import Account, Episode
from .base import BaseDetector, Missing, Rule
from .detector import Detector, unboosted
from .general import GeneralDetector


def _members(detectors: Sequence[BaseDetector]) -> list[BaseDetector]:
    if not isinstance(detectors, Sequence) or not detectors:
        raise ValueError(f"Expected a list of one or more detectors, not {detectors!r:.60}.")
    for detector in detectors:
        if not isinstance(detector, Detector | GeneralDetector | _Combined):
            raise ValueError(
                f"{type(detector).__name__} cannot be combined. That takes an e-detector for every "
                "stopping time of the data: a Detector, a GeneralDetector, or their combinations."
            )
    return [unboosted(detector) for detector in detectors]


class _Combined(BaseDetector):
    detectors: list[BaseDetector]

    def _shared_arl(self) -> float:
        """The members' own, for when the user gives none."""
        arls = sorted({each.arl for each in self.detectors})
        if len(arls) > 1:
            raise ValueError(f"The detectors have different ARLs, {arls}; give arl.")
        return arls[0]

    def _join_descriptions(self, assumes: str, watches: str) -> None:
        """Join the members' terms, with these words."""
        assumptions = dict.fromkeys(each.assumption for each in self.detectors)
        changes = dict.fromkeys(each.watches for each in self.detectors)
        self.assumption = f"; {assumes} ".join(assumptions)
        self.watches = f"; {watches} ".join(changes)

    @property
    def title(self) -> str:
        return f"{type(self).__name__} of {len(self.detectors)} e-detectors"


class Average(_Combined):
    """Finds what any of several detectors finds, on one stream.

    It assumes that all their assumptions hold before the change. A weighted average of their
    statistics is then an e-detector.

    Parameters
    ----------
    detectors : list
        Each is a `Detector`, a `GeneralDetector` or a combination of those. Only their statistics
        are used.
    weights : array_like, optional
        One for each detector, summing to 1; equal by default.
    arl : float, optional
        The least mean number of observations to a false alarm; by default the one that they share.
    rule : {"sr", "cusum"}, default "sr"
        Has no effect, since each member keeps its own.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold. The guarantee is then for its exponential.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Sections 2.2 and 6.3.

    Examples
    --------
    >>> import ereplica as er
    >>> up = er.Detector(er.Poisson(mean=10, min_change=2))
    >>> down = er.Detector(er.Poisson(mean=10, min_change=5, direction="decrease"))
    >>> er.Average([up, down], weights=[0.8, 0.2]).run([9, 12, 10, 2, 3, 1, 2]).alarm_time
    6
    """

    def __init__(
        self,
        detectors: Sequence[BaseDetector],
        weights: ArrayLike | None = None,
        arl: float | None = None,
        *,
        rule: Rule = "sr",
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        self.detectors = _members(detectors)
        self.weights = checks.weights(weights, len(self.detectors))
        arl = self._shared_arl() if arl is None else arl
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.support = reduce(and_, (each.support for each in self.detectors))
        head_starts = [each.head_start for each in self.detectors]
        self._start_at(float(self.weights @ head_starts), log_threshold)
        self._join_descriptions(assumes="and", watches="or")

    def start(self, layout: Layout, key: int) -> Statistic:
        return Combination([d.start(layout, key) for d in self.detectors], self.weights)

    def refutes(self, values: Floats) -> Flags:
        return np.any([detector.refutes(values) for detector in self.detectors], axis=0)

    def account(self, episode: Episode) -> Account:
        """That of the member that weighs most at the end. Its proof is not of this alarm."""
        data = episode.data
        members = [(d, w) for d, w in zip(self.detectors, self.weights, strict=True) if w > 0]
        shares = [
            d.start(data.layout, episode.key).finish(data.rows) + np.log(w) for d, w in members
        ]
        return members[np.argmax(shares)][0].account(episode)._replace(proven=None)


class _UntilRefuted(Statistic):
    """A member's statistic, and infinity from the first value that its assumption rules out.

    That has no chance while the assumption holds, so this is still an e-detector for it.
    """

    state_fields = "lost", "seen", "statistic"

    def __init__(self, member: BaseDetector, statistic: Statistic) -> None:
        self.member = member
        self.statistic = statistic
        self.runs_user_code = statistic.runs_user_code
        self.lost = False  # whether a value has refuted the member
        self.seen = 0  # values before that

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        count = 0
        if not self.lost:
            refuting = np.flatnonzero(self.member.refutes(values))
            count = int(refuting[0]) if len(refuting) else len(values)
        if count:
            self.statistic.advance(values[:count], out[:count], np.inf)
        out[count:] = np.inf
        self.lost = count < len(values)
        self.seen += count
        return count_to_crossing(out, stop)

    def restore(self, state: Json, seen: int) -> None:
        super().restore(state, checks.count("seen", state["seen"], 0))
        require(self.seen <= seen and self.lost == (self.seen < seen), "a member's count is wrong")

    def current(self) -> float | None:
        return np.inf if self.lost else self.statistic.current()

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.statistic = self.statistic.copy()
        return twin


class Minimum(_Combined):
    """Raises an alarm when all of several detectors agree, on one stream.

    It assumes only that one of their assumptions holds before the change, whichever it is. A member
    whose assumption a value rules out, as by passing its bounds, agrees from then on. Only a value
    beyond the bounds of every member is refused.

    Parameters
    ----------
    detectors : list
        Each is a `Detector`, a `GeneralDetector` or a combination of those. Only their statistics
        are used.
    arl : float, optional
        The least mean number of observations to a false alarm; by default the one that they share.
    rule : {"sr", "cusum"}, default "sr"
        Has no effect, since each member keeps its own.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold. The guarantee is then for its exponential.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Sections 2.2 and 6.3.

    Examples
    --------
    The counts may be Poisson, or may only have a bounded variance.

    >>> import ereplica as er
    >>> poisson = er.Detector(er.Poisson(mean=4, min_change=1))
    >>> cautious = er.Detector(er.HeavyTailed(mean=4, sigma=3, min_change=1))
    >>> counts = [3, 5, 4] + [11] * 20
    >>> poisson.run(counts).alarm_time, er.Minimum([poisson, cautious]).run(counts).alarm_time
    (5, 8)
    """

    def __init__(
        self,
        detectors: Sequence[BaseDetector],
        arl: float | None = None,
        *,
        rule: Rule = "sr",
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        self.detectors = _members(detectors)
        arl = self._shared_arl() if arl is None else arl
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.support = reduce(or_, (each.support for each in self.detectors))
        # Any one member may be the one whose assumption holds.
        self._start_at(max(each.head_start for each in self.detectors), log_threshold)
        self._join_descriptions(assumes="or", watches="and")

    def _parts(self, layout: Layout, key: int) -> list[_UntilRefuted]:
        return [_UntilRefuted(each, each.start(layout, key)) for each in self.detectors]

    def start(self, layout: Layout, key: int) -> Combination:
        return Combination(self._parts(layout, key), None)

    def account(self, episode: Episode) -> Account:
        """That of the last member to agree. A value that refuted it is where the change began."""
        data = episode.data
        parts = self._parts(data.layout, episode.key)
        last = min(parts, key=lambda part: (part.finish(data.rows), -part.seen))
        if not last.lost:
            return last.member.account(episode)._replace(doubts=None, proven=None)
        refuted = np.where(np.arange(len(episode)) == last.seen, np.inf, -np.inf)
        return super().account(episode)._replace(bets=lambda: refuted)
