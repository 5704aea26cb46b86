"""The recursion M(k) <- L(k) * (M(k) + gamma), or max in place of the sum, on the mantissas.

Nothing here guards against overflow: the `kernels` choose blocks that are safe.
"""

from ...checks import Floats
from ..increments import BETTING, BINARY, EXPONENTIAL, TABULATED
from .compiling import inlined
from .forms import GRIDDED, Reading, increments, read
from .lanes import (
    LANES,
    Lanes,
    group_size,
    larger,
    load,
    load_most,
    multiply_add,
    store,
    store_totals,
    total,
    zeros,
)
from .table import MANTISSA, STAKE, head

PASS_SIZE = 4  # observations in one pass over the bets; the loops are written out for four

Readings = tuple[Reading, Reading, Reading, Reading]


@inlined()
def _staked(cusum: bool, wealth: Lanes, stakes: Lanes) -> Lanes:
    return larger(wealth, stakes) if cusum else wealth + stakes


@inlined()
def _bet(
    cusum: bool, fuses: bool, increment: Lanes, staked: Lanes, stakes: Lanes
) -> tuple[Lanes, Lanes]:
    """The wealth after one observation, and what is then staked on the next.

    If it `fuses`, e-SR's next stake takes one instruction, which need not wait for the wealth.
    """
    wealth = increment * staked
    if fuses and not cusum:
        return wealth, multiply_add(increment, staked, stakes)
    return wealth, _staked(cusum, wealth, stakes)


@inlined()
def one_step(table: Floats, features: Floats, t: int) -> float:
    """Take observation t, and return the sum of the mantissas."""
    state = head(table)
    form = int(state.form)
    reading = read(form, table, features, t)
    sums = zeros()
    for k in range(0, int(state.live), group_size()):
        staked = _staked(state.cusum > 0, load(table, MANTISSA, k), load(table, STAKE, k))
        wealth = staked * increments(form, load, table, features, reading, k)
        store(table, MANTISSA, k, wealth)
        sums = sums + wealth
    return total(sums)


@inlined()
def _readings(form: int, table: Floats, features: Floats, t: int) -> Readings:
    return (
        read(form, table, features, t),
        read(form, table, features, t + 1),
        read(form, table, features, t + 2),
        read(form, table, features, t + 3),
    )


@inlined()
def _many_bets(
    form: int, cusum: bool, table: Floats, features: Floats, rows: Floats, out: Floats, span: range
) -> None:
    """Each group of bets takes four steps at a time, so that its mantissas stay in a register."""
    live = int(head(table).live)
    fuses = form == BINARY  # the other forms keep the multipliers busy, and leave the adders free
    for t in span:
        reading0, reading1, reading2, reading3 = _readings(form, table, features, t)
        sum0 = sum1 = sum2 = sum3 = zeros()
        for k in range(0, live, group_size()):
            stakes = load(table, STAKE, k)
            staked = _staked(cusum, load(table, MANTISSA, k), stakes)
            increment = increments(form, load, table, rows, reading0, k)
            wealth, staked = _bet(cusum, fuses, increment, staked, stakes)
            sum0 = sum0 + wealth
            increment = increments(form, load, table, rows, reading1, k)
            wealth, staked = _bet(cusum, fuses, increment, staked, stakes)
            sum1 = sum1 + wealth
            increment = increments(form, load, table, rows, reading2, k)
            wealth, staked = _bet(cusum, fuses, increment, staked, stakes)
            sum2 = sum2 + wealth
            increment = increments(form, load, table, rows, reading3, k)
            wealth, staked = _bet(cusum, fuses, increment, staked, stakes)
            sum3 = sum3 + wealth
            store(table, MANTISSA, k, wealth)
        store_totals(out, t, sum0, sum1, sum2, sum3)


@inlined()
def _few_bets(
    form: int, cusum: bool, table: Floats, features: Floats, rows: Floats, out: Floats, span: range
) -> None:
    """At most LANES bets, as `Tuned` makes, which stay in registers for the whole block."""
    stakes = load_most(table, STAKE, 0)
    wealth = load_most(table, MANTISSA, 0)
    staked = _staked(cusum, wealth, stakes)
    for t in span:
        reading0, reading1, reading2, reading3 = _readings(form, table, features, t)
        increment = increments(form, load_most, table, rows, reading0, 0)
        wealth0, staked = _bet(cusum, True, increment, staked, stakes)
        increment = increments(form, load_most, table, rows, reading1, 0)
        wealth1, staked = _bet(cusum, True, increment, staked, stakes)
        increment = increments(form, load_most, table, rows, reading2, 0)
        wealth2, staked = _bet(cusum, True, increment, staked, stakes)
        increment = increments(form, load_most, table, rows, reading3, 0)
        wealth, staked = _bet(cusum, True, increment, staked, stakes)
        store_totals(out, t, wealth0, wealth1, wealth2, wealth)
    store(table, MANTISSA, 0, wealth)


@inlined()
def _in_form(
    form: int, table: Floats, features: Floats, rows: Floats, out: Floats, span: range
) -> None:
    state = head(table)
    # Whole exponentials take longer than memory does, and each loop adds to the time to compile.
    has_few = state.live <= LANES and form != EXPONENTIAL and form != TABULATED
    if has_few and state.cusum:
        _few_bets(form, True, table, features, rows, out, span)
    elif has_few:
        _few_bets(form, False, table, features, rows, out, span)
    elif state.cusum:
        _many_bets(form, True, table, features, rows, out, span)
    else:
        _many_bets(form, False, table, features, rows, out, span)


@inlined()
def take_passes(
    form: int, table: Floats, features: Floats, grid: Floats, out: Floats, start: int, end: int
) -> None:
    """Take whole passes from `start` to `end`. `out` gets each sum of the mantissas."""
    span = range(start, end, PASS_SIZE)
    # A constant form gets a loop of its own, which is nearly three times as fast.
    if form == BINARY:
        _in_form(BINARY, table, features, grid, out, span)
    elif form == BETTING:
        _in_form(BETTING, table, features, grid, out, span)
    elif form == GRIDDED:
        _in_form(GRIDDED, table, features, grid, out, span)
    elif form == EXPONENTIAL:
        _in_form(EXPONENTIAL, table, features, grid, out, span)
    else:
        _in_form(TABULATED, table, features, features, out, span)
