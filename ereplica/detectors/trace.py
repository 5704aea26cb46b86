"""What the plot of a result shows."""

from ..observations import PairSupport
from ..show.plots import Trace
from .after_alarm import telling
from .record import Record

MOST_DATED = 50  # a plot marks the starts of at most this many alarms


def trace_of(record: Record) -> Trace:
    """The observations that are held, with the alarms and the starts that fall among them."""
    held, offset, terms = record.held, record.held_after, record.terms
    values, name = held.data.values, held.data.name
    if isinstance(terms.support, PairSupport) and len(values):
        values, name = terms.support.shown(values)
    alarms = [record.alarm(i) for i in range(min(len(record.alarm_times), MOST_DATED))]
    changes = [alarm.change_time for alarm in alarms]
    alarm_name, interval = "", None
    if alarms:
        first = alarms[0]
        alarm_name = telling.label(first, first.time) or f"{first.time:,}"
        interval = first.interval().limits if first.time > offset else None
    return Trace(
        labels=held.all_labels,
        first=offset + 1,
        values=values,
        name=name,
        path=held.path,
        log_threshold=terms.log_threshold,
        alarms=[time - offset - 1 for time in record.alarm_times if time > offset],
        alarm_name=alarm_name,
        starts=[change - offset for change in changes if change is not None and change >= offset],
        interval=interval and (max(interval[0] - offset, 0), max(interval[1] - offset, 0)),
    )
