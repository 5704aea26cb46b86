"""Turns a state of format version 1 into today's, so that no other code knows of older files."""

from dataclasses import replace

import pandas as pd

from ..engine.state import Saved
from ..observations import Observations, show_label
from ..observations.history import Held
from ..observations.resending import Taken, taken_after
from ..observations.times import all_times

NEW_SETTINGS = {"head_start", "direction"}  # a file of version 1 may lack these


def _taken(state: Saved) -> Taken | None:
    """From the labels in the history, or else from "last_time", which is all that was kept."""
    if state.get("history") is not None:
        held = Held.restored(state["history"], tuple(state["layout"]))
        times = all_times(held.labels)
        if times is not None and pd.Index(times.instants).is_monotonic_increasing:
            data = Observations(held.data.values[held.has_label], held.labels)
            taken = taken_after(None, data, times, counts_skipped=False)
            return taken if taken is None or len(held) == state["n"] else replace(taken, first=None)
    last = state.get("last_time")
    if last is None:
        return None
    label = show_label(pd.Timestamp(last) if isinstance(last, str) else last)
    if state.get("history") and state["history"]["labels"]:  # a MultiIndex was saved as text
        label = str(held.label(len(held) - 1))
    return Taken(None, last, label, rows_at_last=None, most_rows=0)


def from_version_1(state: Saved) -> Saved:
    """Today's state. A detector with a timeline then turns its dates into today's too."""
    state = {"layout": ()} | state
    taken = _taken(state)
    skipped = {"total": 0, "recent": []}
    return state | {"taken": taken and taken.state(), "skipped": skipped, "alarm": None}
