"""Turns the dates of a saved file of format version 1 into today's.

Those files kept one of three clocks. The first releases counted rows, and saved no dates but the
last. Later ones kept a schedule, under "timeline". The latest kept any of the three, under "dates".
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ... import checks
from ...checks import Json
from ...engine.state import Saved, require
from ...observations.times import Times, all_times
from . import Timeline, early
from .clocks import DAYS, MONTHS, NO_CALENDAR, WORKING_DAYS, Clocks
from .codes import Code
from .cycle import Cycle
from .dates import Dates
from .grid import grid_through
from .places import Places
from .rows import Dated, NoPlaceError, restored_rows
from .units import DAY, FIRST_MONDAY, MONTH, WEEKDAYS

DAYS_A_WEEK = 7
NO_PLACES = (
    "This detector was saved after it took values whose places in time were not known. Call "
    "reset(), and extend with the whole series."
)


def _rows_state(pair: Json) -> Saved | None:
    if pair is None:
        return None
    rows, (instants, wall) = pair
    return {"rows": rows, "instants": instants, "wall": wall}


def _times(pair: Json) -> Times:
    return Times(*(checks.numbers("times", part) for part in pair if part is not None))


def _places_state(old: Json, period: int) -> Saved:
    known = _rows_state(old["known"])
    dated = restored_rows(known)
    rule, slots = "early", [] if dated is None else (dated.rows % period).tolist()
    if old["cycle"] is not None:
        rule, slots = "cycle", []
    elif old["span"] is not None and dated is not None and dated.repeats.any():
        rule, slots = "shared times", []
    elif old["has_given_up"]:
        rule, slots, known = "rows", [], None
    return old | {"rule": rule, "known": known, "early_slots": slots}


def _by_dates(old: Json, fresh: Dates) -> Dates:
    """Today's clock, under its earlier keys. One that only followed the period has no trend."""
    places = fresh.places and _places_state(old["places"], fresh.places.period)
    clocks = fresh.clocks and fresh.clocks.state()
    if old["clocks"] is not None:
        clocks = old["clocks"] | {"known": _rows_state(old["clocks"]["known"])}
    return fresh.restored(old | {"places": places, "clocks": clocks})


def _by_row(dates: Dates, last_time: Json, last_row: int) -> Dates:
    """The rows so far stand as undated ones. The last has its time, in a zone that is not known."""
    last = None if last_time is None else all_times(pd.Index([last_time], name="time"))
    if last is None or dates.places is None or last_row < 0:
        return dates
    if last.wall is not None:
        last = Times(last.instants, np.array([np.nan]))
    _, placed = replace(dates, clocks=None).place(np.array([last_row]), last)
    return replace(placed, clocks=dates.clocks)


def _weekday(wall: float) -> int:
    return int((wall - FIRST_MONDAY) // DAY % DAYS_A_WEEK)


def _cycle(schedule: Json, last: Times, tick: float, slot: int, period: int) -> Cycle:
    """The cycle that gives each step from the `last` time on the slot that the schedule gave it."""
    length = checks.count("cycle", schedule["cycle"], 0) or period
    on_weekdays = schedule["scale"] == "weekdays" and last.wall is not None
    if on_weekdays:
        length = DAYS_A_WEEK * (length if length % WEEKDAYS else length // WEEKDAYS)
    is_open = np.ones(length, bool)
    if on_weekdays and last.wall is not None:
        is_open = (_weekday(last.wall[0]) + np.arange(length)) % DAYS_A_WEEK < WEEKDAYS
    if schedule["cycle"]:
        require(len(set(schedule["open"])) == period, "its schedule does not fit its period")
        ticks = round(tick) + is_open.cumsum() - 1
        is_open &= np.isin(ticks % schedule["cycle"], schedule["open"])
    is_open[0] = True
    phases = np.flatnonzero(is_open)
    grid = replace(grid_through(last, schedule["step"]), on_wall=schedule["scale"] != "elapsed")
    return Cycle(grid, length, phases, (slot + np.arange(len(phases))) % period, period)


def _clocks(schedule: Json, last: Dated) -> Clocks:
    """Clocks whose unit is the schedule's step. A made-up row, one step earlier, sets it."""
    times, step, counting = last.times, schedule["step"], NO_CALENDAR
    if times.wall is not None and schedule["scale"] == "weekdays":
        counting = WORKING_DAYS
        step = DAY * (DAYS_A_WEEK - WEEKDAYS + 1 if _weekday(times.wall[0]) == 0 else 1)
    elif times.wall is not None and step % MONTH == 0:
        counting = MONTHS
        date = pd.Timestamp(int(times.wall[0]), unit="us")
        step = (date - (date - pd.DateOffset(months=round(step / MONTH)))).total_seconds() * 1e6
    elif times.wall is not None and step % DAY == 0:
        counting = DAYS
    earlier = Times(times.instants - step, None if times.wall is None else times.wall - step)
    return Clocks(Dated(last.rows - 1, earlier).then(last), counting, counting == NO_CALENDAR)


def _by_schedule(old: Json, timeline: Timeline) -> Timeline:
    """`old` has a schedule, the `last` time, its `tick` and `position`, and the rows' `lead`."""
    schedule, last, period = old["schedule"], _times(old["last"]), timeline.period
    checks.choice("scale", schedule["scale"], ("elapsed", "wall clock", "weekdays"))
    checks.between("step", schedule["step"], 0)
    position, lead = checks.number("position", old["position"]), checks.number("lead", old["lead"])
    row = round(position - lead)
    shift = max(1 - row, 0)  # so that the made-up row has a number
    dated = Dated(np.array([row + shift]), last)
    dates = Dates(None, _clocks(schedule, dated) if timeline.trend else None)
    if period > 1:
        cycle = _cycle(schedule, last, old["tick"], int(position) % period, period)
        dates = replace(dates, places=Places(period, "cycle", dated, cycle=cycle))
    dates = replace(dates, has_wall=last.wall is not None, code=Code())
    spells_dates = last.wall is None and Code.of(float(last.instants[0])).spelling != "plain"
    is_sure = not spells_dates and (old["is_sure"] or period == 1)
    return replace(
        timeline,
        dates=dates,
        rows=timeline.rows + shift,
        position=float(round(timeline.position - lead)) + shift,
        doubt=timeline.doubt if is_sure else NO_PLACES,
    )


def _from_dates(old: Json, state: Saved, fresh: Timeline) -> Timeline:
    clock, no_dates = old["clock"], Dates.fresh(fresh.period, fresh.trend)
    doubt = None if old["doubt"] is None else NO_PLACES
    counts = {name: checks.number(name, old[name]) for name in ("rows", "slot", "position")}
    timeline = Timeline(fresh.period, fresh.trend, no_dates, doubt=doubt)
    timeline = replace(timeline, rows=int(counts["rows"]), slot=int(counts["slot"]))
    timeline = replace(timeline, position=counts["position"])
    kind = checks.choice("kind", old["kind"], ("Dates", "ByRow", "BySchedule"))
    if kind == "BySchedule":
        return _by_schedule(clock, timeline)
    if kind == "Dates":
        return replace(timeline, dates=_by_dates(clock, no_dates))
    last_row = state["n"] + timeline.rows - 1
    dates = _by_row(_by_dates(clock["dates"], no_dates), clock["last_time"], last_row)
    return replace(timeline, dates=dates)


def _from_timeline(old: Json, seen: int, fresh: Timeline) -> Timeline:
    """If the schedule had moved no row, today's rules take the dates again."""
    period = fresh.period
    lead, skipped = (checks.number(name, old[name]) for name in ("lead", "skipped"))
    if seen == 0 and fresh.rows:  # its reference has just been placed afresh
        return replace(fresh, rows=max(fresh.rows, round(fresh.position + 1 + skipped)))
    position = lead - skipped - 1
    no_dates = Dates.fresh(period, fresh.trend)
    by_row = Timeline(period, fresh.trend, no_dates, max(round(lead), 0))
    by_row = replace(by_row, slot=round(position) % period, position=position)
    positions = np.array([checks.number("position", each) for each in old["known_positions"]]) - 1
    if len(positions) == 0:
        return by_row
    times, rows = _times(old["known"]), positions.round().astype(np.int64)
    require(len(times.instants) == len(rows), "its dates and rows differ in number")
    if old["schedule"] is None:  # they are all one time
        return replace(by_row, dates=no_dates.place(rows[:1], times.take(slice(1)))[1])
    tick, is_sure = old["settled_tick"], True
    if tick is None:
        tick = float(positions[-1] - positions[0])
        fit = early.fit_period(Dated(np.arange(len(rows)), times), period)
        is_sure = fit is not None and len(rows) > period and fit.length == period
        try:
            placed, dates = no_dates.place(rows, times)
            if (np.diff(positions) == 1).all() and (placed.slots == rows % period).all():
                return replace(by_row, dates=dates)
        except NoPlaceError:
            is_sure = False
    last = [None if part is None else part[-1:] for part in times]
    clock = {"schedule": old["schedule"], "last": last, "tick": tick, "is_sure": is_sure}
    return _by_schedule(clock | {"position": positions[-1], "lead": lead}, replace(by_row, rows=0))


def _statistic(old: Json, seen: int, period: int) -> Json:
    """The first files did not say which slot is next, as rows came in turn."""
    if isinstance(old, dict) and "bags" in old:
        values = sum(map(len, old["bags"]))
        return {"slots": range(len(old["bags"])), "next_slot": values % period} | old
    if isinstance(old, dict) and "fit" in old and "moments" in old:
        fitted = max(seen - (len(old["fit"]["recent"]) - 1), 0)
        counts = [len(range(slot, fitted, period)) for slot in range(period)]
        fit = {"time": seen - 1, "slip": 0, "counts": counts} | old["fit"]
        return old | {"fit": fit, "unit": 0.0, "largest": 0.0}
    return old


def with_todays_dates(state: Saved, fresh: Timeline | None) -> Saved:
    """The state of a detector whose timeline, before any observation, is `fresh`."""
    period = fresh.period if fresh else 1
    seen = state["statistic"]["fit"]["seen"] if "fit" in (state["statistic"] or ()) else 0
    state = state | {"statistic": _statistic(state["statistic"], seen, period)}
    if fresh is None:
        return state
    if "dates" in state:
        timeline = _from_dates(state["dates"], state, fresh)
    elif state.get("timeline") is not None:
        timeline = _from_timeline(state["timeline"], state["n"], fresh)
    else:
        last_row = state["n"] + fresh.rows - 1
        timeline = replace(fresh, dates=_by_row(fresh.dates, state.get("last_time"), last_row))
    return state | {"dates": timeline.state()}
