"""Finds a period in the data themselves, as lines that stand above the periodogram's floor."""

import math

import numpy as np
import scipy

from ...checks import Floats
from . import tuning
from .outliers import winsorized

OVERSAMPLING = 4  # frequencies for each Fourier frequency, so that no line falls between two
MOST_ROWS = 2**18  # only so many are searched; the period is then measured on all
MOST_HARMONICS = 60
BLOCKS = 1024
PRECISION = 0.02  # cycles over the whole series, to which a line is measured
# A line's frequency has this standard error, in cycles over the whole series, over the root of
# its height. A period within four of them of a whole number of rows is taken to be that.
FREQUENCY_ERROR, WHOLE_ERRORS = math.sqrt(1.5) / math.pi, 4


def _whitened(values: Floats) -> Floats:
    """Without their lag-1 correlation, so that trends, and jumps too, leave a flat spectrum."""
    centred = values - values.mean()
    phi = max(float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2)), 0.0)
    innovations = winsorized(centred[1:] - phi * centred[:-1])
    return innovations - innovations.mean()


def _over_floor(power: Floats) -> Floats:
    """The periodogram over its local mean, so that noise is standard exponential."""
    bands = max(len(power) // (tuning.FLOOR_BAND * OVERSAMPLING), 1)
    width = len(power) // bands
    medians = np.median(power[: bands * width].reshape(bands, width), axis=1)
    floor = np.interp(np.arange(len(power)), (np.arange(bands) + 0.5) * width, medians)
    return power * math.log(2) / np.maximum(floor, np.finfo(float).eps * power.max())


def _measured(values: Floats, times: Floats, frequency: float, doubt: float) -> float:
    """The frequency of a line that is known to within `doubt`."""
    # With that frequency taken out, what is left turns slowly, and can be summed in blocks.
    starts = np.arange(0, len(values), 1 + len(values) // BLOCKS)
    blocks = np.add.reduceat(values * np.exp(2j * np.pi * frequency * times), starts)
    shifts = np.arange(-doubt, doubt, PRECISION / times[-1])
    heights = abs(np.sum(np.exp(2j * np.pi * np.outer(shifts, times[starts])) * blocks, axis=1))
    return frequency + float(shifts[heights.argmax()])


def _harmonic_number(heights: Floats, place: float, lowest: float, bar: float) -> int:
    """Which harmonic of the period the line at `place` is: 1, unless other lines lie between."""
    best, most = 1, -math.inf
    for number in range(1, min(int(place / lowest), MOST_HARMONICS) + 1):
        places = np.round(place / number * np.arange(1, MOST_HARMONICS + 1)).astype(np.int64)
        lines = heights[places[places < len(heights)]]
        excesses = np.minimum(lines, 2 * bar) - tuning.LESSER_LINE * bar
        score = float(excesses[excesses > 0].sum()) - 2 * math.log(number)  # chance gives more
        if score > most:
            best, most = number, score
    return best


def strongest_period(values: Floats, times: Floats) -> float | None:
    """The length of the period with the highest line, if that stands out."""
    if len(values) < 4 * tuning.FEWEST_CYCLES or np.ptp(values) == 0:
        return None
    whitened = _whitened(values)
    times = times[1:] - times[1]
    searched = times < MOST_ROWS
    span = int(times[searched][-1]) + 1
    if span < 2 * tuning.FEWEST_CYCLES or not whitened[searched].any():
        return None
    length = 2 * scipy.fft.next_fast_len(OVERSAMPLING * span // 2)
    spaced = np.bincount(times[searched].astype(np.int64), whitened[searched])
    heights = _over_floor(abs(scipy.fft.rfft(spaced, length)) ** 2)
    lowest = (tuning.FEWEST_CYCLES - 0.5) * length / span
    heights[: math.ceil(lowest)] = 0
    bar = math.log(span / tuning.PEAK_LEVEL)
    if heights.max() < bar:
        return None
    frequency = _measured(whitened, times, heights.argmax() / length, 1 / length)
    number = _harmonic_number(heights, frequency * length, lowest, bar)
    period = number / frequency
    error = FREQUENCY_ERROR / math.sqrt(heights.max()) + PRECISION / WHOLE_ERRORS
    if abs(number / round(period) - frequency) * times[-1] < WHOLE_ERRORS * error:
        return float(round(period))
    return period
