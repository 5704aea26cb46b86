"""Sets aside lone values and recurring bursts, which would otherwise bend or cut up the fit."""

import math
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
import scipy

from ...checks import Flags, Floats, Integers
from .segments import Segments, WeightedSeries

OUTLIER_SIGMAS = 5
NORMAL_IQR = 1.349  # interquartile range of the standard normal
WINDOW = 7  # whose median passes over up to three outliers in a row
END_WINDOW = 5  # at either end three such values are a change, since none follow to say otherwise
ABRUPT = 0.7  # the least share of an outlier's excess that comes in one step
BALANCED = 0.4  # the least ratio of the steps into an outlier and out of it
LONGEST_BURST, LONGEST_BURST_SHARE = 10, 0.02  # in rows, and of the series
RECURRING = 3  # bursts, from which they are the series' noise and no changes
TIED_STEPS = 0.25  # the share of zero differences from which the values count as discrete
LARGE_STEP_QUANTILE = 0.9
BLOCK = 40  # rows whose differences give a local standard deviation
STEP_QUANTILE, NORMAL_STEP_QUANTILE = 0.75, 1.627  # of |x - y|, for standard normal x and y


def winsorize(values: Floats) -> Floats:
    """Clip to OUTLIER_SIGMAS robust standard deviations from the median."""
    q1, median, q3 = np.quantile(values, [0.25, 0.5, 0.75])
    if q1 == q3:  # half the values tie, so there is no scale to clip by
        return values
    limit = OUTLIER_SIGMAS * (q3 - q1) / NORMAL_IQR
    return np.clip(values, median - limit, median + limit)


def outlier_sigmas(size: int) -> float:
    """How many standard deviations make an outlier: more than normal noise ever reaches."""
    return max(OUTLIER_SIGMAS, math.sqrt(2 * math.log(size)) + 1)


@dataclass(frozen=True)
class Outliers:
    """Values far from their neighbours, and too few to be a change."""

    rows: Integers
    excesses: Floats  # over the median of their neighbours

    def removed_from(self, values: Floats) -> Floats:
        cleaned = values.copy()
        np.subtract.at(cleaned, self.rows, self.excesses)
        return cleaned

    def plus(self, others: "Outliers") -> "Outliers":
        rows = np.append(self.rows, others.rows)
        return Outliers(rows, np.append(self.excesses, others.excesses))

    def cost(self, size: int) -> float:
        """-2 log likelihood of their places and their sizes, so that setting aside is not free."""
        return 2 * float(np.sum(math.log(size) + np.log(abs(self.excesses))))


NO_OUTLIERS = Outliers(np.empty(0, np.int64), np.empty(0))


def _local_sigmas(series: WeightedSeries) -> Floats:
    """The noise's standard deviation at a weight of 1, erring on the high side."""
    variances = 1 / series.weights
    steps = abs(np.diff(series.values)) / np.sqrt((variances[1:] + variances[:-1]) / 2)
    blocks = max(len(steps) // BLOCK, 1)
    width = min(BLOCK, len(steps))
    sigmas = np.quantile(steps[: blocks * width].reshape(blocks, width), STEP_QUANTILE, axis=1)
    sigmas = scipy.ndimage.maximum_filter1d(sigmas, 3) / NORMAL_STEP_QUANTILE
    if steps.any() and np.mean(steps == 0) > TIED_STEPS:  # then to differ as others do is usual
        usual = np.quantile(steps[steps > 0], LARGE_STEP_QUANTILE)
        sigmas = np.maximum(sigmas, usual / NORMAL_STEP_QUANTILE)
    return sigmas[np.minimum(np.arange(len(series)) // width, blocks - 1)]


def _come_and_go(values: Floats, rows: Integers, excesses: Floats) -> Flags:
    """Whether the series arrives at each row abruptly, and leaves it about as abruptly.

    A burst that dies away is an innovation of the noise, and not a fault in one value.
    """
    reach = WINDOW // 2
    around = np.clip(rows[:, None] + np.arange(-reach, reach + 1), 0, len(values) - 1)
    steps = abs(np.diff(values[around], axis=1))
    arrival = steps[:, :reach].max(axis=1)
    departure = steps[:, reach:].max(axis=1)
    at_an_end = (rows < reach) | (rows >= len(values) - reach)
    smaller = np.minimum(arrival, departure)
    larger = np.maximum(arrival, departure)
    return (larger > ABRUPT * abs(excesses)) & (at_an_end | (smaller > BALANCED * larger))


def find_outliers(series: WeightedSeries) -> Outliers:
    """Hampel's filter: values far from the median of their window, in local standard deviations."""
    values = series.values
    if len(values) < WINDOW:
        return NO_OUTLIERS
    medians = scipy.ndimage.median_filter(values, WINDOW, mode="nearest")
    medians[: WINDOW // 2] = np.median(values[:END_WINDOW])
    medians[-(WINDOW // 2) :] = np.median(values[-END_WINDOW:])
    excesses = values - medians
    # A precise value is not judged more finely than its noisiest neighbour allows.
    weights = scipy.ndimage.minimum_filter1d(series.weights, WINDOW)
    limits = outlier_sigmas(len(values)) * _local_sigmas(series) / np.sqrt(weights)
    rows = np.flatnonzero(abs(excesses) > limits)
    rows = rows[_come_and_go(values, rows, excesses[rows])]
    return Outliers(rows, excesses[rows])


def find_bursts(segments: Segments, signal: Floats) -> Outliers:
    """The short segments that leave the signal and return to it, if there are several."""
    longest = min(LONGEST_BURST, LONGEST_BURST_SHARE * len(signal))
    bursts = []
    for start, end in pairwise(segments.starts):
        away = signal[start] - signal[start - 1]
        back = signal[end - 1] - signal[end]
        returns = away * back > 0 and BALANCED < away / back < 1 / BALANCED
        if returns and end - start <= longest:
            rows = np.arange(start, end)
            bursts.append(Outliers(rows, signal[rows] - (signal[start - 1] + signal[end]) / 2))
    return reduce(Outliers.plus, bursts) if len(bursts) >= RECURRING else NO_OUTLIERS
