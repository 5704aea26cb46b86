"""Bets on the rank of each value among all so far, averaged over its ties.

Given the bag, the newest value is any of the n with equal chance. The ranks' intervals
[below / n, (below + ties) / n] tile (0, 1), so a density's average over the newest has mean 1.
"""

from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..checks import Floats
from .ranks import Bag, Counts
from .reverse import INCREMENT, bets_state, blank_table, log_statistic, restore_bets, turn
from .statistic import Statistic
from .vector_math import compiled, from_bits, inlined, to_bits

# The densities are normal laws for the rank's normal score: shifts both ways, then spreads.
MEANS = np.array([0.12, 0.4, 0.95, 1.9, -0.12, -0.4, -0.95, -1.9, 0, 0, 0, 0])
SIGMAS = np.array([1, 1, 1, 1, 1, 1, 1, 1, 1.5, 2.5, 0.6, 0.3])
WEIGHTS = np.array([0.015, 0.08, 0.24, 0.075] * 2 + [0.05, 0.05, 0.04, 0.04])
# Each is made constant on bins, 32 to an octave of the distance from 0 or 1, and so a table.
SHIFT, OCTAVES = 47, 54
FIRST_BIN = (1022 - OCTAVES) << (52 - SHIFT)


@cache
def density_table() -> Floats:
    """For the lower and the upper half and each bin: the mass beyond it, and its density."""
    edges = (np.arange(FIRST_BIN, FIRST_BIN + 32 * OCTAVES + 2) << SHIFT).view(float)
    edges[0] = 0.0
    masses = np.array([ndtr((ndtri(edges)[:, None] - way * MEANS) / SIGMAS) for way in (1, -1)])
    return np.stack([masses[:, :-1], np.diff(masses, axis=1) / np.diff(edges)[:, None]], axis=2)


@inlined
def _bin(share: float) -> tuple[int, float]:
    """The bin of a distance from 0 or 1, and how far into it that is."""
    place = max((to_bits(share) >> SHIFT) - FIRST_BIN, 0)
    return place, share - from_bits((place + FIRST_BIN) << SHIFT) * (place > 0)


@inlined
def average_densities(densities: Floats, out: Floats, below: int, ties: int, size: int) -> None:
    above, step = size - below - ties, 1.0 / size
    side = int(above < below)
    near, far = min(below, above), min(below, above) + ties
    other = side if 2 * far <= size else 1 - side
    (i, into_i), (j, into_j) = (
        _bin(near * step),
        _bin((far if other == side else size - far) * step),
    )
    if i == j and other == side:
        for k in range(len(out)):
            out[k] = densities[side, i, 1, k]
        return
    for k in range(len(out)):
        start = densities[side, i, 0, k] + into_i * densities[side, i, 1, k]
        end = densities[other, j, 0, k] + into_j * densities[other, j, 1, k]
        out[k] = max((end if other == side else 1.0 - end) - start, 0.0) * (size / ties)


@partial(compiled, _nrt=False)
def _advance(table: Floats, densities: Floats, counts: Counts, out: Floats, stop: float) -> int:
    for t in range(len(out)):
        average_densities(densities, table[INCREMENT], counts[0, t], counts[1, t], counts[2, t])
        out[t] = turn(table)
        if out[t] >= stop:
            return t + 1
    return len(out)


class RankBets(Statistic):
    """Each value is ranked within its slot: its number modulo `period`, or a second column."""

    piece = 2**16  # ranking is quicker in large batches

    def __init__(self, arl: float, period: int) -> None:
        self.table, self.period, self.seen = blank_table(WEIGHTS, arl), period, 0
        self.bags: dict[int, Bag] = {}

    def _counts(self, values: Floats) -> Counts:
        if self.period == 1:
            return np.array(self.bags.setdefault(0, Bag()).add(values))
        if values.ndim == 2:
            values, slots = values[:, 0], values[:, 1].astype(int)
        else:
            slots = (self.seen + np.arange(len(values))) % self.period
        counts, order = np.empty((3, len(values)), np.int64), slots.argsort(kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(slots[order])) + 1):
            counts[:, rows] = self.bags.setdefault(int(slots[rows[0]]), Bag()).add(values[rows])
        return counts

    def learn(self, values: Floats) -> None:
        """Put values among the ranks, with no bet on them. Leaving out starts is always valid."""
        self._counts(values)
        self.seen += len(values)

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        counts = self._counts(values)
        self.seen += len(values)
        return _advance(self.table, density_table(), counts, out, stop)

    def current(self) -> float:
        return log_statistic(self.table)

    def state(self) -> Any:
        bags = [bag.state() for _, bag in sorted(self.bags.items())]
        return bets_state(self.table) | {"bags": bags}

    def restore(self, state: Any, seen: int) -> None:
        restore_bets(self.table, state)
        seen += self.seen  # what a fresh statistic has learned
        self.seen, self.bags = seen, {slot: Bag() for slot in range(min(self.period, seen))}
        for (slot, bag), saved in zip(self.bags.items(), state["bags"], strict=True):
            bag.restore(saved, len(range(slot, seen, self.period)))
