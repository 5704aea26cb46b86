"""Bets against the bag, and the reverse Shiryaev-Roberts rule that makes them a detector.

The bag at step n is what the data say once their order is forgotten. An increment E_n with a mean
of at most 1 given the bag is fair backwards in time. For a start i, let R be the sum over l from
i to n of E_i ... E_l. Fix t and let i fall from t: R_i = E_i (1 + R_(i+1)), so R less its number
of steps is a supermartingale, and P(some R reaches c by t) <= t / c. Summing over t, the ARL is at
least c / 2. The rule is due to Vovk, Nouretdinov and Gammerman.

A weighted sum of several bets' R has the same bound, if all use the same start; one that mixes
starts has not. Leaving out starts or terms is always valid. So the bets come in teams of four.
Each bet keeps the start that suits it best, and M_n is the largest of the teams' weighted sums
from those starts, over 2.
"""

from typing import Any

import numpy as np

from ..checks import Floats
from .state import require
from .vector_math import inlined, scaled_log

TEAM = 4
# Rows of the table, which has a column for each bet. SUMS + i and PRODUCTS + i are from the start
# that member i of the bet's team has chosen.
HALF_WEIGHT, PER_GOAL, INCREMENT, SIZE, CAP, TOTALS, SUMS = range(7)
PRODUCTS = SUMS + TEAM
FLOOR = 1e-300
CEILING = 1e305  # far past any alarm, the evidence levels off here


def blank_table(weights: Floats, arl: float) -> Floats:
    table = np.zeros((PRODUCTS + TEAM, len(weights)))
    table[PRODUCTS:], table[HALF_WEIGHT], table[PER_GOAL] = 1, weights / 2, weights / 2 / arl
    return table


@inlined
def turn(table: Floats) -> float:
    """Apply the row INCREMENT, and return log M_n.

    A start needs (c - R) / P more to reach its goal c; a new start, needing c, may be nearer.
    """
    best = FLOOR
    for first in range(0, table.shape[1], TEAM):
        for i in range(TEAM):
            own = np.uint64(first + i)
            lacking = max(1.0 - table[SUMS + i, own] * table[PER_GOAL, own], 0.1)
            kept = 1.0 * (table[PRODUCTS + i, own] >= lacking)
            together = 0.0
            for j in range(TEAM):
                k = np.uint64(first + j)
                product = (kept * table[PRODUCTS + i, k] + (1.0 - kept)) * table[INCREMENT, k]
                product = min(product, CEILING) * (product > 1e-290)  # subnormals are slow
                total = min(kept * table[SUMS + i, k] + product, CEILING)
                table[SUMS + i, k], table[PRODUCTS + i, k] = total, product
                together += total * table[HALF_WEIGHT, k]
            best = max(best, together)
    return scaled_log(best, 0.0)


def bets_state(table: Floats) -> dict[str, Any]:
    sums, products = table[SUMS:PRODUCTS], table[PRODUCTS:]
    return {"weights": 2 * table[HALF_WEIGHT], "sums": sums, "products": products}


def restore_bets(table: Floats, state: dict[str, Any]) -> None:
    rows = np.array([state["weights"], *state["sums"], *state["products"]], dtype=float)
    if rows[1:].shape != table[SUMS:].shape or not np.allclose(rows[0], 2 * table[HALF_WEIGHT]):
        raise ValueError("its bets are not those of its settings")
    if not ((rows >= 0) & (rows <= CEILING)).all():
        raise ValueError("a bet's wealth is negative, or not a number")
    table[SUMS:] = rows[1:]
    require((table[PRODUCTS:] <= table[SUMS:PRODUCTS]).all(), "a sum is below its last term")


def log_statistic(table: Floats) -> float:
    """log M_n, as the last `turn` gave it."""
    weighted = table[SUMS:PRODUCTS] * table[HALF_WEIGHT]
    return float(np.log(max(weighted.reshape(TEAM, -1, TEAM).sum(axis=2).max(), FLOOR)))
