"""Where each observation stands in time, for a detector with a period or a trend.

A row's *position* is the number that it would have if no row were absent. Dates decide it, and a
row with no date comes one step after the row before it. The values play no part, so a guarantee
that holds for every choice of positions holds here.
"""

from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from .. import checks
from ..checks import Floats, Json
from ..keywords import keyword
from .checked import Observations, show_label
from .order import Moment, Times, all_times, times_at
from .schedule import SCALES, TOLERANCE, Schedule, find_schedule

SETTLING_ROWS = 10  # new dates may revise the schedule until two periods and this many rows
SHARED_LABELS = 0.4  # if this share of the rows repeat a time, the labels are coarser than the rows


def _without_dates() -> str:
    return (
        "Or pass the values with no dates, one for each step: NaN stands for an absent one, with "
        f"{keyword('missing', 'skip')}."
    )


def _share_times_evenly(times: Times) -> bool:
    """Whether each time has as many rows and none is absent, as with months labelled by year."""
    distinct, counts = np.unique(times.instants, return_counts=True)
    if len(distinct) > (1 - SHARED_LABELS) * len(times.instants):
        return False
    steps = np.diff(distinct)
    is_gapless = len(steps) == 0 or steps.max() <= (1 + TOLERANCE) * steps.min()
    return bool(is_gapless and (counts[1:-1] == counts.max()).all())


def _refuse_repeats(times: Times, labels: pd.Index) -> None:
    repeats = pd.Index(times.instants).duplicated()
    if repeats.any():
        raise ValueError(
            f"The time {show_label(labels[repeats.argmax()])} comes twice, so the places in the "
            f"period are not known. Keep one value for each time. {_without_dates()}"
        )


@dataclass(frozen=True)
class Timeline:
    """What a detector remembers of its rows' times. Placing rows makes a new one."""

    period: int
    lead: float = 0.0  # the last row's position, less the number of observations
    skipped: float = 0.0  # steps from the last observation to the last row
    schedule: Schedule | None = None
    # All the dated rows while the schedule may be revised, and after that the last one.
    known: Times | None = None
    known_positions: tuple[float, ...] = ()
    settled_tick: float | None = None  # of that last one
    # The last date in a saved file that has no timeline. Undated values may have followed it.
    uncertain_date: Moment | None = None

    def place(self, data: Observations, seen: int) -> tuple[Observations, Self]:
        """The data with their `steps`, and the timeline after them. `seen` came before them."""
        rows = len(data.values if data.kept is None else data.kept)
        if rows == 0:
            return data, self
        last_row = seen + self.lead
        times = None if data.labels is None else all_times(data.labels)
        if times is None or _share_times_evenly(times):
            positions, timeline = last_row + np.arange(1.0, rows + 1), self
        else:
            positions, timeline = self._by_dates(times, data.labels, last_row)
        observed = positions if data.kept is None else positions[data.kept]
        observed = np.append(last_row - self.skipped, observed)
        steps = np.diff(observed)
        data = replace(data, steps=None if (steps == 1).all() else steps)
        lead = float(positions[-1]) - (seen + len(steps))
        skipped = float(positions[-1] - observed[-1])
        return data, replace(timeline, lead=lead, skipped=skipped, uncertain_date=None)

    def _earlier(self, times: Times, last_row: float) -> tuple[Times | None, tuple[float, ...]]:
        """The earlier rows that the new `times` are measured from, and their positions."""
        earlier, positions = self.known, self.known_positions
        if self.uncertain_date is not None:
            earlier, positions = times_at(self.uncertain_date, times), (last_row,)
        if earlier is not None and (earlier.wall is None) != (times.wall is None):
            raise ValueError(
                "Some values are labelled by dates and some by numbers. Label them all in one way. "
                f"{_without_dates()}"
            )
        return earlier, positions

    def _by_dates(self, new: Times, labels: pd.Index, last_row: float) -> tuple[Floats, Self]:
        if np.isnan(new.instants).any():
            raise ValueError(
                f"The label at position {np.isnan(new.instants).argmax()} is not a time, so that "
                f"value has no place. Give it one, or leave it out. {_without_dates()}"
            )
        if self.period > 1:
            _refuse_repeats(new, labels)
        earlier, given = self._earlier(new, last_row)
        times = new if earlier is None else earlier.then(new)
        first = given[0] if given else last_row + 1
        if np.ptp(times.instants) == 0 and self.schedule is None:  # one time shows no step
            positions = np.full(len(times.instants), first)
            timeline = replace(self, known=times, known_positions=tuple(positions.tolist()))
            return positions[len(given) :], timeline

        schedule = self._schedule(times, given)
        ticks = schedule.ticks(times, self.settled_tick or 0)
        off_schedule = schedule.off_schedule(times, ticks)[len(given) :]
        if self.period > 1 and off_schedule.any():
            raise ValueError(
                f"The time {show_label(labels[off_schedule.argmax()])} is off the schedule that "
                "the others keep, so its place in the period is not known. Leave it out, or put "
                f"all the values on even dates, as resample does. {_without_dates()}"
            )
        positions = schedule.positions(ticks)
        positions = positions - positions[0] + first
        if self.uncertain_date is not None and abs(positions[1] - first - 1) > TOLERANCE:
            raise ValueError(
                f"{show_label(labels[0])} is not one step after the last date that this detector "
                "saw, and its saved file does not say what came between. If nothing is absent, "
                "give the first value to update and the rest to extend. Otherwise start a new "
                "detector on the whole dated series."
            )
        return positions[len(given) :], self._remembering(schedule, times, ticks, positions)

    def _schedule(self, times: Times, given: tuple[float, ...]) -> Schedule:
        """It is found afresh while there are few dates, but must leave those where they were."""
        if self.schedule and self.settled_tick is not None:
            return self.schedule
        schedule = find_schedule(times, self.period)
        if self.schedule is None:
            return schedule
        again = schedule.positions(schedule.ticks(times))[: len(given)]
        if np.allclose(np.diff(again), np.diff(given), rtol=0):
            return schedule
        if self.period == 1:  # any unit of time does for a trend
            return self.schedule
        raise ValueError(
            "These dates show that the first few were too few to tell the schedule, and were "
            f"misplaced. Start a new detector, with over {2 * self.period:,} dated values in its "
            f"first call. {_without_dates()}"
        )

    def _remembering(
        self, schedule: Schedule, times: Times, ticks: Floats, positions: Floats
    ) -> Self:
        is_settled = self.settled_tick is not None or len(ticks) > 2 * self.period + SETTLING_ROWS
        kept = slice(-1 if is_settled else 0, None)
        return replace(
            self,
            schedule=schedule,
            known=times.take(kept),
            known_positions=tuple(positions[kept].tolist()),
            settled_tick=float(ticks[-1]) if is_settled else None,
        )

    def state(self) -> Json:
        """As plain data; or None, to leave a file that had no timeline as it was."""
        if self.uncertain_date is not None:
            return None
        fields = asdict(self)
        del fields["period"], fields["uncertain_date"]
        return fields

    def restored(self, state: Json, last_time: Moment | None) -> Self:
        """The timeline of a saved `state`, which may come from a damaged file."""
        if state is None:
            return replace(self, uncertain_date=last_time)
        known, tick = state["known"], state["settled_tick"]
        positions = tuple(checks.number("position", each) for each in state["known_positions"])
        parts = [checks.numbers("times", part) for part in known or () if part is not None]
        if bool(parts) != bool(positions) or any(len(part) != len(positions) for part in parts):
            raise ValueError("its timeline's dates and positions differ in number")
        return replace(
            self,
            lead=checks.number("lead", state["lead"]),
            skipped=checks.number("skipped", state["skipped"]),
            schedule=state["schedule"] and self._restored_schedule(state["schedule"]),
            known=Times(*parts) if parts else None,
            known_positions=positions,
            settled_tick=None if tick is None else checks.number("settled_tick", tick),
        )

    def _restored_schedule(self, state: Json) -> Schedule:
        cycle = checks.count("cycle", state["cycle"], 0)
        opens = sorted({checks.count("open", each, 0, cycle - 1) for each in state["open"]})
        if len(opens) != (self.period if cycle else 0):
            raise ValueError("its schedule does not fit its period")
        return Schedule(
            checks.choice("scale", state["scale"], SCALES),
            checks.between("step", state["step"], 0),
            checks.flag("regular", state["regular"]),
            cycle,
            tuple(opens),
        )
