"""Reads labels as times, and notices observations that do not come in time order."""

import re
from contextlib import suppress
from datetime import timedelta, timezone
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import checks
from ..checks import Floats, Json
from .calendar import fields_of, form_of, instant, readings_of
from .checked import show_label
from .frames import is_time

Moment = str | float  # an instant in UTC as ISO text, or a number such as a year
MOST_TEXTS = 200  # labels of text that are read by the calendar, evenly spaced
_TIME_NAME = re.compile(r"year|date|time|timestamp", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ISO_ZONE = r"(Z|[-+]\d\d:?\d\d)$"


class Times(NamedTuple):
    """Microseconds since 1970, in UTC and by the wall clock; or numbers, with no wall clock."""

    instants: Floats
    wall: Floats | None = None

    def then(self, later: "Times") -> "Times":
        """These times, followed by others of the same kind."""
        instants = np.append(self.instants, later.instants)
        if self.wall is None or later.wall is None:
            return Times(instants)
        return Times(instants, np.append(self.wall, later.wall))

    def take(self, rows: slice | list[int]) -> "Times":
        """A copy of some of them."""
        wall = None if self.wall is None else self.wall[rows].copy()
        return Times(self.instants[rows].copy(), wall)

    def labels(self) -> pd.Index:
        """Plain labels, from which `all_times` gives these times back."""
        if self.wall is None:
            return pd.Index(self.instants, name="time")
        aheads = np.nan_to_num(self.wall - self.instants)
        zones = [timezone(timedelta(microseconds=ahead)) for ahead in aheads]
        dates = pd.DatetimeIndex(self.wall.astype("datetime64[us]"))
        pairs = zip(dates, zones, strict=True)
        return pd.Index([date.tz_localize(zone).isoformat() for date, zone in pairs])


class OrderWarning(UserWarning):
    """The labels are times, and the observations do not follow them."""


def _text_times(labels: pd.Index, most: int) -> pd.DatetimeIndex | None:
    """Up to `most` of the labels, with the first and the last, if they can mean only one thing.

    Those that could have the day or the month first count only if both are out of order.
    """
    places = np.unique(np.linspace(0, len(labels) - 1, most).round().astype(int))
    texts = [str(label) for label in labels[places]]
    form = form_of(texts[0])
    candidates = []
    for each in ("season", "month") if form in ("season", "month") else filter(None, [form]):
        for reading in readings_of(each):
            with suppress(ValueError):
                instants = [instant(fields_of(text, each), reading) for text in texts]
                starts, offsets = zip(*instants, strict=True)
                minutes = np.array([offset or 0 for offset in offsets], "timedelta64[m]")
                candidates.append(pd.DatetimeIndex(np.array(starts, "datetime64[us]") - minutes))
    in_doubt = any(not times.equals(candidates[0]) for times in candidates)
    if in_doubt and any(times.is_monotonic_increasing for times in candidates):
        return None
    return candidates[0] if candidates else None


def _time_level(labels: pd.MultiIndex) -> pd.Index | None:
    levels = map(labels.get_level_values, range(labels.nlevels))
    timed = [level for level in levels if as_times(level) is not None]
    return timed[0] if len(timed) == 1 else None


def as_times(labels: pd.Index, most_texts: int = MOST_TEXTS) -> pd.Index | None:
    """The labels as instants or numbers, or None if they are not times."""
    if isinstance(labels, pd.MultiIndex):
        level = _time_level(labels)
        return None if level is None else as_times(level, most_texts)
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if isinstance(labels, pd.TimedeltaIndex):
        return labels.total_seconds()
    if labels.dtype.kind in "iuf":
        return labels if _TIME_NAME.fullmatch(str(labels.name)) else None
    if isinstance(labels, pd.DatetimeIndex):
        return labels if labels.tz is None else labels.tz_convert(None)
    is_text = isinstance(labels[0], str)
    if is_time(labels) or (is_text and _ISO_DATE.match(labels[0])):
        return pd.to_datetime(labels, errors="coerce", utc=True, format="ISO8601").tz_convert(None)
    return _text_times(labels, most_texts) if is_text else None


def _microseconds(dates: pd.DatetimeIndex) -> Floats:
    return np.where(dates.isna(), np.nan, dates.as_unit("us").asi8)


def all_times(labels: pd.Index) -> Times | None:
    """Every label as a time, or None if they are not times. One that cannot be read is NaN."""
    if isinstance(labels, pd.MultiIndex):
        level = _time_level(labels)
        return None if level is None else all_times(level)
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    times = as_times(labels, len(labels))
    if not isinstance(times, pd.DatetimeIndex):
        return None if times is None else Times(times.to_numpy(float, na_value=np.nan))
    wall = times
    if isinstance(labels, pd.DatetimeIndex):
        wall = labels.tz_localize(None)
    elif _ISO_DATE.match(str(labels[0])):
        local = labels.map(str).str.replace(_ISO_ZONE, "", regex=True)
        wall = pd.to_datetime(local, errors="coerce", utc=True, format="ISO8601")
    return Times(_microseconds(times), _microseconds(wall))


def restored_moment(saved: Json) -> Moment | None:
    """The saved time of the last observation."""
    if isinstance(saved, str):
        return pd.Timestamp(saved).isoformat()
    return saved and checks.number("last_time", saved)


def times_at(moment: Moment, like: Times) -> Times:
    """One moment, in the zone of the first of `like`."""
    if not isinstance(moment, str):
        return Times(np.array([moment], dtype=float))
    instants = _microseconds(pd.DatetimeIndex([moment]))
    ahead = 0 if like.wall is None else like.wall[0] - like.instants[0]
    return Times(instants, instants + ahead)


def _disorder(labels: pd.Index, times: pd.Index) -> str:
    order = "newest first" if times.is_monotonic_decreasing else "out of order"
    remedy = "Sort them first, with sort_index()."
    if isinstance(labels[0], str) and not _ISO_DATE.match(labels[0]):
        remedy = "Convert the index with pandas.to_datetime, and then call sort_index()."
    elif labels.nlevels > 1:
        remedy = "If several series lie end to end, pick one with xs(), or use detect with by=."
    return (
        f"The time index is {order}, and the values were taken as they stand, so this answer "
        f"may be wrong. {remedy}"
    )


def check_order(labels: pd.Index | None, last: Moment | None) -> tuple[list[str], Moment | None]:
    """What is wrong with the order of these labels, which follow `last`; and the latest time."""
    if labels is None or len(labels) == 0:
        return [], last
    times = as_times(labels)
    if times is not None and times.hasnans:
        times = times.dropna()
    if times is None or len(times) == 0:
        return [], last

    problems = [] if times.is_monotonic_increasing else [_disorder(labels, times)]
    dated = isinstance(times, pd.DatetimeIndex)
    earliest = times.min()
    latest = times.max()
    if last is not None and dated == isinstance(last, str):
        before = pd.Timestamp(last) if dated else last
        is_one_series = labels.nlevels == 1 and times.is_unique
        if earliest < before or (earliest == before and is_one_series):
            problems.append(
                f"These values begin at {show_label(earliest)}, but the detector has already seen "
                f"up to {show_label(before)}. A value that is counted twice voids the guarantee; "
                "send only the new ones."
            )
        latest = max(latest, before)
    return problems, latest.isoformat() if dated else float(latest)
