"""Scores for where a change began: one for each start j, that is, with j values before it."""

import numpy as np
from scipy.special import ndtri, xlog1py

from ..checks import Floats


def best_start(scores: Floats | None) -> int | None:
    """The latest of the best starts, since values that move no score are no part of a change."""
    if scores is None or scores.max() == -np.inf:
        return None
    return int(np.flatnonzero(scores >= scores.max() - 1e-10 * abs(scores.max()))[-1])


def _entropy_gap(u: Floats) -> Floats:
    return np.where(abs(u) < 1e-4, u * u * (0.5 - u / 6), xlog1py(1 + u, u) - u)


def known_level(excess: Floats, behind: float = np.inf, ahead: float = np.inf) -> Floats:
    """How far the mean `excess` from j on lies above 0, as a log likelihood ratio up to a factor.

    An excess lies from -`behind` to `ahead`. Two limits give the Bernoulli ratio, one the Poisson
    and none the normal. No bet enters, so timid bets cannot blur the date.
    """
    unit, lengths = float(abs(excess).max()) or 1.0, np.arange(len(excess), 0, -1)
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
    size, scores = len(values), np.full(len(values), -np.inf)
    if np.ptp(values) > 0:
        centred = (values - values[0]) / np.ptp(values)
        centred -= centred.mean()
        before = np.arange(1.0, size)
        scores[1:] = centred.cumsum()[:-1] ** 2 * size / (before * (size - before) * centred.var())
    return scores


def mid_ranks(values: Floats) -> Floats:
    """Ranks as shares in (0, 1); tied values share the mean of theirs."""
    _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
    return ((ties.cumsum() - ties / 2) / len(values))[places]


def two_laws(values: Floats) -> Floats:
    """`two_means` for the level and the spread of the ranks' normal scores."""
    scores = ndtri(mid_ranks(values))
    return two_means(scores) + np.maximum(two_means(abs(scores)), 0)
