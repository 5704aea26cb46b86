"""Notices observations that do not come in time order."""

import re
from typing import Any

import pandas as pd

from .checked import show_label
from .frames import is_time

Moment = str | float  # an instant in UTC as ISO text, or a number such as a year
_TIME_NAME = re.compile(r"year|date|time|timestamp", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d|$)")


class OrderWarning(UserWarning):
    """The labels are times, and the observations do not follow them."""


def as_times(labels: pd.Index) -> Any:
    """The labels as instants or numbers, or None if they are not times."""
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if isinstance(labels, pd.TimedeltaIndex):
        return labels.total_seconds()
    if labels.dtype.kind in "iuf":
        return labels if _TIME_NAME.fullmatch(str(labels.name)) else None
    if isinstance(labels, pd.DatetimeIndex):
        return labels if labels.tz is None else labels.tz_convert(None)
    if is_time(labels) or (isinstance(labels[0], str) and _ISO_DATE.match(labels[0])):
        return pd.to_datetime(labels, errors="coerce", utc=True, format="ISO8601").tz_convert(None)
    return None


def check_order(labels: pd.Index | None, last: Moment | None) -> tuple[list[str], Moment | None]:
    """What is wrong with the order of these labels, which follow `last`; and the latest time."""
    times = None if labels is None or len(labels) == 0 else as_times(labels)
    if times is None or len(times := times.dropna() if times.hasnans else times) == 0:
        return [], last
    problems, dated = [], isinstance(times, pd.DatetimeIndex)
    if not times.is_monotonic_increasing:
        order = "newest first" if times.is_monotonic_decreasing else "out of order"
        problems.append(
            f"The time index is {order}, and the values were taken as they stand, so this answer "
            "may be wrong. Sort them first, with sort_index()."
        )
    earliest, latest = times.min(), times.max()
    if last is not None and dated == isinstance(last, str):
        before = pd.Timestamp(last) if dated else last
        if earliest < before or (earliest == before and times.is_unique):
            problems.append(
                f"These values begin at {show_label(earliest)}, but the detector has already seen "
                f"up to {show_label(before)}. A value that is counted twice voids the guarantee; "
                "send only the new ones."
            )
        latest = max(latest, before)
    return problems, latest.isoformat() if dated else float(latest)
