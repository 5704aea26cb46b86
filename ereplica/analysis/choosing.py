"""From flat options, as a command line or a notebook's parameters give them, to a detector."""

import inspect
import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import checks
from ..catalogue import BUILT_IN
from ..detectors.detector import Detector
from ..detectors.unknown_mean import UnknownMean
from ..detectors.unknown_rate import UnknownRate
from ..keywords import keyword
from ..mixtures.adaptive import Adaptive
from ..mixtures.tuned import Tuned
from ..models.base import DirectedModel
from ..reading.request import Request
from ..reading.series import read_columns

MODELS = {
    name.lower(): kind
    for name, kind in BUILT_IN.items()
    if issubclass(kind, DirectedModel) and not kind.fallible
}
MIXTURES = {"adaptive": Adaptive(), "tuned": Tuned()}
_DETECTOR_OPTIONS = "arl", "rule", "log_threshold", "restart", "mixture"


def _build(kind: Any, given: dict[str, Any], /, **shared: Any) -> Any:
    accepted = inspect.signature(kind).parameters
    for name in given:
        if name not in accepted:
            raise ValueError(f"{keyword(name)} does not apply to {kind.__name__}; leave it out.")
    required = [p for p in accepted.values() if p.default is p.empty]
    if absent := [keyword(p.name) for p in required if p.name not in given]:
        raise ValueError(f"{kind.__name__} needs {' and '.join(absent)}.")
    return kind(**given, **shared)


def read_stream(source: Any, **options: Any) -> tuple[Any, list[str]]:
    """A Series from a file, or with trials or exposure a frame of two columns; and the notes.

    `options` are those of `read_series` and those two; None counts as not given.
    """
    given = {name: value for name, value in options.items() if value is not None}
    request = Request(**given)
    read = read_columns(source, request)
    if request.size_option:
        return read.frame.rename(columns=read.names), read.notes
    return read.frame["value"].rename(read.names["value"]), read.notes


def filters_ask_for_monitor(
    source: object, reading: Mapping[str, object], filters: Mapping[str, object]
) -> bool:
    """Whether `min_change` alone sets up a monitor, as it does for one column of 0s and 1s.

    Otherwise it and `direction` say which changes `detect` reports. An open file is rewound.
    """
    if "min_change" not in filters or filters.get("direction", "both") != "both":
        return False
    if reading.get("trials") or reading.get("exposure") or isinstance(reading.get("column"), list):
        return False
    try:
        values, _ = read_stream(source, **reading)
    except ValueError:  # `detect` reads more, and says why if it cannot
        return False
    finally:
        if isinstance(source, io.IOBase):
            source.seek(0)
    return bool(np.isin(values, (0, 1)).all())


def choose_detector(
    values: Any, model: str | None = None, *, out_of: str | None = None, **options: Any
) -> Any:
    """Options that are None count as not given. With no `mean`, the level is taken as unknown.

    With no `model`, bounds mean "bounded", `contamination` "heavytailed", `sigma` "subgaussian",
    and values that are all 0 or 1 "bernoulli". The detector states what it then assumes.
    `out_of` is "trials" or "exposure" if `values` has such a second column; with `sigma` that
    holds the sizes of batches.
    """
    given = {name: value for name, value in options.items() if value is not None}
    shared = {name: given.pop(name) for name in _DETECTOR_OPTIONS if name in given}
    if isinstance(shared.get("mixture"), str):
        shared["mixture"] = MIXTURES[checks.choice("mixture", shared["mixture"], list(MIXTURES))]
    if out_of and model is None and not given:
        return _build(UnknownRate, shared, kind="binomial" if out_of == "trials" else "poisson")
    if out_of and model is None and "sigma" in given:
        model = "batchmean"
    if model == "batchmean" and not out_of:
        raise ValueError(
            f"BatchMean needs the column of batch sizes: name it with {keyword('trials')}."
        )
    model = model or {"trials": "binomial", "exposure": "rateratio"}.get(out_of or "")
    implied = {
        "lower": "bounded",
        "upper": "bounded",
        "contamination": "heavytailed",
        "sigma": "subgaussian",
    }
    model = model or next((implied[name] for name in implied if name in given), None)
    if model is None and not np.isin(values, (0, 1)).all():
        raise ValueError(
            f"Say what is known of the values: {keyword('lower')} and {keyword('upper')} if they "
            f"have bounds; or {keyword('mean')} with {keyword('sigma')}; or {keyword('model')} "
            f"({', '.join(MODELS)}). With no such options at all, every change is found for you."
        )
    model = checks.choice("model", model or "bernoulli", list(MODELS))
    if "mean" in given or model not in ("bounded", "bernoulli"):
        return Detector(_build(MODELS[model], given), **shared)
    if given.pop("direction", "both") != "both" or "mixture" in shared:
        raise ValueError(
            f"{keyword('direction')} and {keyword('mixture')} need {keyword('mean')}; with none, "
            "both ways are watched."
        )
    return _build(
        UnknownMean, ({"lower": 0, "upper": 1} if model == "bernoulli" else {}) | given, **shared
    )
