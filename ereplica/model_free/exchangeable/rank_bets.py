"""Bets on the rank of each value among all so far, averaged over its ties.

Given the multiset, the newest value is any of the n with equal chance. The ranks' intervals
[below / n, (below + ties) / n] tile (0, 1), so a density's average over the newest has mean 1.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy

from ... import checks
from ...checks import Floats, Integers, Numbers
from ...engine.fast.compiling import compiled, inlined
from ...engine.fast.lanes import FRACTION_BITS
from ...engine.fast.vector_math import EXPONENT_BIAS, from_bits, to_bits
from ...engine.state import Saved, require
from ...engine.steps import MOST_LAYERS, slots_after
from ..ranks import Multiset, insert
from ..reverse import INCREMENT, ReverseRule, apply_increments

# The densities are normal laws for the rank's normal score: shifts both ways, then spreads.
# Their sizes and weights are tuned for a short delay. The guarantee holds for any.
MEANS = np.array([0.12, 0.4, 0.95, 1.9, -0.12, -0.4, -0.95, -1.9, 0, 0, 0, 0])
SIGMAS = np.array([1, 1, 1, 1, 1, 1, 1, 1, 1.5, 2.5, 0.6, 0.3])
WEIGHTS = np.array([0.015, 0.08, 0.24, 0.075] * 2 + [0.05, 0.05, 0.04, 0.04])

# Each density is made constant on bins, and so a table. A rank's distance from 0 or 1 falls in the
# bin that its float's leading bits name: 32 bins to an octave, down to the last bit of 1.
BIN_BITS = 5
OCTAVES = 54
DROPPED_BITS = FRACTION_BITS - BIN_BITS
FIRST_BIN = (EXPONENT_BIAS - 1 - OCTAVES) << BIN_BITS
MASS, DENSITY = 0, 1


@cache
def density_table() -> Floats:
    """For the lower and the upper half, each bin and each bet: the MASS beyond it, and DENSITY."""
    bins = np.arange(FIRST_BIN, FIRST_BIN + (OCTAVES << BIN_BITS) + 2)
    edges = (bins << DROPPED_BITS).view(float)
    edges[0] = 0.0
    scores = scipy.special.ndtri(edges)[:, None]
    masses = np.array([scipy.special.ndtr((scores - sign * MEANS) / SIGMAS) for sign in (1, -1)])
    densities = np.diff(masses, axis=1) / np.diff(edges)[:, None]
    return np.stack([masses[:, :-1], densities], axis=2)


@inlined()
def _bin(distance: float) -> tuple[int, float]:
    """The bin of a distance from 0 or 1, and how far into it that is."""
    place = max((to_bits(distance) >> DROPPED_BITS) - FIRST_BIN, 0)
    edge = from_bits((place + FIRST_BIN) << DROPPED_BITS) if place > 0 else 0.0
    return place, distance - edge


@inlined()
def average_densities(densities: Floats, out: Floats, below: int, ties: int, size: int) -> None:
    """Write each bet's average density over the interval of this rank."""
    above = size - below - ties
    half = int(above < below)  # measure from the nearer end, where floats are finer
    near = min(below, above)
    far = near + ties
    crosses_middle = 2 * far > size
    far_half = 1 - half if crosses_middle else half
    unit = 1.0 / size
    i, into_i = _bin(near * unit)
    j, into_j = _bin((size - far if crosses_middle else far) * unit)
    if i == j and not crosses_middle:
        for k in range(len(out)):
            out[k] = densities[half, i, DENSITY, k]
        return
    for k in range(len(out)):
        start = densities[half, i, MASS, k] + into_i * densities[half, i, DENSITY, k]
        end = densities[far_half, j, MASS, k] + into_j * densities[far_half, j, DENSITY, k]
        if crosses_middle:
            end = 1.0 - end
        out[k] = max(end - start, 0.0) * (size / ties)


@compiled(allocates=False, quick_in_python=True)
def _advance(table: Floats, densities: Floats, counts: Integers, out: Floats, stop: float) -> int:
    for t in range(len(out)):
        average_densities(densities, table[INCREMENT], counts[0, t], counts[1, t], counts[2, t])
        out[t] = apply_increments(table)
        if out[t] >= stop:
            return t + 1
    return len(out)


@compiled(allocates=False)
def _step(
    table: Floats, densities: Floats, run: Floats, buffer: Floats, held: int, value: float
) -> float:
    below, ties = insert(run, buffer, held, value)
    average_densities(densities, table[INCREMENT], below, ties, len(run) + held + 1)
    return apply_increments(table)


def slots_of(rows: Floats, first: int, period: int) -> tuple[Floats, Integers]:
    """The values, and their slots. A row is a value, or a value and its steps.

    A row that is one step on has the slot `first`.
    """
    if rows.ndim == 1:
        return rows, (first + np.arange(len(rows))) % period
    return rows[:, 0], slots_after(first - 1, rows[:, 1:], period)


class RankBets(ReverseRule):
    """Each value is ranked within its slot, which is its place in the `period`."""

    batch_size = 2**16  # ranking is quicker in large batches

    def __init__(self, arl: float, period: int) -> None:
        super().__init__(WEIGHTS, arl)
        self.period = period
        self.next_slot = 0
        self.multisets: dict[int, Multiset] = defaultdict(Multiset)

    def _by_slot(self, rows: Floats) -> Iterator[tuple[Multiset, Floats, Integers | slice]]:
        """For each slot among the rows: its multiset, its new values, and their places."""
        if self.period == 1:
            yield self.multisets[0], rows, slice(None)
            return
        values, slots = slots_of(rows, self.next_slot, self.period)
        self.next_slot = int(slots[-1] + 1) % self.period
        order = slots.argsort(kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(slots[order])) + 1):
            yield self.multisets[int(slots[places[0]])], values[places], places

    def learn(self, rows: Floats) -> None:
        """Put values among the ranks, with no bet on them. Leaving out starts is always valid."""
        for multiset, values, _ in self._by_slot(rows):
            multiset.learn(values)

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        counts = np.empty((3, len(values)), np.int64)
        for multiset, alike, places in self._by_slot(values):
            counts[:, places] = multiset.add(alike)
        return _advance(self.table, density_table(), counts, out, stop)

    def step(self, value: Numbers) -> float:
        if isinstance(value, np.ndarray):  # it comes with its steps
            return super().step(value)
        multiset = self.multisets[self.next_slot]
        held = multiset.reserve()
        self.next_slot = (self.next_slot + 1) % self.period
        return _step.direct(self.table, density_table(), multiset.run, multiset.buffer, held, value)

    def state(self) -> Saved:
        slots = sorted(self.multisets)
        multisets = [self.multisets[slot].state() for slot in slots]
        places = {"slots": slots, "next_slot": self.next_slot}
        return super().state() | {"bags": multisets} | places

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        seen += sum(each.size for each in self.multisets.values())  # those of a reference
        self.next_slot = checks.count("next_slot", state["next_slot"], 0, self.period - 1)
        self.multisets.clear()
        for slot, saved in zip(state["slots"], state["bags"], strict=True):
            multiset = self.multisets[checks.count("slot", slot, 0, MOST_LAYERS * self.period - 1)]
            multiset.restore(saved, len(saved))
        held = sum(each.size for each in self.multisets.values())
        require(held == seen, f"it does not hold the {seen} values that were seen")
