"""The clocks that a trend may run on, besides the count of rows.

Dates cannot say whether a trend is a line in the rows, in elapsed time, or in the calendar's own
days or months. So a regression gets them all, and is right under each. A clock's *lead* is how far
it has run ahead of the rows. While the dates are even both leads are 0, and cost nothing.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ... import checks
from ...checks import Floats, Integers, Json
from ...engine.state import Saved
from .rows import Dated, joined, restored_rows
from .units import DAY, working_days

ELAPSED, CALENDAR = range(2)  # the leads
MONTHS, WORKING_DAYS, DAYS, NO_CALENDAR = range(4)  # what the calendar counts, coarsest first
ROUNDING = 1e-9  # of the rows so far; a smaller lead is rounding error


def _calendar_counts(wall: Floats) -> Floats:
    """The number of each time's month, working day and day. A weekend's working day is NaN."""
    days = np.floor(wall / DAY)
    months = days.astype(np.int64).view("datetime64[D]").astype("datetime64[M]").astype(float)
    return np.array([months, working_days(wall), days])


def _lead(readings: Floats, rows: Integers) -> Floats:
    """The readings' lead over the rows. The first reading that differs sets the unit."""
    elapsed, counted = readings - readings[0], rows - rows[0]
    first = int((elapsed != 0).argmax())
    rate = counted[first] / elapsed[first] if first else 0.0
    lead = elapsed * rate - counted
    return np.where(abs(lead) <= ROUNDING * counted, 0.0, lead)


@dataclass(frozen=True)
class Clocks:
    """What the leads of later rows are measured from."""

    known: Dated | None = None  # the first dated row, the first at another time, and the last
    counting: int = MONTHS  # the coarsest count of the calendar that has told all rows apart
    is_even: bool = True  # whether elapsed time has never had a lead
    last_leads: tuple[float, float] = (0.0, 0.0)

    def undated(self, count: int) -> Floats:
        """The leads of rows with no date, each of which is one step on by every clock."""
        return np.tile(self.last_leads, (count, 1))

    def dated(self, new: Dated) -> tuple[Floats, Self]:
        """The leads of the `new` rows, and the clocks after them."""
        dated = joined(self.known, new)
        count = len(new.rows)
        instants = dated.times.instants
        leads = np.zeros((count, 2))
        leads[:, ELAPSED] = _lead(instants, dated.rows)[-count:]
        is_uneven = np.logical_or.accumulate(leads[:, ELAPSED] != 0) | (not self.is_even)
        counting = self.counting
        if dated.times.wall is not None and counting != NO_CALENDAR:
            lead, counting = self._by_calendar(dated.times.wall, dated.rows, count)
            leads[:, CALENDAR] = np.where(is_uneven, lead, 0.0)
        kept = sorted({0, int((instants != instants[0]).argmax()), len(instants) - 1})
        return leads, replace(
            self,
            known=dated.take(kept),
            counting=counting,
            is_even=not is_uneven[-1],
            last_leads=tuple(leads[-1].tolist()),
        )

    def _by_calendar(self, wall: Floats, rows: Integers, count: int) -> tuple[Floats, int]:
        """The calendar's lead for the last `count` rows, and what it counts after them."""
        counts = _calendar_counts(wall)
        lead = np.zeros(count)
        counting = NO_CALENDAR
        is_repeat = np.diff(wall, prepend=np.nan) == 0
        for each in reversed(range(self.counting, NO_CALENDAR)):
            moves_on = (np.diff(counts[each], prepend=-np.inf) > 0) | is_repeat
            serves = np.logical_and.accumulate(moves_on)[-count:]
            lead = np.where(serves, _lead(counts[each], rows)[-count:], lead)
            if serves[-1]:
                counting = each
        return lead, counting

    def state(self) -> Saved:
        """As plain data."""
        return {
            "known": self.known and self.known.state(),
            "counting": self.counting,
            "is_even": self.is_even,
            "last_leads": self.last_leads,
        }

    @classmethod
    def restored(cls, state: Json) -> Self:
        """The clocks of a saved `state`."""
        elapsed, calendar = checks.numbers("last_leads", state["last_leads"]).tolist()
        return cls(
            restored_rows(state["known"]),
            checks.count("counting", state["counting"], MONTHS, NO_CALENDAR),
            checks.flag("is_even", state["is_even"]),
            (elapsed, calendar),
        )
