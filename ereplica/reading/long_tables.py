"""Tables that hold several series: one under another, or one to a row with times across."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .cells import as_text
from .readings import distinct
from .table import SAMPLE, Block, Table

MOST_CELLS = 1_000_000  # that are looked at to find the column of groups
_FLAGS = re.compile(r"(?<=[\d:]) [a-z]{1,3}$")  # Eurostat's, as in "12.3 p"


def as_long(table: Table, periods: dict[int, str], notes: list[str]) -> Table:
    """The table with a row for each cell under `periods`, in new last columns, time and value."""
    labels = [i for i in range(len(table.names)) if i not in periods]
    times = list(periods.values())
    flagged = any("\\time" in table.title(i) for i in labels)
    notes.append(
        f"The times run across the columns, from {times[0]} to {times[-1]}."
        + " Letters that flag a value were passed over." * flagged
    )

    def melted(columns: dict[int, Any], wanted: int) -> list[Any]:
        if wanted < len(labels):
            return [cell for cell in columns[labels[wanted]] for _ in times]
        if wanted == len(labels):
            return times * len(columns[min(periods)])
        cells = [cell for row in zip(*(columns[i] for i in periods), strict=True) for cell in row]
        return [_FLAGS.sub("", as_text(cell)) for cell in cells] if flagged else cells

    def blocks(wanted: list[int]) -> Iterator[Block]:
        needed = [*(labels[i] for i in wanted if i < len(labels)), *periods]
        for rows, cells in table.blocks(needed):
            columns = dict(zip(needed, cells, strict=True))
            yield rows.repeat(len(times)), [melted(columns, i) for i in wanted]

    names = [*(table.names[i] for i in labels), "time", "value"]
    first = {i: sample[: 1 + SAMPLE // len(times)] for i, sample in enumerate(table.samples)}
    return Table(names, [melted(first, i) for i in range(len(names))], blocks, table.delimiter)


def labels_of(cells: Any) -> tuple[Any, list[str]]:
    places, unique = distinct(cells)
    return places, list(map(as_text, unique))


def restricted(table: Table, wanted: dict[int, Any]) -> Table:
    """Only the rows that have the `wanted` value in each of those columns."""

    def matches(label: str, value: Any) -> bool:
        text = as_text(value)
        return text in (label, label.removesuffix(" 00:00:00")) or text == f"{label} 00:00:00"

    def blocks(columns: list[int]) -> Iterator[Block]:
        seen: dict[int, dict[str, None]] = {i: {} for i in wanted}
        hit, found = set(), False
        for rows, cells in table.blocks([*columns, *wanted]):
            keep = np.ones(len(rows), bool)
            for (i, value), part in zip(wanted.items(), cells[len(columns) :], strict=True):
                places, labels = labels_of(part)
                fits = np.array([matches(label, value) for label in labels])
                keep &= fits[places]
                hit |= {i} if fits.any() else set()
                seen[i] |= dict.fromkeys(labels[: 30 * (len(seen[i]) < 30)])
            if keep.any():
                found = True
                yield rows[keep], [select(part, keep) for part in cells[: len(columns)]]
        for i in wanted.keys() - hit:
            some = ", ".join(map(repr, list(seen[i])[:20])) + ", ..." * (len(seen[i]) > 20)
            raise ValueError(f"No row has {wanted[i]!r} in {table.names[i]!r}, which holds {some}.")
        if not found:
            raise ValueError("No one row has all the values in where=.")

    return Table(table.names, table.samples, blocks, table.delimiter, table.aliases)


def select(cells: Any, keep: Any) -> Any:
    return cells[keep] if isinstance(cells, pd.Series) else [cells[i] for i in np.flatnonzero(keep)]


def _is_panel(frame: pd.DataFrame, keys: list[int]) -> bool:
    """Each group has one row at nearly every time from its first to its last."""
    if frame.duplicated(["time", *keys]).mean() > 0.02:
        return False
    spans = frame.groupby(keys)["time"].agg(["min", "max", "size"])
    filled = spans["size"].sum() / (spans["max"] - spans["min"] + 1).sum()
    return filled > 0.75 and spans["size"].mean() >= 2 and len(spans) > 1


def group_columns(table: Table, times: Any, columns: list[int]) -> dict[int, str]:
    """Those of `columns` for whose values the `times` repeat, each with one value as an example.

    In a log of events, times tie too; but no column then has each value at each time.
    """
    places = pd.factorize(times, sort=True)[0]
    counts = np.bincount(places[places >= 0])
    if not columns or (counts > 1).sum() < 2 or counts[counts > 1].sum() < len(places) / 20:
        return {}
    stride = min(1 + len(places) * len(columns) // MOST_CELLS, max(len(counts) // 4, 1))
    chosen = (places >= 0) & (places % stride == 0)
    columns = columns[: max(4, 4 * MOST_CELLS // int(chosen.sum()))]
    parts: list[list[Any]] = [[] for _ in columns]
    done = 0
    for numbers, cells in table.blocks(columns):
        keep = chosen[done : (done := done + len(numbers))]
        for part, each in zip(parts, cells, strict=True):
            codes, labels = labels_of(select(each, keep))
            part.append(np.array(labels, object)[codes])
    frame = pd.DataFrame({i: np.concatenate(part) for i, part in zip(columns, parts, strict=True)})
    columns = [i for i in columns if 1 < frame[i].nunique() <= len(frame) / 2]
    columns.sort(key=lambda i: table.kinds[i] != "text")
    frame["time"] = places[chosen] // stride
    keys: list[int] = []
    while len(keys) < min(4, len(columns)):
        rest = [i for i in columns if i not in keys]
        if (last := next((i for i in rest if _is_panel(frame, [*keys, i])), None)) is not None:
            return {i: str(frame[i].iloc[0]) for i in [*keys, last]}
        named = [i for i in rest if table.kinds[i] == "text"] or rest
        keys.append(min(named, key=lambda i: frame.duplicated(["time", *keys, i]).sum()))
    return {}
