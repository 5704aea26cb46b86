"""An alarm's account as plain facts, which outlast its values and go into a saved file."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from ... import checks
from ...checks import Json
from ...engine.state import Saved, require
from ...observations.saved_labels import as_saved, restored_labels
from .alarm import PRINTED_LEVEL, Alarm
from .episode import Interval
from .sample import WAYS
from .shifts import Shift

LEVELS = 0.5, 0.8, 0.9, PRINTED_LEVEL, 0.99, 0.999  # another gets the interval of the next above
NOT_KEPT = "the values before the alarm are no longer held"
Limits = tuple[int, int] | None


@dataclass(frozen=True)
class KeptAlarm:
    """It answers as the `Alarm` that it was made from did. With only a time, it knows nothing."""

    time: int
    waited: int
    key: int
    change_time: int | None = None
    until: int | None = None
    shift: Shift | None = None
    why_no_direction: str | None = None
    may_be_older: bool = False
    doubts: list[str] = field(default_factory=list)
    basis: str = NOT_KEPT
    intervals: dict[float, tuple[Limits, Limits]] = field(default_factory=dict)  # and the proven
    labels: dict[int, Hashable] = field(default_factory=dict)

    @classmethod
    def of(cls, alarm: Alarm) -> Self:
        """All that a result may ask of the alarm."""
        limits, basis = alarm.interval()
        starts = [
            each for each in (alarm.change_time, alarm.until, *(limits or ())) if each is not None
        ]
        labels = {time: alarm.label(time) for time in [alarm.time, *(each + 1 for each in starts)]}
        return cls(
            alarm.time,
            alarm.waited,
            alarm.key,
            alarm.change_time,
            alarm.until,
            alarm.shift,
            alarm.why_no_direction,
            alarm.may_be_older,
            alarm.doubts,
            basis,
            {level: (alarm.interval(level).limits, alarm.proven(level).limits) for level in LEVELS},
            {time: label for time, label in labels.items() if label is not None},
        )

    def label(self, time: int) -> Hashable | None:
        """That of an observation that the account names."""
        return self.labels.get(time)

    def _at(self, level: float) -> tuple[Limits, Limits]:
        above = [each for each in self.intervals if each >= level]
        return self.intervals[min(above)] if above else (None, None)

    def interval(self, level: float = PRINTED_LEVEL) -> Interval:
        """The plausible dates, with any proven ones."""
        return Interval(self._at(level)[0], self.basis)

    def proven(self, level: float) -> Interval:
        """The proven dates alone."""
        return Interval(self._at(level)[1], self.basis)

    def state(self) -> Saved:
        """As plain data."""
        shift = self.shift and {
            "direction": self.shift.direction,
            "quantity": self.shift.quantity,
            "before": self.shift.before,
            "after": self.shift.after,
            "is_share": self.shift.is_share,
            "is_expected": self.shift.is_expected,
        }
        return {
            "key": self.key,
            "change_time": self.change_time,
            "until": self.until,
            "shift": shift,
            "why_no_direction": self.why_no_direction,
            "may_be_older": self.may_be_older,
            "doubts": self.doubts,
            "basis": self.basis,
            "intervals": [[level, *limits] for level, limits in self.intervals.items()],
            "labelled": list(self.labels),
            "labels": as_saved(pd.Index(list(self.labels.values()))),
        }

    @classmethod
    def restored(cls, state: Json, time: int, waited: int) -> Self:
        """That of a saved `state`, which may come from a damaged file."""
        if state is None:
            return cls(time, waited, key=time)

        def before_alarm(value: Json) -> int:
            return checks.count("a change time", value, time - waited, time)

        def limits(pair: Json) -> Limits:
            return None if pair is None else (before_alarm(pair[0]), before_alarm(pair[1]))

        require(all(isinstance(each, str) for each in state["doubts"]), "a doubt is not text")
        intervals = {
            checks.between("level", level, 0, 1): (limits(plausible), limits(proven))
            for level, plausible, proven in state["intervals"]
        }
        return cls(
            time,
            waited,
            before_alarm(state["key"]),
            None if state["change_time"] is None else before_alarm(state["change_time"]),
            None if state["until"] is None else checks.count("until", state["until"], time),
            state["shift"] and _restored_shift(state["shift"]),
            state["why_no_direction"] and str(state["why_no_direction"]),
            checks.flag("may_be_older", state["may_be_older"]),
            list(state["doubts"]),
            str(state["basis"]),
            intervals,
            dict(zip(state["labelled"], restored_labels(state["labels"]), strict=True)),
        )


def _restored_shift(state: Json) -> Shift:
    return Shift(
        checks.choice("direction", state["direction"], WAYS),
        str(state["quantity"]),
        float(state["before"]),
        float(state["after"]),
        checks.flag("is_share", state["is_share"]),
        checks.flag("is_expected", state["is_expected"]),
    )


AnyAlarm = Alarm | KeptAlarm
