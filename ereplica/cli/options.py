"""The flags that `detect` and `report` share, and the reading of `-p NAME VALUE`."""

import argparse
import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from .. import checks
from ..analysis.choosing import MIXTURES, MODELS
from ..checks import Json

Flag = dict[str, Json]  # the keywords of `add_argument`
_WORDS = {"true": True, "false": False, "none": None}


def number(text: str) -> float | None:
    """500, 0.6, 1e4 or 1/500; "none" leaves the option unset."""
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        return float(text)
    with suppress(ValueError, ZeroDivisionError):
        numerator, denominator = text.split("/")
        return float(numerator) / float(denominator)
    if text.lower() == "none":
        return None
    raise argparse.ArgumentTypeError(f"must be a number, not {text!r}")


def _range(text: str) -> float | list[float | None] | None:
    ends = [number(part) for part in text.strip("()[]").split(",")]
    return ends[0] if len(ends) == 1 else ends


def _time(text: str) -> str | bool:
    return bool(_WORDS[text.lower()]) if text.lower() in _WORDS else text


def _where(text: str) -> dict[str, str] | bool:
    name, equals, value = text.partition("=")
    if not equals and text.lower() not in ("none", "false"):
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE or none, not {text!r}")
    return {name: value} if equals else False


def _switch(text: str) -> bool | None:
    return _WORDS[checks.choice("The value", text.lower(), list(_WORDS))]


def _runs(text: str) -> int:
    from ..simulation.blocks import checked_runs

    return checked_runs(cast(float, number(text)))


def _number(explanation: str | None = None) -> Flag:
    return {"type": number, "metavar": "X", "help": explanation}


READING: dict[str, Flag] = {
    "column": {
        "action": "append",
        "help": "the values' column: a name, or a position from 0; may be repeated",
    },
    "time": {"type": _time, "help": "the column of times or labels; 'none' keeps the file's order"},
    "where": {
        "type": _where,
        "action": "append",
        "metavar": "NAME=VALUE",
        "help": "only the rows with this value; may be repeated; 'none' keeps one stream",
    },
    "missing": {"choices": ["raise", "skip"]},
    "na_values": {
        "action": "append",
        "metavar": "CODE",
        "help": "a missing value, such as -999; 'none' says that no other number is one",
    },
    "dayfirst": {"action": argparse.BooleanOptionalAction, "help": "03/04 is 3 April"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "'.' or ','"},
    "sep": {"help": "the delimiter: a character, 'tab', 'space' or 'none'"},
    "header": {"type": int, "metavar": "ROW", "help": "the header's row number; 0 for none"},
    "encoding": {},
    "sheet": {"help": "a workbook's sheet, or a file in a zip archive"},
}
MONITORING: dict[str, Flag] = {
    "model": {"choices": list(MODELS), "help": "by default implied by the other options"},
    "mean": _number("the usual level, or LOW,HIGH; leave out if unknown") | {"type": _range},
    "min_change": _number("the smallest change worth finding"),
    "lower": _number("no value can be below this"),
    "upper": _number("no value can be above this"),
    "sigma": _number("a limit on the spread"),
    "contamination": _number("a limit on each value's chance of being corrupt, given the past"),
    "direction": {
        "choices": ["increase", "decrease", "both"],
        "help": "default: both; for a monitor, increase",
    },
    "increment": {"choices": ["betting", "exponential"]},
    "arl": _number("least mean number of rows to a false alarm; by default 20 times the file's"),
    "rule": {"choices": ["sr", "cusum"]},
    "mixture": {
        "choices": list(MIXTURES),
        "help": "adaptive: also below --min-change; tuned: quicker on an early change",
    },
    "log_threshold": _number(),
    "restart": {"action": "store_true", "help": "start afresh after each alarm"},
}
MONITORING |= {  # so that a new model's own arguments need no entry above
    name: _number()
    for kind in MODELS.values()
    for name in inspect.signature(kind).parameters
    if name not in MONITORING
}
SIZES: dict[str, Flag] = {
    "trials": {
        "metavar": "COLUMN",
        "help": "the values are successes out of this column; with --sigma, averages of so many",
    },
    "exposure": {"metavar": "COLUMN", "help": "the values are counts per unit of this column"},
}
FINDING: dict[str, Flag] = {
    "by": {"metavar": "COLUMN", "help": "answer for each group in this column"},
    "period": _number("compare like with like: 7 for days, 12 for months"),
    "watch": {"choices": ["auto", "level", "steps"], "help": "default: auto, which suits the data"},
    "false_alarm": _number("the chance of reporting a change where there is none (default: 0.05)"),
    "level": _number("the confidence of the intervals (default: 0.95)"),
}
FILTERS = {name: MONITORING[name] for name in ("direction", "min_change")}  # which both take
_GROUPS = {
    "finding every change, which needs no settings": SIZES | FINDING | FILTERS,
    "reading": READING,
    "or one monitor, with what you know of the values": {
        name: settings for name, settings in MONITORING.items() if name not in FILTERS
    },
}
FLAGS = {name: settings for group in _GROUPS.values() for name, settings in group.items()}


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags, in their groups."""
    for title, flags in _GROUPS.items():
        group = parser.add_argument_group(title)
        for name, settings in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", default=None, **settings)


def given(options: argparse.Namespace, flags: dict[str, Flag]) -> dict[str, Json]:
    """The values of those of `flags` that are on the command line."""
    found = {name: getattr(options, name) for name in flags if getattr(options, name) is not None}
    if len(found.get("column", ())) == 1:
        found["column"] = found["column"][0]
    if "where" in found:
        pairs = [pair for each in found["where"] if each for pair in each.items()]
        if len(dict(pairs)) < len(pairs):
            raise ValueError("--where names a column twice; it keeps one value of each.")
        found["where"] = dict(pairs) or False
    return found


def monitoring(options: argparse.Namespace) -> dict[str, Json]:
    """The settings of a monitor, if a flag that only a monitor takes asks for one."""
    settings = given(options, MONITORING)
    finding = given(options, FINDING)
    own = [name for name in settings if name not in FILTERS]
    if not own:
        return {}
    if len(options.column or ()) > 1:
        raise ValueError(f"--{own[0].replace('_', '-')} asks for one monitor, of one --column.")
    if finding:
        one, other = (next(iter(names)).replace("_", "-") for names in (own, finding))
        raise ValueError(f"--{other} does not go with --{one}, which asks for one monitor.")
    return settings


def _reader(name: str) -> Callable[[str], object]:
    if name in FLAGS:
        return _switch if name in ("dayfirst", "restart") else FLAGS[name].get("type", str)
    if name in ("file", "data", "team", "output_dir", "scheduler"):
        return str
    return _runs if name == "runs" else number


def parameter(name: str, text: str) -> object:
    """The value of a notebook's parameter, read as its flag would read it, or else as a number."""
    if text.lower() == "none" and name not in ("time", "sep", "where", "runs", "na_values"):
        return None
    try:
        return _reader(name)(text)
    except (argparse.ArgumentTypeError, ValueError) as error:
        raise ValueError(f"-p {name}: {error}") from None
