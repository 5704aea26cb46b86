"""When each change could have been known: the first alarm of one of the library's own detectors."""

from dataclasses import replace

import numpy as np

from ...checks import Floats
from ...detectors.base import BaseDetector
from ...model_free.exchangeable.detector import Exchangeable
from ...model_free.regression.detector import Regression
from ...model_free.unknown_rate.detector import UnknownRate
from ..data.clock import Period
from ..data.measurements import Measurements
from ..fit.model import SeriesModel
from .changes import Change

HARMONICS = 3  # so many stand for a season that the detector's own period cannot follow
FIRST_BATCH = 1024  # rows; a monitor is fed ever more, since it stops at its first alarm
Monitor = tuple[BaseDetector, Floats]  # one that suits a series, and the series as it takes it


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
    data: Measurements, model: SeriesModel, overdispersed: bool, arl: float, sloped: bool
) -> Monitor:
    """The detector whose assumption is nearest to the model, with a trend if it is `sloped`."""
    periods = [season.period for season in model.seasons]
    autocorrelated = model.signal.fit.phi != 0
    own = next(filter(_follows_rows, periods), None)
    period = 1 if own is None else own.count
    covariates = [wave for other in periods if other is not own for wave in _harmonics(other)]
    if not (sloped or autocorrelated or covariates):
        if period == 1 and data.rates is not None and not overdispersed:
            return UnknownRate(arl, data.rates.kind), data.rates.rows
        if period == 1 and data.rates is None and data.are_shares:
            return UnknownRate(arl), data.values
        return Exchangeable(arl, period), data.values
    if sloped:
        covariates.append(data.clock.times)
    values = data.values / data.magnitude
    if model.scale.logarithmic:
        values = np.log(values + model.scale.offset)
    detector = Regression(arl, trend=False, period=period, lags=int(autocorrelated))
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
