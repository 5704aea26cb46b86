"""Puts alarms into words."""

from collections.abc import Callable

from ...observations import show_label
from .alarm import PRINTED_LEVEL
from .kept import AnyAlarm

MOST_LISTED = 10  # alarms


def label(alarm: AnyAlarm, time: int) -> str | None:
    """The label of an observation, if it is known and says more than its position does."""
    found = alarm.label(time)
    return None if found is None else show_label(found)


def place(alarm: AnyAlarm, time: int | None = None) -> str:
    """An observation's number and any label; by default the alarm's own."""
    time = alarm.time if time is None else time
    shown = label(alarm, time)
    return f"observation {time:,}" + (f" ({shown})" if shown else "")


def what_changed(alarm: AnyAlarm) -> str:
    """The end of a sentence about the alarm, from its colon on."""
    if alarm.shift:
        return f": {alarm.shift}."
    return f", but {alarm.why_no_direction}." if alarm.why_no_direction else "."


def about_dates(alarm: AnyAlarm) -> dict[str, str]:
    """When the change began, and how long it lasted."""
    parts = []
    if alarm.change_time is not None:
        parts.append(f"about {place(alarm, alarm.change_time + 1)}")
    if alarm.may_be_older:
        parts.append(f"perhaps before observation {alarm.key + 1:,}, the first that was held")
    facts = {"Change began": "; ".join(parts)} if parts else {}
    limits, basis = alarm.interval()
    if limits is not None:
        ends = [label(alarm, each + 1) or f"observation {each + 1:,}" for each in limits]
        basis = f"{' to '.join(dict.fromkeys(ends))}; {basis}"
    facts[f"{PRINTED_LEVEL:.0%} interval"] = basis
    if alarm.until is not None:
        facts["Changed again"] = f"about {place(alarm, alarm.until + 1)}"
    return facts


def _in_brief(alarm: AnyAlarm) -> str:
    parts: list[str] = [] if alarm.shift is None else [alarm.shift.direction]
    if alarm.change_time is not None:
        parts.append(f"began about {alarm.change_time + 1:,}")
    return f"{place(alarm)} [{', '.join(parts)}]" if parts else place(alarm)


def about_several(alarm: Callable[[int], AnyAlarm], count: int) -> dict[str, str]:
    """The first few of so many alarms, and the last."""
    shown = [_in_brief(alarm(number)) for number in range(min(count, MOST_LISTED))]
    if count > MOST_LISTED:
        shown.append("...")
    latest = alarm(count - 1)
    return {
        "All alarms": f"{count:,}, at {', '.join(shown)}",
        "Latest alarm": " ".join([f"at {_in_brief(latest)}{what_changed(latest)}", *latest.doubts]),
    }
