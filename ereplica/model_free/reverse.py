"""The reverse Shiryaev-Roberts rule, for bets that are fair given the multiset of the data.

The multiset at step n is what the data say once their order is forgotten. An increment E_n with a
mean of at most 1 given it is fair backwards in time. For a start i, let R be the sum over l from
i to n of E_i ... E_l. Fix t and let i fall from t: R_i = E_i (1 + R_(i+1)), so R less its number
of steps is a supermartingale, and P(some R reaches c by t) <= t / c. Summing over t, the ARL is at
least c / 2. The rule is due to Vovk, Nouretdinov and Gammerman.

A weighted sum of several bets' R has the same bound, if all use the same start; one that mixes
starts has not. Leaving out starts or terms is always valid. So the bets come in groups of four.
Each bet keeps the start that suits it best, and M_n is the largest of the groups' weighted sums
from those starts, over 2.
"""

import numpy as np

from ..checks import Floats
from ..engine.fast.compiling import inlined
from ..engine.fast.vector_math import scaled_log
from ..engine.state import Saved, require
from ..engine.statistic import Statistic

GROUP_SIZE = 4
# Rows of the table, which has a column for each bet.
HALF_WEIGHT = 0
PER_THRESHOLD = 1  # the reciprocal of the R at which this bet alone raises the alarm
INCREMENT = 2
OWN_ROW = 3  # the bets may use this as they like
# Rows SUMS + i and PRODUCTS + i are from the start that member i of the bet's group has chosen.
SUMS = 4
PRODUCTS = SUMS + GROUP_SIZE

LEAST_PRODUCT = 0.1  # a start whose product falls below this is given up, however near the alarm
SMALLEST_NORMAL = 1e-290  # products below this become 0, as subnormal floats are slow
FLOOR = 1e-300
CEILING = 1e305  # far past any alarm, the evidence levels off here


@inlined()
def apply_increments(table: Floats) -> float:
    """Take the row INCREMENT as the next observation's, and return log M_n.

    With the product P, a start needs (c - R) / P more to reach c. A new start, which needs c,
    replaces it if that is less.
    """
    best = FLOOR
    for first in range(0, table.shape[1], GROUP_SIZE):
        for i in range(GROUP_SIZE):
            own = np.uint64(first + i)
            lacking = max(1.0 - table[SUMS + i, own] * table[PER_THRESHOLD, own], LEAST_PRODUCT)
            stays = 1.0 * (table[PRODUCTS + i, own] >= lacking)  # 0 or 1, which spares a branch
            together = 0.0
            for j in range(GROUP_SIZE):
                k = np.uint64(first + j)
                product = (stays * table[PRODUCTS + i, k] + (1.0 - stays)) * table[INCREMENT, k]
                product = min(product, CEILING) * (product > SMALLEST_NORMAL)
                total = min(stays * table[SUMS + i, k] + product, CEILING)
                table[SUMS + i, k] = total
                table[PRODUCTS + i, k] = product
                together += total * table[HALF_WEIGHT, k]
            best = max(best, together)
    return scaled_log(best, 0.0)


class ReverseRule(Statistic):
    """The rule's `table`, for bets with these weights. A subclass gives it their increments."""

    def __init__(self, weights: Floats, arl: float) -> None:
        self.table = np.zeros((PRODUCTS + GROUP_SIZE, len(weights)))
        self.table[HALF_WEIGHT] = weights / 2
        self.table[PER_THRESHOLD] = weights / 2 / arl
        self.table[PRODUCTS:] = 1

    def current(self) -> float:
        """The log M_n that `apply_increments` last gave."""
        weighted = self.table[SUMS:PRODUCTS] * self.table[HALF_WEIGHT]
        by_start_and_group = weighted.reshape(GROUP_SIZE, -1, GROUP_SIZE).sum(axis=2)
        return float(np.log(max(by_start_and_group.max(), FLOOR)))

    def state(self) -> Saved:
        sums, products = np.split(self.table[SUMS:], 2)
        return {"weights": 2 * self.table[HALF_WEIGHT], "sums": sums, "products": products}

    def restore(self, state: Saved, seen: int) -> None:
        table = self.table
        rows = np.array([state["weights"], *state["sums"], *state["products"]], dtype=float)
        same = rows[1:].shape == table[SUMS:].shape and np.allclose(rows[0], 2 * table[HALF_WEIGHT])
        require(same, "its bets are not those of its settings")
        possible = ((rows >= 0) & (rows <= CEILING)).all()
        require(possible, "a bet's wealth is negative, or not a number")
        table[SUMS:] = rows[1:]
        require((table[PRODUCTS:] <= table[SUMS:PRODUCTS]).all(), "a sum is below its last term")
