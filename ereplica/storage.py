"""The JSON file that holds a detector. docs/monitoring.md describes the format.

Every released version must stay readable: migrate older ones in `read`, and keep their fixtures.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .adaptive import Adaptive
from .files import write_atomically
from .mixture import Mixture
from .models.bernoulli import Bernoulli
from .models.bounded import Bounded
from .models.heavy_tailed import HeavyTailed
from .models.poisson import Poisson
from .models.subgaussian import SubGaussian

FORMAT, VERSION = "ereplica-detector", 1
# All that a file can ask to have built.
_TYPES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Bernoulli, Bounded, SubGaussian, Poisson, HeavyTailed, Adaptive, Mixture)
}


def _encode(value: Any) -> dict[str, Any]:
    if isinstance(value, Mixture):
        lambdas, weights = value.lambdas.tolist(), value.weights.tolist()
        return {"type": "Mixture", "lambdas": lambdas, "weights": weights}
    if type(value) not in _TYPES.values():
        raise ValueError(
            f"{type(value).__name__} is built on your own functions, and JSON cannot hold code "
            "without running it on load. Use pickle, for a file that you trust."
        )
    return {"type": type(value).__name__, **asdict(value)}


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return _TYPES[value["type"]](**{key: item for key, item in value.items() if key != "type"})


def write(path: str | Path, kind: str, settings: dict[str, Any], state: dict[str, Any]) -> None:
    document = {"format": FORMAT, "version": VERSION, "detector": kind}
    document |= {"settings": settings, "state": state}
    text = json.dumps(document, default=_encode, allow_nan=False)
    write_atomically(path, f"{text}\n".encode())


@contextmanager
def read(path: str | Path, kind: str) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """The settings and the state. Whatever fails while they are used is blamed on the file."""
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
    try:
        if version != VERSION:
            raise ValueError(f"its version is {version!r}")
        settings = {name: _decode(value) for name, value in document["settings"].items()}
        yield settings, document["state"]
    except (KeyError, TypeError, AttributeError, IndexError, OverflowError, ValueError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged: {cause}") from None
