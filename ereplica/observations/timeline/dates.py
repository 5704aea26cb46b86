"""Places rows by their labels: in the period, and on the clocks of a trend."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from ... import checks
from ...checks import Floats, Integers, Json
from ...engine.state import require
from ..order import Times
from .clocks import Clocks
from .codes import Code, seem_to_roll_over
from .places import Places, Slots
from .rows import Dated, Doubt, Placed, doubt_at, first_doubt

NOT_A_TIME = "a label is not a time, so its value is taken to come one step after the last"
OTHER_KIND = "the labels turn from dates to numbers or back, so the values are placed by row"
ROLLS_OVER = "the numbers seem to spell dates in an unknown way, so the values are placed by row"


@dataclass(frozen=True)
class Dates:
    """It has `places` if there is a period, and `clocks` if there is a trend."""

    places: Places | None
    clocks: Clocks | None
    code: Code | None = None  # if the labels are numbers
    has_wall: bool | None = None  # whether the times are dates; None until there is one
    last_number: tuple[float, float] | None = None  # as it was written, and as it was read

    clock_name = None  # these are the usual rules, which a result need not name

    @classmethod
    def fresh(cls, period: int, trend: bool) -> Self:
        """Those of a detector that has seen nothing."""
        return cls(Places(period) if period > 1 else None, Clocks() if trend else None)

    @property
    def is_in_turn(self) -> bool:
        """Whether undated rows take one slot after another."""
        return self.places is None or self.places.is_in_turn

    @property
    def is_plain(self) -> bool:
        """Whether undated rows also have no lead, so that placing them changes nothing."""
        has_lead = self.clocks and (
            any(self.clocks.last_leads) or (self.places and self.places.missed)
        )
        return self.is_in_turn and not has_lead

    def place(self, rows: Integers, labels: Times | None) -> tuple[Placed, Self]:
        """The places of these rows, and the dates after them."""
        if labels is None:
            return self.undated(rows), self
        times, dates = self._read(labels)
        is_time = np.isfinite(times.instants)
        doubts = [doubt_at(rows, ~is_time, NOT_A_TIME)]
        if dates.has_wall not in (None, times.wall is not None):
            doubts = [Doubt(int(rows[0]), OTHER_KIND)]
            is_time[:] = False
        rolls_over = np.zeros(len(rows), bool)
        if times.wall is None and is_time.any():
            written, read = labels.instants[is_time], times.instants[is_time]
            last_written, last_read = self.last_number or (written[0], read[0])
            pairs = np.append(last_written, written), np.append(last_read, read)
            rolls_over[is_time] = seem_to_roll_over(*pairs) & (self.places is not None)
            doubts.append(doubt_at(rows, rolls_over, ROLLS_OVER))
            dates = replace(dates, last_number=(float(written[-1]), float(read[-1])))

        starts = np.flatnonzero(np.diff(is_time) | rolls_over[1:]) + 1
        runs = []
        for start, end in pairwise([0, *starts, len(rows)]):
            if rolls_over[start] and dates.places is not None:
                dates = replace(dates, places=dates.places.given_up())
            if is_time[start]:
                run, dates = dates.dated(Dated(rows, times).take(slice(start, end)))
            else:
                run = dates.undated(rows[start:end])
            runs.append(run)
        slots = np.concatenate([run.slots for run in runs])
        leads = np.concatenate([run.leads for run in runs])
        doubt = first_doubt(*doubts, *(run.doubt for run in runs))
        return Placed(slots, rows.astype(float), leads, doubt), dates

    def _read(self, labels: Times) -> tuple[Times, Self]:
        """The times that the labels stand for."""
        numbers = labels.instants[np.isfinite(labels.instants)]
        if labels.wall is not None or len(numbers) == 0:
            return labels, self
        times, code = (self.code or Code.of(float(numbers[0]))).read(labels.instants)
        return times, replace(self, code=code)

    def _placed(self, rows: Integers, slots: Slots | None, leads: Floats) -> Placed:
        slots = slots or Slots(np.zeros_like(rows), np.zeros(len(rows)))
        missed = slots.missed if self.clocks else np.zeros(len(rows))
        return Placed(
            slots.slots, rows.astype(float), np.column_stack([leads, missed]), slots.doubt
        )

    def undated(self, rows: Integers) -> Placed:
        """The places of rows that have no time."""
        slots = self.places.undated(rows) if self.places else None
        return self._placed(rows, slots, (self.clocks or Clocks()).undated(len(rows)))

    def dated(self, new: Dated) -> tuple[Placed, Self]:
        """The places of rows that each have a time, and the dates after them."""
        slots, places = self.places.dated(new) if self.places else (None, None)
        leads, clocks = Clocks().undated(len(new.rows)), None
        if self.clocks:
            leads, clocks = self.clocks.dated(new)
        dates = replace(self, places=places, clocks=clocks, has_wall=new.times.wall is not None)
        return self._placed(new.rows, slots, leads), dates

    def restored(self, state: Json) -> Self:
        """The dates of a saved `state`."""
        has_wall, last_number = state["has_wall"], state["last_number"]
        if last_number is not None:
            written, read = checks.numbers("last_number", last_number).tolist()
            last_number = written, read
        places = self.places and self.places.restored(state["places"])
        clocks = self.clocks and Clocks.restored(state["clocks"])
        for known in filter(None, (each.known for each in (places, clocks) if each)):
            require((known.times.wall is not None) == has_wall, "its dates are of two kinds")
        return replace(
            self,
            places=places,
            clocks=clocks,
            code=None if state["code"] is None else Code.restored(state["code"]),
            has_wall=None if has_wall is None else checks.flag("has_wall", has_wall),
            last_number=last_number,
        )
