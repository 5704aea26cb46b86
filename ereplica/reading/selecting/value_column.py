"""Which column holds the values, if the user has not said."""

import re

from ...keywords import keyword
from ...observations.support import SUBGROUPS
from ..cells import DRAWS, DURATION, is_number, is_value, word
from ..limits import USE_PANDAS
from ..table import Table
from .time_forms import holds_times

_ID = re.compile(
    r"id|index|idx|row|rownames?|obs|no\.?|nr\.?|#|unnamed:\d+|indexlevel\d+|_id|.*[ _]id"
)


def _numbers_the_rows(table: Table, column: int) -> bool:
    """Whether it holds identifiers, or row numbers as pandas and R write them."""
    name = table.own_name(column)
    texts = table.present(column)
    if not all(map(str.isdecimal, texts)):
        return False
    if name is None:
        from_0, from_1 = ([str(start + i) for i in range(len(texts))] for start in (0, 1))
        has_header = column == 0 and any(table.titles)
        return has_header or (len(texts) > 2 and texts in (from_0, from_1))
    if not (_ID.fullmatch(name.casefold()) or _ID.fullmatch(table.titles[column])):
        return False
    ordered = len(set(texts)) == len(texts) and sorted(texts, key=int) in (texts, texts[::-1])
    return ordered or name.casefold().endswith("id")


def _fits_throughout(texts: list[str]) -> bool:
    """An F among Ms is no "false", and a D for "daily" is no draw."""
    are_words = all(map(is_value, texts)) and set(map(word, texts)) - (DRAWS - {"t"})
    return any(map(is_number, texts)) or bool(are_words)


def _candidates(table: Table, columns: list[int]) -> list[int]:
    """Numbers and words if there are any; else durations; else an empty column, to be refused."""
    numeric = [i for i in columns if table.kind(i) == "value" and not holds_times(table, i)]
    measured = [i for i in numeric if not _numbers_the_rows(table, i)]
    if measured:
        return [i for i in measured if _fits_throughout(table.present(i))] or measured
    clocks = [i for i in columns if table.kind(i) == "clock"]
    durations = [i for i in clocks if DURATION.fullmatch(table.present(i)[-1])]
    empty = [i for i in columns if table.kind(i) is None and table.titles[i]]
    if durations or empty:
        return durations or empty[:1]
    only_numbers = not any(table.titles[i] for i in columns if i not in numeric)
    return numeric if only_numbers else []


def value_column(table: Table, columns: list[int]) -> int:
    """The one of `columns` that could hold the values. An index never does."""
    found = _candidates(table, [i for i in columns if i not in table.index])
    if len(found) > 1:
        message = f"Several columns could hold the values, {table.listed(found)}; "
        message += f"choose with {keyword('column')}"
        if table.own_name(found[0]) is None:
            message += f" (or {keyword('sep', 'none')} if it is one)"
        if len({table.titles[i].rstrip("0123456789") for i in found}) == 1:  # x1, x2 and so on
            raise ValueError(f"{message}. {SUBGROUPS}")
        raise ValueError(f"{message}.")
    if not found:
        labels = [i for i in range(len(table.names)) if table.kind(i) == "value"]
        others = f" but the times or labels in {table.listed(labels)}" if labels else ""
        raise ValueError(
            f"No column{others} holds numbers, W/L, yes/no or true/false. Name one with "
            f"{keyword('column')} to see what is wrong with it, or check {keyword('sep')}. If the "
            f"layout is unusual: {USE_PANDAS}"
        )
    return found[0]
