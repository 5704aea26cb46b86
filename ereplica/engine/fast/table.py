"""The layout of the one array that holds a mixture's state. It has a column for each component."""

import numpy as np

from ...checks import Floats
from .lanes import LANES

# Rows. One array holds all the state, as each argument slows a call from Python.
HEAD = 0  # holds the fields below, and not a number for each component
A, B = 1, 2  # the coefficients of the increment
WEIGHT = 3
BIRTH = 4  # the observation at which the component starts
MANTISSA, EXPONENT = 5, 6
STAKE = 7  # gamma times the weight, on the scale of the mantissa
SCRATCH = 8  # two rows, for a single observation's features or for a copy of the mantissas
ROWS = 10

_HEAD_FIELDS = (
    "seen",  # observations so far
    "form",  # of the increment
    "cusum",  # 1 for that rule, and else 0
    "live",  # components that have started
    "next_birth",
    "renews",  # 1 if a unit is staked at every step, and 0 for a one-shot test
    "gamma",  # what a live component stakes at each step
    "shared",  # the shared exponent
    "spent",  # bits of the budget, since the last rescaling
    "none_parked",  # 1 if no bet can be parked under the shared exponent, as no stake is so small
    "origin",  # f[0] is (x - origin) * scale, for the x that the kernel is given
    "scale",
    "spacing",  # of the grid, in f[0]
    "per_spacing",
    "a_edge",  # the extremes of A and B, which bound every increment at once
    "b_edge",
    "threshold",  # for `boosting`; it is 0 after the alarm, when the plain recursion takes over
    "chance",  # the most that a win may have
    "win",  # the outcome that is a win: 0 or 1
)
_HEAD_SIZE = len(_HEAD_FIELDS)
LEAST_WIDTH = 3 * LANES  # of a table, so that it has room for those fields
HEAD_TYPE = np.dtype((np.record, [(name, float) for name in _HEAD_FIELDS]))


def head(table: Floats) -> np.record:
    """The row HEAD as a record. Setting a field writes to the table.

    Compiled code gets it from `instructions`, as the checks of `view` would slow every loop.
    """
    return table[HEAD, :_HEAD_SIZE].view(HEAD_TYPE)[0]
