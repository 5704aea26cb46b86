"""`ereplica detect`: from a file to an answer in plain words."""

import argparse
import json
import math
import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.choosing import choose_detector
from ..detectors.result import Result
from ..files import write_atomically
from ..observations import show_label
from ..reading import ReadNote, read_series
from .options import MONITORING, READING, add_flags, as_flags, given


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        default="-",
        help="text, Excel, JSON lines or Parquet; - is standard input",
    )
    parser.add_argument("--json", action="store_true", help="answer in JSON")
    parser.add_argument("--plot", type=Path, metavar="PATH", help="write a .png, .pdf or .svg")
    add_flags(parser)


def _answer(result: Result, series: pd.Series, detector: Any, notes: list[str]) -> dict[str, Any]:
    def label(time: int | None) -> Any:
        if time is None:
            return None
        found = series.index[time - 1 : time].item()
        return show_label(found) if isinstance(found, pd.Timestamp) else found

    start = None if result.change_time is None else result.change_time + 1
    last = float(result.log_statistic.iloc[-1]) if len(series) else -math.inf
    return {
        "alarm": label(result.alarm_time),
        "alarm_time": result.alarm_time,
        "alarm_times": result.alarm_times,
        "change_time": result.change_time,
        "change_start": label(start),
        "n": len(series),
        "column": series.name,
        "log_statistic": last if math.isfinite(last) else None,
        "log_threshold": result.log_threshold,
        "arl": detector.arl,
        "detector": detector.title,
        "watches": detector.watches,
        "assumption": detector.assumption,
        "guarantee": detector.guarantee,
        "notes": notes,
    }


def detect(options: argparse.Namespace) -> None:
    plot = options.plot
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {plot.name!r}.")
    if options.file == "-" and sys.stdin.isatty():
        raise ValueError("Name a file, or pipe one in.")
    reading, settings = given(options, READING), given(options, MONITORING)
    try:
        with warnings.catch_warnings(action="ignore", category=ReadNote):
            series = read_series(
                sys.stdin.buffer if options.file == "-" else options.file, **reading
            )
        detector = choose_detector(series, **settings)
        result = detector.run(series)
    except ValueError as error:
        raise ValueError(as_flags(str(error))) from None
    notes = [as_flags(note) for note in series.attrs["notes"]]
    if plot:
        from ..show.style import render

        write_atomically(plot, render(result.figure(), plot.suffix[1:].lower()))
    for note in notes:
        print("Note:", note, file=sys.stderr)
    print(
        json.dumps(_answer(result, series, detector, notes), indent=2) if options.json else result
    )
