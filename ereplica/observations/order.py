"""Refuses observations whose order is not the order in which they happened."""

import math

import numpy as np
import pandas as pd
import scipy

from ..checks import Floats
from ..keywords import with_no_times
from .checked import show_label
from .times import Times, is_other_text

CHANCE_OF_SORTED = 1e-9  # rows that are less likely than this to be in order were sorted


def refuse_disorder(labels: pd.Index, times: Times) -> None:
    """Refuse times that go backwards. Sorting them would silently undo a deliberate shuffle."""
    instants = times.instants
    goes_back = instants < np.fmax.accumulate(instants)
    if not goes_back.any():
        return
    order = "out of order" if (np.diff(instants) > 0).any() else "newest first"
    remedy = "Sort them first, with sort_index()."
    if is_other_text(labels):
        remedy = "Convert the index with pandas.to_datetime, and then call sort_index()."
    elif labels.nlevels > 1:
        remedy = "If several series lie end to end, pick one with xs(), or use detect with by=."
    raise ValueError(
        f"The times are {order}: they go back at {show_label(labels[goes_back.argmax()])}. "
        f"{remedy} To take the values as they stand, pass to_numpy()."
    )


def _log_orders(is_same: np.ndarray) -> float:
    """The log of the number of ways to reorder each run of rows. `is_same` joins neighbours."""
    lengths = np.diff(np.flatnonzero(np.concatenate([[True], ~is_same, [True]])))
    return float(scipy.special.gammaln(lengths + 1).sum())


def _are_sorted(instants: Floats, values: Floats, are_all: bool) -> bool:
    """Whether rows that share a time are plainly sorted by value.

    A trend or a lone step sorts them too, but then the next time does not start over. If the rows
    `are_all` that there have been, one time is enough.
    """
    shares_time = np.diff(instants) == 0
    if values.ndim > 1 or not shares_time.any():
        return False
    moves = np.sign(np.diff(values / 2))
    ways = np.unique(moves[shares_time & (moves != 0)])
    if len(ways) != 1:
        return False
    log_chance = _log_orders(shares_time & (moves == 0)) - _log_orders(shares_time)
    if log_chance > math.log(CHANCE_OF_SORTED):
        return False
    sorted_times = len(np.unique(instants[1:][shares_time & (moves != 0)]))
    if sorted_times == 1:
        return are_all and bool(shares_time.all())
    return bool(2 * np.sum(moves == -ways[0]) >= sorted_times - 1)


def refuse_sorted_rows(
    instants: Floats, values: Floats, are_all: bool = True, otherwise: str | None = None
) -> None:
    """Refuse rows that were sorted by value. `otherwise` says how to take them as they stand."""
    if not _are_sorted(instants, values, are_all):
        return
    raise ValueError(
        "The rows that share a time are sorted by their values, so their order would pass for a "
        "change. Sum them by time, as groupby does; for 0s and 1s, give the successes and the "
        "trials of each time. If that is the order in which they happened, pass "
        f"{otherwise or with_no_times()}."
    )
