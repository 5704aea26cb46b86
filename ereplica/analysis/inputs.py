"""From a file, a frame or a list to the series that `detect` is asked about."""

import io
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..observations import Observations, read_numbers
from ..observations.checked import EXPOSURE, TRIALS
from ..observations.frames import as_pandas
from ..observations.order import as_times
from ..reading.columns import NO_TIME, Columns, Request
from ..reading.series import read_file
from .measurements import Measurements, RateKind, Rates

MOST_GROUPS = 100_000  # at some hundredths of a second each
_INDEX = "(index)"


@dataclass(frozen=True)
class Inputs:
    """`series` has each group's measurements by its name, which is None if there are no groups."""

    series: dict[Hashable, Measurements]
    columns: list[str | None]
    notes: list[str]


def rereadable(source: object) -> object:
    """An open file's contents as a file that can be read again, even if it was a pipe."""
    if not hasattr(type(source), "read") or isinstance(source, io.BytesIO):
        return source
    content = source.read()  # type: ignore[attr-defined]
    return io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)


def _as_frame(data: object, request: Request) -> tuple[pd.DataFrame, Request]:
    table = as_pandas(data)
    if isinstance(table, pd.DataFrame):
        return (table.reset_index() if table.index.nlevels > 1 else table), request
    if request.by is not None or request.sizes or request.column is not None:
        raise ValueError("column, by, trials and exposure name columns: pass a frame or a file.")
    series = read_numbers(table)
    name = "value" if series.name is None else str(series.name)
    return pd.DataFrame({name: series.values}, series.labels), replace(request, column=name)


def _from_memory(data: object, request: Request, notes: list[str]) -> Columns:
    """Read as a file would be, but with the user's own labels."""
    frame, request = _as_frame(data, request)
    if len(frame) == 0:
        raise ValueError("There are no values.")
    table, times = frame, None
    if request.time is None or request.time == frame.index.name:
        times = as_times(frame.index)
        if times is not None:
            table, request = frame.assign(**{_INDEX: times}), replace(request, time=_INDEX)
        elif request.time is not None and request.time not in frame.columns:
            request = replace(request, time=False)  # the index holds labels that are not times
    read = read_file(table, request, notes)
    notes[:] = [note.replace(repr(_INDEX), "their index") for note in notes if note != NO_TIME]
    if times is not None or not read.timed:
        read.frame.index = frame.index[read.rows - 1]
    if request.by is not None and request.by in list(frame.columns):
        read.frame["group"] = frame[request.by].to_numpy()[read.rows - 1]
    return read


def _with_a_rate(read: Columns, kind: RateKind, notes: list[str]) -> Columns:
    """Refuses impossible rows, and leaves out those that are out of nothing."""
    frame, names = read.frame, [read.names["value"], read.names["size"]]
    pairs = Observations(frame[["value", "size"]].to_numpy().copy(), frame.index, names)
    pairs.checked(TRIALS if kind == "binomial" else EXPOSURE, skip_missing=False)
    empty = (frame["size"] == 0).to_numpy()
    if empty.all():
        raise ValueError(f"Every value of {names[1]!r} is 0, so there is no rate.")
    if empty.any():
        notes.append(f"Passed over {empty.sum():,} row(s) where {names[1]!r} is 0.")
    return replace(read, frame=frame[~empty], rows=read.rows[~empty])


def _groups(
    read: Columns, request: Request, kind: RateKind | None
) -> Iterator[tuple[Hashable, Measurements]]:
    frame, name = read.frame, read.names["value"] or "value"
    if read.names.get("size"):
        name = f"{name} per {read.names['size']}"
    selections: Mapping[Hashable, slice | np.ndarray] = {None: slice(None)}
    if request.by is not None:
        places, groups = pd.factorize(frame["group"])
        if len(groups) > MOST_GROUPS:
            raise ValueError(
                f"{read.names['group']!r} has {len(groups):,} groups, and the limit is "
                f"{MOST_GROUPS:,}. Is it the right column?"
            )
        members = np.split(places.argsort(kind="stable"), np.bincount(places).cumsum()[:-1])
        selections = dict(zip(groups.tolist(), members, strict=True))
    values = frame["value"].to_numpy(float)
    sizes = frame["size"].to_numpy(float) if kind else values
    # Row numbers show where values were skipped, unless other series lie between the rows.
    alone = request.by is None and not request.where and (np.diff(read.rows) > 0).all()
    for group, rows in selections.items():
        own = values[rows].copy()
        positions = read.rows.astype(np.int64) if alone else np.arange(len(own))
        rates = None
        if kind:
            rates = Rates(kind, own, sizes[rows].copy())
            own = rates.counts / rates.sizes
        yield group, Measurements(name, frame.index[rows], positions, own, rates)


def read_inputs(
    data: object, requests: list[Request], listed: bool, opening: Mapping[str, str | int | None]
) -> Inputs:
    """`requests` has one for each column, and if those were `listed` they name groups.

    `opening` has the options that open a file.
    """
    several = len(requests) > 1
    from_file = isinstance(data, str | Path) or hasattr(type(data), "read")
    if several and from_file:
        data = rereadable(data)
    series: dict[Hashable, Measurements] = {}
    columns: list[str | None] = []
    all_notes: list[str] = []
    for request in requests:
        notes: list[str] = []
        if several and isinstance(data, io.IOBase):
            data.seek(0)
        if from_file:
            read = read_file(data, request, notes, **opening)
        else:
            read = _from_memory(data, request, notes)
        kind: RateKind | None = None
        if request.sizes:
            kind = "binomial" if request.sizes[0] == "trials" else "poisson"
            read = _with_a_rate(read, kind, notes)
        column = read.names["value"]
        if column is not None and column in columns:
            raise ValueError(f"The column {column!r} is asked for twice.")
        key = request.column if column is None else column
        for group, measurements in _groups(read, request, kind):
            if listed:
                group = key if request.by is None else (group, key)
            series[group] = measurements
        columns.append(column)
        all_notes += notes
    return Inputs(series, columns, list(dict.fromkeys(all_notes)))
