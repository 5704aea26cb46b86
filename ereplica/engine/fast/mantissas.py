"""The scaling that keeps the wealth in a mixture's `table` from overflow.

For each component k, weight times M(k) is held as mantissa * 2**exponent.
Components share one exponent, so M_n is a plain sum of mantissas; those too small to matter are
parked, each under its own. Before any mantissa can have moved by BUDGET bits, powers of two pass
between mantissas and exponents, which is exact.
"""

import numpy as np

from ...checks import Floats
from .compiling import helper, inlined
from .lanes import LANES
from .table import BIRTH, EXPONENT, MANTISSA, STAKE, WEIGHT, head
from .vector_math import from_bits, log2_floor, ordered, power_of_two, to_bits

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
