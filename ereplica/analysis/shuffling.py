"""Permutation tests on the rows of `level_and_spread`: is there a change, and where may it be?"""

import math
from typing import Any

import numpy as np

from ..checks import Floats
from ..engine.randomness import generator
from ..engine.splits import fits
from ..engine.vector_math import compiled

MARGIN = 3  # values on each side of a change, so that an outlier or two is no change
RIVALS = 5  # a test fails once this many shuffles have done as well as the data
MOST_WORK = 3e8  # values shuffled in one test
SEED = generator("shuffles").integers(2**63, dtype=np.uint64)  # the same data, the same answer


@compiled
def _shuffle(
    rows: Floats, order: Any, ends: Any, at: int, state: Any, bar: float, out: Floats
) -> int:
    """Write each shuffle's best fit, less that at `at`; stop early once RIVALS reach `bar`.

    Values move only within blocks, which lie in `order` up to each of `ends`.
    """
    size, rivals = rows.shape[1], 0
    shares = np.arange(1.0, size)
    weights = size / (shares * (size - shares))
    for turn in range(len(out)):
        start = 0
        for end in ends:
            for i in range(end - 1, start, -1):
                state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                j = start + np.int64(
                    ((state >> np.uint64(32)) * np.uint64(i - start + 1)) >> np.uint64(32)
                )
                a, b = order[i], order[j]
                rows[0, a], rows[0, b] = rows[0, b], rows[0, a]
                rows[1, a], rows[1, b] = rows[1, b], rows[1, a]
            start = end
        level = spread = best = own = 0.0
        for t in range(size - MARGIN):
            level, spread = level + rows[0, t], spread + rows[1, t]
            fit = (level * level + spread * spread) * weights[t]
            best = max(best, fit * (t + 1 >= MARGIN))
            own = fit if t + 1 == at else own
        out[turn] = best - own
        rivals += out[turn] >= bar
        if rivals == RIVALS:
            return rivals
    return rivals


def _shuffled(rows: Floats, slots: Any, at: int, count: int, bar: float) -> tuple[int, Floats]:
    blocks = 2 * (0 if slots is None else slots) + (np.arange(rows.shape[1]) >= at)
    order, out = blocks.argsort(kind="stable"), np.empty(count)
    ends = np.append(np.flatnonzero(np.diff(blocks[order])) + 1, len(order))
    return _shuffle(rows.copy(), order, ends, at, SEED, bar, out), out


def inner_fits(rows: Floats) -> Floats:
    scores = fits(rows)
    scores[:MARGIN] = scores[len(scores) - MARGIN + 1 :] = -np.inf
    return scores


def _log_tail(rows: Floats, at: int) -> float:
    """Bernstein's bound on the chance that any split of a shuffle stands out as this one does."""
    sums, side = abs(rows[:, :at].sum(axis=1)), min(at, rows.shape[1] - at)
    exponents = sums**2 / (2 * side + 2 / 3 * abs(rows).max(axis=1) * sums)
    return math.log(4 * rows.shape[1]) - float(exponents.max())


def differ(rows: Floats, slots: Any, level: float) -> bool:
    """Whether the best split fits better than shuffled data allow, at this level."""
    scores, count = inner_fits(rows), math.ceil(RIVALS / level) - 1
    if not scores.max() > 0:
        return False
    if slots is None and _log_tail(rows, int(scores.argmax())) < math.log(level / 1000):
        return True  # too plain to be worth the shuffles
    if count * len(scores) > MOST_WORK:
        return _log_tail(rows, int(scores.argmax())) < math.log(level)
    return _shuffled(rows, slots, 0, count, scores.max() * (1 - 1e-9))[0] < RIVALS


def plausible(rows: Floats, slots: Any, start: int, level: float) -> tuple[int, int]:
    """The first and the last start that the data do not rule out.

    If t is the true start, shuffling each side of it changes nothing, so the shuffles show how far
    t's fit may fall short of the best. That allowance varies slowly with t. It is found at each
    end of the interval and the next best start beyond it, until no end moves.
    """
    scores, count = inner_fits(rows), max(399, min(math.ceil(20 / (1 - level)), 20_000))
    shortfalls, rank = scores.max() - scores, min(math.ceil(level * (count + 1)), count) - 1
    first, last = sorted([start, int(scores.argmax())])
    tried: set[int] = set()
    waiting = {first, last}
    while waiting:
        for at in sorted(waiting):
            allowance = np.sort(_shuffled(rows, slots, at, count, np.inf)[1])[rank] + 1e-9
            if shortfalls[at] <= allowance:
                inside = np.flatnonzero(shortfalls <= allowance)
                first, last = min(first, int(inside[0])), max(last, int(inside[-1]))
        tried |= waiting
        beyond = shortfalls[:first].argmin(), last + 1 + shortfalls[last + 1 :].argmin()
        waiting = {int(at) for at in (first, last, *beyond) if shortfalls[at] < np.inf} - tried
    return first, last
