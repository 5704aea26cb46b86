"""Where each observation stands in time, for a detector with a period or a trend.

A row's place comes from its own label and the earlier ones, so batches give what one call gives.
The values play no part. A row whose place cannot be known is refused.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ... import checks
from ...checks import Integers, Json
from ...engine.state import Saved, require
from ...observations.checked import Observations, show_label
from ...observations.support import LARGEST_COUNT
from ...observations.times import all_times, is_other_text, text_readings, time_level
from .dates import Dates, Placed
from .rows import NoPlaceError

BY_ROW = "To count rows whatever their dates, pass to_numpy()."


def _refuse_two_readings(labels: pd.Index | None) -> None:
    level = None if labels is None else time_level(labels)
    if level is None or not is_other_text(level):
        return
    readings = text_readings(level)
    if len(readings) > 1:
        label = level[(readings[0].instants != readings[1].instants).argmax()]
        raise ValueError(
            f"The label {label!r} may be read as either of two dates, and a period or a trend "
            "needs to know which. Convert the labels with pandas.to_datetime and a format. "
            f"{BY_ROW}"
        )


@dataclass(frozen=True)
class Timeline:
    """What a detector remembers of its rows' times. Placing rows makes a new one.

    The three counts have the number of observations taken off, so that they stay as they are while
    undated values come in turn, and `update` need not touch them.
    """

    period: int
    trend: bool
    dates: Dates
    rows: int = 0  # so far, with skipped ones and any reference
    slot: int = -1  # of the last observation
    position: float = -1.0  # the row of the last observation
    doubt: str | None = None  # from a saved file whose values were taken with no known place

    @classmethod
    def fresh(cls, period: int, trend: bool = False) -> Self:
        """That of a detector that has seen nothing."""
        return cls(period, trend, Dates.fresh(period, trend))

    def _places(self, rows: Integers, labels: pd.Index | None) -> tuple[Placed, Dates]:
        _refuse_two_readings(labels)
        try:
            return self.dates.place(rows, all_times(labels))
        except NoPlaceError as refusal:
            where = f"in row {refusal.row + 1:,}"
            if labels is not None and refusal.row >= rows[0]:
                where = f"at {show_label(labels[refusal.row - rows[0]])}"
            what = "in the period" if self.period > 1 else "in time"
            message = f"The value {where} has no place {what}. {refusal.reason} {BY_ROW}"
            raise ValueError(message) from None

    def place(self, data: Observations, seen: int) -> tuple[Observations, Self]:
        """The data with their `steps`, and the timeline after them. `seen` came before them."""
        count = len(data.values if data.kept is None else data.kept)
        comes_next = data.labels is None and data.kept is None and self.position == self.rows - 1
        if count == 0 or (comes_next and self.dates.is_plain):
            return data, self
        rows = seen + self.rows + np.arange(count)
        placed, dates = self._places(rows, data.labels)
        kept = slice(None) if data.kept is None else data.kept
        slots = np.append(seen + self.slot, placed.slots[kept])
        positions = np.append(seen + self.position, rows[kept])

        slot_steps = (np.diff(slots) - 1) % self.period + 1
        layers = placed.slots[kept] // self.period
        time_steps = np.diff(positions) if self.trend else np.ones(len(layers))
        leads = placed.leads[kept]
        is_plain = (slot_steps == 1).all() and (time_steps == 1).all()
        if not is_plain or layers.any() or leads.any():
            data = replace(data, steps=np.column_stack([slot_steps, layers, time_steps, leads]))

        seen += len(data.values)
        return data, replace(
            self,
            dates=dates,
            rows=int(rows[-1]) + 1 - seen,
            slot=int(slots[-1] - seen) % self.period,
            position=float(positions[-1] - seen),
        )

    def after_reference(self, count: int) -> Self:
        """The same, for a detector that does not count these last observations as its own."""
        rows, slot, position = self.rows + count, self.slot + count, self.position + count
        return replace(self, rows=rows, slot=slot, position=position)

    def state(self) -> Saved:
        """As plain data."""
        counts = {"rows": self.rows, "slot": self.slot, "position": self.position}
        return counts | self.dates.state() | {"doubt": self.doubt}

    def restored(self, state: Json) -> Self:
        """The timeline of a saved `state`, which may come from a damaged file."""
        require(isinstance(state["doubt"], str | None), "its doubt is not text")
        return replace(
            self,
            dates=Dates.fresh(self.period, self.trend).restored(state),
            rows=checks.count("rows", state["rows"], 0, LARGEST_COUNT),
            slot=checks.count("slot", state["slot"], -1, LARGEST_COUNT),
            position=checks.number("position", state["position"]),
            doubt=state["doubt"],
        )
