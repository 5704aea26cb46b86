"""The dates that a model's two tests keep: Saha and Ramdas's interval for the start."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...checks import Flags, Floats
from ...models.base import Model
from ...models.likelihood_ratio import LikelihoodRatio
from .episode import Episode, Interval
from .start_tests import backward_peaks, forward_peaks

# The shares of 1 - level. They are fixed, as they must not depend on the data.
EACH_TEST = 0.495
NOT_HELD = 0.01  # for tests that can begin only at the first value that is held

MOST_BETS = 8
QUICK_GAIN = 0.1  # a bet that gains more log wealth in a step is sharp anyway, and gets less weight
MOST_TESTED = 10**6  # values before the alarm, which bounds the memory

NO_DATE_FITS = "approximate, as no date fits one lasting change of the size that was watched for"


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


def _against_changed(side: Model, values: Floats) -> Bets | None:
    """Bets that are fair after the change, if there is room for any."""
    turned = side.turned(values)
    if turned is None:
        return None
    model, rows = turned
    lambdas, weights = _ladder(model)
    return Bets(model.log_increments(rows, lambdas), weights)


def _bets_of(model: Model, values: Floats) -> tuple[Bets, list[Bets]]:
    """Those that are fair before the change, and some for each way that it may have gone."""
    if isinstance(model, LikelihoodRatio):
        ratios = model.log_increments(values, np.arange(len(model.weights), dtype=float))
        weighted = model.weights > 0
        reverses = [Bets(-column[:, None], np.ones(1)) for column in ratios.T]
        return Bets(ratios[:, weighted], model.weights[weighted]), reverses
    each_way = [_against_changed(side, values) for side in model.sides().values()]
    return _against_usual(model, values), list(filter(None, each_way)) if all(each_way) else []


def _kept(
    bets: tuple[Bets, list[Bets]], unseen: int, alpha: float, log_survival: Floats
) -> tuple[Flags, bool]:
    """Whether each start among the held values remains, and whether the earlier ones do."""
    usual, reverses = bets
    too_late = backward_peaks(*usual)[:-1] + log_survival >= -math.log(EACH_TEST * alpha)
    forwards = np.zeros(len(log_survival))
    if reverses:  # a start is too early only if it is so for each way
        forwards = np.min([forward_peaks(*each)[:-1] for each in reverses], axis=0)
    too_early = forwards + log_survival >= -math.log(EACH_TEST * alpha)
    # The first held value depends on the data, so each possible one has a part of this share.
    share = NOT_HELD / max(unseen * (unseen + 1), 1)
    keeps_older = unseen > 0 and forwards[0] + log_survival[0] < -math.log(share * alpha)
    return ~(too_late | too_early), bool(keeps_older)


def proven(
    model: Model, episode: Episode, survival: Callable[[Floats], Floats], level: float
) -> Interval:
    """The starts that neither test rejects.

    `survival(t)` is a lower bound on the chance of no false alarm by t. Dividing each test's level
    by it makes the coverage hold among the runs whose alarm is not false.
    """
    skipped = max(len(episode) - MOST_TESTED, 0)
    values, unseen = episode.data.values[skipped:], episode.unseen + skipped
    survivals = survival(unseen + np.arange(float(len(values))))
    if model.after_change is None or survivals[-1] <= 0:  # past the proven ARL, there is no bound
        return Interval(None, "approximate")
    is_kept, keeps_older = _kept(_bets_of(model, values), unseen, 1 - level, np.log(survivals))
    starts = skipped + np.flatnonzero(is_kept)
    if keeps_older:
        starts = np.append([-episode.unseen, skipped - 1], starts)
    if len(starts) == 0:
        return Interval(None, NO_DATE_FITS)
    condition = f"the values are independent, and after the change {model.after_change}"
    return Interval((int(starts[0]), int(starts[-1])), f"proven if {condition}")
