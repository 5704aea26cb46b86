"""`ereplica detect`: from a file to an answer in plain words."""

import argparse
import json
import math
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from .adaptive import Adaptive
from .choosing import MODELS, choose_detector
from .files import write_atomically
from .observations import show_label
from .reading import ReadNote, read_series
from .result import Result


def _number(**more: Any) -> dict[str, Any]:
    return {"type": float, "metavar": "X", **more}


_READING: dict[str, dict[str, Any]] = {
    "column": {"help": "the values' column: a name, or a position from 0"},
    "time": {"help": "the time column; 'none' keeps the file's order"},
    "missing": {"choices": ["raise", "skip"], "default": "raise"},
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "03/04 is 3 April"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "'.' or ','"},
    "sep": {"help": "the delimiter: a character, 'tab' or 'none'"},
    "header": {"type": int, "metavar": "ROW", "help": "the header's row number; 0 for none"},
    "encoding": {},
    "sheet": {},
}
_DETECTING: dict[str, dict[str, Any]] = {
    "model": {"choices": list(MODELS), "help": "by default implied by the other options"},
    "mean": {"metavar": "X", "help": "the normal level, or LOW,HIGH; leave out if unknown"},
    "min_change": _number(help="the smallest change worth finding"),
    "max_change": _number(),
    "lower": _number(help="no value can be below this"),
    "upper": _number(help="no value can be above this"),
    "sigma": _number(help="a limit on the spread"),
    "contamination": _number(help="the share of values that may be corrupt"),
    "direction": {"choices": ["increase", "decrease", "both"], "help": "default: increase"},
    "increment": {"choices": ["betting", "exponential"]},
    "arl": _number(help="least mean number of observations to a false alarm (default: 1000)"),
    "rule": {"choices": ["sr", "cusum"]},
    "mixture": {"choices": ["adaptive"], "help": "also find changes below --min-change"},
    "log_threshold": _number(),
    "restart": {"action": "store_true", "help": "start afresh after each alarm"},
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="-", help="CSV, TSV or xlsx; - is standard input"
    )
    parser.add_argument("--json", action="store_true", help="answer in JSON")
    parser.add_argument("--plot", type=Path, metavar="PATH", help="write a .png, .pdf or .svg")
    for title, options in ("detector", _DETECTING), ("reading", _READING):
        group = parser.add_argument_group(title)
        for name, settings in options.items():
            group.add_argument(f"--{name.replace('_', '-')}", **settings)


def as_flags(message: str) -> str:
    """The library's advice, which names keywords, in the words of the command line."""
    message = message.replace("dayfirst=True", "--dayfirst").replace(
        "dayfirst=False", "--no-dayfirst"
    )
    names = "|".join([*_READING, *_DETECTING])
    return re.sub(
        rf"(?<![\w'-])({names})=(?=([\w\"'-])?)",
        lambda found: "--" + found[1].replace("_", "-") + " " * bool(found[2]),
        message.replace("time=False", "time=none"),
    )


def _mean(text: str | None) -> Any:
    if text is None:
        return None
    try:
        ends = [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"--mean must be a number or LOW,HIGH, not {text!r}.") from None
    return ends[0] if len(ends) == 1 else tuple(ends)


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
    plot, given = options.plot, vars(options)
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {plot.name!r}.")
    if options.file == "-" and sys.stdin.isatty():
        raise ValueError("Name a file, or pipe one in.")
    reading = {name: given[name] for name in _READING}
    settings = {name: given[name] for name in _DETECTING}
    settings |= {"mean": _mean(options.mean), "mixture": options.mixture and Adaptive()}
    reading["time"] = options.time not in ("none", "false", "False") and options.time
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
        from .style import render

        write_atomically(plot, render(result.figure(), plot.suffix[1:].lower()))
    for note in notes:
        print("Note:", note, file=sys.stderr)
    print(
        json.dumps(_answer(result, series, detector, notes), indent=2) if options.json else result
    )
