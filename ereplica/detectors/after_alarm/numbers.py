"""Readings of measurements: a step, a ramp, a new spread, or a step and a new spread.

The noise is normal, on the values or on scores that stand for them. The earlier level, any
season and regressors, and the variance are unknown, and are integrated out. Sums up to each start
give every start's Bayes factor at once.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from ...checks import Floats, Integers
from ...engine.normal_scores import normal_scores
from .sample import Readings, Sample

# The prior. A step's size, in standard deviations, is about as likely in each doubling.
STEP, RAMP, SPREAD, BOTH = 0.6, 0.05, 0.25, 0.1
SMALLEST_STEP = 0.25
USUAL_STEPS = 5  # doublings; each further one gets less weight
MOST_STEPS = 12
STEP_WIDTH = 0.35  # each size is blurred by this share of itself
BOTH_WIDTH = 1.5  # standard deviations, for a step that comes with a new spread
SPREAD_RATIOS = np.array([0.02, 0.1, 0.3, 0.55, 1.6, 2.3, 3.3, 5, 10, 40])
SPREAD_WEIGHTS = np.array([0.02, 0.06, 0.12, 0.15, 0.2, 0.2, 0.15, 0.07, 0.025, 0.005])
CLEAR_STEP = 2  # standard errors, from which such a step is the way that the values moved

WILD = 4.5  # standard deviations, beyond which a lone value is drawn in
NEIGHBOURS = 7
MEDIAN_STEP = 0.954  # the median distance between two standard normal values
ANSCOMBE = 3 / 8  # added to a count, its root then has about one variance at any rate
# Ranks cannot show that a step is huge. So the values are heard too, for this share of their worth.
BESIDE_RANKS = 1 / 2
LEAST_SPREAD = 1e-3
ROUNDING = 1e-9


def _sums_to_end(terms: Floats) -> Floats:
    return terms[::-1].cumsum(axis=0)[::-1]


class Move(NamedTuple):
    """For each start: the least-squares size of a step or a ramp, and the precision of that."""

    sizes: Floats
    precisions: Floats


def _move(moments: Floats, precisions: Floats, squares: Floats) -> Move:
    """A move that the fit could make by itself has no size."""
    is_new = precisions > ROUNDING * squares
    sizes = np.divide(moments, precisions, out=np.zeros(len(moments)), where=is_new)
    return Move(sizes, np.where(is_new, precisions, 0.0))


class Fit:
    """Weighted least squares with no change: a constant for each slot, and the regressors."""

    def __init__(self, sample: Sample) -> None:
        self.weights = sample.sizes
        slots = np.zeros(len(sample)) if sample.slots is None else sample.slots
        self.slots = np.unique(slots, return_inverse=True)[1]
        self.slot_weights = np.bincount(self.slots, self.weights).astype(float)
        self.basis = np.empty((len(sample), 0))
        if sample.regressors is not None and sample.regressors.size:
            units = np.maximum(abs(sample.regressors).max(axis=0), np.finfo(float).tiny)
            centred = np.column_stack(
                [self._centred(each) for each in (sample.regressors / units).T]
            )
            basis, lengths, _ = np.linalg.svd(centred, full_matrices=False)
            self.basis = basis[:, lengths > ROUNDING]
        self.freedom = max(len(sample) - len(self.slot_weights) - self.basis.shape[1], 1)

    def _centred(self, values: Floats) -> Floats:
        means = np.bincount(self.slots, self.weights * values) / self.slot_weights
        return values - means[self.slots]

    def residuals(self, values: Floats) -> Floats:
        """What the fit leaves of the values."""
        centred = self._centred(values)
        return centred - self.basis @ (centred @ self.basis)

    @cached_property
    def _step_precisions(self) -> Floats:
        order = self.slots.argsort(kind="stable")
        to_end = _sums_to_end(self.weights[order])
        later_slots = np.append(_sums_to_end(self.slot_weights), 0)[self.slots[order] + 1]
        later_in_slot = np.empty(len(order))
        later_in_slot[order] = to_end - later_slots
        by_slots = self.weights * (2 * later_in_slot - self.weights) / self.slot_weights[self.slots]
        return _sums_to_end(self.weights - by_slots) - (_sums_to_end(self.basis) ** 2).sum(axis=1)

    def step(self, residuals: Floats) -> Move:
        """A step at each start."""
        moments = _sums_to_end(self.weights * residuals)
        return _move(moments, self._step_precisions, _sums_to_end(self.weights))

    def ramp(self, residuals: Floats) -> Move:
        """A ramp from each start, whose size is its mean height. Slots are taken to be balanced."""
        totals = _sums_to_end(_sums_to_end(self.weights))
        squares = 2 * _sums_to_end(totals) - totals
        explained = (_sums_to_end(_sums_to_end(self.basis)) ** 2).sum(axis=1)
        precisions = squares - totals**2 / self.weights.sum() - explained
        heights = totals / _sums_to_end(self.weights)
        moments = _sums_to_end(_sums_to_end(self.weights * residuals))
        return _move(moments / heights, precisions / heights**2, squares / heights**2)


def _noise(residuals: Floats) -> float:
    """The standard deviation, from neighbours, which a step hardly moves."""
    steps = abs(np.diff(residuals, prepend=residuals[-1]))
    by_median = float(np.median(steps)) / MEDIAN_STEP
    by_mean = math.sqrt(np.mean(steps**2) / 2)
    return by_median if by_median > ROUNDING * by_mean else by_mean


def _drawn_in(sample: Sample, fit: Fit, alarm: int) -> Floats:
    """The values with lone wild ones drawn in, but for the last two up to the `alarm`."""
    values = sample.values
    for _ in range(2):  # wild values pull the first fit
        residuals = fit.residuals(values)
        reach = WILD * _noise(residuals * np.sqrt(sample.sizes)) / np.sqrt(sample.sizes)
        away = residuals - scipy.ndimage.median_filter(residuals, NEIGHBOURS, mode="mirror")
        away[max(alarm - 2, 0) : alarm] = 0
        values = values - (away - away.clip(-reach, reach))
    return values


def _rounding_variances(values: Floats) -> Floats:
    """Tied values stand for a stretch of the scale, so a run of them is no loss of spread."""
    distinct, places, ties = np.unique(values, return_inverse=True, return_counts=True)
    if len(distinct) <= 2 or 2 * len(distinct) > len(values):
        return np.zeros(len(values))
    gaps = np.diff(distinct)
    nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    return (nearest**2 / 12 * (ties > 1))[places]


class Measurements:
    """A sample of numbers or ranks, ready to be read. The first `alarm` rows led to the alarm."""

    def __init__(self, sample: Sample, alarm: int) -> None:
        self.sample = sample
        self.fit = fit = Fit(sample)
        if sample.kind == "ranks":
            scores = normal_scores(sample.values, sample.slots)
        elif sample.kind == "counts":
            scores = np.sqrt(sample.values + ANSCOMBE / sample.unit)
        else:
            scores = _drawn_in(sample, fit, alarm)
        residuals = fit.residuals(scores)
        noise = _noise(residuals * np.sqrt(fit.weights))
        self.varies = noise > ROUNDING**1.5 * abs(scores).max()
        self.unit = noise if self.varies else 1.0
        self.residuals = residuals / self.unit
        self.squares = fit.weights * (self.residuals**2 + _rounding_variances(scores / self.unit))
        self.total = max(float(self.squares.sum()), ROUNDING)
        self.step = fit.step(self.residuals)

    def errors(self, start: int) -> Floats:
        """What a step at `start` leaves, in units of each side's own spread."""
        step = self.fit.residuals(np.where(np.arange(len(self.residuals)) < start, 0.0, 1.0))
        errors = (self.residuals - self.step.sizes[start] * step) * np.sqrt(self.fit.weights)
        sides = [side - side.mean() for side in np.split(errors, [start]) if len(side)]
        return np.concatenate([side / max(side.std(), LEAST_SPREAD) for side in sides])

    def _log_fit(self, squares: Floats) -> Floats:
        """The log Bayes factor of leaving these squares, with the variance integrated out."""
        share = np.maximum(squares / self.total, ROUNDING**1.5)
        return -self.fit.freedom / 2 * np.log(share)

    def _moves(self, move: Move, starts: Integers, prior: float) -> Readings:
        reach = max(float(abs(self.step.sizes).max()) / SMALLEST_STEP, 2.0 ** (USUAL_STEPS - 1))
        count = min(math.ceil(math.log2(reach)) + 1, MOST_STEPS)
        ladder = SMALLEST_STEP * max(2, reach ** (1 / (count - 1))) ** np.arange(count)
        weights = 1 / np.maximum(np.arange(count) - USUAL_STEPS + 2, 1) / (2 * USUAL_STEPS)
        expected = np.append(ladder, -ladder)[:, None]
        variances = (STEP_WIDTH * expected) ** 2
        sizes, precisions = move.sizes[starts], move.precisions[starts]

        looseness = 1 + variances * precisions
        squares = self.total - precisions * (sizes**2 - (sizes - expected) ** 2 / looseness)
        log_factors = np.where(precisions > 0, self._log_fit(squares), -np.inf)
        log_factors -= np.log(looseness) / 2
        effects = sizes + (expected - sizes) / looseness
        shares = np.divide(effects, sizes, out=np.ones(effects.shape), where=sizes != 0)
        chances = np.array([effects > 0, effects <= 0, np.zeros(effects.shape)], dtype=float)
        return Readings(np.log(prior * np.tile(weights, 2)), log_factors, chances, shares)

    def _spreads(self, starts: Integers, step_width: float, prior: float) -> Readings:
        weights, residuals = self.fit.weights, self.residuals
        after, moments = _sums_to_end(weights)[starts], _sums_to_end(weights * residuals)[starts]
        before = np.maximum(weights.sum() - after, ROUNDING)
        later_squares = _sums_to_end(self.squares)[starts]
        within_before = np.maximum(self.total - later_squares - moments**2 / before, 0)
        within_after = np.maximum(later_squares - moments**2 / after, 0)
        sizes = moments / after + moments / before

        ratios = SPREAD_RATIOS[:, None] ** 2
        errors = 1 / before + ratios / after  # the variance of the step's estimate
        variances = errors + step_width**2
        squares = within_before + within_after / ratios + sizes**2 / variances
        later_freedom = (len(weights) - starts) * self.fit.freedom / (len(weights) - 1)
        log_factors = self._log_fit(squares) - later_freedom / 2 * np.log(ratios)
        log_factors -= np.log(before * after * variances / ratios / weights.sum()) / 2
        log_factors[:, starts == 0] = -np.inf
        shares = step_width**2 / variances
        is_step = (sizes**2 > CLEAR_STEP**2 * errors) & (step_width > 0)
        chances = np.array([is_step & (sizes > 0), is_step & (sizes < 0), ~is_step], dtype=float)
        return Readings(np.log(prior * SPREAD_WEIGHTS), log_factors, chances, shares)

    def readings(self, starts: Integers) -> list[Readings]:
        """Those of each kind, or none if the fit leaves nothing to explain."""
        if not self.varies:
            return []
        readings = [
            self._moves(self.step, starts, STEP),
            self._moves(self.fit.ramp(self.residuals), starts, RAMP),
            self._spreads(starts, 0.0, SPREAD),
            self._spreads(starts, BOTH_WIDTH, BOTH),
        ]
        if self.sample.kind == "ranks":
            plain = Measurements(replace(self.sample, kind="numbers"), alarm=0)
            steps = plain._moves(plain.step, starts, STEP)
            readings.append(steps._replace(log_factors=BESIDE_RANKS * steps.log_factors))
        return readings
