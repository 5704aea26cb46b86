"""Which columns hold the time: one, or several that each hold a part of it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

from ...keywords import keyword
from ...observations.calendar import FORMS, month_number
from ..cells import Cells, as_text, distinct_texts, is_missing
from ..table import Table
from ..time_names import PART_NAMES, TIME_NAME
from .time_forms import UNIX_UNITS, form_of_column, holds_times, share_readable

_LARGEST = {"quarter": 4, "month": 13, "week": 53, "day": 31, "hour": 24, "minute": 59}
_CLOCK_NAME = re.compile(r"(time|hour|uhrzeit|zeit|(start|begin)(time)?|from|von)([(\[].*)?|")
_HAS_CLOCK = re.compile(r":|\d{9}")
_SURE_NAMES = "date", "datetime", "timestamp"
_COUNTS = "number", "duration"  # forms that are no place in the calendar
# From the finest to the coarsest.
_COARSENESS = {form: place for place, form in enumerate(FORMS)}
_COARSENESS |= dict.fromkeys([*UNIX_UNITS, "excel"], _COARSENESS["date"])
_COARSENESS |= {"numbered week": _COARSENESS["week"], "numbered month": _COARSENESS["month"]}
_COARSENESS |= {"duration": len(FORMS), "year": len(FORMS) + 1, "number": len(FORMS) + 2}


@dataclass(frozen=True)
class Time:
    """The columns that hold the time, and its form; see `time_forms`."""

    columns: list[int]
    form: str
    join: Callable[..., str] | None = None  # makes one cell of several
    sure: bool = True  # if not, it is the time only if it runs one way throughout

    def cells(self, parts: list[Cells]) -> Cells:
        """One cell for each row, from those of the columns."""
        if self.join is None:
            return parts[0]
        rows = zip(*(map(as_text, part) for part in parts), strict=True)
        return ["" if any(map(is_missing, row)) else self.join(*row) for row in rows]


def _count(text: str) -> str:
    """The 3 of "3", "03", "M03", "Q3", "Week 3" or "March"."""
    return str(month_number(text) or re.sub(r"^(?i:q|m|w|wk|week)? ?0*(?=\d)", "", text))


def _day(text: str) -> str:
    return text.removesuffix(" 00:00:00")


def _join_day(year: str, month: str, day: str, hour: str = "0", minute: str = "0") -> str:
    return f"{year}-{_count(month)}-{day} {hour}:{minute:0>2}"


def _join_period(mark: str, year: str, period: str) -> str:
    return f"{year}{mark}{_count(period)}"


def _join_clock(day: str, clock: str) -> str:
    return f"{_day(day)} {clock}"


def _join_hour(day: str, hour: str, minute: str = "0") -> str:
    return f"{_day(day)} {hour}:{minute:0>2}"


def _find_part(table: Table, part: str, columns: list[int]) -> int | None:
    for i in columns:
        title = table.titles[i]
        if title != "period" and not PART_NAMES[part].fullmatch(title):
            continue
        texts = table.present(i)
        if title == "period" and texts:  # M01 or Q01, as the Bureau of Labor Statistics has it
            title = "quarter" if texts[0][0] in "Qq" else "month"
        in_range = all(n.isdecimal() and int(n) <= _LARGEST[part] for n in map(_count, texts))
        if texts and in_range and PART_NAMES[part].fullmatch(title):
            return i
    return None


def _hour_columns(table: Table, columns: list[int]) -> list[int]:
    hour = _find_part(table, "hour", columns)
    minute = _find_part(table, "minute", columns)
    if hour is None:
        return []
    return [hour] if minute is None else [hour, minute]


def _refined_year(table: Table, year: int, others: list[int]) -> Time:
    month = _find_part(table, "month", others)
    day = _find_part(table, "day", others)
    if month is not None and day is not None:
        return Time([year, month, day, *_hour_columns(table, others)], "date", _join_day)
    for form, mark in ("week", "W"), ("month", "M"), ("quarter", "Q"):
        period = _find_part(table, form, others)
        if period is not None:
            return Time([year, period], form, partial(_join_period, mark))
    return Time([year], "year")


def _has_values(table: Table, columns: list[int]) -> bool:
    """Whether one of these columns holds values, or is empty so far and may."""
    kinds = ((i, table.kind(i)) for i in columns if i not in table.index)
    return any(kind == "value" or (kind is None and table.titles[i]) for i, kind in kinds)


def _starts_of_periods(table: Table, columns: list[int]) -> list[int]:
    """A column of times at which the period in a neighbouring row ends, by another column."""
    clocks = [i for i in columns if table.kind(i) == "clock"]
    for start, end in combinations(clocks, 2):
        starts, ends = table.sample(start), table.sample(end)
        onwards = sum(map(str.__eq__, starts[1:], ends))
        backwards = sum(map(str.__eq__, starts, ends[1:]))
        if 2 * max(onwards, backwards) > len(starts):
            return [start]
    return []


def _refined_date(table: Table, date: int, others: list[int], values_named: bool) -> Time:
    if any(_HAS_CLOCK.search(_day(text)) for text in table.present(date)):
        return Time([date], "date")
    named = [i for i in others if _CLOCK_NAME.fullmatch(table.titles[i])]
    clocks = [i for i in named if table.kind(i) == "clock"]
    clocks = _starts_of_periods(table, others) or clocks
    # With nothing else to watch, a "time" beside the date is how long something took.
    if len(clocks) == 1 and (values_named or _has_values(table, others)):
        return Time([date, *clocks], "date", _join_clock)
    if hours := _hour_columns(table, others):
        return Time([date, *hours], "date", _join_hour)
    return Time([date], "date")


def _refined(table: Table, column: int, form: str, spare: list[int], values_named: bool) -> Time:
    """With the columns that make it finer: a month beside a year, or an hour beside a date."""
    if form not in ("year", "date"):
        return Time([column], form)
    others = [i for i in spare if i != column]
    if form == "year":
        return _refined_year(table, column, others)
    return _refined_date(table, column, others, values_named)


def chosen_time(table: Table, column: int, spare: list[int], values_named: bool = True) -> Time:
    """The time in a column that the user named, and in any `spare` ones that refine it."""
    form = form_of_column(table, column)
    texts = table.present(column)
    if table.kind(column) == "value" and form in (None, "number"):
        form = "date" if share_readable(texts, "date") > 0.5 else "number"
    return _refined(table, column, form or "date", spare, values_named)


def _varying(table: Table, columns: list[int]) -> set[int]:
    """Those of `columns` that are not constant. A long table may hold one date for many rows."""
    seen = {i: set(table.present(i)) for i in columns}
    unsure = [i for i in columns if len(seen[i]) < 2]
    for block in table.blocks(unsure) if unsure else ():
        for i, cells in zip(unsure, block.cells, strict=True):
            if len(seen[i]) < 2:
                seen[i].update(text for text in distinct_texts(cells)[1] if not is_missing(text))
        if all(len(seen[i]) > 1 for i in unsure):
            break
    return {i for i in columns if len(seen[i]) > 1}


def _may_be_the_values(table: Table, time: Time, spare: list[int]) -> bool:
    """A lone column of numbers named "time" holds durations."""
    first = time.columns[0]
    if table.kind(first) == "date" or first in table.index or holds_times(table, first):
        return False
    return not _has_values(table, [i for i in spare if i not in time.columns])


def _rank(table: Table, time: Time) -> tuple[bool, int, bool, bool]:
    """An index of dates comes first; then the finest time, and dates before numbers."""
    is_index = time.columns[0] in table.index
    is_date = table.kind(time.columns[0]) == "date"
    return not (is_index and is_date), _COARSENESS[time.form], not is_date, not is_index


def find_time(table: Table, spare: list[int], values_named: bool) -> Time | None:
    """The finest time among the `spare` columns that is not constant."""
    forms = {i: form for i in spare if (form := form_of_column(table, i))}
    found = [_refined(table, i, form, spare, values_named) for i, form in forms.items()]
    if not values_named:
        found = [time for time in found if not _may_be_the_values(table, time, spare)]
    if found and len(table.sample(found[0].columns[0])) > 1:
        varying = _varying(table, sorted({i for time in found for i in time.columns}))
        found = [time for time in found if varying.intersection(time.columns)]
    if not found:
        return None

    best = min(found, key=partial(_rank, table))
    tied = [time.columns[0] for time in found if _rank(table, time) == _rank(table, best)]
    if len(tied) > 1 and best.form not in (*_COUNTS, "year"):
        raise ValueError(
            f"Several columns hold dates, {table.listed(tied)}; choose with {keyword('time')}."
        )
    if best.form == "number":  # a week or a day may wrap around
        return replace(best, sure=table.titles[best.columns[0]] in _SURE_NAMES)
    return best


def unread_times(table: Table, spare: list[int]) -> list[str]:
    """A note for each column that is named for a time, and in no form that is known."""
    named = [i for i in spare if TIME_NAME.fullmatch(table.titles[i]) and table.kind(i)]
    unread = [i for i in named if form_of_column(table, i) is None]
    return [f"{table.names[i]!r} was not read as dates." for i in unread]
