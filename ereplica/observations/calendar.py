"""One cell as a date or a period. Each form is spelt out, so that nothing is guessed."""

import re
from collections.abc import Callable
from datetime import date, timedelta

DAY_FIRST, MONTH_FIRST = "day first", "month first"
FIRST_SHORT_YEAR = 50  # two-digit years run from 1950 to 2049
LARGEST_OFFSET = 18  # hours from UTC

_TIME = (
    r"(?P<h>\d\d?)(?::(?P<n>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<f>\d+))?)?)?(?: ?(?P<p>[ap])\.?m\.?)?"
)
_ZONE = (
    r"(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<zh>\d\d?)(?::?(?P<zm>\d\d)(?::\d\d)?)?)?"
    r"(?: \([^()]*\))?"
)
_AT = rf"(?:(?:t|,? (?:at )?|:){_TIME} ?{_ZONE})?"
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: m for m, name in enumerate(_NAMES.split(), 1) for n in (3, 4, 9)}
_MONTH = rf"(?P<m>{'|'.join(_MONTHS)})\.?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_YEAR, _ANY_YEAR = r"(?P<y>[12]\d{3})", r"'?(?P<y>\d{4}|\d\d)"
_HOURS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_HOURS |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

# From the finest to the coarsest. In a date, `a` and `b` are a day and a month in either order.
_PATTERNS = {
    "date": [
        rf"(?P<y>\d{{4}})(?P<_>[-/.])(?P<m>\d\d?)(?P=_)(?P<d>\d\d?){_AT}",
        rf"{_WEEKDAY}(?P<a>\d\d?)(?P<_>[-/.]) ?(?P<b>\d\d?)(?P=_) ?{_ANY_YEAR}{_AT}",
        rf"{_WEEKDAY}{_DAY}[-/ ]?{_MONTH},?[-/ ]?{_ANY_YEAR}{_AT}",
        rf"{_WEEKDAY}{_MONTH}[-/ ]{_DAY}(?:, ?|[-/ ]){_ANY_YEAR}{_AT}",
        rf"{_WEEKDAY}{_MONTH} {_DAY} {_TIME} {_ZONE} ?{_YEAR}",
        rf"{_YEAR}[-/ ]{_MONTH}[-/ ]{_DAY}{_AT}",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)(?:[t :]?(?P<h>\d\d)(?P<n>\d\d)?(?P<s>\d\d)?{_ZONE})?",
    ],
    "week": [
        rf"{_YEAR}[-_/ ]?(?:w|wk|week) ?(?P<w>\d\d?)(?:-(?P<weekday>[1-7]))?",
        rf"(?:w|wk|week|kw) ?(?P<w>\d\d?),?[-/ ]{_YEAR}",
    ],
    "month": [
        rf"{_YEAR}(?:[-/]|[- ]?m)(?P<m>\d\d?)",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"{_MONTH},?[-/ ]?{_ANY_YEAR}",
        rf"{_YEAR}[-/ ]?{_MONTH}",
    ],
    "quarter": [
        rf"{_YEAR}[-_/ ]?q(?P<q>[1-4])",
        rf"q(?P<q>[1-4])[-/ ]?{_ANY_YEAR}",
        rf"(?P<q>[1-4])q[-/ ]?{_ANY_YEAR}",
        rf"{_YEAR}[- ]?[hs](?P<half>[12])",
    ],
    "season": [rf"(?:fy ?)?{_YEAR}[-/\u2013](?P<next>\d\d|\d{{4}})", rf"fy ?{_YEAR}"],
}
FORMS = list(_PATTERNS)
# Forms that only a column's name can tell from a number.
_PATTERNS["numbered week"] = [rf"{_YEAR}[-_/ ]?(?P<w>\d\d?)"]
_PATTERNS["numbered month"] = [rf"{_YEAR}(?P<m>\d\d)"]
_COMPILED = {form: list(map(re.compile, patterns)) for form, patterns in _PATTERNS.items()}
Fields = dict[str, str | None]


def fields_of(text: str, form: str) -> Fields | None:
    """The named parts of a time, if the text has this form."""
    text = " ".join(text.split()).removeprefix("'").casefold()
    for pattern in _COMPILED[form]:
        if match := pattern.fullmatch(text):
            fields = match.groupdict()
            after = fields.get("next")
            return fields if not after or (int(after) - int(match["y"])) % 100 == 1 else None
    return None


def form_of(text: str) -> str | None:
    """The first form that the text has, if any."""
    return next((form for form in FORMS if fields_of(text, form)), None)


def month_number(text: str) -> int | None:
    """From 1 to 12, for a month's name or its abbreviation."""
    return _MONTHS.get(text.casefold().rstrip("."))


def _iso_week(year: int, week: int) -> date:
    return date.fromisocalendar(year, week, 1)


def _sunday_week(year: int, week: int) -> date:
    first = date(year, 1, 4) - timedelta(date(year, 1, 4).isoweekday() % 7)
    start = first + timedelta(weeks=week - 1)
    if (start + timedelta(3)).year != year:
        raise ValueError
    return start


def _counted_week(year: int, week: int) -> date:
    if not 0 <= week <= 53:
        raise ValueError
    return date(year, 1, 1) + timedelta(6 * week if week < 2 else 7 * (week - 1))


# Tried in turn, since a week 53 or a week 0 exists under some and not others.
WEEKS: dict[str, Callable[[int, int], date]] = {
    "ISO weeks": _iso_week,
    "weeks that start on Sunday, as the CDC counts them": _sunday_week,
    "weeks counted from 1 January": _counted_week,
}


def readings_of(form: str) -> list[str]:
    """The ways in which a cell of this form may be meant."""
    return list(WEEKS) if form.endswith("week") else [DAY_FIRST, MONTH_FIRST]


def _number(fields: Fields, name: str, default: int = 0) -> int:
    return int(fields.get(name) or default)


def _day(fields: Fields, reading: str) -> date:
    year = _number(fields, "y")
    if len(fields["y"] or "") == 2:
        year += 1900 if year >= FIRST_SHORT_YEAR else 2000
    if "w" in fields:
        first_day = WEEKS[reading](year, _number(fields, "w"))
        return first_day + timedelta(_number(fields, "weekday", 1) - 1)
    if "a" in fields:
        month, day = ("b", "a") if reading == DAY_FIRST else ("a", "b")
        return date(year, _number(fields, month), _number(fields, day))
    months_before = 3 * (_number(fields, "q", 1) - 1) + 6 * (_number(fields, "half", 1) - 1)
    number = _MONTHS.get(fields.get("m") or "") or _number(fields, "m", months_before + 1)
    return date(year, number, _number(fields, "d", 1))


def _offset(fields: Fields) -> int | None:
    """Minutes ahead of UTC. GMT+0200 is two hours ahead."""
    zone = fields.get("zone")
    sign = fields.get("sign")
    if _number(fields, "zh") > LARGEST_OFFSET or (zone and zone not in _HOURS):
        raise ValueError
    if sign:
        minutes = 60 * _number(fields, "zh") + _number(fields, "zm")
        return minutes if sign == "+" else -minutes
    return 60 * _HOURS[zone] if zone else None


def instant(fields: Fields | None, reading: str) -> tuple[str, int | None]:
    """The start, as ISO text, and its offset from UTC in minutes. ValueError if there is none.

    `reading` is one of `readings_of` the form.
    """
    if fields is None:
        raise ValueError
    hour, minute, second = (_number(fields, name) for name in "hns")
    if fields.get("p"):
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (12 if fields["p"] == "p" else 0)
    try:
        day = _day(fields, reading)
        if (hour, minute, second) == (24, 0, 0):
            day = day + timedelta(1)
            hour = 0
    except OverflowError:
        raise ValueError from None
    if hour > 23 or minute > 59 or second > 59:
        raise ValueError
    fraction = (fields.get("f") or "0")[:6]
    return f"{day}T{hour:02}:{minute:02}:{second:02}.{fraction}", _offset(fields)
