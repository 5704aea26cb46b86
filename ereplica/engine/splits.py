"""Scores for where a change began: one for each start j, that is, with j values before it."""

from typing import Any

import numpy as np
from scipy.special import kl_div, ndtri, rel_entr, xlog1py

from ..checks import Floats


def best_start(scores: Floats | None) -> int | None:
    """The latest of the best starts, since values that move no score are no part of a change."""
    if scores is None or scores.max() == -np.inf:
        return None
    return int(np.flatnonzero(scores >= scores.max() - 1e-10 * abs(scores.max()))[-1])


def _entropy_gap(u: Floats) -> Floats:
    return np.where(abs(u) < 1e-4, u * u * (0.5 - u / 6), xlog1py(1 + u, u) - u)


def known_level(
    excess: Floats, behind: float = np.inf, ahead: float = np.inf, sizes: Floats | float = 1.0
) -> Floats:
    """How far the mean `excess` from j on lies above 0, as a log likelihood ratio up to a factor.

    An excess lies from -`behind` to `ahead` times its size. Two limits give the Bernoulli ratio,
    one the Poisson and none the normal. No bet enters, so timid bets cannot blur the date.
    """
    unit = float(abs(excess).max()) or 1.0
    lengths = np.maximum(np.broadcast_to(sizes, len(excess))[::-1].cumsum()[::-1], 1e-200)
    behind, ahead = min(behind / unit, 1e6), min(ahead / unit, 1e6)
    means = np.clip((excess[::-1] / unit).cumsum()[::-1] / lengths, 0, ahead)
    ratios = behind * _entropy_gap(means / behind) + ahead * _entropy_gap(-means / ahead)
    return np.where(means > 0, lengths * ratios * unit, -np.inf)


def sharpened(evidence: Floats | None) -> Floats | None:
    """The log `evidence` from each start; but bets that lose too little before a change to mark
    its start are treated as data, whose mean has risen above 0."""
    if evidence is None or (start := best_start(evidence)) is None or evidence.min() == -np.inf:
        return evidence
    logs = evidence - np.append(evidence[1:], 0)
    loss = -logs[:start].mean() if start else 0.0
    if 8 * loss >= logs[start:].mean():
        return evidence
    return known_level(logs, -logs.min() if logs.min() < -1e-9 else np.inf)


def two_means(values: Floats) -> Floats:
    """The sum of squares that a mean on each side of j explains, in units of the variance."""
    if np.ptp(values) == 0:
        return np.full(len(values), -np.inf)
    scaled = (values - values[0]) / np.ptp(values)
    return fits((scaled[None] - scaled.mean()) / scaled.std())


def normal_scores(values: Floats, slots: Any = None) -> Floats:
    """The normal quantile of each value's rank, within its slot. Tied values share a rank."""
    scores = np.empty(len(values))
    if slots is None:
        order = values.argsort()
        ordered = values[order]
        ends = np.append(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1, len(values))
        ties = np.diff(ends, prepend=0)
        scores[order] = ndtri((ends - ties / 2) / len(values)).repeat(ties)
        return scores
    order = slots.argsort(kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(slots[order])) + 1):
        scores[rows] = normal_scores(values[rows])
    return scores


def level_and_spread(values: Floats, slots: Any = None) -> Floats:
    """Two uncorrelated rows of mean 0 and variance 1, or of zeros where the ranks give nothing."""
    level = normal_scores(values, slots)
    rows = np.array([level, abs(level)])
    rows -= rows.mean(axis=1, keepdims=True)
    for i, row in enumerate(rows):
        row -= i * rows[0] * np.mean(row * rows[0])
        row *= 1 / size if (size := row.std()) > 1e-7 else 0
    return rows


def fits(rows: Floats) -> Floats:
    """The sum of squares that a mean on each side of j explains in centred `rows`."""
    size = rows.shape[1]
    before = np.arange(1.0, size)
    squares = (rows.cumsum(axis=1)[:, :-1] ** 2).sum(axis=0)
    return np.append(-np.inf, squares * size / (before * (size - before)))


def two_laws(values: Floats, slots: Any = None) -> Floats:
    """How far the ranks differ on the two sides of j, in level and in spread."""
    rows = level_and_spread(values, slots)
    return fits(rows) if rows.any() else np.full(len(values), -np.inf)


def two_rates(rows: Floats, kind: str) -> Floats:
    """Twice the log likelihood that a rate on each side of j adds, for rows (count, size)."""

    def misfit(counts: Any, sizes: Any) -> Any:
        if kind == "poisson":
            return kl_div(counts, sizes * rate)
        return rel_entr(counts, sizes * rate) + rel_entr(sizes - counts, sizes * (1 - rate))

    before, after = rows.cumsum(axis=0)[:-1], rows[::-1].cumsum(axis=0)[::-1][1:]
    rate = rows[:, 0].sum() / (rows[:, 1].sum() or 1)
    return np.append(-np.inf, 2 * (misfit(*before.T) + misfit(*after.T)))
