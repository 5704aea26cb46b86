"""Places rows by their labels: in the period, and on the clocks of a trend."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ... import checks
from ...checks import Floats, Integers, Json
from ...engine.state import Saved, require
from ...observations.times import Times
from .clocks import Clocks
from .codes import Code, seem_to_roll_over
from .places import Places, Slots
from .rows import Dated, NoPlaceError, refuse

NOT_A_TIME = "Its label is not a time. Give it one, or leave it out."
OTHER_KIND = "The labels turn from dates to numbers, or back. Keep to one kind."
ROLLS_OVER = "The numbers seem to spell dates. Convert them with pandas.to_datetime."


class Placed(NamedTuple):
    """For each row: its slot in the period, and its leads."""

    slots: Integers
    leads: Floats


@dataclass(frozen=True)
class Dates:
    """It has `places` if there is a period, and `clocks` if there is a trend."""

    places: Places | None
    clocks: Clocks | None
    code: Code | None = None  # if the labels are numbers
    has_wall: bool | None = None  # whether the times are dates; None until there is one
    last_number: tuple[float, float] | None = None  # as it was written, and as it was read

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
            slots, places = self.places.undated(rows) if self.places else (None, None)
            leads = (self.clocks or Clocks()).undated(len(rows))
            return self._placed(slots, leads), replace(self, places=places)
        times, dates = self._read(rows, labels)
        new = Dated(rows, times)
        slots, places = self.places.dated(new) if self.places else (None, None)
        leads, clocks = Clocks().undated(len(rows)), None
        if self.clocks:
            leads, clocks = self.clocks.dated(new)
        dates = replace(dates, places=places, clocks=clocks, has_wall=times.wall is not None)
        return self._placed(slots, leads), dates

    def _read(self, rows: Integers, labels: Times) -> tuple[Times, Self]:
        """The times that the labels stand for."""
        times, dates = labels, self
        refuse(rows, (~np.isfinite(labels.instants), NOT_A_TIME))
        if labels.wall is None:
            times, code = (self.code or Code.of(float(labels.instants[0]))).read(labels.instants)
            dates = replace(self, code=code)
            refuse(rows, (~np.isfinite(times.instants), NOT_A_TIME))
        if self.has_wall not in (None, times.wall is not None):
            raise NoPlaceError(int(rows[0]), OTHER_KIND)
        if times.wall is None:
            written, read = labels.instants, times.instants
            last_written, last_read = self.last_number or (written[0], read[0])
            pairs = np.append(last_written, written), np.append(last_read, read)
            refuse(rows, (seem_to_roll_over(*pairs) & (self.places is not None), ROLLS_OVER))
            dates = replace(dates, last_number=(float(written[-1]), float(read[-1])))
        return times, dates

    def _placed(self, slots: Slots | None, leads: Floats) -> Placed:
        slots = slots or Slots(np.zeros(len(leads), np.int64), np.zeros(len(leads)))
        missed = slots.missed if self.clocks else np.zeros(len(leads))
        return Placed(slots.slots, np.column_stack([leads, missed]))

    def state(self) -> Saved:
        """As plain data."""
        return {
            "places": self.places and self.places.state(),
            "clocks": self.clocks and self.clocks.state(),
            "code": self.code and self.code.state(),
            "has_wall": self.has_wall,
            "last_number": self.last_number,
        }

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
