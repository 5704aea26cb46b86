"""From text cells to dates."""

import re
import warnings
from typing import Any

import pandas as pd

from .values import is_missing

CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\.?)?", re.IGNORECASE)
YEAR_MONTH = re.compile(r"\d{4}[-/](0?[1-9]|1[0-2])|(0?[1-9]|1[0-2])[/-]\d{4}")
_TIME = r"(?:,?[ T]+\d.*)?"
_YEAR_FIRST = re.compile(rf"\d{{4}}([-/.])\d\d?\1\d\d?{_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d)({_TIME})")
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(T\d{4,6}Z?)?")
_MONTH = re.compile(r"(?<![a-z])(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)", re.IGNORECASE)
_WORDED = re.compile(r"\d{4}|\d\d?\D+\d\d(?![\d:])")  # a year, so that none is made up


def is_date(text: str) -> bool:
    text = text.strip()
    if _MONTH.search(text):
        return bool(_WORDED.search(text)) and pd.notna(_timestamps([text], "mixed")[0])
    return any(form.fullmatch(text) for form in (_YEAR_FIRST, _YEAR_LAST, YEAR_MONTH))


def _timestamps(texts: Any, form: str) -> pd.DatetimeIndex:
    with warnings.catch_warnings(action="ignore"):
        try:
            return pd.DatetimeIndex(pd.to_datetime(texts, format=form, errors="coerce"))
        except ValueError:  # several offsets, as summer time brings
            return pd.to_datetime(texts, format=form, errors="coerce", utc=True)


def _day_comes_first(found: list[re.Match[str]], notes: list[str]) -> bool:
    day_first = next((match for match in found if int(match[1]) > 12), None)
    month_first = next((match for match in found if int(match[3]) > 12), None)
    doubtful = next((match for match in found if int(match[1]) != int(match[3])), None)
    if day_first and month_first:
        raise ValueError(
            f"The dates {day_first[0]!r} and {month_first[0]!r} order day and month differently."
        )
    if day_first or month_first or not doubtful:
        return not month_first
    if doubtful[2] == ".":
        notes.append(f"Dates like {doubtful[0]} were read as day.month.year; dayfirst= overrides.")
        return True
    raise ValueError(
        f"The date {doubtful[0]!r} may have the day or the month first; "
        "say which with dayfirst=True or dayfirst=False."
    )


def _reordered(match: re.Match[str], dayfirst: bool) -> str:
    day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
    century = "" if len(match[4]) == 4 else "19" if int(match[4]) >= 69 else "20"  # as POSIX does
    return f"{century}{match[4]}-{month:0>2}-{day:0>2}{match[5].lstrip(',')}"


def looks_compact(texts: list[str]) -> bool:
    return all(_COMPACT.fullmatch(text.strip()) for text in texts)


def parse_dates(cells: pd.Series, dayfirst: bool | None, notes: list[str]) -> pd.DatetimeIndex:
    """The column as dates, with NaT where one is missing."""
    if _YEAR_FIRST.fullmatch(cells.iloc[0]):
        dates = _timestamps(cells.to_numpy(), "ISO8601")
        if not dates.hasnans:
            return dates
    codes, distinct = pd.factorize(cells.to_numpy())
    texts = [
        "" if is_missing(text) else " ".join(text.split()).removeprefix("'") for text in distinct
    ]
    found = {i: match for i, text in enumerate(texts) if (match := _YEAR_LAST.fullmatch(text))}
    if dayfirst is None:
        dayfirst = _day_comes_first(list(found.values()), notes)
    for i, match in found.items():
        texts[i] = _reordered(match, dayfirst)
    dates = _timestamps(texts, "ISO8601")
    if dates.isna().sum() > texts.count(""):
        # Left to itself, the general parser would swap a day and month that do not fit.
        swapped = re.compile(r"\d{4}[-/.](1[3-9]|[2-9]\d)\b")
        plausible = [
            t if (is_date(t) or looks_compact([t])) and not swapped.match(t) else "" for t in texts
        ]
        dates = _timestamps(plausible, "mixed")
    for code in dates.isna().nonzero()[0]:
        if texts[code]:
            row = cells.index[(codes == code).argmax()]
            raise ValueError(
                f"Row {row}, column {cells.name!r}: {distinct[code]!r:.50} is not a date. "
                "Correct it, or keep the file's order with time=False."
            )
    return dates[codes]
