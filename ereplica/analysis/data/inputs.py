"""From a file, a frame or a list to the series that `detect` is asked about."""

import io
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...checks import Integers
from ...observations import Observations
from ...observations.support import EXPOSURE, TRIALS
from ...reading.converting import Columns
from ...reading.limits import MAX_BYTES
from ...reading.opening import is_file
from ...reading.opening.frames import as_frame
from ...reading.series import read_columns
from ...reading.settings import ReadSettings
from .measurements import Measurements, RateKind, Rates

RATE_KINDS: dict[str | None, RateKind] = {"trials": "binomial", "exposure": "poisson"}


@dataclass(frozen=True)
class Inputs:
    """`series` has each group's measurements by its name, which is None if there are no groups."""

    series: dict[Hashable, Measurements]
    columns: list[str | None]
    notes: list[str]


def _rereadable(source: object) -> object:
    """An open file's contents as a file that can be read again, even if it was a pipe."""
    if not hasattr(type(source), "read") or isinstance(source, io.BytesIO):
        return source
    content = source.read(MAX_BYTES + 1)  # type: ignore[attr-defined]  # enough to be refused
    return io.BytesIO(content if isinstance(content, bytes) else content.encode())


def _read(data: object, settings: ReadSettings) -> Columns:
    if is_file(data):
        return read_columns(data, settings)
    frame, is_one_series = as_frame(data)
    if is_one_series and isinstance(frame, pd.DataFrame):
        names_a_column = settings.column is not None or settings.size_option
        if names_a_column or (settings.by is not None and frame.index.nlevels == 1):
            raise ValueError(
                "column, by, trials and exposure name columns: pass a frame or a file."
            )
        settings = replace(settings, column=frame.columns[0])
    return read_columns(frame, settings)


def _with_a_rate(read: Columns, kind: RateKind) -> Columns:
    """Refuses impossible rows, and leaves out those that are out of nothing."""
    frame, names = read.frame, [read.names["value"], read.names["size"]]
    pairs = Observations(frame[["value", "size"]].to_numpy().copy(), read.labels, names)
    pairs.checked(TRIALS if kind == "binomial" else EXPOSURE, skip_missing=False)
    kept = (frame["size"] != 0).to_numpy()
    if kept.all():
        return read
    if not kept.any():
        raise ValueError(f"Every value of {names[1]!r} is 0, so there is no rate.")
    note = f"Passed over {np.sum(~kept):,} row(s) where {names[1]!r} is 0."
    notes = [*read.notes, note]
    return Columns(frame[kept], read.labels[kept], read.names, read.positions[kept], notes)


def _members(frame: pd.DataFrame) -> Mapping[Hashable, slice | Integers]:
    """The rows of each group."""
    if "group" not in frame:
        return {None: slice(None)}
    places, groups = pd.factorize(frame["group"])
    members = np.split(places.argsort(kind="stable"), np.bincount(places).cumsum()[:-1])
    return dict(zip(groups.tolist(), members, strict=True))


def _groups(read: Columns, settings: ReadSettings) -> Iterator[tuple[Hashable, Measurements]]:
    frame = read.frame
    kind = RATE_KINDS.get(settings.size_option)
    name = read.names["value"] or "value"
    if read.names.get("size"):
        name = f"{name} per {read.names['size']}"
    values = frame["value"].to_numpy(float)
    sizes = frame["size"].to_numpy(float) if kind else values
    for group, rows in _members(frame).items():
        own = values[rows].copy()
        positions = read.positions[rows]
        rates = None
        if kind:
            rates = Rates(kind, own, sizes[rows].copy())
            own = rates.counts / rates.sizes
        given = None if read.labels is frame.index else read.labels[rows]
        yield group, Measurements(name, frame.index[rows], positions, own, rates, given)


def read_inputs(data: object, all_settings: list[ReadSettings], listed: bool) -> Inputs:
    """`all_settings` has one for each column, and if those were `listed` they name groups."""
    several = len(all_settings) > 1
    if several:
        data = _rereadable(data)
    series: dict[Hashable, Measurements] = {}
    columns: list[str | None] = []
    notes: list[str] = []
    for settings in all_settings:
        if several and isinstance(data, io.IOBase):
            data.seek(0)
        read = _read(data, settings)
        if settings.size_option:
            read = _with_a_rate(read, RATE_KINDS[settings.size_option])
        column = read.names["value"]
        if column is not None and column in columns:
            raise ValueError(f"The column {column!r} is asked for twice.")
        key = settings.column if column is None else column
        for group, measurements in _groups(read, settings):
            if listed:
                group = key if settings.by is None else (group, key)
            series[group] = measurements
        columns.append(column)
        notes += read.notes
    return Inputs(series, columns, list(dict.fromkeys(notes)))
