"""`ereplica detect`: from a file to an answer in plain words."""

import argparse
import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..analysis.choosing import choose_detector, read_stream
from ..analysis.detecting import detect as find_changes
from ..analysis.findings import group_name
from ..checks import Json
from ..files import write_atomically
from ..keywords import named_as_flags
from ..observations import show_label
from .options import FILTERS, FINDING, READING, SIZES, add_flags, given, monitoring

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CHANGED = 3  # the exit status that --fail-on-change asks for


class _Output(NamedTuple):
    text: str
    record: dict[str, Json]
    figure: Callable[[], "Figure"]
    changed: bool


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `ereplica detect`."""
    about = "text, Excel, JSON records or Parquet; - is standard input"
    parser.add_argument("file", nargs="?", default="-", help=about)
    parser.add_argument("--json", action="store_true", help="answer in JSON")
    parser.add_argument("--plot", type=Path, metavar="PATH", help="write a .png, .pdf or .svg")
    about = f"exit with status {CHANGED} on any change"
    parser.add_argument("--fail-on-change", action="store_true", help=about)
    add_flags(parser)


def _json_cell(cell: object) -> object:
    if isinstance(cell, tuple):  # a group and a column
        return group_name(cell)
    if pd.isna(cell):
        return None
    if isinstance(cell, pd.Timestamp | pd.Timedelta):
        return show_label(cell)
    return cell.item() if isinstance(cell, np.generic) else cell


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None


def _monitor(source: object, reading: dict[str, Json], settings: dict[str, Json]) -> _Output:
    data, notes = read_stream(source, **reading)
    sizes = next((name for name in SIZES if name in reading), None)
    detector = choose_detector(data, out_of=sizes, **settings)
    result = detector.run(data)

    def label(time: int | None) -> object:
        return None if time is None else _json_cell(data.index[time - 1])

    interval = result.change_interval()
    record = {
        "alarm": label(result.alarm_time),
        "alarm_time": result.alarm_time,
        "alarm_times": result.alarm_times,
        "change_time": result.change_time,
        "change_times": result.change_times,
        "change_start": label(None if result.change_time is None else result.change_time + 1),
        "change_interval": interval,
        "change_earliest": interval and label(interval[0] + 1),
        "change_latest": interval and label(interval[1] + 1),
        "direction": result.direction,
        "before": _finite(result.before),
        "after": _finite(result.after),
        "doubts": result.doubts,
        "answer": result._facts(),  # noqa: SLF001
        "n": len(data),
        "column": data.columns[0] if sizes else data.name,
        "log_statistic": _finite(float(result.log_statistic.iloc[-1])),
        "log_threshold": result.log_threshold,
        "arl": detector.arl,
        "detector": detector.title,
        "watches": detector.watches,
        "assumption": detector.assumption,
        "guarantee": detector.guarantee,
        "warnings": result.warnings + result.doubts,
        "notes": notes,
    }
    return _Output(str(result), record, result.figure, bool(result.alarm_times))


def _find(source: object, options: dict[str, Json]) -> _Output:
    found = find_changes(source, **options)
    rows = found.changes.to_dict("records")
    watched = found.watched
    outliers = [_json_cell(label) for label in found.outliers.get_level_values(-1)]
    if isinstance(watched, dict):
        watched = {group_name(group): each for group, each in watched.items()}
        groups = found.outliers.droplevel(-1)
        outliers = [
            [_json_cell(group), label] for group, label in zip(groups, outliers, strict=True)
        ]
    record = {
        "changes": [{name: _json_cell(cell) for name, cell in row.items()} for row in rows],
        "outliers": outliers,
        "watched": watched,
        **{name: getattr(found, name) for name in ("warnings", "n", "column")},
        **{name: getattr(found, name) for name in ("false_alarm", "level", "guarantee", "notes")},
    }
    return _Output(str(found), record, found.plot, bool(rows))


def _answer(options: argparse.Namespace) -> _Output:
    source = sys.stdin.buffer if options.file == "-" else options.file
    reading = given(options, READING | SIZES)
    settings = monitoring(options)
    if settings:
        return _monitor(source, reading, settings)
    return _find(source, reading | given(options, FINDING | FILTERS))


def detect(options: argparse.Namespace) -> int:
    """Print the answer, and return the exit status."""
    plot = options.plot
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {plot.name!r}.")
    if options.file == "-" and sys.stdin.isatty():
        raise ValueError("Name a file, or pipe one in.")
    with named_as_flags():
        answer = _answer(options)
    if plot:
        from ..show.style import render

        write_atomically(plot, render(answer.figure(), plot.suffix[1:].lower()))
    for note in answer.record["notes"]:
        print("Note:", note, file=sys.stderr)
    print(json.dumps(answer.record, indent=2) if options.json else answer.text)
    return CHANGED if options.fail_on_change and answer.changed else 0
