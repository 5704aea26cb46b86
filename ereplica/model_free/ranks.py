"""The rank of each new value among all so far."""

import copy
import math
from typing import Self

import numpy as np

from ..checks import Floats, Integers, Json
from ..engine.fast.compiling import compiled, inlined
from ..engine.state import Stateful, require

LEAST_BUFFER = 256  # values
# For batches of b values, a buffer of this many times sqrt(n b) balances the cost of inserting in
# it against that of merging it.
BUFFER_FACTOR = 4
_EMPTY = np.empty(0)


@inlined()
def _bisect(run: Floats, start: int, end: int, value: float, past_ties: bool) -> int:
    """Where `value` belongs in the sorted run[start:end]."""
    size = end - start
    while size > 0:
        half = size >> 1
        middle = run[np.uint64(start + half)]
        is_before = middle <= value if past_ties else middle < value
        start += (size - half) * is_before  # a branch here would be mispredicted half the time
        size = half
    return start


@inlined()
def _gallop(run: Floats, start: int, end: int, value: float, past_ties: bool) -> int:
    """The same, in steps that grow with the distance from `start`."""
    probe = start
    stride = 1
    while probe < end and (run[probe] <= value if past_ties else run[probe] < value):
        start = probe + 1
        probe += stride
        stride *= 2
    return _bisect(run, start, min(probe, end), value, past_ties)


@compiled(quick_in_python=True)
def _count_in(run: Floats, values: Floats, counts: Integers) -> None:
    """Add, for each of the sorted `values`, how many of `run` lie below it and how many tie."""
    low = high = 0
    for i in range(len(values)):
        if i == 0 or values[i] != values[i - 1]:
            low = _gallop(run, high, len(run), values[i], False)
            high = _gallop(run, low, len(run), values[i], True)
        counts[i, 0] += low
        counts[i, 1] += high - low


@compiled(quick_in_python=True)
def _count_in_order(values: Floats, order: Integers, earlier: Integers) -> Integers:
    """Add the batch's own values to the `earlier` counts as they arrive, with a Fenwick tree.

    `values` are sorted, and values[i] arrives at the time order[i].
    """
    counts = np.empty((len(values), 3), np.int64)  # below, tied, and place among distinct values
    distinct = 0
    for i in range(len(values)):
        if i == 0 or values[i] != values[i - 1]:
            distinct += 1
        counts[order[i], 0] = earlier[i, 0]
        counts[order[i], 1] = earlier[i, 1]
        counts[order[i], 2] = distinct
    tree = np.zeros(distinct + 1, np.int32)
    ties = np.zeros(distinct + 1, np.int32)
    for t in range(len(values)):
        place = counts[t, 2]
        ties[place] += 1
        counts[t, 1] += ties[place]
        node = place - 1
        below = 0
        while node:
            below += tree[np.uint64(node)]
            node &= node - 1
        counts[t, 0] += below
        while place <= distinct:
            tree[np.uint64(place)] += 1
            place += place & -place
    return counts


def _merged(*runs: Floats) -> Floats:
    return np.sort(np.concatenate(runs), kind="stable")  # which is linear on sorted runs


@inlined()
def insert(run: Floats, buffer: Floats, held: int, value: float) -> tuple[int, int]:
    """Put `value` in order among buffer[:held], which has room for it.

    Returns how many values of both arrays are below it, and how many tie, itself included.
    """
    below = _bisect(run, 0, len(run), value, False)
    ties = _gallop(run, below, len(run), value, True) - below
    first = _bisect(buffer, 0, held, value, False)
    place = _gallop(buffer, first, held, value, True)
    for i in range(held, place, -1):
        buffer[np.uint64(i)] = buffer[np.uint64(i - 1)]
    buffer[place] = value
    return below + first, ties + place - first + 1


class Multiset(Stateful):
    """All the values so far, their order forgotten.

    The latest lie in a sorted buffer, and the rest in one sorted run. The run is replaced and never
    changed, so a copy shares it.
    """

    def __init__(self) -> None:
        self.run = _EMPTY
        self.buffer = _EMPTY
        self.held = 0  # values in the buffer

    @property
    def size(self) -> int:
        return len(self.run) + self.held

    def _refill(self, batch: Floats) -> int:
        """Put a batch in the buffer, or both in the run. Returns the most that it should hold."""
        capacity = LEAST_BUFFER + BUFFER_FACTOR * math.isqrt(self.size * max(len(batch), 1))
        self.buffer = _merged(self.buffer[: self.held], batch)
        if len(self.buffer) >= capacity:
            self.run = _merged(self.run, self.buffer)
            self.buffer = _EMPTY
        self.held = len(self.buffer)
        return capacity

    def reserve(self) -> int:
        """Count one more value, which the caller must `insert` in `run` and `buffer`.

        Returns how many the buffer held before it.
        """
        if self.held == len(self.buffer):
            capacity = self._refill(_EMPTY)
            self.buffer = np.resize(self.buffer, capacity)
        self.held += 1
        return self.held - 1

    def learn(self, values: Floats) -> None:
        """Add values whose ranks are not wanted."""
        self.run = _merged(self.run, np.sort(values))

    def add(self, values: Floats) -> tuple[Integers, Integers, Integers]:
        """For each value on its arrival: how many are below it, tie with it, and are there in all.

        The last two include the value itself.
        """
        order = values.argsort()
        batch = values[order]
        earlier = np.zeros((len(values), 2), np.int64)
        _count_in(self.run, batch, earlier)
        _count_in(self.buffer[: self.held], batch, earlier)
        counts = _count_in_order(batch, order, earlier)
        sizes = self.size + np.arange(1, len(values) + 1)
        self._refill(batch)
        return counts[:, 0], counts[:, 1], sizes

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        twin = copy.copy(self)
        twin.buffer = self.buffer.copy()
        return twin

    def state(self) -> list[float]:
        return _merged(self.buffer[: self.held], self.run).tolist()

    def restore(self, state: Json, seen: int) -> None:
        values = np.array(state, dtype=float)
        whole = values.shape == (seen,) and np.isfinite(values).all()
        require(whole, f"it does not hold the {seen} values that were seen")
        self.learn(values)
