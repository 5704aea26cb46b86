"""The compiled recursion M(k) <- L(k) * (M(k) + gamma), or max in place of the sum.

It runs on the table of `mantissas`, in blocks of observations that cannot break the budget.
The work is then a few multiply-adds for each component, which vectorise. An observation that
alone would break the budget is taken in log space.
"""

import numpy as np

from ...checks import Floats
from ..increments import BETTING, BINARY, EXPONENTIAL, TABULATED
from .compiling import REORDER, compiled, helper, inlined
from .forms import increment, log_increment, most_bits, read, unsigned
from .mantissas import (
    BUDGET,
    EXPONENT,
    MANTISSA,
    NOTHING,
    SCRATCH,
    STAKE,
    STALE,
    WEIGHT,
    head,
    padded,
    rescale,
)
from .vector_math import LN2, scaled_log

PASS_SIZE = 4  # observations in one pass over the bets; the loop is written out for four
LONGEST_BLOCK = 128  # observations; the work past a `stop` is wasted


@inlined()
def _log_space_step(form: int, cusum: bool, table: Floats, features: Floats, t: int) -> float:
    state = head(table)
    total = -np.inf
    for k in range(int(state.live)):
        log_wealth = scaled_log(table[MANTISSA, k], table[EXPONENT, k])
        log_stake = np.log(state.gamma * table[WEIGHT, k])
        log_wealth = max(log_wealth, log_stake) if cusum else np.logaddexp(log_wealth, log_stake)
        log_wealth += log_increment(form, table, features, t, k)
        total = np.logaddexp(total, log_wealth)
        table[EXPONENT, k] = max(np.floor(log_wealth / LN2), NOTHING)
        table[MANTISSA, k] = 2.0 ** (log_wealth / LN2 - table[EXPONENT, k])
    state.spent = STALE
    return total


@inlined()
def _block_end(form: int, table: Floats, features: Floats, start: int, size: int) -> int:
    """The end of the whole passes from `start` that the budget allows. It is charged for them."""
    state = head(table)
    most = int(min(size - start, LONGEST_BLOCK, state.next_birth - state.seen - 1))
    for t in range(start, start + most - PASS_SIZE + 1, PASS_SIZE):
        cost = 0.0
        for i in range(PASS_SIZE):
            cost += most_bits(form, table, features, t + i)
        state.spent += cost
        if state.spent > BUDGET:
            return t
    return start + max(most, 0) // PASS_SIZE * PASS_SIZE


@inlined()
def _staked(cusum: bool, wealth: float, stake: float) -> float:
    return max(wealth, stake) if cusum else wealth + stake


@inlined()
def _width(form: int, table: Floats) -> int:
    live = int(head(table).live)
    return live if form == TABULATED else padded(live)  # tabulated features have no padding


@inlined(REORDER)
def _one_step(form: int, cusum: bool, table: Floats, features: Floats, t: int) -> float:
    """Take observation t, and return the sum of the mantissas."""
    reading = read(form, features, t)
    total = 0.0
    for k in range(_width(form, table)):
        staked = _staked(cusum, table[MANTISSA, k], table[STAKE, k])
        table[MANTISSA, k] = staked * increment(form, table, features, reading, k)
        total += table[MANTISSA, k]
    return total


@inlined(REORDER)
def _steps_by_four(
    form: int, cusum: bool, table: Floats, features: Floats, out: Floats, start: int, end: int
) -> None:
    """`out` gets each sum of the mantissas. Four steps a pass keep a mantissa in a register."""
    width = _width(form, table)
    for t in range(start, end, PASS_SIZE):
        reading0 = read(form, features, t)
        reading1 = read(form, features, t + 1)
        reading2 = read(form, features, t + 2)
        reading3 = read(form, features, t + 3)
        sum0 = sum1 = sum2 = sum3 = 0.0
        for k in range(width):
            l0 = increment(form, table, features, reading0, k)
            l1 = increment(form, table, features, reading1, k)
            l2 = increment(form, table, features, reading2, k)
            l3 = increment(form, table, features, reading3, k)
            stake = table[STAKE, k]
            staked = _staked(cusum, table[MANTISSA, k], stake)
            sum0 += l0 * staked
            staked = _staked(cusum, l0 * staked, stake)
            sum1 += l1 * staked
            staked = _staked(cusum, l1 * staked, stake)
            sum2 += l2 * staked
            staked = _staked(cusum, l2 * staked, stake)
            table[MANTISSA, k] = l3 * staked
            sum3 += table[MANTISSA, k]
        out[unsigned(t)] = sum0
        out[unsigned(t + 1)] = sum1
        out[unsigned(t + 2)] = sum2
        out[unsigned(t + 3)] = sum3


@helper(allocates=False)
def step_on(table: Floats, features: Floats, t: int) -> float:
    """Take observation t alone, and return log M_n."""
    state = head(table)
    form, cusum = int(state.form), state.cusum > 0
    if state.next_birth <= state.seen + 1:
        rescale(table)
    cost = most_bits(form, table, features, t)
    if state.spent + cost > BUDGET:
        rescale(table)
    if cost <= BUDGET:
        state.spent += cost
        total = _one_step(form, cusum, table, features, t)
        log_statistic = scaled_log(total, state.shared)
    else:
        log_statistic = _log_space_step(form, cusum, table, features, t)
    state.seen += 1
    return log_statistic


@inlined()
def _block(form: int, table: Floats, features: Floats, out: Floats, start: int) -> int:
    """Take whole passes from `start` on, and return their end. `out` gets the mantissas' sums."""
    end = _block_end(form, table, features, start, len(out))
    if head(table).cusum:
        _steps_by_four(form, True, table, features, out, start, end)
    else:
        _steps_by_four(form, False, table, features, out, start, end)
    return end


@compiled(allocates=False)
def advance(table: Floats, features: Floats, out: Floats, stop: float) -> int:
    """Write log M_n for each row of features, up to the first that reaches `stop`."""
    state = head(table)
    start = 0
    while start < len(out):
        # A constant form gets a loop of its own, which is nearly three times as fast.
        if state.form == BINARY:
            end = _block(BINARY, table, features, out, start)
        elif state.form == BETTING:
            end = _block(BETTING, table, features, out, start)
        elif state.form == EXPONENTIAL:
            end = _block(EXPONENTIAL, table, features, out, start)
        else:
            end = _block(TABULATED, table, features, out, start)
        shared = state.shared
        for t in range(start, end):
            out[unsigned(t)] = scaled_log(out[unsigned(t)], shared)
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
    table[SCRATCH, 1] = second
    return step_on(table, table, SCRATCH)


step = compiled(allocates=False)(step_with)
