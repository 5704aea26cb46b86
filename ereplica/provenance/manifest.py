"""manifest.json: for each file in a folder, what made it.

It has no clock time and no absolute path, so that a rerun changes nothing.
"""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path, PurePath

import numpy as np
from filelock import SoftFileLock

from .. import __version__
from ..checks import Json
from ..files import make_folder, write_atomically

NAME = "manifest.json"
LONGEST_WAIT = 30  # seconds; then an error names the lock's file, which can be deleted
LIBRARIES = "numpy", "scipy", "pandas", "numba", "matplotlib"  # which the numbers and plots rest on


def without_folders(value: object) -> object:
    """An absolute path as its last part, and anything else as it is."""
    if isinstance(value, str | PurePath) and PurePath(value).is_absolute():
        return PurePath(value).name
    return value


def _as_json_value(value: object) -> Json:
    return value.item() if isinstance(value, np.generic) else str(value)


def hash_of(file: Path) -> str:
    """The SHA-256 of its content."""
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def entry(notebook: str, parameters: Mapping[str, object], data: Path | None) -> dict[str, Json]:
    """What is recorded of each file that one run of a notebook writes."""
    return {
        "notebook": f"{notebook}.ipynb",
        "parameters": {name: value for name, value in parameters.items() if name != "seed"},
        "seed": parameters.get("seed"),
        "data": data and {"file": data.name, "sha256": hash_of(data)},
        "versions": {"ereplica": __version__} | {name: version(name) for name in LIBRARIES},
    }


def _lock_for(folder: Path) -> SoftFileLock:
    """Notebooks run side by side, and each adds to the one manifest. This lock leaves no file."""
    name = hashlib.sha256(bytes(folder.resolve())).hexdigest()
    return SoftFileLock(Path(tempfile.gettempdir(), f"ereplica-{name}.lock"), timeout=LONGEST_WAIT)


def read(folder: str | Path) -> dict[str, Json]:
    """The entries by file. Another program's file of this name is refused, and not overwritten."""
    path = Path(folder, NAME)
    if not path.exists():
        return {}
    with suppress(ValueError, AttributeError, TypeError):
        entries = json.loads(path.read_bytes())
        if all("ereplica" in each.get("versions", ()) for each in entries.values()):
            return entries
    raise ValueError(f"{path} is not a manifest of ereplica's. Move it, or use another folder.")


def record(folder: str | Path, files: Iterable[str], made_by: Json) -> None:
    """Give these files the `entry`, and drop the entries of files that have gone."""
    folder = make_folder(folder)
    with _lock_for(folder):
        entries = read(folder) | dict.fromkeys(files, made_by)
        kept = {name: entries[name] for name in sorted(entries) if (folder / name).exists()}
        text = json.dumps(kept, indent=1, default=_as_json_value, ensure_ascii=False)
        write_atomically(folder / NAME, f"{text}\n".encode())
