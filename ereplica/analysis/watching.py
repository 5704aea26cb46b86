"""A live detector to carry on from where `detect` left off."""

import json
import re
from itertools import filterfalse
from pathlib import Path

import pandas as pd

from ..checks import Json
from ..detectors import saving
from ..detectors.base import BaseDetector
from ..files import make_folder, numbered, write_atomically
from ..model_free.unknown_rate.detector import UnknownRate
from .describe.suited import suited_monitor
from .findings import Findings

FILE = "detector.json"
# A key that marks a file as the notebook's own. `save` never writes it, so it is gone from a file
# that the user has loaded and saved again.
UNTOUCHED = "untouched"


def successor(found: Findings, arl: float) -> BaseDetector | str:
    """A detector that has seen the values since the last change, or else why none suits them."""
    if len(found.answers) > 1:
        return "a detector takes one series"
    (answer,) = found.answers.values()
    data, traits = answer.data, answer.traits
    if found.warnings or found.watched == "steps":
        return "see the warning" if found.warnings else "the steps were watched"
    if traits.wanders:
        return "the series wanders, so it is its differences that a detector should watch"
    if traits.period is None:
        return "no single period follows the seasons, so Regression needs them as covariates"
    if traits.logarithmic and traits.sloped:
        return "the series grows in percent, so it is its logarithms that Regression should watch"

    detector, rows = suited_monitor(data, traits, arl)
    if data.rates is not None and not isinstance(detector, UnknownRate):
        return "the counts do not keep to one rate, so a detector should watch their ratios"
    since = max((change.start for change in answer.changes), default=0)
    labelled = pd.DataFrame(rows, data.labels)
    try:
        detector.extend(labelled.iloc[since:])
    except ValueError as refusal:
        return f"a detector refuses these rows. {str(refusal).removesuffix('.')}"
    if detector.alarm_time is not None:
        return "the detector raised an alarm on the values since the last change"
    return detector


def _saved(path: Path) -> dict[str, Json]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        return {}


def _is_in_use(path: Path) -> bool:
    """Whether the user has saved this file, with a detector that can still raise an alarm."""
    if not path.exists():
        return False
    saved = _saved(path)
    is_used_up = saved.get("state", {}).get("alarm_times") and not saved["settings"].get("restart")
    return UNTOUCHED not in saved and not is_used_up


def detector_path(folder: str | Path) -> Path:
    """Where the notebook saves its detector: under the first name that is not in use."""
    return next(path for path in numbered(Path(folder, FILE)) if not _is_in_use(path))


def retire(folder: str | Path) -> list[str]:
    """Move earlier runs' detectors to previous/, where they cannot pass for this run's.

    One that is in use stays where it is, and none that the user has saved is overwritten. Return a
    sentence for each that moved.
    """
    names = re.compile(rf"{Path(FILE).stem}(-\d+)?\.json")
    paths = sorted(path for path in Path(folder).glob("*.json") if names.fullmatch(path.name))
    moved: dict[Path, Path] = {}
    for path in filterfalse(_is_in_use, paths):
        places = numbered(make_folder(path.parent / "previous") / FILE)
        free = (place for place in places if not place.exists() or UNTOUCHED in _saved(place))
        moved[path] = path.replace(next(place for place in free if place not in moved.values()))
    return [f"The earlier {old.name} is now previous/{new.name}." for old, new in moved.items()]


def keep(detector: BaseDetector | str, folder: str | Path) -> str:
    """Save a `successor` in the folder, and say how to load it or why there is none."""
    moves = retire(folder)
    if not isinstance(detector, BaseDetector):
        return "\n".join([f"No detector was saved: {detector}.", *moves])
    path = detector_path(make_folder(folder))
    write_atomically(path, saving.as_json(detector, detector.state(), {UNTOUCHED: True}))
    lines = [f"er.{type(detector).__name__}.load({str(path)!r})"]
    if path.name != FILE:
        lines.append(f"The {FILE} beside it is one that you have saved, so it was left alone.")
    if detector.alarm_times and not detector.restart:
        lines.append(
            "This detector is used up: it has raised its one alarm, and will raise no other. Call "
            "reset() to watch afresh with the same settings. If the change has lasted, run this "
            "notebook with the new usual level, on the values since the change."
        )
    return "\n".join(lines + moves)
