"""Stage 1 of `detect`: a proven test of "nothing but noise", without which nothing is reported.

For plain values the null hypothesis is that they are exchangeable. For counts it is that they
have one rate, whatever their denominators. With a period from the user, either need hold only
within each slot. Each test below has its share of `false_alarm` as its level under that
hypothesis. The shares sum to 1, so the chance that any rejects is at most `false_alarm`.
"""

import math

import numpy as np

from ...checks import Floats, Integers
from ...engine.statistic import Statistic
from ...engine.steps import steps_to
from ...model_free.exchangeable.rank_bets import RankBets
from ...model_free.unknown_rate.rate_bets import RateBets
from ..data.clock import CALENDAR_PERIODS, Period
from ..data.measurements import Measurements, Rates
from .permutation import bernstein_exponent, has_change

SPLIT_SHARE = 0.7  # the best split in two sees a lasting change
MONITOR_SHARE = 0.2  # an e-detector also sees a short one
CALENDAR_SHARE = 0.05  # this is for splits within the slots of the calendar's periods
FOUND_SHARE = 0.05  # this is for the same in periods of any whole number of rows
SPLIT_RATIO = 1.15  # rates are split at distances from either end that grow by this factor


def _rate_changes(rates: Rates, slots: Integers, level: float) -> bool:
    """Whether the count before some split is further from its share than chance allows.

    Given a slot's total, its count before the split is hypergeometric or binomial. Either is a sum
    of independent 0s and 1s, so Bernstein's inequality holds with the exact variance.
    """
    size = len(slots)
    distances = SPLIT_RATIO ** np.arange(math.log(size / 2, SPLIT_RATIO) + 1)
    splits = np.unique(np.append(distances, size - distances).round().astype(np.int64))
    totals = np.bincount(slots, rates.counts)
    sizes = np.bincount(slots, rates.sizes)
    sizes[sizes == 0] = 1  # a slot with no rows adds nothing
    slot_variances = totals.astype(float)
    if rates.kind == "binomial":
        slot_variances *= (sizes - totals) / np.maximum(sizes - 1, 1)
    excess_counts = (rates.counts - rates.sizes * (totals / sizes)[slots]).cumsum()
    shares = np.zeros(len(sizes))
    variances = np.empty(len(splits))
    done = 0
    for i, split in enumerate(splits):
        shares += np.bincount(slots[done:split], rates.sizes[done:split], len(sizes)) / sizes
        variances[i] = np.sum(slot_variances * shares * abs(1 - shares))
        done = split
    exponent = bernstein_exponent(excess_counts[splits - 1], variances, 1.0).max()
    return bool(exponent >= math.log(2 * len(splits) / level))


def _splits(data: Measurements, period: Period | None, level: float) -> bool:
    if data.rates is None:
        return has_change(data.values, None if period is None else period.slots, level)
    slots = np.zeros(len(data), np.int64) if period is None else period.slots
    return _rate_changes(data.rates, slots, level)


def _reaches(statistic: Statistic, rows: Floats, arl: float) -> bool:
    for start in range(0, len(rows), statistic.batch_size):
        piece = rows[start : start + statistic.batch_size]
        path = np.empty(len(piece))
        if path[statistic.advance(piece, path, math.log(arl)) - 1] >= math.log(arl):
            return True
    return False


def _alarms(data: Measurements, period: Period | None, level: float) -> bool:
    """Whether an e-detector does. By row t it has falsely with a chance of at most t / ARL."""
    arl = len(data) / level
    if data.rates is None:
        if period is None or period.count == 1:
            return _reaches(RankBets(arl, 1), data.values, arl)
        rows = np.column_stack([data.values, steps_to(period.slots, period.count)])
        return _reaches(RankBets(arl, period.count), rows, arl)
    slots = np.zeros(len(data), np.int64) if period is None else period.slots
    order = slots.argsort(kind="stable")
    by_slot = np.split(data.rates.rows[order], np.bincount(slots).cumsum())
    return any(_reaches(RateBets(arl, data.rates.kind), rows, arl) for rows in by_slot)


def _share_of(period: Period) -> float:
    """The shares of all the periods that might be found sum to CALENDAR_SHARE + FOUND_SHARE."""
    if period.name is not None:
        return CALENDAR_SHARE / CALENDAR_PERIODS
    if period.length == period.count:
        return FOUND_SHARE / (period.count * (period.count - 1))
    return 0.0


def rejects(
    data: Measurements, period: Period | None, seasons: list[Period], false_alarm: float
) -> bool:
    """Whether any test does. `period` is the one that the user gave, and `seasons` were found.

    A season hides a change from the ranks of all the values, but not from a slot's own.
    """
    if _splits(data, period, SPLIT_SHARE * false_alarm):
        return True
    if _alarms(data, period, MONITOR_SHARE * false_alarm):
        return True
    levels = [(each, _share_of(each) * false_alarm) for each in seasons if period is None]
    return any(_splits(data, each, level) for each, level in levels if level > 0)
