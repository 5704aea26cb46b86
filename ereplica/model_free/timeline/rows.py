"""Rows with their times, and the refusal of a row that has no place."""

from typing import NamedTuple

import numpy as np

from ... import checks
from ...checks import Flags, Floats, Integers, Json
from ...engine.state import Saved, require
from ...observations.times import Times


class Dated(NamedTuple):
    """Some rows, counted from 0 with skipped and undated ones, and their times."""

    rows: Integers
    times: Times

    def then(self, later: "Dated") -> "Dated":
        """These rows, followed by others."""
        return Dated(np.append(self.rows, later.rows), self.times.then(later.times))

    def take(self, which: slice | list[int] | Flags) -> "Dated":
        """A copy of some of them."""
        return Dated(self.rows[which].copy(), self.times.take(which))

    def without(self, is_left_out: Flags) -> "Dated":
        """The others, numbered as if those rows had never come."""
        return Dated(self.rows - is_left_out.cumsum(), self.times).take(~is_left_out)

    @property
    def repeats(self) -> Flags:
        """For each row, whether it has the time of the one before it."""
        return np.diff(self.times.instants, prepend=np.nan) == 0

    def state(self) -> Saved:
        """As plain data."""
        return {"rows": self.rows, "instants": self.times.instants, "wall": self.times.wall}


def joined(earlier: Dated | None, later: Dated) -> Dated:
    """The `later` rows, after any `earlier` ones."""
    return later if earlier is None else earlier.then(later)


def restored_rows(state: Json) -> Dated | None:
    """The dated rows of a saved `state`, if it has any."""
    if state is None:
        return None
    rows = np.array([checks.count("row", row, 0) for row in state["rows"]], dtype=np.int64)
    require(len(rows) and (np.diff(rows) > 0).all(), "its dated rows are out of order")
    instants = checks.numbers("instants", state["instants"])
    wall: Floats | None = None if state["wall"] is None else np.array(state["wall"], dtype=float)
    fits = wall is None or (wall.shape == rows.shape and not np.isinf(wall).any())
    require(fits and instants.shape == rows.shape, "its dates and rows differ in number")
    return Dated(rows, Times(instants, wall))


class NoPlaceError(Exception):
    """A row cannot be placed. The `reason` is a sentence or two, with what to do about it."""

    def __init__(self, row: int, reason: str) -> None:
        super().__init__(row, reason)
        self.row = row
        self.reason = reason


def refuse(rows: Integers, *faults: tuple[Flags, str]) -> None:
    """Refuse the first row that has one of the faults, each of which is flags and a reason."""
    found = [(int(rows[flags.argmax()]), reason) for flags, reason in faults if flags.any()]
    if found:
        raise NoPlaceError(*min(found))
