"""The rank of each new value among all so far."""

import math
from typing import Self

import numpy as np

from ...checks import Floats, Integers, Json
from ..fast.compiling import compiled, inlined
from ..state import Stateful, require

SHORT_RUN = 256  # merging with a run this short costs less than searching it apart
# A buffer of this many times sqrt(n) balances the cost of inserting in it against that of merging.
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

    Batches lie in O(log n) sorted runs, each at least twice the next. A run is never changed, so a
    copy shares them, and a value takes part in O(log n) merges. Values that come one at a time
    go into a sorted buffer beside a single run, which costs O(sqrt n) each but only one call.
    """

    def __init__(self) -> None:
        self.runs: list[Floats] = []
        self.buffer = _EMPTY
        self.held = 0  # values in the buffer
        self.size = 0

    def _add_run(self, run: Floats) -> None:
        while self.runs and len(self.runs[-1]) < max(2 * len(run), SHORT_RUN):
            run = _merged(self.runs.pop(), run)
        self.runs.append(run)

    def _close_buffer(self) -> None:
        if self.held:
            self._add_run(self.buffer[: self.held].copy())
        self.buffer = _EMPTY
        self.held = 0

    def _open_buffer(self) -> None:
        """Merge all the runs but the first into a new buffer; the first too, if they fill it."""
        self._close_buffer()
        capacity = SHORT_RUN + BUFFER_FACTOR * math.isqrt(self.size)
        first, *others = self.runs or [_EMPTY]
        recent = _merged(_EMPTY, *others)
        if 2 * len(recent) > capacity:
            first = _merged(first, recent)
            recent = _EMPTY
        self.runs = [first]
        self.buffer = np.empty(capacity)
        self.buffer[: len(recent)] = recent
        self.held = len(recent)

    def reserve(self) -> int:
        """Count one more value, which the caller must `insert` in `runs[0]` and `buffer`.

        Returns how many the buffer held before it.
        """
        if self.held == len(self.buffer):
            self._open_buffer()
        self.size += 1
        self.held += 1
        return self.held - 1

    def learn(self, values: Floats) -> None:
        """Add values whose ranks are not wanted."""
        self._close_buffer()
        self._add_run(np.sort(values))
        self.size += len(values)

    def add(self, values: Floats) -> tuple[Integers, Integers, Integers]:
        """For each value on its arrival: how many are below it, tie with it, and are there in all.

        The last two include the value itself.
        """
        self._close_buffer()
        order = values.argsort()
        run = values[order]
        earlier = np.zeros((len(values), 2), np.int64)
        for old in self.runs:
            _count_in(old, run, earlier)
        counts = _count_in_order(run, order, earlier)
        self._add_run(run)
        sizes = self.size + np.arange(1, len(values) + 1)
        self.size += len(values)
        return counts[:, 0], counts[:, 1], sizes

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, runs=self.runs.copy(), buffer=self.buffer.copy())
        return twin

    def state(self) -> list[float]:
        return _merged(self.buffer[: self.held], *self.runs).tolist()

    def restore(self, state: Json, seen: int) -> None:
        values = np.array(state, dtype=float)
        whole = values.shape == (seen,) and np.isfinite(values).all()
        require(whole, f"it does not hold the {seen} values that were seen")
        self.learn(values)
