"""The one array that holds a mixture's state, and the scaling that keeps it from overflow.

It has a column for each component k. Weight times M(k) is held as mantissa * 2**exponent.
Components share one exponent, so M_n is a plain sum of mantissas; those too small to matter are
parked, each under its own. Before any mantissa can have moved by BUDGET bits, powers of two pass
between mantissas and exponents, which is exact.
"""

import numpy as np

from ...checks import Floats
from .compiling import helper, inlined
from .lanes import LANES
from .vector_math import from_bits, log2_floor, ordered, power_of_two, to_bits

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

# All in bits. CEILING - FLOOR is two budgets and 90 more, so no parked component can reach the
# last bit of the sum.
BUDGET = 450.0
CEILING = 540.0
FLOOR = -450.0
FAINT = -980.0  # a stake below this cannot reach the last bit of its component
NEGLIGIBLE = -200.0  # nor can a mantissa this far below its own stake
STALE = 2 * BUDGET  # to have spent this forces a rescaling before the next step
NOTHING = -1e300  # the exponent of 0
MIN_WEIGHT = 1e-300  # a smaller weight would not be a normal float


def head(table: Floats) -> np.record:
    """The row HEAD as a record. Setting a field writes to the table.

    Compiled code gets it from `instructions`, as the checks of `view` would slow every loop.
    """
    return table[HEAD, :_HEAD_SIZE].view(HEAD_TYPE)[0]


@inlined()
def padded(live: int) -> int:
    """The least multiple of LANES that holds them, so that no vector loop has a scalar tail."""
    return (live + LANES - 1) // LANES * LANES


@inlined()
def _admit(table: Floats) -> None:
    """Start the components that Algorithm 2 schedules for the next observation."""
    state = head(table)
    live = 0
    total_weight = 0.0
    while table[BIRTH, live] <= state.seen + 1:
        total_weight += table[WEIGHT, live]
        live += 1
    state.live = live
    state.next_birth = table[BIRTH, live]
    state.gamma = state.renews / total_weight


@inlined()
def _normalise(table: Floats, width: int) -> float:
    """Give each component the exponent of its own size, or of its stake; return the largest."""
    largest = ordered(to_bits(NOTHING))  # a maximum of integers vectorises, and one of floats not
    for k in range(width):
        # Read before any branch: a conditional read makes the loop fall back to scalar code.
        mantissa = table[MANTISSA, k]
        exponent = table[EXPONENT, k]
        stake = table[STAKE, k]
        bits = log2_floor(mantissa)
        own = exponent + bits if mantissa > 0.0 else NOTHING
        size = max(own, log2_floor(stake) if stake > 0.0 else NOTHING)
        shift = max(own - size, NEGLIGIBLE)
        table[MANTISSA, k] = mantissa * power_of_two(-bits) * power_of_two(shift)
        table[EXPONENT, k] = size
        largest = max(largest, ordered(to_bits(size)))
    return from_bits(ordered(largest))


@inlined()
def _share_exponent(table: Floats, width: int, largest: float) -> None:
    """Put the largest mantissa at CEILING and none below FLOOR, and scale the stakes to match."""
    for k in range(width):
        place = max(CEILING + (table[EXPONENT, k] - largest), FLOOR)
        table[MANTISSA, k] *= power_of_two(place)
        table[EXPONENT, k] -= place
        bits = log2_floor(table[STAKE, k])
        level = min(bits - table[EXPONENT, k], CEILING)
        stake = table[STAKE, k] * power_of_two(-bits) * power_of_two(max(level, FAINT))
        table[STAKE, k] = stake if level > FAINT else 0.0
    head(table).shared = largest - CEILING


@helper(allocates=False)
def rescale(table: Floats) -> None:
    """Renew the budget, and start any component that is due."""
    state = head(table)
    if state.next_birth <= state.seen + 1:
        _admit(table)
    live = int(state.live)
    gamma = state.gamma
    least = to_bits(np.inf)
    for k in range(live):
        table[STAKE, k] = gamma * table[WEIGHT, k]
        least = min(least, to_bits(table[STAKE, k]))
    largest = _normalise(table, padded(live))
    _share_exponent(table, padded(live), largest)
    state.none_parked = least > 0 and log2_floor(from_bits(least)) - state.shared >= FLOOR
    state.spent = 0.0
