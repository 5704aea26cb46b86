"""Scores for where a change began: one for each start j, that is, with j values before it."""

import math

import numpy as np
import scipy

from ..checks import Floats, Integers, Numbers

TIE_TOLERANCE = 1e-10  # scores this near the best, relatively, tie with it
SERIES_LIMIT = 1e-4  # below this, two terms of a series are more accurate than the formula
AS_GOOD_AS_UNBOUNDED = 1e6  # a limit this many times the largest excess
NO_SIZE = 1e-200  # stands for a total size of 0, in a divisor
# A start shows in the evidence if the bets lose, before it, at least this share of what they gain
# after it. A rule of thumb, as a date carries no guarantee.
CLEAR_LOSS = 1 / 8
ROUNDING = 1e-9  # a log increment this near 0 is rounding error
LEAST_SPREAD = 1e-7  # normal scores with less spread are rounding error
RANK_BINS = -1.28, -0.52, 0.52, 1.28  # normal scores, with a tenth of the ranks beyond each end
WILD = 7  # times the median size of the errors, which is nearly five standard deviations
SELECTION_MARGIN = 1  # widens intervals, as a weak change is found when it looks sharper than it is


def date_cutoff(level: float) -> float:
    """The quantile of twice the log likelihood ratio at a small step's true date.

    It is on the safe side for a large step, and for a bend.
    """
    return -2 * math.log(1 - math.sqrt(level)) + SELECTION_MARGIN


def best_start(scores: Floats | None) -> int | None:
    """The latest of the best starts, since values that move no score are no part of a change."""
    if scores is None or scores.max() == -np.inf:
        return None
    best = scores.max()
    return int(np.flatnonzero(scores >= best - TIE_TOLERANCE * abs(best))[-1])


def _sums_to_end(terms: Floats) -> Floats:
    return terms[::-1].cumsum(axis=0)[::-1]


def _entropy_gap(u: Floats) -> Floats:
    """(1 + u) log(1 + u) - u, for u >= -1."""
    logs = np.log1p(u, out=np.zeros(len(u)), where=u > -1)
    return np.where(abs(u) < SERIES_LIMIT, u * u * (0.5 - u / 6), (1 + u) * logs - u)


def excess_scores(
    excess: Floats, room_below: float = np.inf, room_above: float = np.inf, sizes: Numbers = 1.0
) -> Floats:
    """How far the mean `excess` from j on lies above 0, as a log likelihood ratio up to a factor.

    An excess lies from -`room_below` to `room_above` times its size. Two limits give the Bernoulli
    ratio, one the Poisson and none the normal. No bet enters, so timid bets cannot blur the date.
    """
    unit = float(abs(excess).max()) or 1.0
    below = min(room_below / unit, AS_GOOD_AS_UNBOUNDED)
    above = min(room_above / unit, AS_GOOD_AS_UNBOUNDED)
    lengths = np.maximum(_sums_to_end(np.broadcast_to(sizes, len(excess))), NO_SIZE)
    means = np.clip(_sums_to_end(excess / unit) / lengths, 0, above)
    divergences = below * _entropy_gap(means / below) + above * _entropy_gap(-means / above)
    return np.where(means > 0, lengths * divergences * unit, -np.inf)


def increment_scores(evidence: Floats | None) -> Floats | None:
    """The log `evidence` from each start, if the bets lose enough before a change to mark it.

    Otherwise their log increments are treated as data, whose mean has risen above 0.
    """
    start = best_start(evidence)
    if evidence is None or start is None or evidence.min() == -np.inf:
        return evidence
    log_increments = evidence - np.append(evidence[1:], 0)
    loss = -log_increments[:start].mean() if start else 0.0
    if loss >= CLEAR_LOSS * log_increments[start:].mean():
        return evidence
    worst = log_increments.min()
    return excess_scores(log_increments, -worst if worst < -ROUNDING else np.inf)


def explained_squares(rows: Floats) -> Floats:
    """For each centred row and j = 1, 2..., the squares that a mean on each side of j explains."""
    size = rows.shape[-1]
    before = np.arange(1.0, size)
    return rows.cumsum(axis=-1)[..., :-1] ** 2 * (size / (before * (size - before)))


def split_squares(rows: Floats) -> Floats:
    """The `explained_squares` of all rows together, for each j from 0, which is no split."""
    return np.append(-np.inf, explained_squares(rows).sum(axis=0))


def mean_change_scores(values: Floats) -> Floats:
    """The sum of squares that a mean on each side of j explains, in units of the variance."""
    if np.ptp(values) == 0:
        return np.full(len(values), -np.inf)
    scaled = (values - values[0]) / np.ptp(values)
    return split_squares((scaled[None] - scaled.mean()) / scaled.std())


def normal_scores(values: Floats, slots: Integers | None = None) -> Floats:
    """The normal quantile of each value's rank, within its slot. Tied values share a rank."""
    if slots is None or len(values) == 0:
        _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
        return scipy.special.ndtri((ties.cumsum() - ties / 2) / len(values))[places]
    scores = np.empty(len(values))
    order = slots.argsort(kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(slots[order])) + 1):
        scores[rows] = normal_scores(values[rows])
    return scores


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


def rank_change_scores(values: Floats, slots: Integers | None = None) -> Floats:
    """How far the ranks differ on the two sides of j, in level and in spread."""
    rows = level_and_spread(values, slots)
    return split_squares(rows) if rows.any() else np.full(len(values), -np.inf)


def rank_likelihoods(values: Floats, slots: Integers | None = None) -> Floats:
    """Twice the log likelihood that a law on each side of j adds, for the ranks in a few bins.

    It is blunter than `rank_change_scores`, but is not misled when the later ranks vary more.
    """
    bins = np.searchsorted(RANK_BINS, normal_scores(values, slots))
    before = np.arange(len(values))
    gains = np.zeros(len(values))
    for each in np.unique(bins):
        is_in = bins == each
        counts, share = np.append(0, is_in.cumsum()[:-1]), is_in.mean()
        gains += scipy.special.rel_entr(counts, before * share)
        gains += scipy.special.rel_entr(is_in.sum() - counts, (len(values) - before) * share)
    return np.append(-np.inf, 2 * gains[1:])


def step_scores(columns: Floats, slots: Integers) -> Floats:
    """The sum of squares that a step at j explains in a regression, in units of the variance.

    The last of the `columns` is the value, and each slot has a constant. Wild errors are drawn in.
    """
    sizes = np.bincount(slots)[slots]

    def centred(column: Floats) -> Floats:
        return column - np.bincount(slots, column)[slots] / sizes

    scaled = columns / np.maximum(abs(columns).max(axis=0), NO_SIZE)
    *regressors, values = map(centred, scaled.T)
    basis = np.empty((len(values), 0))
    if regressors:
        basis, lengths, _ = np.linalg.svd(np.column_stack(regressors), full_matrices=False)
        basis = basis[:, lengths > ROUNDING]
    errors = values - basis @ (values @ basis)
    reach = WILD * np.median(abs(errors)) or np.inf
    errors = centred(errors.clip(-reach, reach))
    errors -= basis @ (errors @ basis)

    later_in_slot = np.empty(len(slots))
    order = np.argsort(slots, kind="stable")
    later_in_slot[order] = np.searchsorted(slots[order], slots[order], "right") - np.arange(
        len(slots)
    )
    unexplained = _sums_to_end(1 - (2 * later_in_slot - 1) / sizes)
    unexplained -= (_sums_to_end(basis) ** 2).sum(axis=1)
    squares = _sums_to_end(errors) ** 2 / max(float(np.mean(errors**2)), ROUNDING**2)
    is_new = unexplained > LEAST_SPREAD
    return np.divide(squares, unexplained, out=np.full(len(values), -np.inf), where=is_new)


def rate_change_scores(rows: Floats, kind: str) -> Floats:
    """Twice the log likelihood that a rate on each side of j adds, for rows (count, size)."""
    rate = rows[:, 0].sum() / (rows[:, 1].sum() or 1)

    def divergence(totals: Floats) -> Floats:
        counts, sizes = totals.T
        if kind == "poisson":
            return scipy.special.kl_div(counts, sizes * rate)
        successes = scipy.special.rel_entr(counts, sizes * rate)
        return successes + scipy.special.rel_entr(sizes - counts, sizes * (1 - rate))

    before = rows.cumsum(axis=0)[:-1]
    after = _sums_to_end(rows)[1:]
    return np.append(-np.inf, 2 * (divergence(before) + divergence(after)))
