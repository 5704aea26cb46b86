"""The recent observations that a detector holds, so that it can explain an alarm."""

from collections import Counter, deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from .. import checks
from ..checks import Flags, Floats, Json
from ..engine.state import Saved, require
from ..engine.steps import LAYER, LEADS, MOST_LAYERS, in_turn
from .checked import Layout, Observations
from .saved_labels import as_saved, restored_labels

MOST_NUMBERS = 10_000  # of the values; their labels and log statistics come on top
MOST_PIECES = 64  # more are joined, as many small arrays waste memory


@dataclass(frozen=True)
class Held:
    """Observations with none skipped, and log M_n after each.

    `labels` are those of the rows that are `labelled`, or of all if that is None.
    """

    data: Observations  # with no labels
    path: Floats
    labels: pd.Index | None = None
    labelled: Flags | None = None

    @classmethod
    def of(cls, data: Observations, path: Floats, position: int = 0) -> Self:
        """The observations of one call. Positions, in it or from the first one's, are no labels."""
        labels = data.labels
        is_range = isinstance(labels, pd.RangeIndex) and labels.name is None
        if is_range and labels is not None and labels.step == 1 and labels.start in (0, position):
            labels = None
        if labels is not None and data.kept is not None:
            labels = labels[data.kept]
        return cls(replace(data, labels=None, kept=None), path, labels)

    def __len__(self) -> int:
        return len(self.path)

    @property
    def has_label(self) -> Flags:
        """For each row, whether it came with a label."""
        every = np.full(len(self), self.labels is not None)
        return every if self.labelled is None else self.labelled

    @property
    def all_labels(self) -> pd.Index | None:
        """The labels, if every row has one."""
        return self.labels if self.labelled is None else None

    def label(self, row: int) -> Hashable | None:
        """The label of a row, or None."""
        if self.labels is None or not (self.labelled is None or self.labelled[row]):
            return None
        return self.labels[row if self.labelled is None else self.labelled[:row].sum()]

    def last(self, count: int) -> Self:
        """A copy of the last rows."""
        return self.take(slice(max(len(self) - count, 0), None))

    def take(self, rows: slice) -> Self:
        """A copy of some rows, which does not keep the rest alive."""
        steps = None if self.data.steps is None else self.data.steps[rows].copy()
        data = replace(self.data, values=self.data.values[rows].copy(), steps=steps)
        has_label = self.has_label[rows]
        labels = None
        if self.labels is not None and has_label.any():
            first = self.has_label[: rows.start or 0].sum()
            labels = self.labels.take(first + np.arange(has_label.sum()))
        if isinstance(labels, pd.MultiIndex):
            labels = labels.remove_unused_levels()
        labelled = None if labels is None or has_label.all() else has_label.copy()
        return type(self)(data, self.path[rows].copy(), labels, labelled)

    def state(self) -> Saved:
        """As plain data."""
        return {
            "values": self.data.values,
            "steps": self.data.steps,
            "path": self.path,
            "name": self.data.name if isinstance(self.data.name, str) else None,
            "labels": None if self.labels is None else as_saved(self.labels),
            "labelled": self.labelled,
        }

    @classmethod
    def restored(cls, state: Json, layout: Layout) -> Self:
        """The rows of a saved `state`, which may come from a damaged file."""
        path = np.array(state["path"], dtype=float)
        count = len(path)
        require(path.ndim == 1 and count and not np.isnan(path).any(), "its history has no path")
        shape = (count, sum(layout)) if layout else (count,)
        values = np.array(state["values"], dtype=float).reshape(shape)
        steps = state["steps"]
        if steps is not None:
            steps = np.array(steps, dtype=float).reshape(count, LEADS.stop)
            fits = np.isfinite(steps).all() and np.isin(steps[:, LAYER], range(MOST_LAYERS)).all()
            require(fits, "its history's steps are impossible")
        labels = None if state["labels"] is None else restored_labels(state["labels"])
        labelled = None if state["labelled"] is None else np.array(state["labelled"], dtype=bool)
        name = None if state["name"] is None else str(state["name"])
        held = cls(Observations(values, None, name, layout, None, steps), path, labels, labelled)
        label_count = 0 if labels is None else len(labels)
        fits = held.has_label.shape == (count,) and held.has_label.sum() == label_count
        require(fits, "its history's labels and values differ in number")
        return held


def _in_one(parts: Sequence[Observations]) -> Observations:
    steps = None
    if any(part.steps is not None for part in parts):
        each = [in_turn(len(part.values)) if part.steps is None else part.steps for part in parts]
        steps = np.concatenate(each)
    name = next((part.name for part in reversed(parts) if part.name is not None), None)
    values = np.concatenate([part.values for part in parts])
    return Observations(values, None, name, parts[-1].layout, None, steps)


def joined(pieces: Sequence[Held]) -> Held:
    """The pieces, one after another. At least one must be given."""
    pieces = [piece for piece in pieces if len(piece)] or pieces[-1:]
    if len(pieces) == 1:
        return pieces[0]
    data = _in_one([piece.data for piece in pieces])
    path = np.concatenate([piece.path for piece in pieces])
    labels = [piece.labels for piece in pieces if piece.labels is not None]
    if not labels:
        return Held(data, path)
    labelled = np.concatenate([piece.has_label for piece in pieces])
    every = labels[0].append(labels[1:])
    if every.nlevels == 1:  # the name says whether numbers are times
        every = every.rename(labels[0].name)
    return Held(data, path, every, None if labelled.all() else labelled)


class History:
    """The last `MOST_NUMBERS` values or so. `update` appends plain numbers to the two queues."""

    def __init__(self) -> None:
        self.values: deque[float] = deque(maxlen=MOST_NUMBERS)
        self.path: deque[float] = deque(maxlen=MOST_NUMBERS)
        self._singles: list[tuple[Observations, float]] = []  # they precede the queues
        self._pieces: tuple[Held, ...] = ()

    def pieces(self) -> tuple[Held, ...]:
        """All that is held, and perhaps a few older rows. Later values will not alter these."""
        singles, self._singles = self._singles, []
        queued = np.array(self.values, dtype=float), np.array(self.path, dtype=float)
        self.values.clear()
        self.path.clear()
        if singles:
            rows, path = zip(*singles, strict=True)
            self._keep(Held(_in_one(rows), np.array(path)))
        if len(queued[0]):
            self._keep(Held(Observations(queued[0]), queued[1]))
        return self._pieces

    def add_one(self, data: Observations, log_statistic: float) -> None:
        """Hold one more observation, which has no label."""
        if self.values or len(self._singles) >= MOST_PIECES:
            self.pieces()
        self._singles.append((data, log_statistic))

    def add(self, piece: Held) -> None:
        """Hold these rows too."""
        self.pieces()
        self._keep(piece)

    def _keep(self, piece: Held) -> None:
        most = most_rows(piece.data.layout)
        pieces = [*self._pieces, piece.last(most)]
        if len(pieces) > MOST_PIECES or sum(map(len, pieces)) > 2 * most:
            pieces = [joined(pieces).last(most)]
        self._pieces = tuple(pieces)

    def held(self) -> Held | None:
        """The rows in one piece, if there are any."""
        return recent(self.pieces())


def most_rows(layout: Layout) -> int:
    """How many rows of this size are held."""
    return max(MOST_NUMBERS // max(sum(layout), 1), 1)


def recent(pieces: Sequence[Held]) -> Held | None:
    """The rows of a history's pieces that are within the limit."""
    return joined(pieces).last(most_rows(pieces[-1].data.layout)) if pieces else None


class Skips:
    """The missing rows that were left out, which move the positions of the later ones."""

    def __init__(self) -> None:
        self.total = 0
        self._recent: Counter[int] = Counter()  # by the observations that came before them

    def add(self, seen: int, kept: Flags) -> None:
        """Count those of one call, after `seen` observations."""
        before = seen + kept.cumsum()[~kept]
        self.total += len(before)
        self._recent.update(before[before >= seen + kept.sum() - MOST_NUMBERS].tolist())
        if len(self._recent) > 2 * MOST_NUMBERS:
            self._recent = Counter(dict(sorted(self._recent.items())[-MOST_NUMBERS - 1 :]))

    def positions(self, first: int, end: int) -> pd.Index:
        """Those of the recent observations after number `first`, up to number `end`."""
        if self.total == 0:
            return pd.RangeIndex(first, end)
        skipped = np.zeros(end - first + 1, np.int64)
        for before, count in self._recent.items():
            skipped[min(max(before - first, 0), end - first)] += count
        return pd.Index(np.arange(first, end) + self.total - skipped[:0:-1].cumsum()[::-1])

    def state(self) -> Saved:
        """As plain data."""
        return {"total": self.total, "recent": sorted(self._recent.items())}

    def restore(self, state: Json) -> None:
        """Take up a saved `state`."""
        self.total = checks.count("total", state["total"], 0)
        pairs = {checks.count("n", n, 0): checks.count("count", k) for n, k in state["recent"]}
        self._recent = Counter(pairs)
        require(self._recent.total() <= self.total, "it has more recent gaps than gaps")
