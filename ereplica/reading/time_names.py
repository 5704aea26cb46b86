"""What the names of columns say about time."""

import re
from collections.abc import Sequence
from itertools import pairwise

from .cells import kind_of
from .table import Name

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
    rf"({PARTS['year']}|date|datum|datetime|timestamp|time|t|day|week|month|quarter|period|season"
    r"|timeperiod|year(week|month|mo)|elapsed[a-z]*|nthday|step)([(\[].*)?"
)
_YEAR = re.compile(r"(1[5-9]\d\d|2[01]\d\d)( \[YR\d{4}\])?")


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
