"""Step 4: from the chosen columns' cells to numbers, on their times and in time order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...checks import Flags, Integers
from ...keywords import keyword
from ..cells import Covered
from ..selecting import Choice, Role
from ..settings import ReadSettings
from .gap_codes import check_for_codes
from .labels import Labels
from .panels import refuse_several_series
from .times import time_converter
from .values import Values


@dataclass(frozen=True)
class Columns:
    """`frame` has "value", and "size" and "group" if asked for, on the times that were found."""

    frame: pd.DataFrame
    labels: pd.Index  # of the rows: those times, or else the index of a frame in memory
    names: dict[Role, str | None]  # the columns' own
    positions: Integers  # of the rows within their series, counting any that were skipped
    notes: list[str]


def _converter(choice: Choice, role: Role, settings: ReadSettings) -> Values | Labels:
    if role in ("group", "label"):
        return Labels(choice.table, choice.roles[role], are_groups=role == "group")
    return Values(choice.table, choice.roles[role], settings.decimal, settings.missing_codes)


def _converted(choice: Choice, settings: ReadSettings, notes: list[str]) -> pd.DataFrame:
    """One pass through the table, which keeps nothing but the converted columns.

    Besides the roles and any "time", each row has its "row" in the source, and its "position".
    """
    table, time = choice.table, choice.time
    converters = {role: _converter(choice, role, settings) for role in choice.roles}
    clock = time_converter(table, time, settings) if time else None
    numbers = []
    for block in table.blocks([*choice.roles.values(), *(time.columns if time else [])]):
        notes += block.notes
        if len(block.rows) == 0:
            continue
        for converter, cells in zip(converters.values(), block.cells, strict=False):
            if table.origin.has_merged_cells and isinstance(converter, Values):
                cells = ["" if isinstance(cell, Covered) else cell for cell in cells]
            converter.add(block.rows, cells)
        if time and clock:
            clock.add(block.rows, time.cells(block.cells[len(converters) :]))
        numbers.append(block.rows.astype(np.int32))
    if not numbers:
        raise ValueError("The file has no rows of data.")

    columns: dict[str, object] = {"row": np.concatenate(numbers)}
    for role, each in (converters | ({"time": clock} if clock else {})).items():
        columns[role], told = each.finish()
        notes += told
    frame = pd.DataFrame(columns, copy=False)
    frame["position"] = np.arange(len(frame))
    if "group" in frame:
        frame["position"] = frame.groupby("group", observed=True, dropna=False).cumcount()
    return frame


def _runs_one_way(frame: pd.DataFrame) -> bool:
    """Whether the times rise throughout, or fall throughout, within each group."""
    numbers = frame["time"].astype(float)
    if "group" in frame:
        numbers = numbers.groupby(frame["group"], observed=True)
    steps = numbers.diff().dropna()
    return bool((steps > 0).all() or (steps < 0).all())


def _complete_rows(frame: pd.DataFrame, choice: Choice, missing: str, notes: list[str]) -> Flags:
    """Which rows have all their cells."""
    gaps = {choice.roles[role]: frame[role].isna().to_numpy() for role in choice.roles}
    if choice.time and "time" in frame:
        gaps[choice.time.columns[0]] = frame["time"].isna().to_numpy()
    for column, absent in gaps.items():
        name = choice.table.shown(column)
        if absent.all():
            raise ValueError(f"Column {name!r} has no values: every one is missing.")
        if not absent.any():
            continue
        place = f"{frame['row'][absent.argmax()]}, column {name!r}"
        if missing == "raise":
            remedy = f"Fill it in, or pass {keyword('missing', 'skip')}."
            raise ValueError(f"Row {place}: the value is missing. {remedy}")
        notes.append(f"Skipped {absent.sum():,} row(s) with a missing value, first row {place}.")
    keep = ~np.logical_or.reduce(list(gaps.values()))
    if not keep.any():
        raise ValueError("No values are left: every row has a missing cell.")
    return keep


def _is_newest_first(frame: pd.DataFrame) -> bool:
    """Whether each series' times fall, and some of them tie."""
    times = frame["time"]
    if "group" not in frame:
        return times.is_monotonic_decreasing and not times.is_unique
    by_group = times.groupby(frame["group"], observed=True)
    return by_group.is_monotonic_decreasing.all() and frame.duplicated(["group", "time"]).any()


def _in_time_order(frame: pd.DataFrame, columns: str, notes: list[str]) -> pd.DataFrame:
    times, is_reversed = frame["time"], _is_newest_first(frame)
    if "group" not in frame or is_reversed:  # groups that lie end to end are worth no note
        state = "newest first" if is_reversed or times.is_monotonic_decreasing else "out of order"
        ties = "; rows that share a time were reversed too" if is_reversed else ""
        if not is_reversed and not times.is_unique:
            ties = "; ties keep the file's order"
        notes.append(f"The rows were {state}, and are now sorted by {columns}{ties}.")
    return (frame[::-1] if is_reversed else frame).sort_values("time", kind="stable")


def _index(frame: pd.DataFrame, choice: Choice, timeless: bool, notes: list[str]) -> pd.Index:
    """What places each row: its time, its text, its label in a frame, or its position."""
    table, own = choice.table, choice.table.origin.labels
    if choice.time and "time" in frame:
        times = pd.Index(frame["time"]).rename(table.own_name(choice.time.columns[0]))
        return times.astype(np.int64) if times.dtype == "Int64" else times
    if "label" in choice.roles:
        name = table.shown(choice.roles["label"])
        notes.append(f"{name!r} labels the rows, which keep their order.")
        return pd.Index(frame["label"].to_numpy(object), dtype=object, name=name)
    if own is not None:
        rows = frame["row"].to_numpy() - 1
        return own[rows] if own.nlevels == 1 else pd.Index(rows)
    if not timeless:
        remedy = f"{keyword('time')} names one."
        notes.append(f"No time column was found, so the file's order was used; {remedy}")
    return pd.RangeIndex(len(frame))


def convert(choice: Choice, settings: ReadSettings) -> Columns:
    """The chosen columns as numbers, with no gaps, in time order."""
    table, time = choice.table, choice.time
    notes = [*table.origin.notes, *choice.notes]
    frame = _converted(choice, settings, notes)
    if time and settings.where is not False:
        refuse_several_series(choice, pd.Index(frame["time"]), frame.get("group"))
    if time and not time.sure and not _runs_one_way(frame):
        del frame["time"]
    keep = _complete_rows(frame, choice, settings.missing, notes)
    if not keep.all():
        frame = frame[keep]
    if time and "time" in frame and not frame["time"].is_monotonic_increasing:
        frame = _in_time_order(frame, table.listed(time.columns), notes)
    name = table.shown(choice.roles["value"])
    notes += check_for_codes(frame["value"].to_numpy(), name, settings.missing_codes)

    values = frame[[role for role in choice.roles if role != "label"]]
    values.index = labels = _index(frame, choice, settings.time is False, notes)
    timed_by_index = time is not None and time.columns == list(table.index)
    if table.origin.labels is not None and timed_by_index and len(table.index) == 1:
        labels = table.origin.labels[frame["row"].to_numpy() - 1]
    names = {role: table.own_name(column) for role, column in choice.roles.items()}
    return Columns(values, labels, names, frame["position"].to_numpy(), list(dict.fromkeys(notes)))
