"""The rank of each new value among all so far."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats
from .state import Stateful
from .vector_math import compiled, inlined

Counts = NDArray[np.int64]
SHORT_RUN = 256  # merging with a run this short costs less than searching it apart


@inlined
def _gallop(run: Floats, start: int, value: float, past_ties: bool) -> int:
    """Where `value` belongs in `run`, in steps that grow with the distance from `start`."""
    end, stride = start, 1
    while end < len(run) and (run[end] <= value if past_ties else run[end] < value):
        start, end, stride = end + 1, end + stride, 2 * stride
    end = min(end, len(run))
    while start < end:
        middle = (start + end) >> 1
        if run[middle] <= value if past_ties else run[middle] < value:
            start = middle + 1
        else:
            end = middle
    return start


@compiled
def _count_in(run: Floats, values: Floats, counts: Counts) -> None:
    """Add, for each of the sorted `values`, how many of `run` lie below it and how many tie."""
    low = high = 0
    for i in range(len(values)):
        if i == 0 or values[i] != values[i - 1]:
            low = _gallop(run, high, values[i], False)
            high = _gallop(run, low, values[i], True)
        counts[i, 0] += low
        counts[i, 1] += high - low


@compiled
def _count_in_order(values: Floats, order: Counts, earlier: Counts) -> Counts:
    """Add the batch's own values to the `earlier` counts as they arrive, with a Fenwick tree."""
    counts = np.empty((len(values), 3), np.int64)
    distinct = 0
    for i in range(len(values)):
        distinct += i == 0 or values[i] != values[i - 1]
        counts[order[i], 0], counts[order[i], 1] = earlier[i, 0], earlier[i, 1]
        counts[order[i], 2] = distinct
    tree, ties = np.zeros(distinct + 1, np.int32), np.zeros(distinct + 1, np.int32)
    for t in range(len(values)):
        place = counts[t, 2]
        ties[place] += 1
        counts[t, 1] += ties[place]
        node, below = place - 1, 0
        while node:
            below += tree[np.uint64(node)]
            node &= node - 1
        counts[t, 0] += below
        while place <= distinct:
            tree[np.uint64(place)] += 1
            place += place & -place
    return counts


@compiled
def _merged(one: Floats, other: Floats) -> Floats:
    both = np.empty(len(one) + len(other))
    i = j = 0
    while i < len(one) and j < len(other):
        both[i + j] = min(one[i], other[j])
        i, j = i + (one[i] <= other[j]), j + (one[i] > other[j])
    for rest in range(i, len(one)):
        both[rest + j] = one[rest]
    for rest in range(j, len(other)):
        both[i + rest] = other[rest]
    return both


class Bag(Stateful):
    """All the values so far, their order forgotten.

    They lie in O(log n) sorted runs, each at least twice the next. A run is never changed, so a
    copy of the bag shares them, and a value takes part in O(log n) merges.
    """

    def __init__(self) -> None:
        self.runs: list[Floats] = []
        self.size = 0

    def add(self, values: Floats) -> tuple[Counts, Counts, Counts]:
        """For each value on its arrival: how many are below it, tie with it, and are there in all.

        The last two include the value itself.
        """
        order = values.argsort()
        run, earlier = values[order], np.zeros((len(values), 2), np.int64)
        for old in self.runs:
            _count_in(old, run, earlier)
        counts = _count_in_order(run, order, earlier)
        while self.runs and len(self.runs[-1]) < max(2 * len(run), SHORT_RUN):
            run = _merged(self.runs.pop(), run)
        self.runs.append(run)
        self.size += len(values)
        return counts[:, 0], counts[:, 1], np.arange(self.size - len(values), self.size) + 1

    def __deepcopy__(self, memo: Any) -> Self:
        twin = type(self)()
        twin.runs, twin.size = self.runs.copy(), self.size
        return twin

    def state(self) -> Any:
        return np.sort(np.concatenate([[], *self.runs])).tolist()

    def restore(self, state: Any, seen: int) -> None:
        run = np.sort(np.array(state, dtype=float))
        if run.shape != (seen,) or not np.isfinite(run).all():
            raise ValueError(f"it does not hold the {seen} values that were seen")
        self.runs, self.size = [run], seen
