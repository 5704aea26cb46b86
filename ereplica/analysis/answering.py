"""One series through both stages: the fit says what changed, and the gate whether that is told."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..checks import Floats
from .answers import Answer, Doubt, Question, Traits
from .changes import Change, Pair, changes_in, season_name
from .curves import curves_of
from .fit.model import SeriesModel
from .fit.segments import Penalties, Rules, WeightedSeries
from .fit.selection import Options, fit_model
from .gate import Gate
from .measurements import Measurements
from .monitors import detector_period, monitor_for, with_alarms
from .steps import line_fits_as_well, with_best_split, with_likeliest_dates

FEWEST_FITTED = 6  # values: three on each side of a change
EVENTS_MIN_SIZE = 5  # rows in a segment; three scattered events often come together by chance
STRICT = 1e-4  # a false_alarm at which a change is too plain to be called no change
OVERDISPERSION_ERRORS = 3  # standard errors by which Pearson's ratio must exceed 1
LEAST_OVERDISPERSION = 1.1  # below which it does no harm, however surely it is there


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


class _Analysis:
    def __init__(self, data: Measurements, question: Question) -> None:
        self.data = data
        self.question = question
        weights = np.ones(len(data)) if data.rates is None else data.rates.weights()
        self.series = WeightedSeries(data.values / data.magnitude, weights, data.clock.times)
        period = question.period or 1
        self.given = data.clock.given_period(period) if period > 1 else None
        free = question.watch == "auto"
        self.options = Options(
            clock=data.clock,
            resolution=data.resolution / data.magnitude,
            period=self.given if 2 * period <= len(data) else None,  # a group may be shorter
            other_periods=question.period != 1,
            logarithms=free and data.rows_an_event is None,
        )
        counts = data.rates is not None or (data.tied and data.resolution > 0)
        penalties = Penalties(len(data), question.false_alarm, counts)
        self.rules = Rules(
            penalties,
            slopes=free,
            autocorrelation=free,
            heavy_tails=not data.tied,
            rows_an_event=data.rows_an_event,
        )
        if data.rows_an_event:
            self.rules = replace(self.rules, min_size=EVENTS_MIN_SIZE)
        self.gate = Gate(data, self.given, question.false_alarm)

    def _fit(self, rules: Rules) -> SeriesModel:
        model = fit_model(self.series, self.options, rules)
        return model if self.data.rates is None else with_likeliest_dates(model, self.data.rates)

    def _described(self, model: SeriesModel) -> Answer:
        data, values = self.data, self.series.values
        curves = curves_of(model, data)
        changes = changes_in(model, curves, values, self.question.level)
        fitted = curves.fitted * data.magnitude
        noise = model.signal.noise
        traits = Traits(
            sloped=model.signal.segments.sloped,
            logarithmic=model.scale.logarithmic,
            seasons=tuple(season_name(season.period) for season in model.seasons),
            period=detector_period(model),
            autocorrelated=noise.autocorrelated,
            wanders=curves.wanders,
            heavy_tailed=noise.heavy_tailed,
            uneven_spread=model.spread.penalty > 0 and not changes,
            overdispersed=_is_overdispersed(data, fitted),
        )
        changes = [change.times(data.magnitude) for change in changes]
        signal = curves.signal * data.magnitude
        return Answer(data, signal, fitted, changes, curves.outliers, traits)

    def _doubts(self, model: SeriesModel) -> tuple[Doubt, ...]:
        free = replace(self.rules, slopes=True, autocorrelation=True)
        if free != self.rules:
            signal = self._fit(free).signal
            if signal.segments.sloped or signal.noise.autocorrelated:
                return (Doubt.NOT_AS_WATCHED,)
        return (Doubt.PERHAPS_A_TREND,) if line_fits_as_well(model.signal, free) else ()

    def _is_too_strict(self) -> bool:
        """Whether there is a plain change that only a tiny false_alarm has kept out."""
        if self.question.false_alarm >= STRICT or not Gate(self.data, self.given, STRICT).splits:
            return False
        penalties = replace(self.rules.penalties, false_alarm=STRICT)
        return len(self._fit(replace(self.rules, penalties=penalties)).signal.segments) > 1

    def answer(self) -> Answer:
        model = self._fit(self.rules)
        answer = self._described(model)
        # The split test also rejects for a season or for overdispersion, which are no changes.
        only_given_seasons = len(model.seasons) == (self.options.period is not None)
        as_the_gate_assumes = only_given_seasons and not answer.traits.overdispersed
        if model.is_steady and as_the_gate_assumes and self.gate.splits:
            model = with_best_split(model, self.data.rates, self.rules)
            answer = self._described(model)
        periods = [season.period for season in model.seasons]
        if (answer.changes or answer.traits.sloped) and not self.gate.opens(periods):
            plain = self._described(self._fit(replace(self.rules, changes=False, slopes=False)))
            return replace(plain, doubts=(Doubt.UNCONFIRMED,))
        if answer.changes:
            monitor = monitor_for(self.data, model, answer.traits.overdispersed, self.question.arl)
            answer = replace(answer, changes=with_alarms(answer.changes, monitor))
        elif self._is_too_strict():
            return replace(answer, doubts=(Doubt.UNCONFIRMED,))
        return replace(answer, doubts=self._doubts(model))


def _of_values(data: Measurements, question: Question) -> Answer:
    if len(data) >= FEWEST_FITTED and data.values.min() < data.values.max():
        return _Analysis(data, question).answer()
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
        slopes=Pair(change.levels.before, change.levels.after),
        seen_levels=None,
        alarm=None if change.alarm is None else change.alarm + 1,
    )


def _of_steps(data: Measurements, question: Question) -> Answer:
    """The changes in the differences, drawn as lines through the middle of each stretch."""
    if len(data) == 1:
        return _of_values(data, question)
    steps = _of_values(data.steps(), question)
    changes = [_as_slope(change) for change in steps.changes]
    values = data.values / data.magnitude
    curves = [
        np.append(0, curve / data.magnitude).cumsum() for curve in (steps.signal, steps.fitted)
    ]
    for start, end in pairwise([0, *(change.start for change in changes), len(data)]):
        for curve in curves:
            curve[start:end] += np.mean(values[start:end] - curve[start:end])
    signal, fitted = (curve.clip(values.min(), values.max()) * data.magnitude for curve in curves)
    return Answer(data, signal, fitted, changes, steps.outliers + 1, steps.traits, steps.doubts)


def answer(data: Measurements, question: Question) -> Answer:
    """Test the series, fit it, and describe what was found."""
    if question.watch == "steps":
        return _of_steps(data, question)
    return _of_values(data, question)
