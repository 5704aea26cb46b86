"""The JSON file that holds a detector. docs/monitoring.md describes the format.

Every released version must stay readable: migrate older ones in `load`, and keep their fixtures.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ..catalogue import BUILT_IN, Listed
from ..files import write_atomically

FORMAT, VERSION = "ereplica-detector", 1


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Listed) and type(value).__module__.startswith("ereplica."):
        return {"type": value.built_in().__name__, **value.settings()}
    raise ValueError(
        "This detector is built on your own functions, and JSON cannot hold code without running "
        "it on load. Use pickle, for a file that you trust."
    )


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return BUILT_IN[value["type"]](**{key: item for key, item in value.items() if key != "type"})


def save(detector: Any, path: str | Path) -> None:
    document = {"format": FORMAT, "version": VERSION, "detector": detector.built_in().__name__}
    document |= {"settings": detector.settings(), "state": detector.state()}
    text = json.dumps(document, default=_encode, allow_nan=False)
    write_atomically(path, f"{text}\n".encode())


def _document(path: str | Path, kind: str) -> dict[str, Any]:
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
    if document.get("detector", kind) != kind:
        raise ValueError(f"{path} was saved by {document['detector']}; use that class's load.")
    return document


def load(cls: Any, path: str | Path) -> Any:
    document = _document(path, cls.built_in().__name__)
    try:
        if document.get("version") != VERSION:
            raise ValueError(f"its version is {document.get('version')!r}")
        settings = {name: _decode(value) for name, value in document["settings"].items()}
        detector = cls(**settings)
        if absent := set(detector.settings()) - set(settings):
            raise KeyError(absent.pop())
        detector.restore(document["state"])
    except (KeyError, TypeError, AttributeError, IndexError, OverflowError, ValueError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {cause}") from None
    return detector
