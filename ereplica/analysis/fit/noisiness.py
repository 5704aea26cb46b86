"""Where a series is noisier, so that a noisy stretch is not taken for many changes of level."""

import math
from dataclasses import replace

import numpy as np
import scipy

from ...checks import Floats
from . import tuning
from .criterion import Constraints, Criterion
from .outliers import robust_sigma
from .search import best_fit, unchanging
from .shapes import Series, stretches
from .signal import Signal, fit_signal

RANKED_ROWS = 2**12  # enough to give every size its rank to within about 1%
DIGITS = 7  # deviations are rounded to this, so that rounding errors get no ranks


def size_scores(deviations: Floats) -> Floats:
    """The sizes of normal noise with the same ranks, so that heavy tails are no change.

    A long series is ranked against a sample of it.
    """
    sizes = abs(deviations).round(DIGITS)
    sample = sizes[:: 1 + len(sizes) // RANKED_ROWS]
    distinct, ties = np.unique(sample, return_counts=True)
    ranks = (ties.cumsum() - ties / 2) / len(sample)
    return np.interp(sizes, distinct, scipy.special.ndtri((1 + ranks) / 2))


def fit_sizes(scores: Floats, constraints: Constraints) -> Signal:
    """The steps in the scores of some sizes. In a long series, a few blocks hold enough rows."""
    block_rows = math.ceil(len(scores) / tuning.MOST_BLOCKS)
    fewest = max(math.ceil(tuning.SPREAD_ROWS / block_rows), tuning.FEWEST_ROWS)
    constraints = replace(constraints, slopes=False, fewest_rows=fewest, gated=False)
    return fit_signal(Series.of((scores - scores.mean()) / (scores.std() or 1)), constraints)


def allowing_for_noisiness(signal: Signal) -> Signal:
    """The better of this signal and one in noise whose variance changes.

    The variance comes from the steps between neighbours, which a change of level hardly affects.
    The noise may wander no more than it does where it is quietest, or it would explain a collapse.
    """
    blocks, constraints = signal.criterion.series, signal.criterion.constraints
    if len(blocks) < 2 * tuning.SPREAD_ROWS or not signal.fit.shape.knots:
        return signal
    steps = np.diff(blocks.values, prepend=blocks.values[1]) * np.sqrt(blocks.weights)
    sizes = fit_sizes(size_scores(steps), constraints)
    if not sizes.fit.shape.knots:
        return signal
    variances = np.empty(len(blocks))
    for rows in stretches(sizes.bounds[sizes.fit.shape.bounds].tolist()):
        variances[rows] = robust_sigma(steps[rows]) ** 2 / 2 + tuning.NOISE_FLOOR**2
    # Down-weight rows near a noisier stretch, because its boundary is uncertain.
    variances = scipy.ndimage.maximum_filter1d(variances, 2 * tuning.SPREAD_ROWS + 1)
    factors = variances.min() / variances
    quietest = replace(blocks, weights=blocks.weights * (factors == 1))
    quiet_phi = unchanging(Criterion(quietest, constraints)).phi
    weighted = replace(blocks, weights=blocks.weights * factors)
    criterion = Criterion(weighted, constraints, highest_phi=quiet_phi)
    price = criterion.price(sizes.fit.shape) - float(np.log(factors).sum())
    if signal.criterion.shocks is None:  # the same outliers are set aside
        price += signal.excuses
    rival = replace(signal, criterion=criterion, fit=best_fit(criterion), excuses=price)
    return min(signal, rival, key=lambda each: each.cost)
