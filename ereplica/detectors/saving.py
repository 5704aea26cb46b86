"""The JSON file that holds a detector. docs/saved-files.md describes the format.

Every released version must stay readable: `migration` turns older states into today's.
"""

import json
import math
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import NoReturn, TypeVar, cast

import numpy as np
import pandas as pd
import scipy

from .. import checks
from ..catalogue import Registered, builder_of, class_named, defining_class, is_ours
from ..checks import Json
from ..engine.state import Saved
from . import migration

FORMAT = "ereplica-detector"
VERSION = 2
Loaded = TypeVar("Loaded", bound=Registered)


def _encode_law(law: object) -> Saved:
    family = getattr(law, "dist", law)
    given = {"args": getattr(law, "args", ()), "kwds": getattr(law, "kwds", {})}
    if isinstance(family, scipy.stats.rv_discrete) and hasattr(family, "xk"):
        return {"type": "scipy", "name": None, "values": [family.xk, family.pk], **given}
    name = str(getattr(family, "name", ""))
    if type(getattr(scipy.stats, name, None)) is type(family):
        return {"type": "scipy", "name": name, **given}
    raise ValueError(
        f"{law!r:.60} is one of your own functions or objects, and JSON cannot hold code without "
        "running it on load. Use pickle, for a file that you trust."
    )


def _decode_law(name: str | None, args: Json, kwds: Json, values: Json = None) -> object:
    family = scipy.stats.rv_discrete(values=values) if name is None else getattr(scipy.stats, name)
    if not isinstance(family, scipy.stats.rv_discrete | scipy.stats.rv_continuous):
        raise KeyError(name)
    return family(*args, **kwds)


def _with_text_infinities(value: object) -> Json:
    """Lists, dicts and scalars, with infinities as text, since JSON has none."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _with_text_infinities(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_text_infinities(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _encode(value: object) -> Json:
    """A setting, as `_with_text_infinities` takes it."""
    if isinstance(value, str | int | float | np.ndarray | np.generic | None):
        return value
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    if isinstance(value, pd.Series):
        labels = {"labels": value.index.tolist(), "name": value.index.name}
        return {"type": "series", "values": value.to_numpy(), **labels}
    if isinstance(value, Mapping):
        return {"type": "dict", "keys": list(value), "values": _encode(list(value.values()))}
    if isinstance(value, Registered) and is_ours(type(value)):
        settings = {name: _encode(item) for name, item in value.settings().items()}
        return {"type": defining_class(type(value)).__name__, **settings}
    return _encode_law(value)


def _decode(value: Json) -> Json:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    kind = value["type"]
    fields = {key: item for key, item in value.items() if key != "type"}
    if kind == "dict":
        return dict(zip(names(fields["keys"]), _decode(fields["values"]), strict=True))
    if kind == "series":
        labels = pd.Index(fields["labels"], name=fields["name"])
        return pd.Series(np.array(fields["values"], dtype=float), labels)
    if kind == "scipy":
        return _decode_law(**fields)
    return class_named(kind)(**{name: _decode(item) for name, item in fields.items()})


def names(saved: list[Json]) -> list[Hashable]:
    """Streams' names, of which JSON has turned any tuples into lists."""
    return [tuple(name) if isinstance(name, list) else name for name in saved]


def log_value(name: str, saved: Json) -> float:
    """A saved logarithm. Null stands for the log of 0 too."""
    if saved in (None, "-inf", "inf"):
        return float(saved or "-inf")
    return checks.number(name, saved)


def _refuse_name(name: object) -> NoReturn:
    raise ValueError(f"The name {name!r:.60} cannot be saved; name streams by text or numbers.")


def as_json(detector: Registered, state: Saved, remarks: Saved | None = None) -> bytes:
    """The detector's settings and state, and any further keys, which `load` passes over."""
    document = {"format": FORMAT, "version": VERSION}
    document["detector"] = defining_class(type(detector)).__name__
    document |= remarks or {}
    document["settings"] = {name: _encode(value) for name, value in detector.settings().items()}
    document["state"] = state
    text = json.dumps(_with_text_infinities(document), default=_refuse_name, allow_nan=False)
    return f"{text}\n".encode()


def _document(path: str | Path, kind: type[Registered]) -> Saved:
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError):
        raise ValueError(
            f"{path} is cut short, or is not a saved detector: it is not JSON."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is JSON, but not a saved ereplica detector.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(f"{path} has format version {version}, from a newer ereplica. Upgrade.")
    own_names = [each.__name__ for each in kind.__mro__]  # a subclass may be saved as its parent
    if document.get("detector", own_names[0]) not in own_names:
        raise ValueError(f"{path} was saved by {document['detector']}; use that class's load.")
    return document


def load(
    cls: type[Loaded], path: str | Path, restore: Callable[[Loaded, Saved, int], None]
) -> Loaded:
    """Build a detector of this class from the file, and `restore` its state of that version."""
    document = _document(path, cls)
    try:
        if document.get("version") not in range(1, VERSION + 1):
            raise ValueError(f"its version is {document.get('version')!r}")
        settings = {name: _decode(value) for name, value in document["settings"].items()}
        detector = cast(Loaded, builder_of(cls)(**settings))
        optional = migration.NEW_SETTINGS if document["version"] == 1 else set()
        if absent := set(detector.settings()) - set(settings) - optional:
            raise KeyError(absent.pop())
        restore(detector, document["state"], document["version"])
    except (KeyError, TypeError, AttributeError, IndexError, OverflowError, ValueError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {cause}") from None
    return detector
