"""Tells the rows that a detector has already taken from the new ones, by their times."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import scipy

from .. import checks
from ..checks import Flags, Floats, Integers, Json
from ..engine.state import Saved, require
from .checked import Observations, show_label
from .history import Held, History
from .times import Times, all_times, is_other_text, time_level, times_together

Moment = str | float  # a date as text, or a number such as a year
ROUNDING = 1e-9  # relative; a value that was worked out again may differ by this
COINCIDENCE = 1e-6  # rows that are less likely than this to agree by chance are the same rows
MOST_TRIED = 32  # the first so many rows find where a repeat may begin


class Rows(NamedTuple):
    """The rows that have a value, each as a vector, with their times."""

    instants: Floats
    values: Floats
    labels: pd.Index

    def at(self, instant: float) -> Floats:
        """The values of one time."""
        return self.values[self.instants == instant]


def _filled(times: Times) -> Floats:
    """A row with no time has that of its neighbour."""
    has_gaps = np.isnan(times.instants).any()
    return pd.Series(times.instants).ffill().bfill().to_numpy() if has_gaps else times.instants


def _present(data: Observations, labels: pd.Index, instants: Floats) -> Rows:
    kept = slice(None) if data.kept is None else data.kept
    width = max(sum(data.layout), 1)
    return Rows(instants[kept], data.values.reshape(-1, width), labels[kept])


def _agree(one: Floats, other: Floats) -> Flags:
    return np.all(np.isclose(one, other, rtol=ROUNDING, atol=0, equal_nan=True), axis=-1)


def _starts(old: Floats, new: Floats) -> Integers:
    """The rows of `old` from which `new` repeats it, as far as both go."""
    starts = np.arange(len(old))
    for step, row in enumerate(new[:MOST_TRIED]):
        places = starts + step
        starts = starts[(places >= len(old)) | _agree(old[places.clip(max=len(old) - 1)], row)]
    return starts


def _first_start(old: Floats, new: Floats) -> int | None:
    for start in _starts(old, new).tolist():
        if _agree(old[start : start + len(new)], new[: len(old) - start]).all():
            return start
    return None


def _is_no_coincidence(agreeing: int, compared: int, held: Floats) -> bool:
    counts = np.unique(held, axis=0, return_counts=True)[1]
    chance_of_tie = np.sum(counts * (counts - 1)) / max(len(held) * (len(held) - 1), 1)
    return agreeing > 0 and scipy.special.bdtrc(agreeing - 1, compared, chance_of_tie) < COINCIDENCE


def _moment(labels: pd.Index, times: Times, row: int) -> Moment:
    """Text stays as it is, since a later label may show how it is to be read."""
    if is_other_text(labels):
        return str(labels[row])
    if times.wall is None:
        return float(times.instants[row])
    return str(np.datetime64(int(times.instants[row]), "us"))


@dataclass(frozen=True)
class Taken:
    """The times of the rows that a detector has taken."""

    first: Moment | None  # None if it is not known
    last: Moment
    last_label: str  # as it is shown
    rows_at_last: int | None  # None if it is not known
    most_rows: int  # at any one earlier time

    def _ends(self) -> pd.Index:
        return pd.Index([self.last if self.first is None else self.first, self.last], name="time")

    def state(self) -> Saved:
        """As plain data."""
        return {
            "first": self.first,
            "last": self.last,
            "last_label": self.last_label,
            "rows_at_last": self.rows_at_last,
            "most_rows": self.most_rows,
        }

    @classmethod
    def restored(cls, state: Json) -> Self:
        """That of a saved `state`, which may come from a damaged file."""
        rows = state["rows_at_last"]
        taken = cls(
            state["first"],
            state["last"],
            str(state["last_label"]),
            None if rows is None else checks.count("rows_at_last", rows, 0),
            checks.count("most_rows", state["most_rows"], 0),
        )
        ends = all_times(taken._ends())
        require(ends and np.isfinite(ends.instants).all(), "its first or last time is no time")
        return taken

    def beside(self, labels: pd.Index) -> tuple[Floats, Floats] | None:
        """Its first and last instants, and those of the labels; or None if they do not compare."""
        level = time_level(labels)
        ends, times = (None, None) if level is None else times_together(self._ends(), level)
        if ends is None or times is None or (ends.wall is None) != (times.wall is None):
            return None
        return ends.instants, _filled(times)


def taken_after(
    taken: Taken | None, data: Observations, times: Times | None, counts_skipped: bool
) -> Taken | None:
    """What is taken once these new rows are. A skipped row may count, or be left to fill in."""
    if times is None or data.labels is None:
        return taken
    is_present = np.ones(len(data.labels), bool) if data.kept is None else data.kept
    rows = np.flatnonzero(np.isfinite(times.instants) & (is_present | counts_skipped))
    level = time_level(data.labels)
    if len(rows) == 0 or level is None:
        return taken
    instants = _filled(times)
    is_last = instants == instants[rows[-1]]
    sizes = np.unique(instants[is_present & ~is_last], return_counts=True)[1].tolist()
    sizes.append(int(np.sum(is_present & is_last)))
    first: Moment | None = _moment(level, times, rows[0])
    compared = taken and taken.beside(data.labels)
    if taken and compared:
        (_, last), instants = compared
        first, earlier = taken.first, taken.rows_at_last or 0
        if instants[0] == last:
            sizes[0] += earlier
            earlier = 0
        sizes = [taken.most_rows, earlier, *sizes]
    last_label = show_label(data.labels[rows[-1]])
    most = max(sizes[:-1], default=0)
    return Taken(first, _moment(level, times, rows[-1]), last_label, sizes[-1], most)


def _held_rows(held: Held | None, taken: Taken, labels: pd.Index) -> Rows | None:
    """The labelled rows of the history, if their times are known and in order."""
    old = None if held is None or held.labels is None else time_level(held.labels)
    level = time_level(labels)
    if held is None or held.labels is None or old is None or level is None:
        return None
    times, _, _ = times_together(old.rename("time"), taken._ends()[1:], level)  # noqa: SLF001
    if times is None or not (np.diff(_filled(times)) >= 0).all():
        return None
    values = held.data.values[held.has_label]
    return _present(replace(held.data, values=values), held.labels, _filled(times))


def _resent_by_label(new: Rows, old: Rows | None, taken: Taken, last: float) -> int:
    """Rows of the last time that have labels of their own, such as (year, month)."""
    known = {taken.last_label}
    if old is not None:
        known |= set(map(show_label, old.labels[old.instants == last]))
    labels = new.labels[new.instants == last]
    return max((i + 1 for i, label in enumerate(labels) if show_label(label) in known), default=0)


def _resent_by_value(new: Rows, old: Rows | None, taken: Taken, last: float) -> int:
    """Rows of the last time, in a call that begins there. They are old, or more of that time."""
    sent, earlier = new.at(last), None if old is None else old.at(last)
    count = len(sent) if taken.rows_at_last is None else taken.rows_at_last
    compared = min(count, len(sent))
    if compared == 0 or (count == len(sent) == 1 and taken.most_rows <= 1):
        return compared
    if old is not None and earlier is not None and len(earlier):
        is_whole = len(earlier) == count
        agreeing = int(_agree(earlier[:compared], sent[:compared]).sum()) if is_whole else 0
        if _is_no_coincidence(agreeing, compared, old.values):
            return compared
        start = _first_start(earlier, sent)
        overlap = 0 if start is None else min(len(earlier) - start, len(sent))
        if _is_no_coincidence(overlap, overlap, old.values):
            return overlap
        if agreeing < count:
            return 0
    # The values do not tell, so the number of rows that a time has had must.
    total = count + len(sent)
    if total == taken.most_rows and new.instants[-1] > last:
        return 0
    if len(sent) == count and total > taken.most_rows:
        return count
    if len(sent) > count and total > taken.most_rows > 0 and old is not None:
        return count
    raise ValueError(
        f"The first rows are of {taken.last_label}, as the last {count:,} that were taken are, and "
        "may be those again or more of that time. Send each time's rows in one call, or begin the "
        "call at an earlier time. If all the rows are new, pass to_numpy()."
    )


def _refuse_changes(resent: Rows, old: Rows, is_whole: bool) -> int:
    """Hold rows that are sent again to the history. Returns how many are too old to check."""
    is_held = is_whole | (resent.instants > old.instants[0])
    instants, values = resent.instants[is_held], resent.values[is_held]
    if len(instants) == 0:
        return len(is_held)
    places = old.instants.searchsorted(instants) + np.arange(len(instants))
    places -= instants.searchsorted(instants)
    is_first = instants == instants[0]  # a call may begin among the rows of one time
    places[is_first] += _first_start(old.at(instants[0]), values[is_first]) or 0
    within = places.clip(max=len(old.instants) - 1)
    was_taken = (places == within) & (old.instants[within] == instants)
    is_same = was_taken & _agree(old.values[within], values)
    if is_same.all():
        return len(is_held) - len(instants)
    row = int(is_same.argmin())
    label = show_label(resent.labels[is_held][row])
    if not was_taken[row]:
        raise _too_late(label, show_label(old.labels[-1]))
    now, then = (np.squeeze(each).tolist() for each in (values[row], old.values[within[row]]))
    raise ValueError(
        f"The value at {label} is {now}, but the detector has already taken {then} for that time. "
        "A past value cannot change: send only later times, or call reset() and extend with the "
        "corrected series. If a time has several rows, send them in one call."
    )


def _too_late(label: str, last_label: str) -> ValueError:
    return ValueError(
        f"The value at {label} is new, but the detector has already gone on to {last_label}. Send "
        "only later times, or call reset() and extend with the whole series. To take the values "
        "as they stand, pass to_numpy()."
    )


class Resent(NamedTuple):
    """How many of a call's first rows were taken before, and how many of those went unchecked."""

    rows: int = 0
    unchecked: int = 0


def find_resent(data: Observations, taken: Taken | None, history: History, seen: int) -> Resent:
    """The rows to pass over. A past value that has changed, or that comes late, is refused."""
    labels = data.labels
    compared = taken and labels is not None and len(labels) and taken.beside(labels)
    if not compared or taken is None or labels is None:
        return Resent()
    (first, last), instants = compared
    if not instants[0] <= last:
        return Resent()
    new = _present(data, labels, instants)
    if taken.first is not None and len(new.instants) and new.instants[0] < first:
        raise _too_late(show_label(new.labels[0]), taken.last_label)
    held = history.held()
    old = _held_rows(held, taken, labels)

    count = int(np.sum(new.instants < last))
    at_last = len(new.at(last))
    if labels.nlevels > 1 and labels.is_unique:
        count += _resent_by_label(new, old, taken, last)
    elif instants[0] == last:
        count += _resent_by_value(new, old, taken, last)
    else:
        count += at_last if taken.rows_at_last is None else min(at_last, taken.rows_at_last)
    unchecked = count
    if old is not None and held is not None:
        resent = Rows(new.instants[:count], new.values[:count], new.labels[:count])
        unchecked = _refuse_changes(resent, old, is_whole=len(held) == seen)

    rows = int(np.sum(instants <= last))
    if count < len(new.instants):
        rows = min(rows, count if data.kept is None else int(np.flatnonzero(data.kept)[count]))
    return Resent(rows, unchecked)
