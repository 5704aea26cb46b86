"""Step 3: from a table to the rows that are wanted, and the part that each column plays."""

from dataclasses import dataclass
from typing import Literal

from ..settings import ReadSettings
from ..table import Table
from ..time_names import periods_among
from .reshaping import as_long, restricted, with_late_samples
from .time_columns import Time, chosen_time, find_time, unread_times
from .value_column import value_column

Role = Literal["value", "size", "group", "label"]


@dataclass(frozen=True)
class Choice:
    """The columns to convert. `spare` are those with no part, which may yet tell series apart."""

    table: Table
    roles: dict[Role, int]
    time: Time | None
    spare: list[int]
    notes: list[str]


def _named_roles(table: Table, settings: ReadSettings) -> dict[Role, int]:
    roles: dict[Role, int] = {}
    if settings.column is not None:
        roles["value"] = table.find("column", settings.column)
    if settings.size_option:
        roles["size"] = table.find(settings.size_option, getattr(settings, settings.size_option))
    if settings.by is not None:
        roles["group"] = table.find("by", settings.by)
    return roles


def _spare(table: Table, settings: ReadSettings, used: list[int]) -> list[int]:
    taken = {*used, *(table.find("where", name) for name in settings.conditions)}
    return [i for i in range(len(table.names)) if i not in taken]


def _with_times_across(table: Table, periods: dict[int, str], settings: ReadSettings) -> Choice:
    """Rows are picked before the table is made long, so that the limit counts only those kept."""
    early = {name: value for name, value in settings.conditions.items() if table.matching(name)}
    late = {name: value for name, value in settings.conditions.items() if name not in early}
    table = restricted(as_long(restricted(table, early), periods), late)
    time = len(table.names) - 2
    value = len(table.names) - 1
    roles: dict[Role, int] = {"value": value, **_named_roles(table, settings)}
    spare = _spare(table, settings, [time, *roles.values()])
    return Choice(table, roles, chosen_time(table, time, []), spare, [])


def choose_columns(table: Table, settings: ReadSettings) -> Choice:
    """The columns that were named, and those of the values and the times if only one fits."""
    is_time_open = settings.time is None or settings.time is True
    if settings.column is None and is_time_open and (periods := periods_among(table.names)):
        return _with_times_across(table, periods, settings)

    table = restricted(table, settings.conditions)
    roles = _named_roles(table, settings)
    spare = _spare(table, settings, list(roles.values()))
    if "value" not in roles:
        table = with_late_samples(table, spare)

    time, notes = None, []
    if is_time_open:
        time = find_time(table, spare, values_named="value" in roles)
        notes = unread_times(table, spare) if time is None else []
    elif settings.time is not None and settings.time is not False:
        column = table.find("time", settings.time)
        if settings.text_labels and table.kind(column) == "text":
            roles["label"] = column
        else:
            time = chosen_time(table, column, spare, values_named="value" in roles)
    time_columns = time.columns if time else []

    if "value" not in roles:
        candidates = _spare(table, settings, [*roles.values(), *time_columns])
        roles = {"value": value_column(table, candidates), **roles}
    spare = _spare(table, settings, [*roles.values(), *time_columns])
    return Choice(table, roles, time, spare, notes)
