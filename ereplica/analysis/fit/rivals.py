"""Whether something with no change in it would explain the series about as well."""

import math

import numpy as np

from . import tuning
from .shapes import Ramp, Shape
from .signal import Signal


def line_fits_as_well(signal: Signal) -> bool:
    """One straight line, in place of the changes."""
    size = signal.fit.shape.size
    line = signal.criterion.fit(Shape(size, ramps=frozenset({Ramp(0, size)})))
    return not line.is_walk and line.cost < signal.fit.cost + tuning.CLOSE_CALL


def drift_fits_as_well(signal: Signal) -> bool:
    """A random walk under noise, or one whose steps persist: ARIMA(0, 1, 1) or (1, 1, 0)."""
    criterion = signal.criterion
    steps = np.diff(criterion.series.values) * np.sqrt(criterion.series.weights[1:])
    shares = np.array([phi for phi in tuning.PHIS if phi > 0])
    persisting = steps[1:, None] - shares * steps[:-1, None]
    under_noise = np.zeros((len(steps) + 1, len(shares)))
    for t, step in enumerate(steps):
        under_noise[t + 1] = step + shares * under_noise[t]
    variance = min(np.mean(each**2, axis=0).min() for each in (persisting, under_noise[1:]))
    cost = len(criterion.series) * math.log(variance + tuning.NOISE_FLOOR**2)
    return cost + 2 * criterion.parameter < signal.cost + tuning.CLOSE_CALL
