"""From flat options, as a command line or a notebook's parameters give them, to a detector."""

import inspect
import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import checks, models
from ..catalogue import registered_classes
from ..checks import Json
from ..detectors.base import BaseDetector
from ..detectors.detector import Detector
from ..keywords import keyword
from ..mixtures.adaptive import Adaptive
from ..mixtures.tuned import Tuned
from ..model_free.unknown_mean.detector import UnknownMean
from ..model_free.unknown_rate.detector import UnknownRate
from ..models.base import Model
from ..reading.series import read_columns
from ..reading.settings import ReadSettings

Built = TypeVar("Built")
ARL_PER_ROW = 20
LEAST_ARL = 1000


def _models_by_name() -> dict[str, type[Model]]:
    """Those whose arguments are all numbers or words. Each registers itself when imported."""
    for module in pkgutil.iter_modules(models.__path__):
        import_module(f"{models.__name__}.{module.name}")
    ours = [kind for kind in registered_classes() if issubclass(kind, Model)]
    kinds = [kind for kind in ours if not kind.runs_user_code]
    return dict(sorted((kind.__name__.lower(), kind) for kind in kinds))


MODELS = _models_by_name()
MIXTURES = {"adaptive": Adaptive(), "tuned": Tuned()}
_DETECTOR_OPTIONS = "arl", "rule", "log_threshold", "restart", "mixture"
_MODEL_OF_PAIRS = {"trials": "binomial", "exposure": "rateratio"}
_MODEL_OF_OPTION = {  # the first that is given decides
    "lower": "bounded",
    "upper": "bounded",
    "contamination": "heavytailed",
    "sigma": "subgaussian",
}


def _build(kind: type[Built], given: Mapping[str, Json], /, **shared: Json) -> Built:
    accepted = inspect.signature(kind).parameters
    for name in given:
        if name not in accepted:
            raise ValueError(f"{keyword(name)} does not apply to {kind.__name__}; leave it out.")
    required = [p for p in accepted.values() if p.default is p.empty]
    absent = [keyword(p.name) for p in required if p.name not in given]
    if absent:
        raise ValueError(f"{kind.__name__} needs {' and '.join(absent)}.")
    return kind(**given, **shared)


def read_stream(source: object, **options: Json) -> tuple[pd.Series | pd.DataFrame, list[str]]:
    """A Series from a file, or with trials or exposure a frame of two columns; and the notes.

    `options` are those of `read_series` and those two; None counts as not given.
    """
    given = {name: value for name, value in options.items() if value is not None}
    settings = ReadSettings(**given)
    read = read_columns(source, settings)
    if settings.size_option:
        return read.frame.rename(columns=read.names), read.notes
    return read.frame["value"].rename(read.names["value"]), read.notes


def arl_for(rows: int, least: float = LEAST_ARL) -> float:
    """An ARL at which a false alarm within so many rows has a chance of at most 5%."""
    return max(least, ARL_PER_ROW * rows)


def _implied_model(values: ArrayLike, out_of: str | None, given: Mapping[str, object]) -> str:
    if out_of and "sigma" in given:
        return "batchmean"
    if out_of in _MODEL_OF_PAIRS:
        return _MODEL_OF_PAIRS[out_of]
    for option, model in _MODEL_OF_OPTION.items():
        if option in given:
            return model
    if np.isin(values, (0, 1)).all():
        return "bernoulli"
    raise ValueError(
        f"Say what is known of the values: {keyword('lower')} and {keyword('upper')} if they "
        f"have bounds; or {keyword('mean')} with {keyword('sigma')}; or {keyword('model')} "
        f"({', '.join(MODELS)}). With no such options at all, every change is found for you."
    )


def _with_unknown_mean(
    model: str, given: Mapping[str, Json], shared: Mapping[str, Json]
) -> UnknownMean:
    if given.get("direction", "both") != "both" or "mixture" in shared:
        raise ValueError(
            f"{keyword('direction')} and {keyword('mixture')} need {keyword('mean')}; with none, "
            "both ways are watched."
        )
    settings = {name: value for name, value in given.items() if name != "direction"}
    if model == "bernoulli":
        settings = {"lower": 0, "upper": 1} | settings
    return _build(UnknownMean, settings, **shared)


def choose_detector(
    values: ArrayLike, model: str | None = None, *, out_of: str | None = None, **options: Json
) -> BaseDetector:
    """Options that are None count as not given. With no `mean`, the level is taken as unknown.

    With no `model`, bounds mean "bounded", `contamination` "heavytailed", `sigma` "subgaussian",
    and values that are all 0 or 1 "bernoulli". The detector states what it then assumes.
    `out_of` is "trials" or "exposure" if `values` has such a second column; with `sigma` that
    holds the sizes of batches. With no `arl` or threshold, the ARL suits the number of values.
    """
    given = {name: value for name, value in options.items() if value is not None}
    shared = {name: given.pop(name) for name in _DETECTOR_OPTIONS if name in given}
    if "log_threshold" not in shared:
        shared.setdefault("arl", arl_for(np.shape(values)[0]))
    if isinstance(shared.get("mixture"), str):
        shared["mixture"] = MIXTURES[checks.choice("mixture", shared["mixture"], list(MIXTURES))]
    if out_of and model is None and not given:
        return _build(UnknownRate, shared, kind="binomial" if out_of == "trials" else "poisson")
    if model == "batchmean" and not out_of:
        raise ValueError(
            f"BatchMean needs the column of batch sizes: name it with {keyword('trials')}."
        )
    model = checks.choice("model", model or _implied_model(values, out_of, given), list(MODELS))
    if "mean" not in given and model in ("bounded", "bernoulli"):
        return _with_unknown_mean(model, given, shared)
    return Detector(_build(MODELS[model], given), **shared)
