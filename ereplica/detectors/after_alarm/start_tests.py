"""Tests of "the change began after t values", for every t at once and in linear time.

This is the construction of Saha and Ramdas (2025), arXiv 2502.06096. If t values came before the
change, then bets against the usual level are fair backwards from value t, and bets against the
changed level are fair forwards from value t + 1. Ville's inequality bounds each one's wealth.
"""

import numpy as np

from ...checks import Floats

NO_WEALTH = -1e4  # stands for a log increment of -inf, whose sums could not be subtracted


def _cumulative(log_increments: Floats) -> Floats:
    """For each bet, the sums of its first 0, 1, ..., n log increments."""
    sums = np.zeros((log_increments.shape[1], len(log_increments) + 1))
    np.cumsum(np.clip(log_increments.T, NO_WEALTH, -NO_WEALTH), axis=1, out=sums[:, 1:])
    return sums


def backward_peaks(log_increments: Floats, weights: Floats) -> Floats:
    """For t = 0, ..., n: a log wealth that the mixture reaches, betting backwards from value t.

    Each bet's own peak is a CUSUM. The mixture is read where the leading bet peaks, which is no
    higher than its own peak, and so errs towards keeping t.
    """
    sums = _cumulative(log_increments)
    times = np.arange(sums.shape[1])
    best = np.full(len(times), -np.inf)
    stops = np.zeros(len(times), np.int64)
    for bet, weight in zip(sums, weights, strict=True):
        lows = np.minimum.accumulate(bet)
        peaks = bet - lows + np.log(weight)
        at_low = np.maximum.accumulate(np.where(bet == lows, times, 0))
        stops = np.where(peaks > best, at_low, stops)
        best = np.maximum(best, peaks)
    return np.logaddexp.reduce(sums - sums[:, stops] + np.log(weights)[:, None], axis=0)


def forward_peaks(log_increments: Floats, weights: Floats) -> Floats:
    """The same, betting forwards from value t + 1."""
    return backward_peaks(log_increments[::-1], weights)[::-1]
