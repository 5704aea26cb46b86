"""`detect`: did it change, and when?"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..observations import Observations, read_numbers
from ..observations.checked import EXPOSURE, TRIALS
from ..observations.frames import as_pandas
from ..observations.order import as_times
from ..reading.columns import NO_TIME, Columns, Request
from ..reading.series import read_file
from .clock import Clock
from .examining import Examiner, Verdict
from .findings import Findings, Part
from .segmenting import Budget
from .streams import Ranks, Rates

_INDEX = "(index)"


def _as_frame(data: Any, request: Request) -> pd.DataFrame:
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        return data.reset_index() if data.index.nlevels > 1 else data
    if request.by is not None or request.sizes or request.column is not None:
        raise ValueError("column, by, trials and exposure name columns: pass a frame or a file.")
    series = read_numbers(data)
    request.column = "value" if series.name is None else str(series.name)
    return pd.DataFrame({request.column: series.values}, series.labels)


def _from_memory(data: Any, request: Request, notes: list[str]) -> Columns:
    """Read as a file would be, but with the user's own labels."""
    frame = table = _as_frame(data, request)
    if len(frame) == 0:
        raise ValueError("There are no values.")
    indexed = request.time is None or request.time == frame.index.name is not None
    times = as_times(frame.index) if indexed else None
    if times is not None:
        table, request.time = frame.assign(**{_INDEX: times}), _INDEX
    read = read_file(table, request, notes)
    notes[:] = [note.replace(repr(_INDEX), "their index") for note in notes if note != NO_TIME]
    if times is not None or not read.timed:
        read.frame.index = frame.index[read.rows - 1]
    if request.by is not None and request.by in list(frame.columns):
        read.frame["group"] = frame[request.by].to_numpy()[read.rows - 1]
    return read


def _examine(rows: pd.DataFrame, kind: str | None, examiner: Examiner) -> Verdict:
    values = rows["value"].to_numpy(copy=True)
    if len(values) < 3:
        return Verdict(Ranks(values), [])
    if kind is None:
        return examiner.values(lambda slots: Ranks(values, slots))
    return examiner.rates(Rates(rows[["value", "size"]].to_numpy().copy(), kind))


def _checked_rates(read: Columns, kind: str, notes: list[str]) -> None:
    """Refuses impossible rows, and leaves out those that are out of nothing."""
    frame, names = read.frame, [read.names["value"], read.names["size"]]
    pairs = Observations(frame[["value", "size"]].to_numpy().copy(), frame.index, names)
    pairs.checked(TRIALS if kind == "binomial" else EXPOSURE, skip_missing=False)
    if (empty := (frame["size"] == 0).to_numpy()).all():
        raise ValueError(f"Every value of {names[1]!r} is 0, so there is no rate.")
    if empty.any():
        notes.append(f"Passed over {empty.sum():,} row(s) where {names[1]!r} is 0.")
        read.frame, read.rows = frame[~empty], read.rows[~empty]


def detect(
    data: Any,
    column: str | int | None = None,
    *,
    time: str | int | bool | None = None,
    by: str | int | None = None,
    trials: str | int | None = None,
    exposure: str | int | None = None,
    period: int | None = None,
    watch: str = "auto",
    false_alarm: float = 0.05,
    level: float = 0.95,
    where: Any = None,
    missing: str = "raise",
    na_values: Any = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Findings:
    """Every change in a series: when it began, when a monitor would have known, and its size.

    `data` is a file, a list, an array, a Series or a data frame. `by` names a column of groups,
    and each gets its own answer. `trials` or `exposure` names the column that the values are
    counted out of. `period=7` compares Mondays with Mondays. The options from `where` on are
    those of `read_series`.

    If every order of the values is as likely as any other, the chance of reporting any change, in
    any group, is at most `false_alarm`. That assumption is checked: read `warnings` first. With
    `watch="auto"` what is watched may change to suit the data; "level" and "steps" fix it. `level`
    is the confidence of the intervals. The same data always give the same answer.

    >>> import ereplica as er, numpy as np
    >>> found = er.detect(np.random.default_rng(1).normal(np.repeat([10, 20, 15], 100)))
    >>> found.changes["change_time"].tolist(), found.warnings
    ([100, 200], [])
    """
    checks.choice("watch", watch, ("auto", "level", "steps"))
    false_alarm = checks.between("false_alarm", false_alarm, 1e-50, 1)
    level = checks.between("level", level, 0, 1)
    period = None if period is None else checks.count("period", period)
    if trials is not None and exposure is not None:
        raise ValueError("Give trials= or exposure=, not both.")
    kind = "binomial" if trials is not None else "poisson" if exposure is not None else None
    sizes = {"binomial": ("trials", trials), "poisson": ("exposure", exposure), None: None}[kind]
    request = Request(column, time, where, missing, na_values, dayfirst, decimal, sizes, by)
    notes: list[str] = []
    if isinstance(data, str | Path) or hasattr(type(data), "read"):
        read = read_file(
            data, request, notes, sep=sep, header=header, encoding=encoding, sheet=sheet
        )
    else:
        read = _from_memory(data, request, notes)
    if kind:
        _checked_rates(read, kind, notes)
    frame = read.frame.assign(row=read.rows)
    groups = (
        [(None, frame)] if by is None else list(frame.groupby("group", observed=True, sort=False))
    )
    budget, parts = Budget(false_alarm / len(frame)), []
    for group, rows in groups:
        if period and 2 * period > len(rows) and by is None:
            raise ValueError(
                f"period={period} needs two whole periods, and there are {len(rows)} values."
            )
        gaps = by is None and not where and rows["row"].is_monotonic_increasing
        positions = rows["row"].to_numpy(np.int64) if gaps else np.arange(len(rows))
        clock = Clock(rows.index, positions)
        examiner = Examiner(budget, clock, watch, period, len(groups))
        verdict = _examine(rows, kind, examiner)
        parts.append(Part.of(group, rows.index, verdict, budget, level))
    return Findings(parts, read.names, notes, false_alarm, level, grouped=by is not None)
