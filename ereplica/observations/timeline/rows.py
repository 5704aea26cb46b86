"""Rows with their times, and what placing them gives."""

from typing import NamedTuple

import numpy as np

from ... import checks
from ...checks import Flags, Floats, Integers, Json
from ...engine.state import require
from ..order import Times


class Dated(NamedTuple):
    """Some rows, counted from 0 with skipped and undated ones, and their times."""

    rows: Integers
    times: Times

    def then(self, later: "Dated") -> "Dated":
        """These rows, followed by others."""
        return Dated(np.append(self.rows, later.rows), self.times.then(later.times))

    def take(self, which: slice | list[int]) -> "Dated":
        """A copy of some of them."""
        return Dated(self.rows[which].copy(), self.times.take(which))


def joined(earlier: Dated | None, later: Dated) -> Dated:
    """The `later` rows, after any `earlier` ones."""
    return later if earlier is None else earlier.then(later)


def restored_times(state: Json, count: int) -> Times:
    """The `count` times of a saved `state`."""
    parts = [checks.numbers("times", part) for part in state if part is not None]
    require(all(len(part) == count for part in parts), "its dates and rows differ in number")
    return Times(*parts)


def restored_rows(state: Json) -> Dated | None:
    """The dated rows of a saved `state`, if it has any."""
    if state is None:
        return None
    rows = np.array([checks.count("row", row, 0) for row in state[0]], dtype=np.int64)
    require(len(rows) and (np.diff(rows) > 0).all(), "its dated rows are out of order")
    return Dated(rows, restored_times(state[1], len(rows)))


class Doubt(NamedTuple):
    """Why the place of a row is not known. The `reason` follows "At (its label), "."""

    row: int
    reason: str


def first_doubt(*doubts: Doubt | None) -> Doubt | None:
    """The earliest of these."""
    return min(filter(None, doubts), key=lambda doubt: doubt.row, default=None)


def doubt_at(rows: Integers, is_doubtful: Flags, reason: str) -> Doubt | None:
    """A doubt about the first of the rows that is doubtful, if any is."""
    return Doubt(int(rows[is_doubtful.argmax()]), reason) if is_doubtful.any() else None


class Placed(NamedTuple):
    """For each row: its slot in the period, its position on the trend, and its leads."""

    slots: Integers
    positions: Floats
    leads: Floats
    doubt: Doubt | None = None
