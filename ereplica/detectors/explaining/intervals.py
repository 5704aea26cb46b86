"""Intervals for the start of a change: proven under a model, and approximate without one."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...checks import Flags, Floats, Integers
from ...engine.dating import best_start, date_cutoff, rank_change_scores, rank_likelihoods
from ...engine.start_tests import backward_peaks, forward_peaks, highest_rejected
from ...models.base import Model
from ...models.likelihood_ratio import LikelihoodRatio
from .episode import Episode, Interval
from .shifts import are_discrete, later_scores, varies_anew

# The shares of 1 - level. They are fixed, as they must not depend on the data.
TOO_LATE = 0.45
TOO_EARLY = 0.45
NEW_LEVEL = 0.09  # for the confidence sequence on the values after the alarm
NOT_HELD = 0.01  # for tests that can begin only at the first value that is held

MOST_BETS = 8
QUICK_GAIN = 0.1  # a bet that gains more log wealth in a step is sharp anyway, and gets less weight
MOST_TESTED = 10**6  # values before the alarm, which bounds the memory
MOST_LATER = 10_000  # values after it; more would hardly narrow the interval

NO_INTERVAL = "this detector has no sound interval"
NO_DATE_FITS = (
    "no date fits: the change may be smaller than was watched for, gradual or brief, or the alarm "
    "false"
)


def by_likelihood(scores: Floats | None, level: float) -> Interval:
    """The starts whose `scores`, which are twice a log likelihood, are near the best.

    With several rows of scores, for several readings of the change, any one of them will do.
    """
    if scores is None or not np.isfinite(scores.max()):
        return Interval(None, NO_INTERVAL)
    scores = np.atleast_2d(scores)
    scores = scores[np.isfinite(scores.max(axis=1))]
    is_near = scores >= scores.max(axis=1, keepdims=True) - date_cutoff(level)
    plausible = np.flatnonzero(is_near.any(axis=0))
    return Interval((int(plausible[0]), int(plausible[-1])), "approximate")


def by_ranks(values: Floats, slots: Integers | None, known: int, level: float) -> Interval:
    """The same for a detector that ranks values, of which the first few were `known`.

    The sharper scores are too sure when the later ranks vary more than the earlier ones, as after
    a change of spread or in counts. Then the blunter ones are heard too.
    """
    scores = [rank_change_scores(values, slots)[known:]]
    start = known + (best_start(scores[0]) or 0)
    varies_more = start and later_scores(values, start, slots).var() > 1
    if start and (varies_more or are_discrete(values) or varies_anew(values, start, slots)):
        scores.append(rank_likelihoods(values, slots)[known:])
    return by_likelihood(np.array(scores), level)


class Bets(NamedTuple):
    """The log increments of some bets, with a column for each, and their weights."""

    log_increments: Floats
    weights: Floats


def _ladder(side: Model) -> tuple[Floats, Floats]:
    """The lambdas and weights of bets on the smallest change, on twice that, and so on."""
    changes = side.changes
    reach = changes.delta_high / changes.delta_low
    count = min(math.floor(math.log2(max(reach, 1))) + 1, MOST_BETS)
    ratio = max(2, reach ** (1 / MOST_BETS))
    deltas = changes.delta_low * ratio ** np.arange(count)
    gains = side.variance_range.usual * np.array([changes.psi.conjugate(each) for each in deltas])
    weights = 1 / np.maximum(gains, QUICK_GAIN)
    return np.array([changes.psi.best_lambda(delta) for delta in deltas]), weights / weights.sum()


def _against_usual(model: Model, values: Floats) -> Bets:
    """Bets that are fair before the change."""
    sides = model.sides().values()
    ladders = [_ladder(side) for side in sides]
    tables = [
        side.log_increments(values, lambdas)
        for side, (lambdas, _) in zip(sides, ladders, strict=True)
    ]
    return Bets(np.hstack(tables), np.concatenate([weights for _, weights in ladders]) / len(sides))


def _least_change(side: Model, later: Floats, alpha: float) -> float:
    """A lower confidence limit on the size of the change, from the values after the alarm."""
    least = side.least_change
    if len(later) == 0 or (most := side.change_seen(later)) <= least:
        return least
    lambdas, weights = _ladder(side)
    # Many values can tell a level apart that is much nearer than the smallest change.
    lambdas = np.append(lambdas, lambdas[0] / [2, 4])
    weights = np.append(weights, [weights[0] / 2] * 2) / (1 + weights[0])

    def log_increments_at(change: float) -> Floats:
        moved, values = side.moved(change, later, turned=False)
        return moved.log_increments(values, lambdas)

    return highest_rejected(log_increments_at, weights, (least, most), -math.log(alpha))


def _against_changed(side: Model, values: Floats, later: Floats, alpha: float) -> Bets:
    """Bets that are fair after the change. The lambdas are fixed, and only the limit is learned."""
    lambdas, weights = _ladder(side.moved(side.least_change, values[:1], turned=True)[0])
    moved, values = side.moved(_least_change(side, later, alpha), values, turned=True)
    return Bets(moved.log_increments(values, lambdas), weights)


def _bets_of(model: Model, values: Floats, later: Floats, alpha: float) -> tuple[Bets, list[Bets]]:
    """Those that are fair before the change, and some for each way that it may have gone."""
    if isinstance(model, LikelihoodRatio):
        ratios = model.log_increments(values, np.arange(len(model.weights), dtype=float))
        weighted = model.weights > 0
        reverses = [Bets(-column[:, None], np.ones(1)) for column in ratios.T]
        return Bets(ratios[:, weighted], model.weights[weighted]), reverses
    sides = model.sides().values()
    reverses = [_against_changed(side, values, later, alpha) for side in sides if side.can_turn]
    return _against_usual(model, values), reverses if len(reverses) == len(sides) else []


def _kept(
    bets: tuple[Bets, list[Bets]], unseen: int, alpha: float, log_survival: Floats
) -> tuple[Flags, bool]:
    """Whether each start among the held values remains, and whether the earlier ones do."""
    usual, reverses = bets
    too_late = backward_peaks(*usual)[:-1] + log_survival >= -math.log(TOO_LATE * alpha)
    forwards = np.zeros(len(log_survival))
    if reverses:  # a start is too early only if it is so for each way
        forwards = np.min([forward_peaks(*each)[:-1] for each in reverses], axis=0)
    too_early = forwards + log_survival >= -math.log(TOO_EARLY * alpha)
    # The first held value depends on the data, so each possible one has a part of this share.
    share = NOT_HELD / max(unseen * (unseen + 1), 1)
    keeps_older = unseen > 0 and forwards[0] + log_survival[0] < -math.log(share * alpha)
    return ~(too_late | too_early), bool(keeps_older)


def proven(
    model: Model, episode: Episode, level: float, survival: Callable[[Floats], Floats]
) -> Interval:
    """The starts that neither test rejects.

    `survival(t)` is a lower bound on the chance of no false alarm by t. Dividing each test's level
    by it makes the coverage hold among the runs whose alarm is not false.
    """
    if model.after_change is None:
        return Interval(None, NO_INTERVAL)
    alpha = 1 - level
    skipped = max(len(episode.values) - MOST_TESTED, 0)
    values, unseen = episode.values[skipped:], episode.unseen + skipped
    bets = _bets_of(model, values, episode.later[:MOST_LATER], NEW_LEVEL * alpha)
    with np.errstate(divide="ignore"):
        log_survival = np.log(np.maximum(survival(unseen + np.arange(float(len(values)))), 0))
    is_kept, keeps_older = _kept(bets, unseen, alpha, log_survival)
    starts = skipped + np.flatnonzero(is_kept)
    if keeps_older:
        starts = np.append([-episode.unseen, skipped - 1], starts)
    if len(starts) == 0:
        return Interval(None, NO_DATE_FITS)
    basis = f"proven if the values are independent, and {model.after_change}"
    return Interval((int(starts[0]), int(starts[-1])), basis)
