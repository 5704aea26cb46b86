"""The curves that are drawn and quoted, in the units of the data and true of them."""

from dataclasses import dataclass

import numpy as np
import scipy

from ...checks import Flags, Floats, Integers
from ..fit import tuning
from ..fit.model import SeriesModel
from ..fit.outliers import NORMAL_MAD, far_out
from ..fit.shapes import stretches

WANDERING = 0.75  # a phi from which the level is not the signal's alone
WINDOWS = 20  # a wandering level's running median spans one such part of the series
DIGITS = 9  # residuals that agree to this many digits tie


@dataclass(frozen=True)
class Curves:
    """`fitted` is `signal` with the seasons. `residuals` are on the model's scale."""

    signal: Floats
    fitted: Floats
    slopes: Floats
    residuals: Floats
    outliers: Integers
    wanders: bool


def _running_median(values: Floats, bounds: Integers, least_width: int) -> Floats:
    """Over the blocks that begin at `bounds`, and smoothed."""
    sizes = np.diff(bounds)
    means = np.add.reduceat(values, bounds[:-1]) / sizes
    width = max(len(means) // WINDOWS, least_width) | 1
    medians = scipy.ndimage.median_filter(means, width, mode="mirror")
    smooth = scipy.ndimage.uniform_filter1d(medians, width // 2 | 1, mode="nearest")
    return np.interp(np.arange(len(values)), bounds[:-1] + (sizes - 1) / 2, smooth)


def _outliers(residuals: Floats, model: SeriesModel) -> Flags:
    deviations = ((residuals - np.median(residuals)) * np.sqrt(model.scaled.weights)).round(DIGITS)
    local = _running_median(abs(deviations), model.signal.bounds, tuning.LOCAL_ROWS) / NORMAL_MAD
    return far_out(deviations, np.maximum(local, tuning.NOISE_FLOOR))


def _seasons_by_stretch(model: SeriesModel, residuals: Floats, parts: list[slice]) -> Floats:
    """The seasons, with a swing of their own in any long stretch where it clearly differs."""
    seasonal = model.seasonal.copy()
    longest = max((season.period.length for season in model.seasons), default=np.inf)
    for rows in parts:
        part = seasonal[rows]
        if len(part) >= tuning.FEWEST_CYCLES * longest and part.any():
            factor = 1 + np.sum(residuals[rows] * part) / np.sum(part**2)
            if not 1 / tuning.LEAST_RATIO < factor < tuning.LEAST_RATIO:
                seasonal[rows] *= max(factor, 0)
    return seasonal


def curves_of(model: SeriesModel, values: Floats, starts: list[int], robust: bool) -> Curves:
    """With the changes at the rows `starts`. If the fit is `robust`, it has outliers."""
    scale, fit = model.scale, model.signal.fit
    places = dict(zip(fit.shape.knots, starts, strict=True))
    scaled, slopes = model.signal.along_rows(places)
    residuals = model.scaled.values - model.seasonal - scaled
    parts = stretches([0, *(places[knot] for knot in sorted(fit.shape.steps)), len(values)])
    seasonal = _seasons_by_stretch(model, residuals, parts)
    residuals += model.seasonal - seasonal
    is_flat = not fit.shape.terms
    wanders = fit.phi >= WANDERING or (is_flat and fit.phi > 0)
    wanders = wanders and (model.signal.criterion.shocks is None or fit.phi > WANDERING)
    drift = _running_median(residuals, model.signal.bounds, tuning.FEWEST_ROWS) if wanders else 0.0
    outliers = _outliers(residuals - drift, model) & robust
    signal = scale.back(scaled + drift)
    fitted = scale.back(scaled + drift + seasonal)

    # Least squares under AR(1), or on logarithms, leaves a level off the values' own mean.
    # Where there are shocks, the level is that between them.
    weights = np.where(outliers, 0, model.scaled.weights)
    swing = np.mean(np.exp(scale.unit * seasonal)) if scale.logarithmic else 1.0
    for rows in parts:
        if not weights[rows].any():
            continue
        seen = np.average(values[rows], weights=weights[rows])
        expected = np.average(fitted[rows], weights=weights[rows])
        if model.signal.criterion.shocks is not None:
            seen = expected + np.median(values[rows] - fitted[rows])
        if scale.logarithmic:
            factor = (seen + scale.offset) / (expected + scale.offset)
            fitted[rows] = (fitted[rows] + scale.offset) * factor - scale.offset
            signal[rows] = (signal[rows] + scale.offset) * factor * swing - scale.offset
        else:
            fitted[rows] += seen - expected
            signal[rows] += seen - expected
    signal, fitted = (curve.clip(values.min(), values.max()) for curve in (signal, fitted))
    slopes = slopes * scale.stretch(signal)
    return Curves(signal, fitted, slopes, residuals, np.flatnonzero(outliers), bool(wanders))
