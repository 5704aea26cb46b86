"""Values that stand far from their neighbours, and robust scales by which to tell."""

import math

import numpy as np
import scipy

from ...checks import Flags, Floats
from . import tuning

NORMAL_MAD = 0.6745  # the median of |x|, for a standard normal x


def robust_sigma(deviations: Floats) -> float:
    """Their standard deviation, but for any outliers. If most are 0, none can be left out."""
    median = float(np.median(abs(deviations), overwrite_input=True))
    return median / NORMAL_MAD if median else float(np.sqrt(np.mean(deviations**2)))


def mostly_zero(deviations: Floats) -> bool:
    """Whether their median size is 0, and so no measure of their scale."""
    return bool(2 * np.count_nonzero(deviations) < len(deviations))


def mostly_tie(values: Floats) -> bool:
    """Then there is no scale by which any are far out, and departures that recur are the data."""
    return mostly_zero(values - np.median(values))


def rare_events(values: Floats) -> int:
    """The number of departures from one usual value, if they are few and mostly lone; or else 0."""
    departs = values != np.median(values)
    events = np.count_nonzero(departs)
    runs = np.count_nonzero(departs[1:] > departs[:-1])
    return int(events) if 3 * events < len(values) and 2 * runs > events else 0


def winsorized(values: Floats, most: int | None = None) -> Floats:
    """With any that are far from the median drawn in, or else only the `most` farthest."""
    median = np.median(values)
    distances = abs(values - median)
    if mostly_zero(distances):
        return values
    reach = tuning.FAR * np.median(distances) / NORMAL_MAD
    if most is not None:
        reach = max(reach, np.partition(distances, -most - 1)[-most - 1])
    return np.clip(values, median - reach, median + reach)


def far_out(deviations: Floats, least_sigma: Floats | float = 0.0) -> Flags:
    """Which are outliers. Among values that mostly tie, departures that recur are the data."""
    if mostly_zero(deviations):
        return (deviations != 0) & (np.count_nonzero(deviations) <= tuning.RECURRING)
    sigmas = max(tuning.FAR, math.sqrt(2 * math.log(len(deviations))) + 1)
    return abs(deviations) > sigmas * np.maximum(robust_sigma(deviations), least_sigma)


def excesses(values: Floats) -> Floats:
    """How far each lone outlier lies above the median of its neighbours, and 0 for the rest.

    This is Hampel's filter. At either end, three such values are a change.
    """
    medians = scipy.ndimage.median_filter(values, tuning.NEIGHBOURS, mode="mirror")
    for end in slice(None), slice(None, None, -1):
        medians[end][: tuning.FEWEST_ROWS] = np.median(values[end][: tuning.NEIGHBOURS - 2])
    steps = abs(np.diff(values))
    row_steps = np.append(steps, steps[-1])
    local = scipy.ndimage.median_filter(row_steps, tuning.LOCAL_ROWS, mode="mirror")
    sigmas = np.maximum(local, np.median(steps)) / (math.sqrt(2) * NORMAL_MAD)
    deviations = values - medians
    if mostly_zero(steps):
        return deviations * far_out(deviations)
    return deviations * (abs(deviations) > tuning.FAR * sigmas)
