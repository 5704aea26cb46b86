"""Gives each row its slot in the period, from its own date and the earlier ones alone.

The first rows settle the rule, once. A later row that does not fit it is refused.
"""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from ... import checks
from ...checks import Floats, Integers, Json
from ...engine.state import Saved, require
from ...engine.steps import MOST_LAYERS
from ...observations.times import Times
from . import early
from .cycle import Cycle
from .grid import off_schedule
from .rows import Dated, NoPlaceError, joined, refuse, restored_rows

Rule = Literal["early", "cycle", "shared times", "rows"]
RULES: tuple[Rule, ...] = "early", "cycle", "shared times", "rows"
PATIENCE = 3  # periods, after which each of the phases should have had a value

OFF_SCHEDULE = "It is off the schedule that the other times keep. Move it, as resample does."
UNEVEN_SHARES = (
    "Several rows share each time, and they do not fill each period alike. Sum them by time, or "
    "give each row a time of its own."
)
UNDATED_BEFORE = "The dates show a gap among values that were placed by row. Date all the values."
UNDATED_AMONG = "It has no date, and the dates so far do not say which step is next. Give its time."
TOO_MANY = (
    "The other values fill the period, and none of them comes at this time of the day or the week. "
    "Leave it out, or give a period that counts every step, as 7 does for days."
)
TOO_FEW = (
    "The dates have fewer times in a day or a week than the period has. Give the period that they "
    "have, or one that counts every step, as 7 does for days."
)


class Slots(NamedTuple):
    """For each row: its slot, and how many open steps have had no row so far."""

    slots: Integers
    missed: Floats


@dataclass(frozen=True)
class Places:
    """How rows are placed depends on the `rule`.

    - "early": it is not settled. `known` has all the dated rows, and `early_slots` their slots.
    - "cycle": by their dates. `known` has the last dated row, and `phase` is its phase.
    - "shared times": by row, so long as each period's rows share their times alike. `known` has
      the last period of them, and one more.
    - "rows": by row, as the dates keep no schedule that the period fits.
    """

    period: int
    rule: Rule = "early"
    known: Dated | None = None
    early_slots: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    cycle: Cycle | None = None
    phase: int = 0
    missed: float = 0.0  # open steps with no row, in a cycle that has closed ones

    @property
    def is_in_turn(self) -> bool:
        """Whether undated rows take one slot after another."""
        if self.rule == "early" and self.known is not None:
            return early.is_even(self.known)
        return self.cycle is None or self.cycle.is_in_turn(self.period)

    def _with_missed(self, slots: Integers) -> Slots:
        return Slots(slots, np.full(len(slots), self.missed))

    def undated(self, rows: Integers) -> tuple[Slots, Self]:
        """The slots of rows with no date, each of which takes the next open step."""
        places = self if self.is_in_turn else self.settled_if_possible()
        if places.cycle is None or places.known is None:
            return self._with_missed(rows % self.period), places
        if len(places.cycle.phases) < self.period:
            raise NoPlaceError(int(rows[0]), UNDATED_AMONG)
        slots = places.cycle.slots_at(places.phase, rows - places.known.rows[-1])
        return self._with_missed(slots), places

    def settled_if_possible(self) -> Self:
        """The places by the dates so far, for when no more of them may come."""
        if self.rule != "early" or self.known is None:
            return self
        fit = early.fit_period(self.known, self.period)
        is_enough = len(self.early_slots) > self.period or (fit is not None and fit.is_trusted)
        return self._settled(self.known, self.early_slots, fit) if is_enough else self

    def dated(self, new: Dated) -> tuple[Slots, Self]:
        """The slots of the `new` rows, and the places after them."""
        if self.rule == "early":
            return self._early(new)
        if self.cycle is not None:
            return self._by_cycle(self.cycle, new)
        places = self._sharing_times(joined(self.known, new)) if self.rule != "rows" else self
        return self._with_missed(new.rows % self.period), places

    def _early(self, new: Dated) -> tuple[Slots, Self]:
        dated, period = joined(self.known, new), self.period
        held = len(self.early_slots)
        first = early.first_to_come_round(dated, period)
        slots = np.append(self.early_slots, dated.rows[held:first] % period)
        for row in range(len(slots), len(dated.rows)):
            so_far, earlier = dated.take(slice(row + 1)), dated.take(slice(row))
            is_even = early.is_even(so_far)
            if row >= period and early.shares_times(so_far):
                settled = replace(self, rule="shared times", known=earlier)
                return self._going_on(slots[held:], settled, dated.take(slice(row, None)))
            needs_fit = not is_even or row + 1 >= early.FEWEST_TIMES
            fit = early.fit_period(so_far, period) if needs_fit else None
            if early.is_conclusive(so_far, fit, period):
                settled = self._settled(earlier, slots, fit)
                return self._going_on(slots[held:], settled, dated.take(slice(row, None)))
            follows_undated = dated.rows[row] > row  # whose slots were given out by row
            if is_even or follows_undated:
                slots = np.append(slots, dated.rows[row] % period)
            else:
                slots = np.append(slots, early.early_slot(so_far, slots, fit, period))
        return self._with_missed(slots[held:]), replace(self, known=dated, early_slots=slots)

    def _going_on(self, first: Integers, settled: Self, rest: Dated) -> tuple[Slots, Self]:
        later, places = replace(settled, early_slots=first[:0]).dated(rest)
        missed = np.append(np.zeros(len(first)), later.missed)
        return Slots(np.append(first, later.slots), missed), places

    def _settled(self, dated: Dated, slots: Integers, fit: early.Fit | None) -> Self:
        """The places after these early rows, which have those `slots`."""
        period = self.period
        if fit is None:
            return type(self)(period, "rows")
        steps = fit.grid.steps(dated.times)
        refuse(dated.rows[1:], (off_schedule(fit.grid, steps, dated), OFF_SCHEDULE))
        cycle, phases = fit.cycle(slots, period), fit.phases[: len(slots)]
        if dated.rows[-1] >= len(slots):  # undated rows have taken every slot in turn
            if fit.length == period:
                every = np.arange(period)
                cycle = Cycle(fit.grid, period, every, (slots[0] + every) % period, period)
            is_misplaced = cycle.slots_at(phases) != slots
            refuse(dated.rows, (is_misplaced, UNDATED_BEFORE))
        cycle = replace(cycle, grid=replace(fit.grid, ignored=steps.ignored))
        last = dated.take(slice(-1, None))
        return type(self)(period, "cycle", last, cycle=cycle, phase=int(phases[-1]))

    def _sharing_times(self, dated: Dated) -> Self:
        """Each row must stand to its time as the row one period before it did."""
        period, instants = self.period, dated.times.instants
        is_new = ~dated.repeats[1:]
        is_uneven = is_new[period:] != is_new[:-period]
        times_in_period = np.count_nonzero(is_new[:period])
        if times_in_period > 1:  # an absent time would move the rows after it
            spans = instants[period:] - instants[:-period]
            is_uneven |= abs(np.diff(spans)) > spans[0] / times_in_period / 2
        refuse(dated.rows[period + 1 :], (is_uneven, UNEVEN_SHARES))
        return replace(self, known=dated.take(slice(-period - 1, None)))

    def _by_cycle(self, cycle: Cycle, new: Dated) -> tuple[Slots, Self]:
        dated, period = joined(self.known, new), self.period
        steps = cycle.grid.steps(dated.times)
        phases = (self.phase + (steps.counts % cycle.length).cumsum()) % cycle.length
        is_first = np.zeros(len(phases), bool)
        is_first[cycle.firsts(phases)] = True
        opens = len(cycle.phases) + is_first.cumsum()
        refuse(
            new.rows,
            (off_schedule(cycle.grid, steps, dated), OFF_SCHEDULE),
            (is_first & (opens > period), TOO_MANY),
            ((opens < period) & (new.rows >= PATIENCE * max(period, early.FEWEST_TIMES)), TOO_FEW),
        )
        cycle = cycle.opened(phases)
        missed = np.zeros(len(phases))
        if cycle.length > period:  # its open steps are a clock that a trend may run on
            passed = cycle.open_steps(np.append(self.phase, phases), steps.counts)
            missed = np.where(opens >= period, passed - np.diff(dated.rows), 0.0)
        missed = self.missed + missed.cumsum()
        places = replace(
            self,
            known=new.take(slice(-1, None)),
            cycle=replace(cycle, grid=replace(cycle.grid, ignored=steps.ignored)),
            phase=int(phases[-1]),
            missed=float(missed[-1]),
        )
        return Slots(cycle.slots_at(phases), missed), places

    def state(self) -> Saved:
        """As plain data."""
        return {
            "rule": self.rule,
            "known": self.known and self.known.state(),
            "early_slots": self.early_slots,
            "cycle": self.cycle and self.cycle.state(),
            "phase": self.phase,
            "missed": self.missed,
        }

    def restored(self, state: Json) -> Self:
        """The places of a saved `state`."""
        period, rule = self.period, checks.choice("rule", state["rule"], RULES)
        known = restored_rows(state["known"])
        most = (MOST_LAYERS - 1) * period
        slots = [checks.count("slot", slot, 0, most) for slot in state["early_slots"]]
        cycle = Cycle.restored(state["cycle"], period) if rule == "cycle" else None
        held = 0 if known is None else len(known.rows)
        fewest = {"early": len(slots), "cycle": 1, "shared times": period, "rows": 0}[rule]
        fits = held == fewest or (rule == "shared times" and held > fewest)
        require(fits, "it holds the wrong number of dates")
        phase = checks.count("phase", state["phase"], 0)
        require(cycle is None or phase in cycle.phases, "its last date has no slot")
        missed = checks.number("missed", state["missed"])
        return type(self)(period, rule, known, np.array(slots, np.int64), cycle, phase, missed)


def places_in_period(times: Times, period: int) -> Integers | None:
    """For a whole series: each row's place in the period, if the dates give every row one."""
    try:
        _, places = Places(period).dated(Dated(np.arange(len(times.instants)), times))
        cycle = places.settled_if_possible().cycle
    except NoPlaceError:
        return None
    if cycle is None:
        return None
    ticks = np.append(0, replace(cycle.grid, ignored=0.0).steps(times).counts).cumsum()
    return cycle.phases.searchsorted(ticks % cycle.length)
