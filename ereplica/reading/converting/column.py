"""A column is converted block by block, under every reading that it has not yet ruled out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...checks import Integers
from ..cells import Cells, as_text, distinct, kind_of, plain_name
from ..limits import USE_PANDAS
from ..table import Name

Number = TypeVar("Number", np.float64, np.int64)


@dataclass
class UnreadableCellError(Exception):
    """A cell that a reading cannot take: its position among the distinct ones, and why."""

    place: int
    problem: str


class Column(ABC, Generic[Number]):
    """Whether 1.234 has a decimal point, or 03/04 the day first, may show only in the last row."""

    parts: dict[str, list[NDArray[Number]]]  # the blocks so far, under each reading

    def __init__(self, name: Name, readings: list[str]) -> None:
        self.name = name
        self.parts = {reading: [] for reading in readings}

    @abstractmethod
    def convert_each(self, cells: Sequence[object], reading: str) -> NDArray[Number]:
        """The distinct `cells`, converted one at a time; or `UnreadableCellError`."""

    @abstractmethod
    def convert_at_once(self, cells: Cells) -> dict[str, NDArray[Number]]:
        """The whole block, under those readings for which that is safe."""

    def add(self, rows: Integers, cells: Cells) -> None:
        """Convert a block, and drop the readings that it rules out."""
        is_first = not any(self.parts.values())
        converted = self.convert_at_once(cells)
        remaining = [reading for reading in self.parts if reading not in converted]
        places, unique = distinct(cells if remaining else [])
        failures = []
        for reading in remaining:
            try:
                converted[reading] = self.convert_each(unique, reading)[places]
            except UnreadableCellError as failure:
                failures.append(failure)
        for reading in self.parts.keys() - converted.keys():
            del self.parts[reading]
        for reading, blocks in self.parts.items():
            blocks.append(converted[reading])
        if not self.parts:  # the reading that got furthest is the likely one
            last = max(failures, key=lambda failure: failure.place)
            text = as_text(unique[last.place])
            problem = last.problem
            if text and plain_name(text) == plain_name(str(self.name)):
                problem = f"repeats the header, so the file holds several tables. {USE_PANDAS}"
            elif last.place == 0 and is_first and kind_of(text) == "text" and len(failures) > 1:
                problem += " If this row holds units, delete it."
            row = rows[np.argmax(places == last.place)]
            raise ValueError(f"Row {row}, column {self.name!r}: {text!r:.50} {problem}")

    def agree(self, one: str, other: str) -> bool:
        """Whether two readings have given the same so far."""
        pairs = zip(self.parts[one], self.parts[other], strict=True)
        return all(a is b or np.array_equal(a, b, equal_nan=True) for a, b in pairs)

    def take(self, reading: str) -> NDArray[Number]:
        """The whole column under one reading. The parts are let go."""
        column = np.concatenate(self.parts[reading])
        self.parts.clear()
        return column
