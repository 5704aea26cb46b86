"""Gives each row its slot in the period, from its own date and the earlier ones alone.

The first period's rows each get a slot to themselves, which is right whatever the dates mean.
They then settle the cycle, once. Later dates that do not fit it raise a doubt.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ... import checks
from ...checks import Floats, Integers, Json
from ...engine.state import require
from ...engine.steps import LAYERS
from .cycle import Cycle, calendar_length, other_length
from .grid import find_grid, is_gapless
from .rows import Dated, Doubt, doubt_at, first_doubt, joined, restored_rows

LONGEST_EARLY = 400  # a longer period waits for all its rows before it is settled
PATIENCE = 3  # periods, after which each of the phases should have had a value
HABITUAL_GAPS = 4  # with this many gaps, and this share of the steps absent, gaps are the rule
HABITUAL_SHARE = 1 / 8

NO_SCHEDULE = "the dates keep no schedule, so the values are placed by row"
OFF_SCHEDULE = "a time is repeated, or is off the schedule that the earlier ones keep"
UNDATED_BEFORE = "the dates show a gap among values that had been placed by row"
UNDATED_AMONG = "a value has no date, and the dates do not say which step is next"
TOO_MANY = "the dates have more places in a cycle than the period has"
TOO_FEW = "the dates have fewer places in a cycle than the period has"
HABITUAL = "gaps have become the rule, and the period counts the absent steps too"


class Slots(NamedTuple):
    """For each row: its slot, and how many open steps have had no row so far."""

    slots: Integers
    missed: Floats
    doubt: Doubt | None = None


def _then(first: Slots, later: Slots) -> Slots:
    slots, missed = np.append(first.slots, later.slots), np.append(first.missed, later.missed)
    return Slots(slots, missed, first_doubt(first.doubt, later.doubt))


@dataclass(frozen=True)
class Places:
    """Before the `cycle` is settled, or if the dates keep none, a row's slot is its number."""

    period: int
    known: Dated | None = None  # the last dated row; with no cycle, up to a period of them
    cycle: Cycle | None = None
    phase: int = 0  # of the last dated row
    span: float | None = None  # with no cycle: the time that the first period of rows took
    gaps: int = 0  # that are no whole number of cycles
    absent: float = 0.0  # steps in those gaps
    missed: float = 0.0  # open steps with no row, in a cycle that has closed ones
    has_given_up: bool = False

    @property
    def is_in_turn(self) -> bool:
        """Whether undated rows take one slot after another."""
        return self.cycle is None or self.cycle.is_in_turn(self.period)

    def given_up(self) -> Self:
        """Go on by row, whatever the dates are."""
        return type(self)(self.period, missed=self.missed, has_given_up=True)

    def _in_turn(self, rows: Integers, doubt: Doubt | None = None) -> Slots:
        return Slots(rows % self.period, np.full(len(rows), self.missed), doubt)

    def undated(self, rows: Integers) -> Slots:
        """The slots of rows with no date, each of which takes the next open step."""
        if self.cycle is None or self.known is None:
            return self._in_turn(rows)
        is_sure = len(self.cycle.phases) == self.period
        by_row = self._in_turn(rows, None if is_sure else Doubt(int(rows[0]), UNDATED_AMONG))
        return by_row._replace(slots=self.cycle.slots_at(self.phase, rows - self.known.rows[-1]))

    def dated(self, new: Dated) -> tuple[Slots, Self]:
        """The slots of the `new` rows, and the places after them."""
        if self.has_given_up:
            return self._in_turn(new.rows), self
        if self.cycle is not None:
            return self._by_cycle(self.cycle, new)
        if self.span is not None:
            return self._by_row(self.span, new)

        dated = joined(self.known, new)
        held = len(dated.rows) - len(new.rows)
        for count in self._chances_to_settle(dated, held):
            settled = self._settled(dated.take(slice(count + 1)))
            if settled is None:
                continue
            # An early row is safe in any slot of its own. After undated rows, it had to share one.
            is_misplaced = dated.rows[count - 1] >= self.period and not settled.is_in_turn
            doubt = Doubt(int(dated.rows[count]), UNDATED_BEFORE) if is_misplaced else None
            later, places = settled.dated(dated.take(slice(count, None)))
            return _then(self._in_turn(dated.rows[held:count], doubt), later), places
        return self._in_turn(new.rows), replace(self, known=dated)

    def _chances_to_settle(self, dated: Dated, held: int) -> list[int]:
        """The rows at which a period may be complete. Only after a gap is that early."""
        first = dated.take(slice(self.period + 1))
        whole = [self.period] if len(first.rows) > self.period else []
        if self.period > LONGEST_EARLY or len(first.rows) < 3:
            return whole
        instants = first.times.instants
        shortest = np.minimum.accumulate(np.diff(instants))
        may_be_round = instants[1:] - instants[0] >= (self.period - 1 / 2) * shortest
        early = np.flatnonzero(may_be_round) + 1
        return [int(count) for count in early if max(held, 2) <= count < self.period] + whole

    def _settled(self, dated: Dated) -> Self | None:
        """The places just before the last of these rows, if the rows are enough to settle them."""
        early = dated.take(slice(-1))
        is_whole = len(early.rows) == self.period
        grid = find_grid(dated)
        length = None
        if grid is not None:
            ticks = np.append(0, grid.steps(dated.times).counts).cumsum()
            length = calendar_length(grid, dated, ticks, self.period)
            is_calendar = length is not None
            if length != self.period and is_gapless(grid, dated):
                length, is_calendar = self.period, False
            if length is None and (is_whole or dated.times.wall is None):
                length = other_length(grid, dated, ticks, self.period)
        if grid is None or length is None:
            span = float(dated.times.instants[-1] - dated.times.instants[0])
            return replace(self, known=early, span=span) if is_whole else None
        if not is_whole and ticks[-1] % length not in ticks[:-1] % length:
            return None
        cycle, phase = Cycle.settled(grid, length, is_calendar, early, self.period)
        return replace(self, known=early.take(slice(-1, None)), cycle=cycle, phase=phase)

    def _by_row(self, span: float, new: Dated) -> tuple[Slots, Self]:
        """Rows are in their places as long as each period of them takes the same time."""
        dated = joined(self.known, new)
        instants, period = dated.times.instants, self.period
        is_uneven = abs(instants[period:] - instants[:-period] - span) > span / period / 2
        doubt = doubt_at(new.rows, is_uneven, NO_SCHEDULE)
        places = self.given_up() if doubt else replace(self, known=dated.take(slice(-period, None)))
        return self._in_turn(new.rows, doubt), places

    def _by_cycle(self, cycle: Cycle, new: Dated) -> tuple[Slots, Self]:
        dated = joined(self.known, new)
        steps = cycle.grid.steps(dated.times)
        absent = steps.counts - np.diff(dated.rows)
        is_off = steps.is_off | (absent < 0)
        if dated.times.wall is not None:  # an hour comes twice when the clocks go back
            went_back = np.diff(dated.times.wall - dated.times.instants) < 0
            is_off &= ~(went_back & (np.diff(dated.times.instants) > 0))
        phases = (self.phase + (steps.counts % cycle.length).cumsum()) % cycle.length
        is_first = np.zeros(len(phases), bool)
        is_first[cycle.firsts(phases)] = True
        opens = len(cycle.phases) + is_first.cumsum()
        is_gap = (absent % cycle.length != 0) & (absent > 0)
        gaps = self.gaps + is_gap.cumsum()
        all_absent = self.absent + np.where(is_gap, absent, 0.0).cumsum()

        is_habit = (gaps >= HABITUAL_GAPS) & (all_absent > HABITUAL_SHARE * (all_absent + new.rows))
        is_short = (opens < self.period) & (new.rows >= PATIENCE * self.period)
        doubt = first_doubt(
            doubt_at(new.rows, is_off, OFF_SCHEDULE),
            doubt_at(new.rows, opens > self.period, TOO_MANY),
            doubt_at(new.rows, is_short, TOO_FEW),
            doubt_at(new.rows, is_habit & (not cycle.is_calendar), HABITUAL),
        )
        is_hopeless = (is_off & (not cycle.is_calendar)) | (opens > (LAYERS - 1) * self.period)
        usable = int(is_hopeless.argmax()) if is_hopeless.any() else len(phases)

        missed = np.zeros(len(phases))
        if cycle.length > self.period:  # its open steps are a clock that a trend may run on
            whole = cycle.opened(phases[opens <= self.period])
            passed = whole.open_steps(np.append(self.phase, phases), steps.counts)
            missed = np.where(opens == self.period, passed - np.diff(dated.rows), 0.0)
        missed = self.missed + missed.cumsum()
        cycle = cycle.opened(phases[:usable])
        slots = Slots(cycle.slots_at(phases[:usable]), missed[:usable], doubt)
        if usable < len(phases):
            places = replace(self, missed=float(np.append(self.missed, missed)[usable])).given_up()
            return _then(slots, places.undated(new.rows[usable:])), places
        places = replace(
            self,
            known=new.take(slice(-1, None)),
            cycle=replace(cycle, grid=replace(cycle.grid, ignored=steps.ignored)),
            phase=int(phases[-1]),
            gaps=int(gaps[-1]),
            absent=float(all_absent[-1]),
            missed=float(missed[-1]),
        )
        return slots, places

    def restored(self, state: Json) -> Self:
        """The places of a saved `state`."""
        known = restored_rows(state["known"])
        cycle = None if state["cycle"] is None else Cycle.restored(state["cycle"], self.period)
        span = None if state["span"] is None else checks.number("span", state["span"])
        held = 0 if known is None else len(known.rows)
        expected = 1 if cycle else self.period if span is not None else min(held, self.period)
        require(held == expected, "it holds the wrong number of dates")
        phase = checks.count("phase", state["phase"], 0)
        require(cycle is None or phase in cycle.phases, "its last date has no slot")
        return replace(
            self,
            known=known,
            cycle=cycle,
            phase=phase,
            span=span,
            gaps=checks.count("gaps", state["gaps"], 0),
            absent=checks.number("absent", state["absent"]),
            missed=checks.number("missed", state["missed"]),
            has_given_up=checks.flag("has_given_up", state["has_given_up"]),
        )
