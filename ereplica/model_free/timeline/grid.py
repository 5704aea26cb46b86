"""The step that dates keep, so that the steps between any two of them can be counted."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ... import checks
from ...checks import Flags, Floats, Integers, Json
from ...engine.state import Saved
from ...observations.times import Times
from .rows import Dated
from .units import DAY, FIRST_MONDAY, HOUR, MINUTE, MONTH, SECOND, WEEK

MONTHLY_STEPS = tuple(count * MONTH for count in (12, 6, 4, 3, 2, 1))
STANDARD_STEPS = (  # longest first
    *MONTHLY_STEPS,
    WEEK,
    DAY,
    *(count * HOUR for count in (12, 8, 6, 4, 3, 2, 1)),
    *(count * unit for unit in (MINUTE, SECOND) for count in (30, 20, 15, 10, 5, 2, 1)),
)
EXACT = 1e-6  # steps
TOLERANCE = 0.25  # steps; months differ in length, clocks change, and jobs start late
PUNCTUAL = 0.1  # steps; times this near to each other are due at one moment
EARLIEST = 1 / 3  # steps; values come late more often than early
LONGEST_MEAN = 1.5  # a step longer than this many mean intervals fits by luck alone
MONTH_ENDS = 0.15  # months; the last working days are this near to the last days
FEWEST_WITH_STRAY = 6  # rows; among fewer, one that is out of step may be part of a pattern
MOST_STEPS = 2.0**50  # between two rows


class Steps(NamedTuple):
    """For each time after the first: the steps to it, and whether it falls between two."""

    counts: Integers
    is_off: Flags
    ignored: float  # the changes of the clocks that the times have not followed, so far


def _near_whole(steps: Floats, tolerance: float) -> Flags:
    return abs(steps - steps.round()) <= tolerance


def _readings(wall: Floats, step: float) -> Floats:
    """The times in steps, which are whole at the start of a day, a week, a month and so on."""
    if step not in MONTHLY_STEPS:
        return (wall - FIRST_MONDAY) / step
    months = wall.astype(np.int64).view("datetime64[us]").astype("datetime64[M]")
    start, end = (np.array(each, "datetime64[us]").astype(float) for each in (months, months + 1))
    return (months.astype(float) + (wall - start) / (end - start)) / round(step / MONTH)


@dataclass(frozen=True)
class Grid:
    """A value is due every `step`.

    With an `origin`, each step is a stretch of the calendar that begins so far into a day, a week
    or a month, and a value may come at any time within it. Without one, each interval is rounded.
    """

    step: float
    origin: float | None = None
    on_wall: bool = True  # whether to follow summer time, where the times allow either
    ignored: float = 0.0

    def steps(self, times: Times) -> Steps:
        """Count the steps from each time to the next."""
        wall, ignored = self._wall(times)
        if self.origin is None:
            exact = np.diff(wall) / self.step
            counts, is_off = exact.round(), ~_near_whole(exact, EARLIEST)
        else:
            counts = np.diff(np.floor(_readings(wall, self.step) - self.origin))
            is_off = np.zeros(len(counts), bool)
        is_off |= abs(counts) > MOST_STEPS
        return Steps(np.clip(counts, -MOST_STEPS, MOST_STEPS).astype(np.int64), is_off, ignored)

    def _wall(self, times: Times) -> tuple[Floats, float]:
        """The wall clock, less its changes where the times kept their pace through them."""
        if times.wall is None:
            return times.instants, 0.0
        changes = np.diff(times.wall - times.instants)
        if not changes.any():
            return times.wall - self.ignored, self.ignored
        fits_elapsed = _near_whole(np.diff(times.instants) / self.step, PUNCTUAL)
        fits_wall = _near_whole(np.diff(times.wall) / self.step, PUNCTUAL)
        keeps_pace = fits_elapsed & ~(fits_wall & self.on_wall)
        ignored = self.ignored + np.append(0, changes * keeps_pace).cumsum()
        return times.wall - ignored, float(ignored[-1])

    def state(self) -> Saved:
        """As plain data."""
        return {
            "step": self.step,
            "origin": self.origin,
            "on_wall": self.on_wall,
            "ignored": self.ignored,
        }

    @classmethod
    def restored(cls, state: Json) -> Self:
        """The grid of a saved `state`."""
        origin = state["origin"]
        return cls(
            checks.between("step", state["step"], 0),
            None if origin is None else checks.within("origin", origin, -1, 1),
            checks.flag("on_wall", state["on_wall"]),
            checks.number("ignored", state["ignored"]),
        )


def _anchored(dated: Dated, step: float) -> Grid | None:
    """The grid of a standard step that gives each row a step to itself, with the fewest empty."""
    times = dated.times
    wall = times.instants if times.wall is None else times.wall
    into_step = np.sort(_readings(wall, step) % 1)
    lulls = np.diff(into_step, append=into_step[0] + 1)
    longest = lulls.argmax()
    in_lull = float((into_step[longest] + (1 - EARLIEST) * lulls[longest]) % 1)
    origins = [in_lull] if 1 - lulls[longest] <= PUNCTUAL else [0.0, in_lull]
    grids = [Grid(step, origin) for origin in origins]
    fitting = [grid for grid in grids if (grid.steps(times).counts >= np.diff(dated.rows)).all()]
    return min(fitting, key=lambda grid: grid.steps(times).counts.sum(), default=None)


def _exact(dated: Dated, readings: Floats) -> Grid | None:
    """The grid of the shortest interval, if all the others are multiples of it."""
    step = float((np.diff(readings) / np.diff(dated.rows)).min())
    if step <= 0 or not _near_whole(np.diff(readings) / step, EXACT).all():
        return None
    return grid_through(Times(readings, None if dated.times.wall is None else readings), step)


def grid_through(times: Times, step: float) -> Grid:
    """The grid of this step on which the first of the times is punctual."""
    if times.wall is None or step not in STANDARD_STEPS:
        return Grid(step)
    return Grid(step, float((_readings(times.wall[:1], step)[0] - EARLIEST) % 1))


def _monthly(dated: Dated, wall: Floats) -> Grid | None:
    """The grid of so many months, if the times all have one place in their months."""
    readings = _readings(wall, MONTH)
    months = np.diff(readings).round().astype(np.int64)
    if months.min() < 1 or not _near_whole(readings - readings[0], MONTH_ENDS).all():
        return None
    step = int(np.gcd.reduce(months)) * MONTH
    return _anchored(dated, step) if step in MONTHLY_STEPS else Grid(step)


def _rounded(dated: Dated, counts: Floats | Integers) -> Grid | None:
    """The grid on which the intervals are near to these `counts` of steps."""
    intervals = np.diff(dated.times.instants)
    step = float(intervals.sum() / counts.sum())
    return Grid(step) if (abs(intervals / step - counts) <= TOLERANCE).all() else None


def _candidates(dated: Dated) -> Iterator[Grid | None]:
    """The grids that may fit, the most telling first."""
    times, rows_apart = dated.times, np.diff(dated.rows)
    intervals = np.diff(times.instants)
    if times.wall is None:
        yield _exact(dated, times.instants)
        yield _rounded(dated, rows_apart)
        yield _rounded(dated, np.round(intervals / (intervals / rows_apart).min()))
        return
    yield _exact(dated, times.wall)
    yield _exact(dated, times.instants)
    yield _monthly(dated, times.wall)
    longest = LONGEST_MEAN * intervals.sum() / rows_apart.sum()
    standard = [_anchored(dated, step) for step in STANDARD_STEPS if step <= longest]
    yield from (grid for grid in standard if grid and is_gapless(grid, dated))
    yield _rounded(dated, rows_apart)
    yield from standard


def is_gapless(grid: Grid, dated: Dated) -> bool:
    """Whether each row is one step after the last, by the wall clock or by elapsed time."""
    readings = grid, replace(grid, on_wall=False)
    return any((each.steps(dated.times).counts == np.diff(dated.rows)).all() for each in readings)


def _first_candidate(dated: Dated) -> Grid | None:
    return next(filter(None, _candidates(dated)), None)


def find_grid(dated: Dated) -> Grid | None:
    """The grid that the rows keep, if there is one. A repeated time or one stray does no harm."""
    distinct = dated.without(dated.repeats)
    intervals = np.diff(distinct.times.instants)
    if len(intervals) == 0 or intervals.min() < 0:
        return None
    grid = _first_candidate(distinct)
    if len(distinct.rows) < FEWEST_WITH_STRAY or (grid and is_gapless(grid, distinct)):
        return grid
    for stray in intervals.argmin() + 1, intervals.argmin():
        others = distinct.without(np.arange(len(distinct.rows)) == stray)
        coarser = _first_candidate(others)
        is_stray = coarser and intervals.min() <= coarser.step / 2 and is_gapless(coarser, others)
        if is_stray:
            return coarser
    return grid


def repeats_on(grid: Grid, dated: Dated) -> Flags:
    """For each row, whether it is in the step of the one before it."""
    return np.append(False, grid.steps(dated.times).counts == 0)


def off_schedule(grid: Grid, steps: Steps, dated: Dated) -> Flags:
    """For each row after the first, whether no value can be due at its time."""
    times, rows_apart = dated.times, np.diff(dated.rows)
    intervals = np.diff(times.instants)
    is_repeat = (steps.counts == 0) & (rows_apart == 1) & (abs(intervals) <= TOLERANCE * grid.step)
    is_off = steps.is_off | ((steps.counts < rows_apart) & ~is_repeat)
    if times.wall is not None:  # an hour comes twice when the clocks go back
        is_off &= ~((np.diff(times.wall - times.instants) < 0) & (intervals > 0))
    return is_off
