"""Notices a table that holds several series, one under another.

In a log of events, times tie too; but no column then has each of its values at each time.
"""

import numpy as np
import pandas as pd

from ...checks import Integers
from ...keywords import keyword
from ..cells import selected
from ..selecting import Choice
from ..table import Table
from ..time_names import TIME_NAME
from .labels import Labels

MOST_CELLS = 1_000_000  # the column of groups is found from a sample of this size
MOST_KEYS = 4  # columns that together tell the series apart
TIED_SHARE = 0.05  # if fewer of the rows tie in time, it is one series
REPEATED_SHARE = 0.02  # so many of a group's rows may repeat a time
FILLED_SHARE = 0.75  # a group must have a row at so many of the times that it spans


def _is_panel(frame: pd.DataFrame, keys: list[int]) -> bool:
    """Whether each group has one row at nearly every time from its first to its last."""
    if frame.duplicated(["time", *keys]).mean() > REPEATED_SHARE:
        return False
    spans = frame.groupby(keys, observed=True, dropna=False)["time"].agg(["min", "max", "size"])
    filled = spans["size"].sum() / (spans["max"] - spans["min"] + 1).sum()
    return filled > FILLED_SHARE and spans["size"].mean() >= 2 and len(spans) > 1


def _sampled(table: Table, times: Integers, columns: list[int]) -> pd.DataFrame:
    """The labels in those columns at every so many times, and the rank of each time."""
    stride = min(1 + len(times) * len(columns) // MOST_CELLS, max((times.max() + 1) // 4, 1))
    chosen = (times >= 0) & (times % stride == 0)
    columns = columns[: max(MOST_KEYS, MOST_KEYS * MOST_CELLS // int(chosen.sum()))]
    labels = {i: Labels(table, i) for i in columns}
    start = 0
    for block in table.blocks(columns):
        keep = chosen[start : start + len(block.rows)]
        start += len(block.rows)
        for i, cells in zip(columns, block.cells, strict=True):
            labels[i].add(block.rows[keep], selected(cells, keep))
    frame = pd.DataFrame({i: each.finish()[0] for i, each in labels.items()})
    frame["time"] = times[chosen] // stride
    return frame


def _key_columns(table: Table, times: Integers, columns: list[int]) -> dict[int, str]:
    """Those of `columns` for whose values the times repeat, each with one value as an example."""
    counts = np.bincount(times[times >= 0])
    tied = counts[counts > 1]
    if len(tied) < 2 or tied.sum() < TIED_SHARE * len(times):
        return {}
    columns = [i for i in columns if table.is_readable(i)]
    if not columns:
        return {}
    frame = _sampled(table, times, columns)
    columns = [i for i in columns if i in frame]
    columns = [i for i in columns if 1 < frame[i].nunique(dropna=False) <= len(frame) / 2]
    columns.sort(key=lambda i: table.kind(i) != "text")
    keys: list[int] = []
    while len(keys) < min(MOST_KEYS, len(columns)):
        rest = [i for i in columns if i not in keys]
        for last in rest:
            if _is_panel(frame, [*keys, last]):
                return {i: str(frame[i].dropna().iloc[0]) for i in [*keys, last]}
        likely = [i for i in rest if table.kind(i) == "text"] or rest
        keys.append(min(likely, key=lambda i: frame.duplicated(["time", *keys, i]).sum()))
    return {}


def refuse_several_series(choice: Choice, times: pd.Index, groups: pd.Series | None) -> None:
    """Refuse times that repeat for each value of some spare column, within the known `groups`."""
    table, columns = choice.table, choice.spare
    if choice.time and not choice.time.sure:  # days may repeat within months
        columns = [i for i in columns if not TIME_NAME.fullmatch(table.titles[i])]
    one_way = times.is_monotonic_increasing or times.is_monotonic_decreasing
    if not columns or (one_way and times.is_unique):
        return
    ranks = pd.factorize(times, sort=True)[0]
    if groups is not None:
        known = (ranks >= 0) & groups.notna().to_numpy()
        within = groups.cat.codes.to_numpy(np.int64) * (ranks.max() + 1) + ranks
        ranks = pd.factorize(pd.arrays.IntegerArray(within, ~known), sort=True)[0]
    keys = _key_columns(table, ranks, columns)
    if keys:
        example = {table.names[i]: label for i, label in keys.items()}
        raise ValueError(
            "The table holds several series: the times repeat once for each value of "
            f"{table.listed(list(keys))}. Pick one, as in {keyword('where', example)}, or keep "
            f"them as one stream with {keyword('where', False)}. detect answers for each, with "
            f"{keyword('by', next(iter(example)))}."
        )
