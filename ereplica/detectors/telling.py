"""Puts a result's alarms into words."""

from collections.abc import Callable
from dataclasses import dataclass

from ..observations import show_label
from ..observations.history import Held
from .explaining.alarm import PRINTED_LEVEL, Alarm

MOST_LISTED = 10  # alarms
OVERSTATED = "an alarm tends to overstate it; confidence_sequence on later values does not"


@dataclass(frozen=True)
class Teller:
    """`held_after` observations came before those that are `held`."""

    held: Held
    held_after: int
    alarm_times: list[int]
    alarm: Callable[[int], Alarm]  # by its place in `alarm_times`

    def label(self, time: int) -> str | None:
        """The label of an observation, if it is held and says more than its position does."""
        row = time - self.held_after - 1
        label = self.held.label(row) if row >= 0 else None
        return None if label is None else show_label(label)

    def place(self, time: int) -> str:
        """An observation's number, and any label."""
        label = self.label(time)
        return f"observation {time:,}" + (f" ({label})" if label else "")

    def _in_brief(self, number: int) -> str:
        alarm = self.alarm(number)
        parts: list[str] = [] if alarm.shift is None else [alarm.shift.direction]
        if alarm.change_time is not None:
            parts.append(f"began about {alarm.change_time + 1:,}")
        place = self.place(self.alarm_times[number])
        return f"{place} [{', '.join(parts)}]" if parts else place

    def _about_start(self, alarm: Alarm) -> dict[str, str]:
        parts = []
        if alarm.change_time is not None:
            parts.append(
                f"about {self.place(alarm.change_time + 1)}; an estimate, with no guarantee"
            )
        if alarm.may_be_older:
            parts.append(
                f"perhaps before observation {self.held_after + 1:,}, the first still held"
            )
        facts = {"Change began": "; ".join(parts)} if parts else {}
        limits, basis = alarm.interval()
        if limits is not None:
            ends = [self.label(each + 1) or f"observation {each + 1:,}" for each in limits]
            basis = f"{' to '.join(dict.fromkeys(ends))}; {basis}"
        return facts | {f"{PRINTED_LEVEL:.0%} interval": basis}

    def _about_later_alarms(self) -> dict[str, str]:
        count = len(self.alarm_times)
        shown = [self._in_brief(number) for number in range(min(count, MOST_LISTED))]
        if count > MOST_LISTED:
            shown.append("...")
        latest = self.alarm(count - 1)
        moved = f"; {latest.shift}" if latest.shift else ""
        sentences = [f"at {self._in_brief(count - 1)}{moved}.", *latest.doubts]
        return {
            "All alarms": f"{count:,}, at {', '.join(shown)}",
            "Latest alarm": " ".join(sentences),
        }

    def about_alarms(self, doubts: list[str], risk: str | None) -> dict[str, str]:
        """The first alarm in full. A doubt takes the place of the chance of a false one."""
        alarm = self.alarm(0)
        facts = {"What changed": str(alarm.shift)} if alarm.shift else {}
        facts |= self._about_start(alarm)
        if alarm.shift:
            facts["Size"] = OVERSTATED
        if doubts:
            facts["Take care"] = " ".join(doubts)
        elif risk:
            facts["Could be chance"] = risk
        return facts | (self._about_later_alarms() if len(self.alarm_times) > 1 else {})
