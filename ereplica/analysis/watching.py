"""A live detector to carry on from where `detect` left off."""

from pathlib import Path

import pandas as pd

from ..detectors.base import BaseDetector
from ..detectors.exchangeable import Exchangeable
from ..detectors.regression import Regression
from ..detectors.unknown_rate import UnknownRate
from ..files import make_folder
from .findings import Findings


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

    detector: BaseDetector = Exchangeable(arl, traits.period)
    rows = data.values
    if traits.sloped or traits.autocorrelated:
        detector = Regression(arl, traits.sloped, traits.period, int(traits.autocorrelated))
    elif data.rates is not None and traits.period == 1 and not traits.overdispersed:
        detector = UnknownRate(arl, data.rates.kind)
        rows = data.rates.rows
    if data.rates is not None and not isinstance(detector, UnknownRate):
        return "the counts do not keep to one rate, so a detector should watch their ratios"
    since = max(((change.ramp_end or change).start for change in answer.changes), default=0)
    labelled = pd.DataFrame(rows, data.labels)
    detector.extend(labelled.iloc[since:])
    if detector.alarm_time is not None:
        return "the detector raised an alarm on the values since the last change"
    return detector


def keep(detector: BaseDetector | str, folder: str | Path) -> str:
    """Save a `successor` as detector.json, and say how to load it or why there is none."""
    path = Path(folder, "detector.json")
    if isinstance(detector, BaseDetector):
        detector.save(path)
        return f"er.{type(detector).__name__}.load({str(path)!r})"
    if path.exists():  # it would pass for this series' own
        path.replace(make_folder(path.parent / "previous") / path.name)
    return f"No detector was saved: {detector}."
