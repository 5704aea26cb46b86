"""A column is converted block by block, under every reading that it has not yet ruled out."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from .cells import as_text, plain_name
from .source import WAY_OUT
from .table import Numbers


class Misfit(Exception):
    """Arguments: the position of a cell that a reading cannot take, and why."""


def distinct(cells: Any) -> tuple[Any, Any]:
    """The place of each cell among the distinct ones, and those in the order they first come."""
    return pd.factorize(np.fromiter(cells, object, len(cells)), use_na_sentinel=False)


class Column(ABC):
    """Whether 1.234 has a decimal point, or 03/04 the day first, may show only in the last row."""

    def __init__(self, name: Any, readings: list[str]) -> None:
        self.name = name
        self.parts: dict[str, list[Any]] = {reading: [] for reading in readings}

    @abstractmethod
    def convert(self, cells: Any, reading: str) -> Any:
        """The distinct `cells` as an array, or `Misfit`."""

    def quickly(self, cells: Any) -> dict[str, Any]:
        """The whole block, under those readings for which pandas or NumPy can do it."""
        return {}

    def add(self, rows: Numbers, cells: Any) -> None:
        done, misfits = self.quickly(cells), []
        if slow := [reading for reading in self.parts if reading not in done]:
            places, unique = distinct(cells)
        for reading in slow:
            try:
                done[reading] = self.convert(unique, reading)[places]
            except Misfit as misfit:
                misfits.append(misfit.args)
        self.parts = {r: [*parts, done[r]] for r, parts in self.parts.items() if r in done}
        if not self.parts:  # the reading that got furthest is the likely one
            place, problem = max(misfits, key=lambda misfit: misfit[0])
            text = as_text(unique[place])
            if text and plain_name(text) == plain_name(str(self.name)):
                problem = f"repeats the header, so the file holds several tables. {WAY_OUT}"
            row = rows[np.argmax(places == place)]
            raise ValueError(f"Row {row}, column {self.name!r}: {text!r:.50} {problem}")

    def agree(self, one: str, other: str) -> bool:
        pairs = zip(self.parts[one], self.parts[other], strict=True)
        return all(a is b or np.array_equal(a, b, equal_nan=True) for a, b in pairs)

    def take(self, reading: str) -> Any:
        parts, self.parts = self.parts[reading], {}
        return np.concatenate(parts)
