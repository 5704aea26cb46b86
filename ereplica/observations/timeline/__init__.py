"""Where each observation stands in time, for a detector with a period or a trend.

A row's place comes from its own label and the earlier ones, so batches give what one call gives.
The values play no part. No label is refused: where a place cannot be known, the timeline goes on
and keeps a doubt, and no guarantee is quoted from then on.
"""

from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ... import checks
from ...checks import Json
from ...engine.state import Saved, require
from ...keywords import keyword
from ..checked import Observations, show_label
from ..order import Moment, all_times, restored_moment
from ..support import LARGEST_COUNT
from .dates import Dates
from .former import ByRow, BySchedule, clock_of
from .rows import Doubt


def _in_words(doubt: Doubt, labels: pd.Index | None, first_row: int) -> str:
    where = f"row {doubt.row + 1:,}"
    if labels is not None:
        where += f" ({show_label(labels[doubt.row - first_row])})"
    return (
        f"The values' places in time are not known: at {where}, {doubt.reason}. Put the values on "
        "even dates, as resample does, or pass them with no dates, one for each step: NaN stands "
        f"for an absent one, with {keyword('missing', 'skip')}."
    )


@dataclass(frozen=True)
class Timeline:
    """What a detector remembers of its rows' times. Placing rows makes a new one.

    The three counts have the number of observations taken off, so that they stay as they are while
    undated values come in turn, and `update` need not touch them.
    """

    period: int
    trend: bool
    clock: Dates | ByRow | BySchedule
    rows: int = 0  # so far, with skipped ones and any reference
    slot: int = -1  # of the last observation
    position: float = -1.0  # of the last observation
    doubt: str | None = None  # the first, in words

    @classmethod
    def fresh(cls, period: int, trend: bool = False) -> Self:
        """That of a detector that has seen nothing."""
        return cls(period, trend, Dates.fresh(period, trend))

    def place(self, data: Observations, seen: int) -> tuple[Observations, Self]:
        """The data with their `steps`, and the timeline after them. `seen` came before them."""
        count = len(data.values if data.kept is None else data.kept)
        comes_next = data.labels is None and data.kept is None and self.position == self.rows - 1
        if count == 0 or (comes_next and self.clock.is_plain):
            return data, self
        first_row = seen + self.rows
        labels = None if data.labels is None else all_times(data.labels)
        placed, clock = self.clock.place(first_row + np.arange(count), labels)
        kept = slice(None) if data.kept is None else data.kept
        slots = np.append(seen + self.slot, placed.slots[kept])
        positions = np.append(seen + self.position, placed.positions[kept])

        slot_steps = (np.diff(slots) - 1) % self.period + 1
        layers = placed.slots[kept] // self.period
        time_steps = np.diff(positions) if self.trend else np.ones(len(layers))
        leads = placed.leads[kept]
        is_plain = (slot_steps == 1).all() and (time_steps == 1).all()
        if not is_plain or layers.any() or leads.any():
            data = replace(data, steps=np.column_stack([slot_steps, layers, time_steps, leads]))

        seen += len(data.values)
        doubt = self.doubt or (placed.doubt and _in_words(placed.doubt, data.labels, first_row))
        return data, replace(
            self,
            clock=clock,
            rows=first_row + count - seen,
            slot=int(slots[-1] - seen) % self.period,
            position=float(positions[-1] - seen),
            doubt=doubt,
        )

    def after_reference(self, count: int) -> Self:
        """The same, for a detector that does not count these last observations as its own."""
        rows, slot, position = self.rows + count, self.slot + count, self.position + count
        return replace(self, rows=rows, slot=slot, position=position)

    def state(self) -> Saved:
        """The timeline as plain data."""
        return asdict(self) | {"kind": type(self.clock).__name__}

    def restored(self, state: Json) -> Self:
        """The timeline of a saved `state`, which may come from a damaged file."""
        saved, doubt = state["clock"], state["doubt"]
        require(doubt is None or isinstance(doubt, str), "its doubt is not text")
        kind = checks.choice("kind", state["kind"], ("Dates", "ByRow", "BySchedule"))
        clock: Dates | ByRow | BySchedule
        if kind == "Dates":
            clock = Dates.fresh(self.period, self.trend).restored(saved)
        elif kind == "ByRow":
            dates = Dates.fresh(self.period, trend=False).restored(saved["dates"])
            clock = ByRow(self.period, dates, restored_moment(saved["last_time"]))
        else:
            clock = BySchedule.restored(saved, self.period, self.trend)
        return replace(
            self,
            clock=clock,
            rows=checks.count("rows", state["rows"], 0, LARGEST_COUNT),
            slot=checks.count("slot", state["slot"], -1, LARGEST_COUNT),
            position=checks.number("position", state["position"]),
            doubt=doubt,
        )

    def migrated(self, state: Json, seen: int, last_time: Moment | None) -> Self:
        """The timeline of an earlier release's file, whose "timeline" is `state` or was absent."""
        if state is None:
            dates = Dates.fresh(self.period, trend=False)
            by_row = ByRow(self.period, dates, last_time)
            return self if last_time is None else replace(self, clock=by_row)
        clock = clock_of(state, self.period, self.trend)
        lead = checks.within("lead", state["lead"], -LARGEST_COUNT, LARGEST_COUNT)
        skipped = checks.within("skipped", state["skipped"], -LARGEST_COUNT, LARGEST_COUNT)
        if seen == 0 and self.rows:  # its reference has just been placed afresh
            return replace(self, rows=max(self.rows, round(self.position + 1 + skipped)))
        rows = max(round(lead), 0) if isinstance(clock, Dates) else 0
        position = lead - skipped - 1
        slot = round(position) % self.period
        return replace(self, clock=clock, rows=rows, slot=slot, position=position)
