"""A fitted model in the units of the data: its curves, and the values that lie far from them."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from ..checks import Floats, Integers
from .fit.model import SeriesModel
from .fit.noise import LEAST_VARIANCE
from .fit.outliers import outlier_sigmas, winsorize
from .fit.signal import Signal
from .measurements import Measurements

# Noise wanders if the whole series pins down its mean no better than this many independent values.
WANDERING_VALUES = 8
SMOOTHING_WINDOWS = 15  # in the series, over which a wandering noise is averaged
FEWEST_COUNTS = 3.5  # by which a count must be out, to be an outlier


@dataclass(frozen=True)
class Curves:
    """Each has a value for every row, over the data's magnitude."""

    signal: Floats
    fitted: Floats  # the signal and the seasons
    outliers: Integers  # rows
    wanders: bool


def wanders(signal: Signal) -> bool:
    """Whether the noise strays for so long that the series has no level of its own."""
    noise = signal.noise
    if not noise.autocorrelated:
        return False
    variance = np.mean((signal.series.values - signal.values) ** 2 * signal.series.weights)
    innovation = np.mean(noise.innovations**2) * signal.series.weights.mean()
    reversion = ((1 - sum(noise.ar)) / (1 - noise.theta)) ** 2
    # The variance of a long mean is innovation / reversion / n.
    return bool(len(signal.series) * variance * reversion < WANDERING_VALUES * innovation)


def _slow_part(signal: Signal) -> Floats:
    """A moving average of the noise, which is left alone at each jump so that the jump stays."""
    residuals = signal.series.values - signal.values
    reach = len(residuals) // SMOOTHING_WINDOWS // 2
    for start, end in pairwise(_between_jumps(signal)):
        margin = min(reach, end - start - 1)
        padded = np.pad(residuals[start:end], margin, "reflect", reflect_type="odd")
        residuals[start:end] = scipy.ndimage.uniform_filter1d(padded, 2 * margin + 1)[margin:][
            : end - start
        ]
    return residuals


def _between_jumps(signal: Signal) -> Integers:
    segments = signal.segments
    return segments.bounds[np.append(segments.jumps, True)]


def _mean_season(model: SeriesModel) -> Floats | float:
    """What the seasons add to the mean of the values, since exp does not average to exp(0)."""
    total: Floats | float = 0.0
    for season in model.seasons if model.scale.logarithmic else ():
        unit = model.scale.unit
        logs = unit * season.shape[season.period.slots]
        excess = (logs.max() + math.log(np.exp(logs - logs.max()).mean())) / unit
        total = total + season.amplitudes**2 * excess
    return total


def _outliers(model: SeriesModel, residuals: Floats, weights: Floats, tied: bool) -> Integers:
    """Those far from their neighbours, and those far from the fit."""
    standardized = residuals * np.sqrt(weights / model.spread.variances)
    usual = np.delete(standardized, model.outliers.rows)
    if not tied:  # among ties the quartiles say nothing of the spread
        usual = winsorize(usual)
    sigma = max(float(usual.std()), math.sqrt(LEAST_VARIANCE))
    far = abs(standardized) > outlier_sigmas(len(residuals)) * sigma
    far[model.outliers.rows] = True
    return np.flatnonzero(far)


def curves_of(model: SeriesModel, data: Measurements) -> Curves:
    """The model's parts, back on the scale of the values."""
    values = data.values / data.magnitude
    sizes = np.ones(len(data)) if data.rates is None else data.rates.sizes
    weights = sizes / sizes.mean()
    scale, scaled = model.scale, model.signal.values
    wandering = wanders(model.signal)
    if wandering:
        scaled = scaled + _slow_part(model.signal)
    seasons = model.seasonal_values
    signal = scale.back(scaled + _mean_season(model))
    fitted = scale.back(scaled + seasons)
    outliers = _outliers(model, scale.forward(values) - scaled - seasons, weights, data.tied)
    excess_counts = abs(values[outliers] - fitted[outliers]) * weights[outliers]
    outliers = outliers[excess_counts >= FEWEST_COUNTS * data.resolution / data.magnitude]

    # A level is the plain mean of the values that are not outliers, whatever scale and weights
    # the fit used. So each stretch between jumps is moved onto its mean.
    # That is not so of noise that wanders, which has no mean, or comes in bursts, which are no
    # part of the level.
    bursts = model.signal.noise.autocorrelated and model.signal.noise.heavy_tailed
    counted = weights.copy()
    counted[outliers] = 0
    for start, end in pairwise(() if wandering or bursts else _between_jumps(model.signal)):
        rows = slice(start, end)
        if not counted[rows].any():
            continue
        stretch = scale.stretch(fitted[rows])
        move = np.sum(counted[rows] * (values[rows] - fitted[rows])) / np.sum(
            counted[rows] * stretch
        )
        fitted[rows] += move * stretch
        signal[rows] += move * scale.stretch(signal[rows])
    low, high = values.min(), values.max()  # which the end of a line may overshoot
    return Curves(signal.clip(low, high), fitted.clip(low, high), outliers, wandering)
