"""A detector's memory as plain data, and back. A state that could not have arisen is refused."""

from collections import deque
from numbers import Number

import numpy as np

from .. import checks
from ..catalogue import is_ours
from ..checks import Json
from ..engine.state import Saved, require, require_same
from ..engine.statistic import Statistic, with_ties
from ..observations import Layout
from ..observations.history import Held
from ..observations.resending import Taken
from ..observations.support import LARGEST_COUNT, PairSupport
from . import saving
from .after_alarm.alarm import Alarm
from .after_alarm.kept import KeptAlarm
from .memory import Memory
from .record import LatestAlarm
from .terms import Terms

WIDEST_ROW = 10**7  # numbers in one observation of a saved detector


def state_of(memory: Memory, terms: Terms) -> Saved:
    """All of it but the history."""
    return {
        "n": memory.n,
        "log_statistic": memory.log_statistic if memory.n else None,
        "alarm_times": memory.alarm_times,
        "drift_detected": memory.drift_detected,
        "statistic": memory.statistic and memory.statistic.state(),
        "layout": memory.layout,
        "taken": memory.taken and memory.taken.state(),
        "skipped": memory.skips.state(),
        "alarm": _alarm_state(memory.latest_alarm(terms)),
    }


def _alarm_state(latest: LatestAlarm | None) -> Saved | None:
    if latest is None:
        return None
    kept = KeptAlarm.of(latest.alarm) if isinstance(latest.alarm, Alarm) else latest.alarm
    return kept.state() | {"position": latest.position}


def refuse_to_forget(memory: Memory, terms: Terms) -> None:
    """Refuse a user's statistic in which more has changed than its `state_fields` name."""
    statistic = memory.statistic
    if statistic is None or is_ours(type(statistic)):
        return
    if type(statistic).state is not Statistic.state:
        return
    fresh = vars(terms.start(memory.layout or (), memory.origin))
    for name, value in vars(statistic).items():
        if name in statistic.state_fields:
            continue
        is_data = isinstance(value, Number | np.ndarray | list | deque | dict)
        if is_data and not np.array_equal(
            np.array(value, object), np.array(fresh.get(name), object)
        ):
            raise ValueError(
                f"{type(statistic).__name__} would forget its {name!r} if it were saved. List "
                "what the observations change in its state_fields."
            )


def restored(state: Saved, terms: Terms, takes_numbers: bool, partial_rows: bool) -> Memory:
    """The memory of a `state`, which may come from a damaged file."""
    memory = Memory(checks.count("n", state["n"], 0, LARGEST_COUNT))
    memory.alarm_times = [checks.count("alarm time", time) for time in state["alarm_times"]]
    if memory.alarm_times != sorted({time for time in memory.alarm_times if time <= memory.n}):
        raise ValueError("its alarm times are out of order, or past n")
    memory.drift_detected = checks.flag("drift_detected", state["drift_detected"])
    if memory.n:
        memory.log_statistic = saving.log_value("log_statistic", state["log_statistic"])
        memory.layout = _layout(state["layout"], terms, takes_numbers)
    _check_alarms(memory, terms)
    memory.taken = state["taken"] and Taken.restored(state["taken"])
    memory.skips.restore(state["skipped"])
    if memory.alarm_times:
        memory.latest = _latest_alarm(state["alarm"], memory.alarm_times)
        memory.origin = memory.alarm_times[-1] if terms.restart else 0
    if state.get("history") is not None:
        memory.history.add(_history(state["history"], memory, terms, partial_rows))
    if memory.n == memory.origin:
        require(state["statistic"] is None, "it has a statistic but no observations")
        return memory
    memory.statistic = terms.start(memory.layout or (), memory.origin)
    memory.statistic.restore(state["statistic"], memory.n - memory.origin)
    require_same(memory.log_statistic, memory.statistic.current())
    return memory


def _layout(saved: Json, terms: Terms, takes_numbers: bool) -> Layout:
    layout = tuple(checks.count("layout", size) for size in saved)
    require(sum(layout) <= WIDEST_ROW, f"its observations cannot have the size {layout}")
    if isinstance(terms.support, PairSupport):
        require(layout == (1, 1), "its observations must be pairs")
    elif takes_numbers:
        require(layout == (), "its observations must be numbers")
    return layout


def _check_alarms(memory: Memory, terms: Terms) -> None:
    """Refuse saved alarms that the rule could not have raised, or has missed."""
    alarms = memory.alarm_times
    alarm_now = alarms[-1:] == [memory.n]
    require(terms.restart or len(alarms) < 2, "it has several alarms, but no restart")
    require(alarm_now or not memory.drift_detected, "it shows a drift, but no alarm")
    if alarm_now or terms.restart or not alarms:
        least = with_ties(terms.log_threshold) if alarm_now else terms.log_threshold
        reached = memory.log_statistic >= least
        require(reached == alarm_now, "its statistic and its threshold contradict its alarms")


def _latest_alarm(state: Json, alarm_times: list[int]) -> LatestAlarm:
    origin, time = [0, *alarm_times][-2:]
    position = time - 1 if state is None else checks.count("position", state["position"], 0)
    return LatestAlarm(KeptAlarm.restored(state, time, time - origin), position)


def _history(state: Json, memory: Memory, terms: Terms, partial_rows: bool) -> Held:
    held = Held.restored(state, memory.layout or ())
    require(len(held) <= memory.n, "its history is longer than its stream")
    require_same(memory.log_statistic, float(held.path[-1]))
    values = held.data.values
    is_whole = partial_rows or not np.isnan(values).any()
    require(is_whole and not terms.support.excludes(values).any(), "its history has a bad value")
    return held
