"""Signs that the values between changes are not interchangeable, so that a list would mislead."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ..checks import Floats
from ..engine.splits import normal_scores
from .clock import Clock
from .segmenting import stretches
from .streams import Rates, Stream, steps_between, tamed

LAGS = 8
SLIGHT = 0.08  # a correlation that does no harm, however surely it is there
PERIODS = [*range(2, 61), 72, 96, 144, 168, 288, 365]
MOST_FOR_RHYTHM = 20_000  # values


def residuals(stream: Stream, starts: list[int]) -> Floats:
    return np.concatenate([stream.residuals(a, b) for a, b in stretches(stream, starts)])


def correlations(scores: Floats, lags: int = LAGS) -> Floats:
    total = float(np.sum(scores * scores)) or 1.0
    return np.array([np.sum(scores[lag:] * scores[:-lag]) / total for lag in range(1, lags + 1)])


@dataclass(frozen=True)
class Memory:
    """How much neighbouring values resemble each other, within the stretches."""

    correlation: float  # at lag 1
    evident: bool
    inflation: float  # of the variance of a long mean, on the cautious side

    @classmethod
    def of(cls, stream: Stream, starts: list[int], bar: float) -> "Memory":
        """`bar` is how many standard errors count as evidence."""
        size, found = len(stream), correlations(residuals(stream, starts))
        first, error = float(found[0]), 1 / math.sqrt(size)
        lasting = found.sum() > max((bar + 0.5) * error * math.sqrt(LAGS), 2 * SLIGHT)
        high = min(max(first, 0) + error + 2 * (len(starts) + 1) / size, 0.995)
        inflation = max((1 + high) / (1 - high), 1 + 3 * float(found.sum()))
        return cls(first, first > max(bar * error, SLIGHT) or bool(lasting), inflation)


def _without_outliers(stream: Stream, starts: list[int]) -> Floats:
    values = stream.adjusted
    if stream.weights is None:
        values = np.concatenate([tamed(values[a:b]) for a, b in stretches(stream, starts)])
    return (values - values[0]) / (np.ptp(values) or 1)


def trend(stream: Stream, starts: list[int], bar: float) -> str | None:
    """Gives "sure" if the values drift steadily, "perhaps" if a line fits about as well."""
    values, spans = _without_outliers(stream, starts), stretches(stream, starts)
    size, weights = len(values), np.ones(len(values)) if stream.weights is None else stream.weights
    levels = [np.average(values[a:b], weights=weights[a:b]) for a, b in spans]
    # In a staircase cut from a curve, each stair still slopes the way that the staircase goes.
    slopes, padded = 0.0, [levels[0], *levels, levels[-1]]
    for i, (a, b) in enumerate(spans):
        way = np.sign(padded[i + 2] - padded[i]) if starts else 1.0
        slopes += (
            way * np.sum(stream.residuals(a, b) * (np.arange(b - a) - (b - a - 1) / 2)) / (b - a)
        )
    slope = slopes / math.sqrt(size / 12)
    if (slope if starts else abs(slope)) > bar + 0.3:
        return "sure"
    if not starts:
        return None
    times = np.arange(size) - np.average(np.arange(size), weights=weights)
    flat = values - np.average(values, weights=weights)
    line = flat - times * np.sum(weights * times * flat) / np.sum(weights * times * times)
    steps = values - np.repeat(levels, [b - a for a, b in spans])
    none, sloped, stepped = (
        size * math.log(np.sum(weights * r * r) + 1e-300) for r in (flat, line, steps)
    )
    lead = sloped - stepped - 4 * len(starts)  # each step was placed where it fits best
    if none - sloped < 9 or lead > 5:
        return None
    return "sure" if lead < -5 else "perhaps"


def rhythm(stream: Stream, starts: list[int], clock: Clock, level: float) -> int | None:
    """The period whose places differ most plainly, if any does."""
    scores = residuals(stream, starts)[:MOST_FOR_RHYTHM]
    stair = np.median(np.diff([0, *starts, len(stream)]))  # a staircase has a rhythm of its own
    views = [(scores, 1.0, stair / 2)]
    if (first := correlations(scores, 1)[0]) > 0.15:  # memory alone can look like a long rhythm
        steps = normal_scores(steps_between(stream.values[: len(scores)]))
        views = [(np.append(steps.mean(), steps), 2.0, np.inf)]
        views += [(scores - first * np.roll(scores, 1), 1.6, stair / 2)] * int(first < 0.5)
    best, most = None, 1.0
    for period in (each for each in PERIODS if 3 * each <= len(scores)):
        slots = clock.slots(period)[: len(scores)]
        counts = np.bincount(slots)
        bar = chdtri(max(np.count_nonzero(counts) - 1, 1), level / len(PERIODS))
        for view, caution, longest in views:
            sums = np.bincount(slots, view - view.mean())
            strength = np.sum(sums**2 / np.maximum(counts, 1)) / (view.var() or 1) / (caution * bar)
            if strength > most and period <= longest:
                best, most = period, strength
    return best


def overdispersion(stream: Rates, starts: list[int], bar: float) -> float | None:
    """How many times the counts' variance is that of their model, if it is evidently above it."""
    free = len(stream) - 2 * len(starts) - 1  # a change uses up a level and a place
    if free < len(stream) / 2:
        return float(np.mean(stream.residuals(0, len(stream)) ** 2)) if len(starts) > 1 else None
    variances = np.concatenate([stream.variances(a, b) for a, b in stretches(stream, starts)])
    ratio = float(np.sum(residuals(stream, starts) ** 2)) / free
    error = math.sqrt(np.sum(2 + 1 / variances[variances > 0])) / free
    if stream.kind == "binomial" and stream.rows[:, 1].max() == 1:
        return None
    return ratio if ratio > 1 + max(bar * error + error**2 * (bar**2 - 1) / 3, 0.1) else None
