"""Reads the labels of observations as times."""

import re
from collections.abc import Sequence
from datetime import timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..checks import Floats
from .calendar import fields_of, form_of, instant, readings_of
from .frames import is_time

REMEMBERED_TEXTS = 2**15  # a monitor reads its recent labels again at each call
TIME_NAMES = "year", "date", "time", "timestamp"  # numbers in an index so named are times
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ISO_ZONE = r"(Z|[-+]\d\d:?\d\d)$"


class Times(NamedTuple):
    """Microseconds since 1970, in UTC and by the wall clock; or numbers, with no wall clock."""

    instants: Floats
    wall: Floats | None = None

    def then(self, later: "Times") -> "Times":
        """These times, followed by others of the same kind. An unknown zone is theirs."""
        instants = np.append(self.instants, later.instants)
        if self.wall is None or later.wall is None:
            return Times(instants)
        in_later_zone = self.instants + (later.wall[0] - later.instants[0])
        wall = np.where(np.isnan(self.wall), in_later_zone, self.wall)
        return Times(instants, np.append(wall, later.wall))

    def take(self, rows: slice | Sequence[int] | np.ndarray) -> "Times":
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


def is_iso(label: object) -> bool:
    """Whether the label is shown as a date of the form 2024-01-31."""
    return bool(_ISO_DATE.match(str(label)))


def is_other_text(labels: pd.Index) -> bool:
    """Whether the labels are text, and not in ISO's form."""
    return isinstance(labels[0], str) and not is_iso(labels[0])


@lru_cache(REMEMBERED_TEXTS)
def _text_time(text: str, form: str, reading: str) -> tuple[float, float]:
    """The instant and the wall clock. They are NaN if the text is no time under this reading."""
    try:
        start, minutes_ahead = instant(fields_of(text, form), reading)
    except ValueError:
        return np.nan, np.nan
    wall = float(np.datetime64(start, "us").astype(np.int64))
    return wall - 60e6 * (minutes_ahead or 0), wall


def text_readings(labels: pd.Index) -> list[Times]:
    """The different times that text may mean, as 06/02 has two. Those most in order come first."""
    form = form_of(str(labels[0]))
    if form is None:
        return []
    places, texts = pd.factorize(labels.map(str))
    found: list[Times] = []
    for each in ("season", "month") if form in ("season", "month") else (form,):
        for reading in readings_of(each):
            pairs = np.array([_text_time(text, each, reading) for text in texts])
            times = Times(*pairs[places].T)
            if not any(np.array_equal(times.instants, old.instants, True) for old in found):
                found.append(times)
    unread = [np.isnan(times.instants).sum() for times in found]
    if 2 * min(unread) > len(labels):
        return []
    found = [times for times, count in zip(found, unread, strict=True) if count == min(unread)]
    if form == "week":  # the ways to count weeks are only days apart
        return found[:1]
    return sorted(found, key=lambda times: np.sum(np.diff(times.instants) < 0))


def time_level(labels: pd.Index) -> pd.Index | None:
    """The labels themselves, or the one level of a MultiIndex that holds times."""
    if labels.nlevels == 1:
        return labels
    levels = map(labels.get_level_values, range(labels.nlevels))
    timed = [level for level in levels if all_times(level) is not None]
    return timed[0] if len(timed) == 1 else None


def _microseconds(dates: pd.DatetimeIndex) -> Floats:
    return np.where(dates.isna(), np.nan, dates.as_unit("us").asi8)


def _iso_microseconds(labels: pd.Index) -> Floats:
    return _microseconds(pd.to_datetime(labels, errors="coerce", utc=True, format="ISO8601"))


def all_times(labels: pd.Index | None) -> Times | None:
    """Every label as a time, or None if they are not times. One that cannot be read is NaN."""
    labels = None if labels is None or len(labels) == 0 else time_level(labels)
    if labels is None:
        return None
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if isinstance(labels, pd.TimedeltaIndex):
        return Times(labels.total_seconds().to_numpy(float))
    if labels.dtype.kind in "iuf":
        is_named = str(labels.name).lower() in TIME_NAMES
        return Times(labels.to_numpy(float, na_value=np.nan)) if is_named else None
    if isinstance(labels, pd.DatetimeIndex):
        instants = _microseconds(labels)
        wall = instants if labels.tz is None else _microseconds(labels.tz_localize(None))
        return Times(instants, wall)
    if is_other_text(labels):
        return next(iter(text_readings(labels)), None)
    if is_iso(labels[0]) or is_time(labels):
        texts = labels.map(str)
        local = texts.str.replace(_ISO_ZONE, "", regex=True)
        return Times(_iso_microseconds(texts), _iso_microseconds(local))
    return None


def times_together(*parts: pd.Index) -> list[Times | None]:
    """The times of each part. Text is read one way throughout, so 13/02 tells what 06/02 means."""
    forms = {form_of(part[0]) if is_other_text(part) else None for part in parts}
    times = all_times(parts[0].append(list(parts[1:]))) if forms - {None} == forms else None
    if times is None or len(forms) > 1:
        return [all_times(part) for part in parts]
    ends = np.cumsum([len(part) for part in parts])
    return [times.take(slice(end - len(part), end)) for part, end in zip(parts, ends, strict=True)]


def as_label(time: object) -> pd.Index:
    """One time, as the labels of a single observation."""
    labels = pd.Index([time], name="time", tupleize_cols=False)
    if is_iso(time) and not isinstance(time, pd.Period):
        labels = pd.to_datetime(labels, errors="coerce")
    times = all_times(labels)
    if times is None or not np.isfinite(times.instants[0]):
        raise ValueError(f"time must be a date, a duration or a number, not {time!r:.60}.")
    return labels
