"""From flat options, as a command line or a notebook's parameters give them, to a detector."""

import inspect
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..catalogue import BUILT_IN
from ..detectors.detector import Detector
from ..detectors.unknown_mean import UnknownMean
from ..mixtures.adaptive import Adaptive
from ..models.mean import MeanModel

MODELS = {name.lower(): kind for name, kind in BUILT_IN.items() if issubclass(kind, MeanModel)}
_DETECTOR_OPTIONS = "arl", "rule", "log_threshold", "restart", "mixture"


def _build(kind: Any, given: dict[str, Any], **shared: Any) -> Any:
    accepted = inspect.signature(kind).parameters
    for name in given:
        if name not in accepted:
            raise ValueError(f"{name}= does not apply to {kind.__name__}; leave it out.")
    required = [p for p in accepted.values() if p.default is p.empty]
    if absent := [f"{p.name}=" for p in required if p.name not in given]:
        raise ValueError(f"{kind.__name__} needs {' and '.join(absent)}.")
    return kind(**given, **shared)


def choose_detector(values: pd.Series, model: str | None = None, **options: Any) -> Any:
    """Options that are None count as not given. With no `mean`, the level is taken as unknown.

    With no `model`, bounds mean "bounded", `contamination` "heavytailed", `sigma` "subgaussian",
    and values that are all 0 or 1 "bernoulli". The detector states what it then assumes.
    """
    given = {name: value for name, value in options.items() if value is not None}
    shared = {name: given.pop(name) for name in _DETECTOR_OPTIONS if name in given}
    if shared.get("mixture") == "adaptive":
        shared["mixture"] = Adaptive()
    implied = {
        "lower": "bounded",
        "upper": "bounded",
        "contamination": "heavytailed",
        "sigma": "subgaussian",
    }
    model = model or next((implied[name] for name in implied if name in given), None)
    if model is None and not np.isin(values, (0, 1)).all():
        raise ValueError(
            "Say what is known of the values: lower= and upper= if they have bounds; or mean= "
            "with sigma=; or model= (" + ", ".join(MODELS) + ")."
        )
    model = checks.choice("model", model or "bernoulli", list(MODELS))
    if "mean" in given or model not in ("bounded", "bernoulli"):
        return Detector(_build(MODELS[model], given), **shared)
    if given.pop("direction", "both") != "both" or "mixture" in shared:
        raise ValueError("direction= and mixture= need mean=; with none, both ways are watched.")
    return _build(
        UnknownMean, ({"lower": 0, "upper": 1} if model == "bernoulli" else {}) | given, **shared
    )
