"""A column of names, such as groups or commits, of which each is held once."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...checks import Integers
from .. import limits
from ..cells import Cells, as_text, distinct
from ..limits import too_large
from ..table import Table

BYTES_A_LABEL = 200  # Python takes about this much beside the text


class Labels:
    """Numbers each distinct text as it comes. An empty one is missing."""

    def __init__(self, table: Table, column: int, are_groups: bool = False) -> None:
        self.name = table.shown(column)
        self.are_groups = are_groups
        self.keeps_types = are_groups and table.origin.labels is not None  # as in the user's frame
        self.numbers: dict[str, int] = {}
        self.labels: list[object] = []
        self.size = 0
        self.parts: list[NDArray[np.int32]] = []

    def _number(self, cell: object) -> int:
        text = as_text(cell)
        if not text:
            return -1
        if text not in self.numbers:
            self.numbers[text] = len(self.numbers)
            own = cell.item() if isinstance(cell, np.generic) else cell
            self.labels.append(own if self.keeps_types else text)
            self.size += BYTES_A_LABEL + len(text)
        return self.numbers[text]

    def add(self, rows: Integers, cells: Cells) -> None:
        """Take a block, unless that would pass a limit."""
        places, unique = distinct(cells)
        self.parts.append(np.array(list(map(self._number, unique)), np.int32)[places])
        if self.are_groups and len(self.labels) > limits.MAX_GROUPS:
            raise ValueError(
                f"{self.name!r} has over {limits.MAX_GROUPS:,} groups, which is the limit. Is it "
                "the right column?"
            )
        if self.size > limits.MAX_BYTES:
            raise too_large(f"labels in {self.name!r} that take over {self.size:,} bytes")

    def finish(self) -> tuple[pd.Categorical, list[str]]:
        """The column, and no notes."""
        labels = pd.Index(self.labels, dtype=object, tupleize_cols=False)
        return pd.Categorical.from_codes(np.concatenate(self.parts), labels), []
