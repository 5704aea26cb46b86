"""Runs the mixture's recursion in blocks of observations that cannot overflow the `mantissas`.

The work within a block is a few multiply-adds for each bet, and is left to the `passes`. An
observation that alone would break the budget is taken in log space.
"""

import numpy as np

from ...checks import Floats
from ..increments import BETTING, BINARY, EXPONENTIAL, TABULATED
from .compiling import REORDER, compiled, helper, inlined
from .forms import GRIDDED, bits_on_grid, log_increment, most_bits, unsigned
from .lanes import LANES, load_most, store
from .mantissas import BUDGET, CEILING, NOTHING, STALE, rescale
from .passes import PASS_SIZE, one_step, take_passes
from .table import EXPONENT, MANTISSA, SCRATCH, WEIGHT, head
from .vector_math import LN2, log2_floor, scaled_log

LONG_BLOCK = 128  # observations
SHORT_BLOCK = 64  # where a `stop` or the budget may leave the rest of its work wasted
LARGEST_SUM = 2.0 ** (CEILING + BUDGET - 1)


@inlined()
def _log_space_step(table: Floats, features: Floats, t: int) -> float:
    state = head(table)
    total = -np.inf
    for k in range(int(state.live)):
        log_wealth = scaled_log(table[MANTISSA, k], table[EXPONENT, k])
        log_stake = np.log(state.gamma * table[WEIGHT, k])
        if state.cusum:
            log_wealth = max(log_wealth, log_stake)
        else:
            log_wealth = np.logaddexp(log_wealth, log_stake)
        log_wealth += log_increment(int(state.form), table, features, t, k)
        total = np.logaddexp(total, log_wealth)
        table[EXPONENT, k] = max(np.floor(log_wealth / LN2), NOTHING)
        table[MANTISSA, k] = 2.0 ** (log_wealth / LN2 - table[EXPONENT, k])
    state.spent = STALE
    return total


@helper(allocates=False)
def step_on(table: Floats, features: Floats, t: int) -> float:
    """Take observation t alone, and return log M_n."""
    state = head(table)
    if state.next_birth <= state.seen + 1:
        rescale(table)
    cost = most_bits(int(state.form), table, features, t)
    if state.spent + cost > BUDGET:
        rescale(table)
    if cost <= BUDGET:
        state.spent += cost
        log_statistic = scaled_log(one_step(table, features, t), state.shared)
    else:
        log_statistic = _log_space_step(table, features, t)
    state.seen += 1
    return log_statistic


@inlined()
def _costs_in(
    form: int, table: Floats, features: Floats, out: Floats, span: range, limit: float
) -> bool:
    beyond = 0  # a count vectorises, and a maximum does not
    for t in span:
        cost = most_bits(form, table, features, t)
        out[unsigned(t)] = cost
        beyond += not cost < limit
    return beyond == 0


@inlined()
def _write_costs(table: Floats, features: Floats, out: Floats, span: range, limit: float) -> bool:
    """Write each observation's `most_bits` to `out`, and say whether all are below the limit."""
    form = head(table).form  # as a constant, it lets the loop vectorise
    if form == BINARY:
        return _costs_in(BINARY, table, features, out, span, limit)
    if form == BETTING:
        return _costs_in(BETTING, table, features, out, span, limit)
    if form == EXPONENTIAL:
        return _costs_in(EXPONENTIAL, table, features, out, span, limit)
    return _costs_in(TABULATED, table, features, out, span, limit)


@inlined(REORDER)
def _sum(values: Floats, start: int, end: int) -> float:
    total = 0.0
    for t in range(start, end):
        total += values[unsigned(t)]
    return total


@inlined()
def _end_of_budget(table: Floats, costs: Floats, start: int, end: int) -> int:
    """The end of the whole passes that the budget allows. It is charged for them."""
    state = head(table)
    for t in range(start, end, PASS_SIZE):
        cost = 0.0
        for i in range(PASS_SIZE):
            cost += costs[unsigned(t + i)]
        state.spent += cost
        if state.spent > BUDGET:
            return t
    return end


@inlined()
def _copy_row(table: Floats, source: int, target: int) -> None:
    for k in range(0, int(head(table).live), LANES):
        store(table, target, k, load_most(table, source, k))


@inlined()
def _block(table: Floats, features: Floats, grid: Floats, out: Floats, start: int, end: int) -> int:
    """Take whole passes from `start` towards `end`, and return how far they came.

    `out` gets the sums of the mantissas. While no bet is parked, the stakes keep every mantissa
    from underflow. Then the whole block is tried, and taken back if a sum has overflowed.
    """
    state = head(table)
    has_grid = len(grid) > 0
    limit = min(BUDGET, bits_on_grid(table)) if has_grid else BUDGET
    is_mild = _write_costs(table, features, out, range(start, end), limit)
    is_trial = is_mild and state.none_parked > 0
    if is_trial:
        _copy_row(table, MANTISSA, SCRATCH)
    else:
        end = _end_of_budget(table, out, start, end)
    form = GRIDDED if has_grid and is_mild else int(state.form)
    take_passes(form, table, features, grid, out, start, end)
    if not is_trial:
        return end
    if _sum(out, start, end) > LARGEST_SUM:
        _copy_row(table, SCRATCH, MANTISSA)
        state.none_parked = 0.0  # the budget rules until the next rescaling
        return start
    state.spent = max(log2_floor(out[end - 1]) + 1 - CEILING, 0.0)
    return end


@inlined()
def _take_logs(out: Floats, start: int, end: int, exponent: float) -> None:
    """Turn sums of mantissas into log M_n. Two halves side by side keep the processor busy."""
    half = (end - start) // 2
    for t in range(start, start + half):
        early, late = out[unsigned(t)], out[unsigned(t + half)]
        out[unsigned(t)] = scaled_log(early, exponent)
        out[unsigned(t + half)] = scaled_log(late, exponent)


@compiled(allocates=False)
def advance(table: Floats, features: Floats, grid: Floats, out: Floats, stop: float) -> int:
    """Write log M_n for each observation, up to the first that reaches `stop`."""
    state = head(table)
    start = 0
    while start < len(out):
        if state.spent > BUDGET or state.next_birth <= state.seen + 1:
            rescale(table)
        longest = LONG_BLOCK if stop == np.inf and state.none_parked else SHORT_BLOCK
        room = int(min(len(out) - start, longest, state.next_birth - state.seen - 1))
        end = start + room // PASS_SIZE * PASS_SIZE
        if end > start:
            end = _block(table, features, grid, out, start, end)
        _take_logs(out, start, end, state.shared)
        state.seen += end - start
        if end == start:
            out[start] = step_on(table, features, start)
            end += 1
        if stop < np.inf:
            for t in range(start, end):
                if out[unsigned(t)] >= stop:
                    return t + 1
        start = end
    return start


@helper(allocates=False)
def step_with(table: Floats, second: float, first: float) -> float:
    """Take one observation, and return log M_n. `partial` can fix all but its first feature."""
    table[SCRATCH, 0] = first
    table[SCRATCH + 1, 0] = second
    return step_on(table, table[SCRATCH:], 0)


step = compiled(allocates=False)(step_with)
