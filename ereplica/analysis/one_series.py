"""One series: fit it, test it, and describe what the test lets through."""

import math
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from threadpoolctl import ThreadpoolController

from ..checks import Floats
from ..engine.job_size import job_of
from . import significance
from .data.clock import Period
from .data.measurements import Measurements
from .describe.answers import Answer, Caveat, DetectSettings, Traits
from .describe.changes import Change, changes_in
from .describe.curves import curves_of
from .describe.monitors import detector_period, monitor_for, with_alarms
from .fit import tuning
from .fit.criterion import Constraints
from .fit.model import ModelSpace, SeriesModel, fit_model
from .fit.outliers import mostly_zero
from .fit.shapes import Series

OVERDISPERSION_ERRORS = 3  # standard errors by which Pearson's ratio must exceed 1
LEAST_OVERDISPERSION = 1.1  # less does no harm, however surely it is there


def _is_overdispersed(data: Measurements, fitted: Floats) -> bool:
    """Whether counts vary more around the fit than independent trials or events would."""
    if data.rates is None:
        return False
    variances = fitted * data.rates.sizes
    if data.rates.kind == "binomial":
        variances *= 1 - fitted
    varying = variances > 0
    if not varying.any():
        return False
    squares = (data.rates.counts - fitted * data.rates.sizes)[varying] ** 2
    error = math.sqrt(np.sum(2 + 1 / variances[varying])) / varying.sum()
    bar = max(1 + OVERDISPERSION_ERRORS * error, LEAST_OVERDISPERSION)
    return bool(np.mean(squares / variances[varying]) > bar)


def _season_name(period: Period) -> str:
    if period.name is not None:
        return f"{period.name} pattern"
    return f"pattern that repeats every {round(period.length, 1):,g} rows"


def _described(data: Measurements, model: SeriesModel, space: ModelSpace, level: float) -> Answer:
    fit = model.signal.fit
    dates = model.signal.dates(level)
    starts = [date.start for date in dates]
    curves = curves_of(model, data.values / data.magnitude, starts, space.robust)
    changes = changes_in(model, dates, curves, level, data.magnitude)
    fitted = curves.fitted * data.magnitude
    traits = Traits(
        sloped=bool(fit.shape.ramps),
        logarithmic=model.scale.logarithmic,
        seasons=tuple(_season_name(season.period) for season in model.seasons),
        period=detector_period(model),
        autocorrelated=bool(fit.phi),
        wanders=curves.wanders,
        has_shocks=model.signal.criterion.shocks is not None,
        overdispersed=_is_overdispersed(data, fitted),
    )
    return Answer(data, curves.signal * data.magnitude, fitted, changes, curves.outliers, traits)


def _caveats(
    series: Series, model: SeriesModel, space: ModelSpace, constraints: Constraints
) -> tuple[Caveat, ...]:
    if not constraints.slopes:
        free = fit_model(series, space, Constraints(constraints.false_alarm)).signal.fit
        return (Caveat.NOT_AS_WATCHED,) if free.shape.ramps or free.phi else ()
    if not model.signal.fit.shape.knots:
        return ()
    if model.signal.line_fits_as_well():
        return (Caveat.PERHAPS_A_TREND,)
    return (Caveat.PERHAPS_A_DRIFT,) if model.signal.drift_fits_as_well() else ()


def _fitted_and_tested(data: Measurements, settings: DetectSettings) -> Answer:
    weights = None if data.rates is None else data.rates.weights()
    series = Series.of(data.values / data.magnitude, weights, data.clock.times)
    period = settings.period or 1
    given = data.clock.given_period(period) if period > 1 else None
    is_free = settings.watch == "auto"
    space = ModelSpace(
        clock=data.clock,
        period=given if 2 * period <= len(data) else None,  # a group may be shorter
        other_periods=settings.period != 1,
        logarithms=is_free,
        robust=data.may_have_outliers,
    )
    constraints = Constraints(settings.false_alarm, slopes=is_free, autocorrelation=is_free)
    model = fit_model(series, space, constraints)
    seasons = [season.period for season in model.seasons]
    # The test needs much memory on a long series, so it comes before the curves are made.
    rejected = significance.rejects(data, given, seasons, settings.false_alarm)
    answer = _described(data, model, space, settings.level)
    if not rejected:
        flat = model.signal.flat()
        is_plain = flat.fit.cost - model.signal.fit.cost > tuning.CLOSE_CALL
        has_rare_events = mostly_zero(data.values)
        if has_rare_events:  # their few blocks seem to wander by chance, and the gate saw nothing
            flat = replace(flat, fit=replace(flat.fit, phi=0.0))
        if model.signal.fit.shape.terms or has_rare_events:
            answer = _described(data, replace(model, signal=flat), space, settings.level)
        caveats = (Caveat.UNCONFIRMED,) if is_plain or answer.changes else ()
        return replace(answer, changes=[], caveats=caveats)
    if answer.changes:
        monitor = partial(monitor_for, data, model, answer.traits, settings.arl)
        sloped = answer.traits.sloped
        changes = with_alarms(answer.changes, monitor(sloped), monitor(False) if sloped else None)
        answer = replace(answer, changes=changes)
    return replace(answer, caveats=_caveats(series, model, space, constraints), rejected=True)


def _of_values(data: Measurements, settings: DetectSettings) -> Answer:
    if len(data) >= 2 * tuning.FEWEST_ROWS and data.values.min() < data.values.max():
        return _fitted_and_tested(data, settings)
    sizes = None if data.rates is None else data.rates.sizes
    mean = np.average(data.values / data.magnitude, weights=sizes) * data.magnitude
    return Answer(data, np.full(len(data), mean), np.full(len(data), mean))


def _as_slope(change: Change) -> Change:
    """A change in the steps, placed in the values that they lead to."""
    return replace(
        change,
        kind="slope" if change.kind == "level" else change.kind,
        start=change.start + 1,
        earliest=change.earliest + 1,
        latest=change.latest + 1,
        slopes=change.levels,
        goes_on=False,
        alarm=None if change.alarm is None else change.alarm + 1,
    )


def _of_steps(data: Measurements, settings: DetectSettings) -> Answer:
    """The changes in the differences, drawn as lines through the middle of each stretch."""
    if len(data) == 1:
        return _of_values(data, settings)
    steps = _of_values(data.steps(), settings)
    changes = [_as_slope(change) for change in steps.changes]
    values = data.values / data.magnitude
    curves = [np.append(0, each / data.magnitude).cumsum() for each in (steps.signal, steps.fitted)]
    for start, end in pairwise([0, *(change.start for change in changes), len(data)]):
        for curve in curves:
            curve[start:end] += np.mean(values[start:end] - curve[start:end])
    signal, fitted = (curve.clip(values.min(), values.max()) * data.magnitude for curve in curves)
    in_values = replace(steps, data=data, signal=signal, fitted=fitted)
    return replace(in_values, changes=changes, outliers=steps.outliers + 1)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def answer(data: Measurements, settings: DetectSettings) -> Answer:
    """Test the series, fit it, and describe what was found."""
    # The fit's matrices are small, and threads that wait on a busy core slow it manyfold.
    with _thread_pools().limit(limits=1, user_api="blas"), job_of(settings.rows):
        if settings.watch == "steps":
            return _of_steps(data, settings)
        return _of_values(data, settings)
