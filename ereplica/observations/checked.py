"""Observations as floats, held to the values that a detector accepts."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..checks import Flags, Floats
from ..keywords import keyword
from .support import Support

Layout = tuple[int, ...]  # () for numbers, (d,) for vectors, (dx, dy) for pairs


@dataclass(frozen=True)
class Observations:
    """A private copy of the data, a row for each observation."""

    values: Floats
    labels: pd.Index | None = None
    name: Hashable | Sequence[Hashable] = None  # a Series's, or those of a frame's columns
    layout: Layout = ()
    kept: Flags | None = None  # which rows of the input remain, if any were skipped
    steps: Floats | None = None  # the columns of `engine/steps.py`, unless the rows come in turn

    @property
    def rows(self) -> Floats:
        """What a statistic takes: the values, and any `steps` in the last columns."""
        return self.values if self.steps is None else np.column_stack([self.values, self.steps])

    def after(self, count: int) -> "Observations":
        """Those that follow the first `count` rows of the input."""
        labels = None if self.labels is None else self.labels[count:]
        if self.kept is None:
            return replace(self, values=self.values[count:], labels=labels)
        values = self.values[self.kept[:count].sum() :]
        return replace(self, values=values, labels=labels, kept=self.kept[count:])

    def checked(
        self, support: Support, skip_missing: bool, seen: int = 0, partial_rows: bool = False
    ) -> "Observations":
        """These observations if all are acceptable, less the missing ones if those are skipped.

        With `partial_rows`, a row is skipped only if all of it is missing.
        """
        if support.accepts(self.values):
            return self
        missing = np.isnan(self.values).reshape(len(self.values), -1)
        refused = support.excludes(self.values).reshape(missing.shape)
        if not skip_missing:
            refused |= missing
        if refused.any():
            row, column = divmod(int(refused.argmax()), refused.shape[1])
            raise ValueError(self._refusal(row, column, support, seen))
        skipped = np.all(missing, axis=1) if partial_rows else np.any(missing, axis=1)
        return replace(self, values=self.values[~skipped], kept=~skipped)

    def _refusal(self, row: int, column: int, support: Support, seen: int) -> str:
        where = f"position {row}" if seen == 0 else f"position {row} of this call"
        if self.labels is not None:
            where = f"label {show_label(self.labels[row])} ({where})"
        if self.values.ndim > 1:
            where += f", column {self.name[column] if isinstance(self.name, list) else column!r}"
        value = np.ravel(self.values[row])[column]
        if np.isnan(value):
            remedy = f"Fill it in, or pass {keyword('missing', 'skip')}."
            return f"The value at {where} is missing (NaN). {remedy}"
        return f"The value {value:.15g} at {where} is refused. {support.remedy}"


def show_label(label: object) -> str:
    """A label as text. A midnight is shown as its date."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)
