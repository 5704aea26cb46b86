"""Where the bundled files are, and how a file is written."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path


def bundled(name: str) -> Path:
    """`data`, `docs` or `notebooks`: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "bundled" / name
    return installed if installed.is_dir() else package.parent / name


def find_file(name: str | Path) -> Path:
    """A file that a notebook names: from the current folder, or else from the project's.

    Jupyter runs a notebook in its own folder, but shows paths from the project's.
    """
    folders = dict.fromkeys([Path.cwd(), bundled("data").parent])
    paths = dict.fromkeys(folder / Path(name).expanduser() for folder in folders)
    for path in paths:
        if path.exists():
            return path
    raise FileNotFoundError(f"There is no file {' or '.join(map(str, paths))}.")


def all_notebooks() -> list[Path]:
    """The bundled notebooks, folder by folder."""
    patterns = "*.ipynb", "paper/*.ipynb", "tutorials/*.ipynb", "theory/*.ipynb"
    return [path for pattern in patterns for path in sorted(bundled("notebooks").glob(pattern))]


def copy_installed(package: str, pattern: str, folder: Path) -> None:
    """Copy the one file of an installed package whose path ends in `pattern`."""
    from importlib.metadata import distribution  # slow to import

    (file,) = (each for each in distribution(package).files or () if each.match(pattern))
    shutil.copyfile(str(file.locate()), folder / file.name)


@contextmanager
def _blaming(path: str | Path) -> Iterator[None]:
    """Name the user's path in an error, and not a draft of ours."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from None


def numbered(path: Path) -> Iterator[Path]:
    """name.json, name-2.json, and so on."""
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}-{number}")


def make_folder(folder: str | Path) -> Path:
    """Create the folder if need be, and find out now, not after a long run, that it takes files."""
    with _blaming(folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
        probe = Path(folder, f".{secrets.token_hex(6)}")  # tempfile would retry for ever on Windows
        probe.open("xb").close()
        probe.unlink()
    return Path(folder)


def write_atomically(path: str | Path, content: bytes) -> None:
    """Whatever interrupts this, `path` holds all of its old content or all of the new."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist.")
    # Only its owner can enter the draft's folder, whatever the draft's own mode is.
    with _blaming(path), tempfile.TemporaryDirectory(".draft", ".", target.parent) as folder:
        draft = Path(folder, "draft")
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
