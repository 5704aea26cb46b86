"""The columns that follow a row's values, when rows do not simply come one after another.

A *slot* holds the values that have one place in the period. There are as many slots as the period
has steps. An early row whose place is not yet known gets a slot to itself, in a further *layer*.
"""

import numpy as np

from ..checks import Floats, Integers

SLOT_STEP = 0  # how many slots on from the last row's it is, within a layer
LAYER = 1
TIME_STEP = 2  # how many rows on it is, counting skipped ones
LEADS = slice(3, 6)  # how far elapsed time, the calendar and a schedule have run ahead of the rows
LEAD_COUNT = LEADS.stop - LEADS.start
MOST_LAYERS = 32


def in_turn(count: int) -> Floats:
    """The steps of rows that come one after another."""
    steps = np.zeros((count, LEADS.stop))
    steps[:, [SLOT_STEP, TIME_STEP]] = 1
    return steps


def slots_after(last: int, steps: Floats, period: int) -> Integers:
    """The slots that these `steps` lead to, from the `last` one."""
    in_layer = (last + steps[:, SLOT_STEP].cumsum().astype(np.int64)) % period
    return in_layer + period * steps[:, LAYER].astype(np.int64)


def steps_to(slots: Integers, period: int) -> Floats:
    """The steps of rows that have these slots, from a fresh start."""
    steps = in_turn(len(slots))
    steps[:, SLOT_STEP] = np.diff(slots, prepend=-1) % period
    steps[:, LAYER] = slots // period
    return steps
