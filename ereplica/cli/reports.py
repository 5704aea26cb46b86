"""Keeps an earlier report from being overwritten, or from passing for the new one."""

from pathlib import Path

from ..files import make_folder, numbered
from ..provenance import manifest

NOTEBOOK = "own_data.ipynb"
PAGE = "own_data.html"
PLOTS = "own_data.png", "own_data.pdf", "own_data_changes.png", "own_data_changes.pdf"


def make_way(folder: Path) -> list[str]:
    """Move the last report to previous/. An edited notebook gets a name of its own there."""
    written = manifest.read(folder).get(NOTEBOOK, {}).get("sha256")
    for name in PAGE, *PLOTS:
        if (folder / name).exists():
            (folder / name).replace(make_folder(folder / "previous") / name)
    notebook = folder / NOTEBOOK
    if not notebook.exists() or manifest.hash_of(notebook) == written:
        return []
    places = numbered(make_folder(folder / "previous") / NOTEBOOK)
    moved = notebook.replace(next(place for place in places if not place.exists()))
    return [f"Your {NOTEBOOK} is now previous/{moved.name}."]


def record(folder: Path) -> None:
    """Add the page and the notebook to the manifest, so that a later edit will show."""
    made_by = manifest.read(folder)[PLOTS[0]]
    manifest.record(folder, [PAGE], made_by)
    manifest.record(folder, [NOTEBOOK], made_by | {"sha256": manifest.hash_of(folder / NOTEBOOK)})
