"""When each change could have been known: the first alarm of one of the library's own detectors."""

from dataclasses import replace

import numpy as np

from ...checks import Floats
from ...model_free.regression.detector import Regression
from ..data.clock import Period
from ..data.measurements import Measurements
from ..fit.model import SeriesModel
from .answers import Traits
from .changes import Change
from .suited import Monitor, suited_monitor

HARMONICS = 3  # so many stand for a season that the detector's own period cannot follow
FIRST_BATCH = 1024  # rows; a monitor is fed ever more, since it stops at its first alarm


def _first_alarm(monitor: Monitor, start: int, end: int) -> int | None:
    """The row of the first alarm before `end`, if a fresh detector is begun at `start`."""
    detector, rows = monitor[0].fresh(), monitor[1][:end]
    batch = FIRST_BATCH
    while detector.alarm_time is None and start + detector.n < len(rows):
        first = start + detector.n
        detector.extend(rows[first : first + batch])
        batch *= 2
    return None if detector.alarm_time is None else start + detector.alarm_time - 1


def _follows_rows(period: Period) -> bool:
    """Whether the slots come round with every `count` rows, as a detector's own do."""
    return bool((np.diff(period.slots) % period.count == 1).all())


def detector_period(model: SeriesModel) -> int | None:
    """One period whose slots hold all the model's seasons, if there is one."""
    periods = [season.period for season in model.seasons]
    longest = max((period.count for period in periods), default=1)
    # A detector takes a value's place from its date, so a calendar's period may have absent rows.
    has_places = [_follows_rows(it) or (it.name and it.length == it.count) for it in periods]
    held = all(has_places) and all(longest % period.count == 0 for period in periods)
    return longest if held else None


def _harmonics(period: Period) -> list[Floats]:
    angles = 2 * np.pi * period.slots / period.count
    numbers = range(1, min(HARMONICS, period.count // 2) + 1)
    return [wave(number * angles) for number in numbers for wave in (np.cos, np.sin)]


def monitor_for(
    data: Measurements, model: SeriesModel, traits: Traits, arl: float, sloped: bool
) -> Monitor:
    """A monitor of bare rows. What their dates would have told it comes as covariates."""
    periods = [season.period for season in model.seasons]
    own = next(filter(_follows_rows, periods), None)
    covariates = [wave for other in periods if other is not own for wave in _harmonics(other)]
    if sloped:
        covariates.append(data.clock.times)
    traits = replace(traits, sloped=False, period=1 if own is None else own.count)
    detector, rows = suited_monitor(data, traits, arl, has_covariates=bool(covariates))
    if not isinstance(detector, Regression):
        return detector, rows
    values = rows / data.magnitude
    if traits.logarithmic:
        values = np.log(values + model.scale.offset)
    return detector, np.column_stack([values, *covariates])


def with_alarms(changes: list[Change], monitor: Monitor, flat: Monitor | None) -> list[Change]:
    """Each change gets a monitor begun where the change before it ended, and run up to the next.

    A trend can swallow a step that comes soon. So after a level stretch, the `flat` one tries too.
    """
    timed, origin = [], 0
    ends = [change.start for change in changes[1:]] + [len(monitor[1])]
    for change, end in zip(changes, ends, strict=True):
        alarm = _first_alarm(monitor, origin, end)
        if alarm is None and flat and not change.slopes[0]:
            alarm = _first_alarm(flat, origin, end)
        if alarm is None:
            change = replace(change, silent=True)
        elif alarm >= change.start:  # an earlier one was false, and says nothing of this change
            change = replace(change, alarm=alarm)
        timed.append(change)
        origin = change.start
    return timed
