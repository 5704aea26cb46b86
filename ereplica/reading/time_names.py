"""What the names of columns say about time."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..observations.times import TIME_NAMES
from .cells import kind_of
from .table import Name

VAGUE_NAMES = "t", "time", "step"  # which may as well be what was measured
# Ranges in which numbers pass for years: wide if their name suggests it, else narrow.
NAMED_YEARS, UNNAMED_YEARS = (1000, 2200), (1700, 2100)
LONGEST_STEP = 10  # years between the columns of a table with years across
PARTS = {
    "year": "year|yr|yyyy|jahr|année|annee|año|ano|anno",
    "quarter": "quarter|qtr|q|quartal",
    "month": "month|mo|mon|mm|mth|monat|mois|mes",
    "week": "week|wk|epiweek|woche|kw",
    "day": "day|dy|da|dd|dayofmonth|tag|jour",
    "hour": "hour|hr|hh",
    "minute": "minute|min|mn",
}
PART_NAMES = {
    part: re.compile(rf"(iso|mmwr|epi|calendar|fiscal|report(ing)?)?({names})(num(ber)?|no)?")
    for part, names in PARTS.items()
}
DATE_NAME = re.compile(
    r"(?<!up)(?<!candi)date|datum|timestamp|epoch|unix|yyyy|(creat|updat)edat$|^ts$"
)
TIME_NAME = re.compile(
    rf"({'|'.join(TIME_NAMES)}|{PARTS['year']}|datum|datetime|t|day|week|month|quarter|period"
    r"|season|timeperiod|year(week|month|mo)|elapsed[a-z]*|nthday|step)([(\[].*)?"
)
_YEAR = re.compile(r"(1[5-9]\d\d|2[01]\d\d)( \[YR\d{4}\])?")


def are_years(title: str, lowest: float, highest: float) -> bool:
    """Whether numbers are years, by a name that suits no other unit and by their range."""
    is_named = title in ("date", "time") or PART_NAMES["year"].fullmatch(title.removesuffix("s"))
    return bool(is_named) and NAMED_YEARS[0] <= lowest and highest <= NAMED_YEARS[1]


def periods_among(names: Sequence[Name]) -> dict[int, str]:
    """The columns that are named for times, if they are enough to be the table's time axis."""
    texts = {i: name for i, name in enumerate(names) if isinstance(name, str)}
    years = {i: found[1] for i, name in texts.items() if (found := _YEAR.fullmatch(name))}
    steps = [int(after) - int(before) for before, after in pairwise(years.values())]
    rising = all(0 < step <= LONGEST_STEP for step in steps)
    falling = all(0 < -step <= LONGEST_STEP for step in steps)
    if len(years) > 2 and (rising or falling):
        return years
    dates = {i: name for i, name in texts.items() if kind_of(name) == "date"}
    return dates if len(set(dates.values())) == len(dates) > 2 else {}
