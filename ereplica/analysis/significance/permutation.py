"""A permutation test for one change in the level or the spread of ranks.

It is exact when the values are exchangeable, within each slot if there are slots.
"""

import math
import zlib

import numpy as np

from ...checks import Floats, Integers
from ...engine.normal_scores import explained_squares, normal_scores
from ...engine.randomness import generator

MARGIN = 3  # values on each side of a change, so that an outlier or two is no change
EXCEEDANCES = 10  # the test fails once this many shuffles have done as well as the data
MOST_SHUFFLED = 3e7  # values in one test, beyond which a tail bound replaces the shuffles
SHORTCUT_SHARE = 0.01  # a tail bound below this share of the level makes shuffling needless
TIE_TOLERANCE = 1e-9
BATCH_VALUES = 2**13  # shuffles are made in batches of about this many values
LEAST_SPREAD = 1e-7  # normal scores with less spread are rounding error


def _unit_variance(centred: Floats) -> Floats:
    spread = centred.std()
    return centred * (1 / spread if spread > LEAST_SPREAD else 0)


def level_and_spread(values: Floats, slots: Integers | None = None) -> Floats:
    """Two uncorrelated rows of mean 0 and variance 1, or of zeros where the ranks give nothing."""
    scores = normal_scores(values, slots)
    level = _unit_variance(scores - scores.mean())
    spread = abs(scores) - abs(scores).mean()
    spread -= level * np.mean(spread * level)
    return np.array([level, _unit_variance(spread)])


def _best_splits(rows: Floats) -> Floats:
    """For each row, the most `explained_squares` of a split that leaves MARGIN on each side."""
    return explained_squares(rows)[..., MARGIN - 1 : rows.shape[-1] - MARGIN].max(axis=-1)


def _is_matched(scores: Floats, slots: Integers, shuffles: int, rng: np.random.Generator) -> bool:
    """Whether EXCEEDANCES of so many shuffles, within the slots, split as well as the data do."""
    bar = _best_splits(scores).max() * (1 - TIE_TOLERANCE)
    by_slot = slots.argsort(kind="stable")
    exceedances = 0
    while shuffles and exceedances < EXCEEDANCES:
        batch = min(1 + BATCH_VALUES // len(slots), shuffles)
        orders = np.empty((batch, len(slots)), np.int64)
        orders[:, by_slot] = (2 * slots + rng.random(orders.shape)).argsort(axis=1)
        exceedances += int(np.sum(_best_splits(scores.take(orders, axis=1)).max(axis=0) >= bar))
        shuffles -= batch
    return exceedances >= EXCEEDANCES


def bernstein_exponent(excess: Floats, variance: Floats, largest: float) -> Floats:
    """-log of Bernstein's bound on the chance that a sum exceeds its mean by `excess`.

    Its terms are independent, and each is within `largest` of its own mean.
    """
    scale = 2 * variance + 2 / 3 * largest * abs(excess)
    return np.divide(excess**2, scale, out=np.zeros(len(excess)), where=scale > 0)


def _log_tail_bound(scores: Floats, slots: Integers) -> float:
    """A bound on the log p-value, over both rows, both signs and every split.

    Within a slot a shuffle draws without replacement, which has lighter tails than drawing with
    it (Hoeffding 1963), and the slots are shuffled independently.
    """
    sizes = np.maximum(np.bincount(slots), 1)
    exponent = 0.0
    for row in scores:
        centred = row - (np.bincount(slots, row) / sizes)[slots]
        variances = (np.bincount(slots, centred**2) / sizes)[slots].cumsum()
        variances = np.minimum(variances, variances[-1] - variances)  # the sides mirror each other
        exponents = bernstein_exponent(centred.cumsum()[:-1], variances[:-1], abs(centred).max())
        exponent = max(exponent, float(exponents.max()))
    return math.log(4 * len(slots)) - exponent


def has_change(values: Floats, slots: Integers | None, level: float) -> bool:
    """Whether the best split of the ranks fits better than their shuffles allow, at this level."""
    size = len(values)
    if size < 2 * MARGIN:
        return False
    scores = level_and_spread(values, slots)
    if not scores.any():
        return False
    if slots is None:
        slots = np.zeros(size, np.int64)
    log_bound = _log_tail_bound(scores, slots)
    shuffles = math.ceil(EXCEEDANCES / ((1 - SHORTCUT_SHARE) * level)) - 1
    if shuffles * size > MOST_SHUFFLED:
        return log_bound <= math.log(level)
    if log_bound <= math.log(SHORTCUT_SHARE * level):
        return True
    # Each order of the ranks gets shuffles of its own, and always the same ones.
    ranks = scores[0].argsort(kind="stable").astype(np.int64)
    rng = generator("shuffles", zlib.crc32(ranks.tobytes()))
    return not _is_matched(scores, slots, shuffles, rng)
