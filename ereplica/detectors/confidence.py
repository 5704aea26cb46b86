"""Confidence sequences: the means that a sequential test has not yet rejected.

The test of "the mean is m" stakes a mixture of bets once. If m is the mean, its wealth is a
nonnegative supermartingale, and by Ville's inequality ever reaches 1 / alpha with a chance of at
most alpha. Half of alpha goes to each side. Every shortcut below errs towards a wider interval.
"""

import math
import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Integers
from ..models.bounded import bounded_support
from ..observations import Observations, Support, read_numbers, read_rates, show_label
from ..observations.order import refuse_disorder, refuse_sorted_rows
from ..observations.support import LEAST_SIGMA, TRIALS
from ..observations.times import all_times

# A bet of lambda suits about 10 / lambda^2 values. The weights follow a Student curve in
# log(lambda), so that most go to between ten and ten thousand values and some to any number.
LAMBDAS = 4 * 0.7 ** np.arange(30)
CENTRE = -2.1
WIDTH = 2.6
WEIGHTS = (1 + ((np.log(LAMBDAS) - CENTRE) / WIDTH) ** 2) ** -3
LOG_WEIGHTS = np.log(WEIGHTS / WEIGHTS.sum())
STAKES = LAMBDAS / np.hypot(1, LAMBDAS)  # the same bets for bounded values, as shares of wealth

GROWTH = 1.02  # the test is solved again when the values have grown by this factor
NEWTON_STEPS = 12
NODES = np.sin(np.linspace(0, np.pi / 2, 129)) ** 2  # they run from 0 to 1, closer near both
BISECTIONS = 14  # they find the log distance from the average to a limit
LEAST_GAP = 1e-10  # that distance is at least this share of the average


def _log_sums(logs: Floats) -> Floats:
    """The log of each row's sum of exponentials. scipy's spends more on checks than on work."""
    top = logs.max(axis=1)
    return top + np.log(np.exp(logs - top[:, None]).sum(axis=1))


def _checkpoints(size: int) -> Integers:
    """The numbers of values at which the tests are solved: at first all, then ever fewer."""
    counts = np.unique(np.ceil(GROWTH ** np.arange(math.log(size, GROWTH) + 1)).astype(np.int64))
    return counts[counts <= size]


def _sub_gaussian_radii(size: int, log_threshold: float) -> Floats:
    """For n = 1, 2, ..., how many sigmas from the average a mean is rejected.

    The bets are exp(lambda S - lambda^2 n / 2). The S at which their mixture reaches the threshold
    is concave in n, so between checkpoints its tangent is on the safe side.
    """
    counts = _checkpoints(size)
    offsets = LOG_WEIGHTS - np.outer(counts, LAMBDAS**2 / 2)
    sums = ((log_threshold - offsets) / LAMBDAS).min(axis=1)  # where one bet alone is enough
    for _ in range(NEWTON_STEPS):  # the log wealth is convex in S, so these stay above the root
        logs = offsets + np.outer(sums, LAMBDAS)
        log_wealth = _log_sums(logs)
        shares = np.exp(logs - log_wealth[:, None])
        sums -= (log_wealth - log_threshold) / (shares @ LAMBDAS)
    slopes = (shares @ LAMBDAS**2 / 2) / (shares @ LAMBDAS)
    every = np.arange(1, size + 1)
    last = counts.searchsorted(every, side="right") - 1
    return (sums[last] + slopes[last] * (every - counts[last])) / every


def _masses_at_nodes(values: Floats, counts: Integers) -> Floats:
    """For each checkpoint, the values so far, each shared between the two nodes around it."""
    checkpoint = counts.searchsorted(np.arange(1, counts[-1] + 1))
    places = np.interp(values[: counts[-1]], NODES, np.arange(len(NODES)))
    below = np.minimum(places.astype(np.int64), len(NODES) - 2)
    cells = checkpoint * len(NODES) + below
    size = len(counts) * len(NODES)
    masses = np.bincount(cells, 1 - (places - below), size)
    masses += np.bincount(cells + 1, places - below, size)
    return masses.reshape(len(counts), len(NODES)).cumsum(axis=0, dtype=float)


def _betting_limits(masses: Floats, log_threshold: float) -> Floats:
    """For each checkpoint, the mean up to which the bets 1 + stake (x / m - 1) reject.

    The values, from 0 to 1, have been moved to nodes. The logarithm is concave, so that understates
    the wealth, and the work no longer grows with the number of values.
    """
    used = masses[-1] > 0
    nodes = NODES[used]
    masses = masses[:, used]
    averages = np.maximum(masses @ nodes / np.maximum(masses.sum(axis=1), 1), LEAST_GAP**2)

    accepted = np.full(len(masses), math.log(LEAST_GAP))
    rejected = np.zeros(len(masses))
    for _ in range(BISECTIONS):
        log_gaps = (accepted + rejected) / 2
        means = -averages * np.expm1(log_gaps)
        gains = np.log1p(STAKES[:, None] * (nodes / means[:, None] - 1)[:, None, :])
        logs = np.einsum("cbn,cn->cb", gains, masses)  # by checkpoint, bet and node
        rejects = _log_sums(logs + LOG_WEIGHTS) >= log_threshold
        accepted = np.where(rejects, accepted, log_gaps)
        rejected = np.where(rejects, log_gaps, rejected)
    return -averages * np.expm1(rejected)


def _bounded_limits(x: Floats, support: Support, log_threshold: float) -> tuple[Floats, Floats]:
    width = support.high - support.low
    counts = _checkpoints(len(x))
    repeats = np.diff(counts, append=len(x) + 1)
    above, below = (
        np.repeat(_betting_limits(_masses_at_nodes(room / width, counts), log_threshold), repeats)
        for room in (x - support.low, support.high - x)
    )
    return support.low + width * above, support.high - width * below


def _share_limits(rows: Floats, log_threshold: float) -> tuple[Floats, Floats]:
    """The same for rows (successes, trials), in which each trial is a 0 or a 1 of its own."""
    counts = _checkpoints(len(rows))
    repeats = np.diff(counts, append=len(rows) + 1)
    successes, trials = rows.cumsum(axis=0)[counts - 1].T
    masses = np.zeros((len(counts), len(NODES)))
    masses[:, 0], masses[:, -1] = trials - successes, successes
    above, below = (_betting_limits(each, log_threshold) for each in (masses, masses[:, ::-1]))
    return np.repeat(above, repeats), 1 - np.repeat(below, repeats)


def _read(
    values: ArrayLike, trials: ArrayLike | None, limits: tuple[float | None, ...]
) -> tuple[Observations, Support]:
    """`limits` are `lower`, `upper` and `sigma`."""
    if trials is None:
        support, data = _support(*limits), read_numbers(values)
    elif any(limit is not None for limit in limits):
        raise ValueError("With trials=, leave out lower=, upper= and sigma=: a share needs none.")
    else:
        sizes = trials if np.ndim(trials) else np.full(np.shape(values)[:1], trials)
        support, data = TRIALS, read_rates((values, sizes), TRIALS)
    is_missing = np.isnan(data.values).any(axis=tuple(range(1, data.values.ndim)))
    if is_missing.any():
        position = is_missing.argmax()
        raise ValueError(f"The value at position {position} is missing (NaN). Leave it out.")
    return data.checked(support, skip_missing=False), support


def _support(lower: float | None, upper: float | None, sigma: float | None) -> Support:
    if sigma is None and lower is not None and upper is not None:
        return bounded_support(lower, upper)
    if sigma is not None and lower is None and upper is None:
        return Support.around(0, checks.between("sigma", sigma, LEAST_SIGMA))
    raise ValueError(
        "Give either lower= and upper=, which no value can pass, or else sigma= or trials=."
    )


def confidence_sequence(
    values: ArrayLike,
    *,
    lower: float | None = None,
    upper: float | None = None,
    sigma: float | None = None,
    trials: ArrayLike | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Intervals for a mean that hold it at all times at once, so that you may look when you like.

    It assumes that each value's mean, given the earlier values, is one and the same, and that the
    values are bounded or else sub-Gaussian. To learn the level after an alarm, give it the values
    that follow the alarm. If the mean moves so that no one mean fits, it warns.

    Parameters
    ----------
    values : list, array or Series
        In time order.
    lower, upper : float, optional
        Bounds that no value can pass. The intervals then adapt to the values' variance.
    sigma : float, optional
        In place of bounds: a limit on the standard deviation of normal noise, as in `SubGaussian`.
    trials : list, array, Series or int, optional
        In place of either: how many trials each value counts the successes of. The intervals are
        then for one chance that every trial has, given the earlier trials.
    level : float, default 0.95
        The chance that every one of the intervals holds the mean.

    Returns
    -------
    DataFrame
        On the input's labels: `estimate`, the average so far, and the limits `lower` and `upper`.

    References
    ----------
    Waudby-Smith and Ramdas (2024), "Estimating means of bounded random variables by
    betting", JRSS B 86, 1-27.

    Examples
    --------
    >>> import ereplica as er
    >>> wins = er.load_cavaliers()["win"]["2015-02-07":]
    >>> er.confidence_sequence(wins, lower=0, upper=1).tail(1).round(2)  # doctest: +ELLIPSIS
                estimate  lower  upper
    date...
    2018-04-11      0.65    0.6   0.73
    """
    level = checks.between("level", level, 0, 1)
    data, support = _read(values, trials, (lower, upper, sigma))
    if len(data.values) == 0:
        return pd.DataFrame(index=data.labels, columns=["estimate", "lower", "upper"], dtype=float)
    if data.labels is not None and (times := all_times(data.labels)):
        refuse_disorder(data.labels, times)
        refuse_sorted_rows(times.instants, data.values)

    x = data.values
    log_threshold = math.log(2 / (1 - level))
    if trials is None:
        estimates = x[0] + (x - x[0]).cumsum() / np.arange(1, len(x) + 1)
    else:
        successes, tried = x.cumsum(axis=0).T
        estimates = np.divide(successes, tried, out=np.full(len(x), np.nan), where=tried > 0)
    if trials is not None:
        lows, highs = _share_limits(x, log_threshold)
    elif sigma is None:
        lows, highs = _bounded_limits(x, support, log_threshold)
    else:
        radii = float(sigma) * _sub_gaussian_radii(len(x), log_threshold)
        lows = estimates - radii
        highs = estimates + radii

    # A mean that was once rejected stays so, for as long as any mean is left.
    best_lows = np.maximum.accumulate(lows)
    best_highs = np.minimum.accumulate(highs)
    fits = best_lows <= best_highs
    limits = {
        "lower": np.fmin(np.where(fits, best_lows, lows), estimates),
        "upper": np.fmax(np.where(fits, best_highs, highs), estimates),
    }
    table = pd.DataFrame({"estimate": estimates, **limits}, data.labels)
    if not fits.all():
        warnings.warn(
            f"No one mean fits the values up to {show_label(table.index[fits.argmin()])}: it has "
            "moved, or the assumption fails. The intervals from there on have no guarantee. "
            "Start again after the change.",
            stacklevel=2,
        )
    return table
