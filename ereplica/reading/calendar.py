"""One cell as a date or a period. Each form is spelt out, so that nothing is guessed."""

import re
from collections.abc import Callable
from datetime import date, timedelta

_TIME = (
    r"(?P<h>\d\d?)(?::(?P<n>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<f>\d+))?)?)?(?: ?(?P<p>[ap])\.?m\.?)?"
)
_ZONE = (
    r"(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<zh>\d\d?)(?::?(?P<zm>\d\d))?)?(?: \([^()]*\))?"
)
_AT = rf"(?:(?:t|,? (?:at )?|:){_TIME} ?{_ZONE})?"
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:n]: m for m, name in enumerate(_NAMES.split(), 1) for n in (3, 4, 9)}
_MONTH = rf"(?P<m>{'|'.join(_MONTHS)})\.?"
_DAY, _WEEKDAY = (
    r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?",
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?",
)
_YEAR, _ANY_YEAR = r"(?P<y>[12]\d{3})", r"'?(?P<y>\d{4}|\d\d)"
_HOURS = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_HOURS |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_HOURS |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\.?)?", re.IGNORECASE)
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
    text = " ".join(text.split()).removeprefix("'").casefold()
    for pattern in _COMPILED[form]:
        if match := pattern.fullmatch(text):
            fields = match.groupdict()
            after = fields.get("next")
            return fields if not after or (int(after) - int(match["y"])) % 100 == 1 else None
    return None


def form_of(text: str) -> str | None:
    return next((form for form in FORMS if fields_of(text, form)), None)


def month_number(text: str) -> int | None:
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


def instant(fields: Fields, reading: str) -> tuple[str, int | None]:
    """The start, as ISO text, and its offset from UTC in minutes. ValueError if there is none.

    `reading` is "day first", "month first", or one of `WEEKS`.
    """

    def number(name: str, default: int = 0) -> int:
        return int(fields.get(name) or default)

    year = number("y")
    if len(fields["y"] or "") == 2:
        year += 1900 if year >= 50 else 2000
    if "w" in fields:
        day = WEEKS[reading](year, number("w")) + timedelta(number("weekday", 1) - 1)
    elif "a" in fields:
        month, count = ("b", "a") if reading == "day first" else ("a", "b")
        day = date(year, number(month), number(count))
    else:
        first = 3 * number("q", 1) + 6 * number("half", 1) - 8
        day = date(year, _MONTHS.get(fields.get("m") or "") or number("m", first), number("d", 1))
    hour, minute, second = number("h"), number("n"), number("s")
    if fields.get("p"):
        hour = hour % 12 + 12 * (fields["p"] == "p") if hour <= 12 else 99
    if (hour, minute, second) == (24, 0, 0):
        day, hour = day + timedelta(1), 0
    zone, sign = fields.get("zone"), fields.get("sign")
    if hour > 23 or max(minute, second) > 59 or number("zh") > 18 or (zone and zone not in _HOURS):
        raise ValueError
    offset = 60 * _HOURS[zone] if zone else None
    if sign:  # GMT+0200 is two hours ahead
        offset = (60 * number("zh") + number("zm")) * (1 if sign == "+" else -1)
    return f"{day}T{hour:02}:{minute:02}:{second:02}.{(fields.get('f') or '0')[:6]}", offset
