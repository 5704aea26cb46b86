"""The compiled recursion M(k) <- L(k) * (M(k) + gamma), or max in place of the sum.

It runs on the table of `mantissas`, in blocks of observations that cannot break the budget.
The work is then a few multiply-adds for each component, which vectorise. An observation that
alone would break the budget is taken in log space.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...checks import Floats
from ..increments import TABULATED
from .compiling import REORDER, Kernel, compiled, inlined, multiply_add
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


@inlined(REORDER)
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
def _bet_and_stake(cusum: bool, staked: float, stake: float, factor: float) -> float:
    """For e-SR this is one instruction."""
    return max(factor * staked, stake) if cusum else multiply_add(factor, staked, stake)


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
            staked = _bet_and_stake(cusum, staked, stake, l0)
            sum1 += l1 * staked
            staked = _bet_and_stake(cusum, staked, stake, l1)
            sum2 += l2 * staked
            staked = _bet_and_stake(cusum, staked, stake, l2)
            table[MANTISSA, k] = l3 * staked
            sum3 += table[MANTISSA, k]
        out[unsigned(t)] = sum0
        out[unsigned(t + 1)] = sum1
        out[unsigned(t + 2)] = sum2
        out[unsigned(t + 3)] = sum3


@inlined()
def step_on(form: int, cusum: bool, table: Floats, features: Floats, t: int) -> float:
    """Take observation t alone, and return log M_n."""
    state = head(table)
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
def _advance(
    form: int, cusum: bool, table: Floats, features: Floats, out: Floats, stop: float
) -> int:
    state = head(table)
    start = 0
    while start < len(out):
        end = _block_end(form, table, features, start, len(out))
        if end == start:
            out[start] = step_on(form, cusum, table, features, start)
            end += 1
        else:
            _steps_by_four(form, cusum, table, features, out, start, end)
            shared = state.shared
            for t in range(start, end):
                out[unsigned(t)] = scaled_log(out[unsigned(t)], shared)
            state.seen += end - start
        if stop < np.inf:
            for t in range(start, end):
                if out[unsigned(t)] >= stop:
                    return t + 1
        start = end
    return start


@inlined()
def step_with(form: int, cusum: bool, table: Floats, first: float, second: float) -> float:
    """Take one observation that has these two features, and return log M_n."""
    table[SCRATCH, 0] = first
    table[SCRATCH, 1] = second
    return step_on(form, cusum, table, table, SCRATCH)


class Kernels(NamedTuple):
    """The two entries for one form of increment and one rule."""

    advance: Kernel[[Floats, Floats, Floats, float], int]
    step: Kernel[[Floats, float, float], float]


@cache
def kernels(form: int, cusum: bool) -> Kernels:
    """Each is compiled at its first call, with `form` and `cusum` as constants."""

    def advance(table: Floats, features: Floats, out: Floats, stop: float) -> int:
        return _advance(form, cusum, table, features, out, stop)

    def step(table: Floats, second: float, first: float) -> float:
        # The first feature comes last, so that `partial` can fix the rest.
        return step_with(form, cusum, table, first, second)

    for function in advance, step:  # a cache file each, so that processes cannot clash
        function.__qualname__ += f"_{form}_{cusum:d}"
    return Kernels(compiled(allocates=False)(advance), compiled(allocates=False)(step))
