"""One run of a notebook: how its settings differ from the defaults, and the files it writes."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import cast

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from ..files import make_folder, write_atomically
from ..paper.tables import save_table
from ..show.style import Picture, save_figure
from ..show.text import Sentences
from . import manifest
from .defaults import DEFAULTS, OF_THE_PAPER, WORKSHEETS


def _is_same(value: object, default: object) -> bool:
    if isinstance(value, int | float) and isinstance(default, int | float):
        return math.isclose(value, default)
    return value == default


def _shown(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


class Outputs:
    """Made under a notebook's parameters, from its `globals()`.

    If the settings are not the defaults it says so there, and above every figure that follows.
    `data` is the file that the notebook reads, if it reads one. `details` go into the manifest too.
    """

    def __init__(
        self,
        notebook: str,
        variables: Mapping[str, object],
        data: Path | None = None,
        details: Mapping[str, object] | None = None,
    ) -> None:
        defaults = DEFAULTS[notebook]
        settings = {name: manifest.without_folders(variables[name]) for name in defaults}
        changed = {n: value for n, value in settings.items() if not _is_same(value, defaults[n])}
        self._folder = cast(str, variables.get("output_dir"))
        self._entry = manifest.entry(notebook, settings | dict(details or {}), data)
        if self._folder is not None:
            manifest.read(self._folder)  # to meet a fault there now, and not after the long work

        Picture.remark = ""
        if changed and notebook not in WORKSHEETS:
            # The paper's own seed is not known.
            is_the_papers = notebook in OF_THE_PAPER and list(changed) != ["seed"]
            whose = "the paper's" if is_the_papers else "the default"
            listed = ", ".join(f"{name} = {_shown(value)}" for name, value in changed.items())
            Picture.remark = f"Not {whose} settings: {listed}"
            caution = "Results in the text itself describe the defaults, and not this run."
            display(Sentences(f"{Picture.remark}. {caution}", is_warning=True))

    def _record(self, *files: str) -> None:
        manifest.record(self._folder, files, self._entry)

    def save_figure(self, figure: Figure, name: str) -> Figure:
        """Write name.png and name.pdf."""
        save_figure(figure, self._folder, name)
        self._record(f"{name}.png", f"{name}.pdf")
        return figure

    def save_table(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        """Write name.csv."""
        save_table(table, self._folder, name)
        self._record(f"{name}.csv")
        return table

    def save_text(self, text: str, file: str) -> None:
        """Write a file of that name."""
        write_atomically(make_folder(self._folder) / file, text.encode())
        self._record(file)
