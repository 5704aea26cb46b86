"""Step 4: from the chosen columns' cells to numbers, on their times and in time order."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...checks import Flags, Integers
from ...keywords import keyword
from ..cells import Covered
from ..selecting import Choice, Role
from ..settings import ReadSettings
from .labels import Labels
from .panels import refuse_several_series
from .times import time_converter
from .values import Values, likely_codes


@dataclass(frozen=True)
class Columns:
    """`frame` has "value", and "size" and "group" if asked for, on the times that were found."""

    frame: pd.DataFrame
    labels: pd.Index  # of the rows: those times, or else the index of a frame in memory
    names: dict[Role, str | None]  # the columns' own
    positions: Integers  # of the rows within their series, counting any that were skipped
    notes: list[str]


@dataclass(frozen=True)
class _Converted:
    frame: pd.DataFrame
    times: pd.Index | None
    rows: Integers  # where each came from, from 1
    positions: Integers
    notes: list[str]

    def take(self, selection: Flags | Integers, notes: list[str]) -> "_Converted":
        frame = self.frame.iloc[selection].reset_index(drop=True)
        times = None if self.times is None else self.times[selection]
        return _Converted(
            frame, times, self.rows[selection], self.positions[selection], self.notes + notes
        )


def _converter(choice: Choice, role: Role, settings: ReadSettings) -> Values | Labels:
    if role in ("group", "label"):
        return Labels(choice.table, choice.roles[role], are_groups=role == "group")
    return Values(choice.table, choice.roles[role], settings.decimal, settings.missing_codes)


def _converted(choice: Choice, settings: ReadSettings) -> _Converted:
    """One pass through the table, which keeps nothing but the converted columns."""
    table, time = choice.table, choice.time
    converters = {role: _converter(choice, role, settings) for role in choice.roles}
    clock = time_converter(table, time, settings) if time else None
    numbers = []
    notes: list[str] = []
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

    columns, times = {}, None
    for role, converter in converters.items():
        columns[role], told = converter.finish()
        notes += told
    if clock:
        times, told = clock.finish()
        notes += told
    frame = pd.DataFrame(columns, copy=False)
    positions = np.arange(len(frame))
    if "group" in frame:
        positions = frame.groupby("group", observed=True, dropna=False).cumcount().to_numpy()
    return _Converted(frame, times, np.concatenate(numbers), positions, notes)


def _runs_one_way(frame: pd.DataFrame, times: pd.Index) -> bool:
    """Whether the numbers rise throughout, or fall throughout, within each group."""
    numbers = pd.Series(times.to_numpy(float, na_value=np.nan))
    if "group" in frame:
        numbers = numbers.groupby(frame["group"], observed=True)
    steps = numbers.diff().dropna()
    return bool((steps > 0).all() or (steps < 0).all())


def _without_gaps(data: _Converted, choice: Choice, missing: str) -> _Converted:
    gaps = {choice.roles[role]: data.frame[role].isna().to_numpy() for role in choice.roles}
    if choice.time and data.times is not None:
        gaps[choice.time.columns[0]] = data.times.isna()
    notes = []
    for column, absent in gaps.items():
        name = choice.table.shown(column)
        if absent.all():
            raise ValueError(f"Column {name!r} has no values: every one is missing.")
        if not absent.any():
            continue
        place = f"{data.rows[absent.argmax()]}, column {name!r}"
        if missing == "raise":
            raise ValueError(
                f"Row {place}: the value is missing. Fill it in, or pass "
                f"{keyword('missing', 'skip')}."
            )
        notes.append(f"Skipped {absent.sum():,} row(s) with a missing value, first row {place}.")
    if not notes:
        return data
    keep = ~np.logical_or.reduce(list(gaps.values()))
    if not keep.any():
        raise ValueError("No values are left: every row has a missing cell.")
    return data.take(keep, notes)


def _in_time_order(data: _Converted, choice: Choice) -> _Converted:
    times = data.times
    if choice.time is None or times is None or times.is_monotonic_increasing:
        return data
    order = times.argsort(kind="stable")
    if "group" in data.frame:  # groups that lie end to end are no disorder worth a note
        return data.take(order, [])
    state = "newest first" if times.is_monotonic_decreasing else "out of order"
    note = (
        f"The rows were {state}, and are now sorted by {choice.table.listed(choice.time.columns)}"
    )
    if not times[order].is_unique:
        note += "; ties keep the file's order"
    return data.take(order, [f"{note}."])


def _code_notes(data: _Converted, choice: Choice) -> list[str]:
    name = choice.table.shown(choice.roles["value"])
    return [
        f"{code:.12g} stands apart in {name!r}, and looks like a code for a missing value. If it "
        f"is one, pass {keyword('na_values', [code])} and {keyword('missing', 'skip')}."
        for code in likely_codes(data.frame["value"].to_numpy())
    ]


def _index(data: _Converted, choice: Choice, settings: ReadSettings) -> tuple[pd.Index, list[str]]:
    """What places each row: its time, its text, its label in a frame, or its position."""
    table, own = choice.table, choice.table.origin.labels
    if choice.time and data.times is not None:
        times = data.times.astype(np.int64) if data.times.dtype == "Int64" else data.times
        return times.rename(table.own_name(choice.time.columns[0])), []
    if "label" in choice.roles:
        name = table.shown(choice.roles["label"])
        texts = pd.Index(data.frame["label"].to_numpy(object), dtype=object, name=name)
        return texts, [f"{name!r} labels the rows, which keep their order."]
    if own is not None:
        return (own[data.rows - 1] if own.nlevels == 1 else pd.Index(data.rows - 1)), []
    note = f"No time column was found, so the file's order was used; {keyword('time')} names one."
    return data.frame.index, [] if settings.time is False else [note]


def convert(choice: Choice, settings: ReadSettings) -> Columns:
    """The chosen columns as numbers, with no gaps, in time order."""
    table, time = choice.table, choice.time
    data = _converted(choice, settings)
    if time and data.times is not None:
        if settings.where is not False:
            refuse_several_series(choice, data.times, data.frame.get("group"))
        if not time.sure and not _runs_one_way(data.frame, data.times):
            data = replace(data, times=None)
    data = _in_time_order(_without_gaps(data, choice, settings.missing), choice)

    index, index_notes = _index(data, choice, settings)
    frame = data.frame[[role for role in choice.roles if role != "label"]]
    frame.index = labels = index
    timed_by_index = time is not None and time.columns == list(table.index)
    if table.origin.labels is not None and timed_by_index and len(table.index) == 1:
        labels = table.origin.labels[data.rows - 1]
    names = {role: table.own_name(column) for role, column in choice.roles.items()}
    notes = [*table.origin.notes, *choice.notes, *data.notes, *_code_notes(data, choice)]
    return Columns(frame, labels, names, data.positions, list(dict.fromkeys(notes + index_notes)))
