"""Which columns hold the time, and in what form."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .calendar import FORMS, fields_of, instant, month_number
from .cells import as_text, is_missing
from .table import Table

_PARTS = {
    "year": "year|yr|yyyy|jahr|année|annee|año|ano|anno",
    "quarter": "quarter|qtr|q|quartal",
    "month": "month|mo|mon|mm|mth|monat|mois|mes",
    "week": "week|wk|epiweek|woche|kw",
    "day": "day|dy|da|dd|dayofmonth|tag|jour",
    "hour": "hour|hr|hh",
    "minute": "minute|min|mn",
}
_PART_NAMES = {
    part: re.compile(rf"(iso|mmwr|epi|calendar|fiscal|report(ing)?)?({names})(num(ber)?|no)?")
    for part, names in _PARTS.items()
}
_DATED = re.compile(
    r"(?<!up)(?<!candi)date|datum|timestamp|epoch|unix|yyyy|(creat|updat)edat$|^ts$"
)
TIME_NAME = re.compile(
    rf"({_PARTS['year']}|date|datum|datetime|timestamp|time|t|day|week|month|quarter|period|season"
    r"|timeperiod|year(week|month|mo)|elapsed[a-z]*|nthday|step)([(\[].*)?"
)
_UNIX = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
Join = Callable[..., str]


@dataclass
class Time:
    """`form` is one of the calendar's, "excel", a unit of Unix time, or "number"."""

    columns: list[int]
    form: str
    join: Join | None = None  # makes one cell of several
    sure: bool = True  # if not, it is the time only if it runs one way throughout

    def cells(self, parts: list[Any]) -> Any:
        if self.join is None:
            return parts[0]
        rows = zip(*(map(as_text, part) for part in parts), strict=True)
        return ["" if any(map(is_missing, row)) else self.join(*row) for row in rows]


def _share_readable(texts: list[str], form: str) -> float:
    def readable(text: str) -> bool:
        for reading in (
            ["weeks counted from 1 January"] if "week" in form else ["day first", "month first"]
        ):
            try:
                return bool(instant(fields_of(text, form) or {"y": "0"}, reading))
            except (ValueError, OverflowError):
                continue
        return False

    return sum(map(readable, texts)) / len(texts)


def _days_with_no_year(texts: list[str]) -> bool:
    """Jan-30, Jan-31, Feb-01 look like months of three years."""
    found: list[Any] = [fields_of(text, "month") for text in texts]
    if not all(each and len(each["y"]) == 2 and 0 < int(each["y"]) < 32 for each in found):
        return False
    pairs = [(month_number(each["m"]), each["y"]) for each in found]
    same_month = sum(a[0] == b[0] and a[1] != b[1] for a, b in pairwise(pairs))
    return 2 * same_month > len(pairs) and (len({m for m, _ in pairs}) > 1 or len(pairs) < 32)


def _number_form(table: Table, column: int) -> str | None:
    """None unless the name or the run of the numbers suggests a time."""
    texts, title = table.present(column), table.title(column)
    numbers = pd.to_numeric(pd.Series(texts), errors="coerce").dropna().to_numpy(float)
    if len(numbers) == 0:
        return None
    low, high, steps = numbers.min(), numbers.max(), np.diff(np.unique(numbers))
    named = _DATED.search(title) or TIME_NAME.fullmatch(title)
    even = len(steps) > 3 and len(set(steps)) == 1 and table.kinds.count("value") > 1
    if not (named or even or title.endswith(("time", "week", "month"))):
        return None
    if _share_readable(texts, "date") > 0.5:
        return "date"
    for form in "numbered week", "numbered month":
        fits = form[9:] in title or (named and form == "numbered month" and "week" not in title)
        if fits and low > 1e5 and _share_readable(texts, form) > 0.5:
            return form
    for unit, scale in _UNIX.items():
        if (1e8 if named else 1e9) < low / scale <= high / scale < (5e9 if named else 2.2e9):
            return unit
    if re.search("date|datum|day|week|month", title) and 20_000 < low <= high < 80_000:
        return "excel"
    in_years = 1000 <= low <= high <= 2200
    if in_years and (named or (even and steps[0] == 1 and 1700 <= low <= high <= 2100)):
        return "year" if title not in ("t", "time", "step") or low >= 1700 else "number"
    return "number" if named else None


def form_of_column(table: Table, column: int) -> str | None:
    texts = table.present(column)[:60]
    if table.kinds[column] == "value":
        return _number_form(table, column)
    if table.kinds[column] != "date" or _days_with_no_year(texts):
        return None
    forms = ["date", "week", "season", "month", "quarter", "numbered week"]
    if "week" in table.title(column):
        forms.insert(0, forms.pop())
    elif len(set(texts)) == 1:
        forms.insert(0, "month")
    return max(forms, key=lambda form: _share_readable(texts, form))


def _part(table: Table, part: str, free: list[int]) -> int | None:
    limit = {"quarter": 4, "month": 13, "week": 53, "day": 31, "hour": 24, "minute": 59}[part]
    for i in free:
        texts, title = table.present(i), table.title(i)
        if title == "period" and texts:  # M01 or Q01, as the Bureau of Labor Statistics has it
            title = "quarter" if texts[0][0] in "Qq" else "month"
        if texts and _PART_NAMES[part].fullmatch(title):
            counts = map(_count, texts)
            if all(count.isdecimal() and int(count) <= limit for count in counts):
                return i
    return None


def _count(text: str) -> str:
    """The 3 of "3", "03", "M03", "Q3", "Week 3" or "March"."""
    return str(month_number(text) or re.sub(r"^(?i:q|m|w|wk|week)? ?0*(?=\d)", "", text))


def _join_day(year: str, month: str, day: str, hour: str = "0", minute: str = "0") -> str:
    return f"{year}-{_count(month)}-{day} {hour}:{minute:0>2}"


def _completed(table: Table, column: int, form: str, free: list[int]) -> Time:
    """Adds the columns that refine this one: a month beside a year, or an hour beside a date."""
    free = [i for i in free if i != column]
    hours = [i for part in ("hour", "minute") if (i := _part(table, part, free)) is not None]
    hours = hours if hours and hours[0] == _part(table, "hour", free) else []
    if form == "year":
        month, day, week, quarter = (
            _part(table, p, free) for p in ("month", "day", "week", "quarter")
        )
        if month is not None and day is not None:
            return Time([column, month, day, *hours], "date", _join_day)
        for other, mark, finer in (
            (week, "W", "week"),
            (month, "M", "month"),
            (quarter, "Q", "quarter"),
        ):
            if other is not None:
                return Time([column, other], finer, lambda y, n, mark=mark: y + mark + _count(n))
        return Time([column], "number")
    texts = table.present(column)
    if form == "date" and not any(re.search(r":|\d{9}", _day(t)) for t in texts):
        clocks = [i for i in free if table.kinds[i] == "clock"]
        clocks = [
            i
            for i in clocks
            if re.fullmatch(r"(time|hour|uhrzeit|zeit)([(\[].*)?|", table.title(i))
        ]
        if len(clocks) == 1:
            return Time([column, *clocks], form, lambda day, clock: f"{_day(day)} {clock}")
        if hours:
            return Time([column, *hours], form, lambda day, h, n="0": f"{_day(day)} {h}:{n:0>2}")
    return Time([column], form)


def _day(text: str) -> str:
    return text.removesuffix(" 00:00:00")


def varying(table: Table, columns: list[int]) -> list[int]:
    """Those of `columns` that are not constant. A long table may hold one date for many rows."""
    seen = {i: set(table.present(i)) for i in columns}
    unsure = [i for i in columns if len(seen[i]) < 2]
    for _, cells in table.blocks(unsure) if unsure else ():
        for i, part in zip(unsure, cells, strict=True):
            seen[i] |= {text for text in map(as_text, set(part)) if not is_missing(text)}
        if all(len(seen[i]) > 1 for i in unsure):
            break
    return [i for i in columns if len(seen[i]) > 1]


def chosen_time(table: Table, column: int, free: list[int]) -> Time:
    form = form_of_column(table, column) or ("number" if table.kinds[column] == "value" else "date")
    if (
        table.kinds[column] == "value"
        and form == "number"
        and _share_readable(table.present(column), "date") > 0.5
    ):
        form = "date"
    return _completed(table, column, form, free)


def find_time(table: Table, free: list[int], notes: list[str]) -> Time | None:
    """The finest time among the `free` columns that is not constant."""
    forms = {i: form for i in free if (form := form_of_column(table, i))}
    found = [_completed(table, i, form, free) for i, form in forms.items()]
    found = [time for time in found if _leaves_values(table, time)]
    moving = varying(table, sorted({i for time in found for i in time.columns}))
    one_row = len(table.samples[0]) == 1
    found = [time for time in found if one_row or set(time.columns) & set(moving)]
    ranks = {form: place for place, form in enumerate(FORMS)} | dict.fromkeys([*_UNIX, "excel"], 0)
    ranks |= {"numbered week": 1, "numbered month": 2, "number": len(FORMS)}

    def rank(time: Time) -> tuple[int, bool, bool]:
        first = time.columns[0]
        return ranks[time.form], table.kinds[first] != "date", forms[first] == "number"

    best = [time for time in found if rank(time) == min(map(rank, found))]
    if len(best) > 1 and best[0].form != "number":
        listed = table.listed([time.columns[0] for time in best])
        raise ValueError(f"Several columns hold dates, {listed}; choose with time=.")
    if best and forms[first := best[0].columns[0]] == "number":  # a week may wrap around
        best[0].sure = bool(re.fullmatch("date|datetime|timestamp", table.title(first)))
    for i in free if not best else ():
        if TIME_NAME.fullmatch(table.title(i)) and table.kinds[i] and i not in forms:
            notes.append(f"{table.names[i]!r} was not read as dates.")
    return best[0] if best else None


def _leaves_values(table: Table, time: Time) -> bool:
    """A lone column of numbers named "time" holds durations."""
    rest = [i for i in range(len(table.names)) if i not in time.columns]
    return table.kinds[time.columns[0]] != "value" or any(
        table.kinds[i] == "value" or (table.kinds[i] is None and table.title(i)) for i in rest
    )
