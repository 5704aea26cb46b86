"""In what form a column holds times, if it does, judged from its name and its first cells.

A form is one of the calendar's, "year", "excel", a unit of Unix time, "duration" or "number".
"""

import re
from contextlib import suppress
from itertools import pairwise

from ...observations.calendar import fields_of, instant, month_number, readings_of
from ..table import Table
from ..time_names import DATE_NAME, NAMED_YEARS, TIME_NAME, UNNAMED_YEARS, VAGUE_NAMES, are_years

UNIX_UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}  # to a second
# Ranges in which numbers pass for times: wide if the column's name suggests it, else narrow.
NAMED_UNIX, UNNAMED_UNIX = (1e8, 5e9), (1e9, 2.2e9)  # 1973 to 2128, and 2001 to 2039
EXCEL_DAYS = 20_000, 80_000  # 1954 to 2119
FEWEST_EVEN = 5  # values, for even steps to mean anything
JUDGED_DATES = 60
MOST_READABLE = 0.5  # numbers have a form if more than this share of them fit it
SIX_DIGITS = 1e5  # as 202401 has
LONGEST_MONTH = 31  # days


def share_readable(texts: list[str], form: str) -> float:
    """The share of the texts that are times of this form, under some reading."""

    def readable(text: str) -> bool:
        for reading in readings_of(form):
            with suppress(ValueError):
                return bool(instant(fields_of(text, form), reading))
        return False

    return sum(map(readable, texts)) / len(texts)


def _days_with_no_year(texts: list[str]) -> bool:
    """Jan-30, Jan-31, Feb-01 look like months of three years."""
    pairs = []
    for text in texts:
        fields = fields_of(text, "month") or {}
        day = fields.get("y") or ""
        if len(day) != 2 or not 1 <= int(day) <= LONGEST_MONTH:
            return False
        pairs.append((month_number(fields["m"] or ""), day))
    within_a_month = sum(a[0] == b[0] and a[1] != b[1] for a, b in pairwise(pairs))
    months = {month for month, _ in pairs}
    return 2 * within_a_month > len(pairs) and (len(months) > 1 or len(pairs) <= LONGEST_MONTH)


def _numbers(table: Table, column: int) -> list[float]:
    """The distinct plain numbers in the sample, in rising order."""
    numbers = set()
    for text in set(table.sample(column)):
        with suppress(ValueError):
            numbers.add(float(text))
    return sorted(number for number in numbers if number == number)


def _even_step(numbers: list[float]) -> float | None:
    steps = {after - before for before, after in pairwise(numbers)}
    return steps.pop() if len(steps) == 1 and len(numbers) >= FEWEST_EVEN else None


def _within(numbers: list[float], limits: tuple[float, float], unit: float = 1) -> bool:
    return limits[0] <= numbers[0] / unit and numbers[-1] / unit <= limits[1]


def _is_named_for_time(title: str) -> bool:
    return bool(DATE_NAME.search(title) or TIME_NAME.fullmatch(title))


def _number_form(table: Table, column: int) -> str | None:
    """None unless the name or the run of the numbers suggests a time."""
    title = table.titles[column]
    numbers = _numbers(table, column)
    named = _is_named_for_time(title)
    step = _even_step(numbers)
    if not numbers or not (named or step or title.endswith(("time", "week", "month"))):
        return None
    texts = table.present(column)
    if share_readable(texts, "date") > MOST_READABLE:
        return "date"
    if numbers[0] > SIX_DIGITS:
        if "week" in title and share_readable(texts, "numbered week") > MOST_READABLE:
            return "numbered week"
        monthly = "month" in title or (named and "week" not in title)
        if monthly and share_readable(texts, "numbered month") > MOST_READABLE:
            return "numbered month"
    for form, unit in UNIX_UNITS.items():
        if _within(numbers, NAMED_UNIX if named else UNNAMED_UNIX, unit):
            return form
    if re.search("date|datum|day|week|month", title) and _within(numbers, EXCEL_DAYS):
        return "excel"
    if named and _within(numbers, NAMED_YEARS):
        return "number" if title in VAGUE_NAMES and numbers[0] < UNNAMED_YEARS[0] else "year"
    if step == 1 and _within(numbers, UNNAMED_YEARS):
        return "year"
    return "number" if named else None


def _date_form(table: Table, column: int) -> str | None:
    texts = table.present(column)[:JUDGED_DATES]
    if _days_with_no_year(texts):
        return None
    forms = ["date", "week", "season", "month", "quarter", "numbered week"]
    if "week" in table.titles[column]:
        forms.insert(0, "numbered week")
    elif len(set(texts)) == 1:
        forms.insert(0, "month")
    if share_readable(texts, forms[0]) == 1:
        return forms[0]
    return max(forms, key=lambda form: share_readable(texts, form))


def form_of_column(table: Table, column: int) -> str | None:
    """The form of the column's times, or None if it seems to hold none."""
    kind = table.kind(column)
    title = table.titles[column]
    if kind == "value":
        return _number_form(table, column)
    if kind == "date":
        return _date_form(table, column)
    labels_rows = column in table.index or not title or TIME_NAME.fullmatch(title)
    if kind == "clock" and labels_rows and "day" in table.present(column)[-1]:
        return "duration"  # as pandas writes the time since a start
    return None


def holds_times(table: Table, column: int) -> bool:
    """Whether a column of numbers is so plainly one of times that it cannot be the values."""
    title = table.titles[column]
    numbers = _numbers(table, column)
    if not numbers:
        return False
    if title not in VAGUE_NAMES and are_years(title, numbers[0], numbers[-1]):
        return True
    named = _is_named_for_time(title)
    if named and title not in VAGUE_NAMES and _number_form(table, column) != "number":
        return True
    step = _even_step(numbers)
    return bool(step) and (named or (step == 1 and _within(numbers, UNNAMED_YEARS)))
