"""Labels as plain data, and back. One of an unusual type is kept as the text that shows it."""

from contextlib import suppress

import numpy as np
import pandas as pd

from .. import checks
from ..checks import Json
from ..engine.state import Saved, require
from .checked import show_label

KINDS = "dates", "periods", "durations", "levels", "plain"


def _saved_label(label: object) -> Json:
    label = label.item() if isinstance(label, np.number | np.bool_) else label
    is_plain = isinstance(label, str | int) or (isinstance(label, float) and np.isfinite(label))
    return label if is_plain else show_label(label)


def _zone_name(labels: pd.DatetimeIndex) -> str | None:
    """A ValueError or a KeyError if the name would not give the zone back."""
    name = None if labels.tz is None else str(labels.tz)
    pd.Timestamp(0, tz=name)
    return name


def as_saved(labels: pd.Index) -> Saved:
    """Times are whole numbers of their `unit`."""
    name = {"name": labels.name if isinstance(labels.name, str) else None}
    if isinstance(labels, pd.MultiIndex):
        levels = map(labels.get_level_values, range(labels.nlevels))
        return name | {"kind": "levels", "items": list(map(as_saved, levels))}
    if isinstance(labels, pd.DatetimeIndex):
        with suppress(ValueError, KeyError):
            zone = _zone_name(labels)
            return name | {"kind": "dates", "items": labels.asi8, "unit": labels.unit, "zone": zone}
    if isinstance(labels, pd.PeriodIndex):
        return name | {"kind": "periods", "items": labels.asi8, "unit": labels.freqstr}
    if isinstance(labels, pd.TimedeltaIndex):
        return name | {"kind": "durations", "items": labels.asi8, "unit": labels.unit}
    return name | {"kind": "plain", "items": [_saved_label(label) for label in labels]}


def restored_labels(state: Json) -> pd.Index:
    """The labels of a saved `state`."""
    kind = checks.choice("kind", state["kind"], KINDS)
    name = None if state["name"] is None else str(state["name"])
    if kind == "levels":
        return pd.MultiIndex.from_arrays(list(map(restored_labels, state["items"])))
    if kind == "plain":
        require(all(isinstance(each, str | int | float) for each in state["items"]), "a bad label")
        return pd.Index(state["items"], name=name)
    counts = np.array(state["items"], dtype=np.int64)
    if kind == "periods":
        return pd.PeriodIndex.from_ordinals(counts, freq=state["unit"], name=name)
    unit = checks.choice("unit", state["unit"], ("s", "ms", "us", "ns"))
    if kind == "durations":
        return pd.TimedeltaIndex(counts.view(f"timedelta64[{unit}]"), name=name)
    dates = pd.DatetimeIndex(counts.view(f"datetime64[{unit}]"), name=name)
    return dates if state["zone"] is None else dates.tz_localize("UTC").tz_convert(state["zone"])
