"""The proven part of `detect`: nothing is reported unless a test at `false_alarm` rejects."""

import math
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from helpers import Z, one_quick

import ereplica as er
from ereplica.analysis import significance
from ereplica.analysis.data.measurements import Measurements, Rates
from ereplica.analysis.significance import permutation
from ereplica.analysis.significance.permutation import level_and_spread


def measured(values, rates=None):
    rows = np.arange(len(values))
    return Measurements("x", pd.Index(rows), rows, np.asarray(values, float), rates)


def margin(share, runs):
    return Z * math.sqrt(share * (1 - share) / runs)


def test_the_shares_of_the_budget_sum_to_one():
    clock = measured(np.zeros(10)).clock
    found = sum(significance._share_of(clock.found_period(float(n))) for n in range(2, 2017))
    assert (
        significance.SPLIT_SHARE + significance.MONITOR_SHARE + significance.CALENDAR_SHARE + found
        <= 1
    )


@pytest.mark.parametrize("period", one_quick([None, 3]))
@pytest.mark.parametrize("law", one_quick(["poisson", "normal"]))
def test_the_gate_has_its_level(law, period):
    """It spends over half its budget, so that a doubled one shows."""
    rng, runs, opened = np.random.default_rng(0), 1200, 0
    for _ in range(runs):
        data = measured(getattr(rng, law)(1, size=30) + 9 * (np.arange(30) % (period or 1)))
        given = period and data.clock.given_period(period)
        opened += significance.rejects(data, given, [data.clock.found_period(2.0)], 0.25)
    assert 0.25 / 2 < opened / runs <= 0.25


def test_detect_reports_a_step_only_if_chance_is_ruled_out():
    """The fit always sees these steps. Two orders of the same values have such a step."""

    def share_reported(multiple):
        reported = []
        for sizes in product(range(3, 9), range(4, 9)):
            p_value = 2 / math.comb(sum(sizes), sizes[0])
            false_alarm = multiple * p_value / significance.SPLIT_SHARE
            reported.append(
                len(er.detect(np.repeat([2, 7], sizes), false_alarm=false_alarm).changes)
            )
        return np.mean(reported)

    assert share_reported(3) == 1
    assert share_reported(0.55) <= 0.1  # at twice the budget it would be over a half
    doubted = er.detect(np.repeat([2, 7], 4), false_alarm=0.01)
    assert "chance cannot be ruled out" in doubted.warnings[0]


@pytest.mark.slow
def test_groups_and_columns_share_one_budget():
    wide = pd.DataFrame({f"c{i}": np.repeat([2, 7], 4) for i in range(40)})  # each p is 1 / 35
    assert len(er.detect(wide, list(wide)[:4], false_alarm=0.8).changes) == 4
    assert er.detect(wide, list(wide), false_alarm=0.8).changes.empty
    assert er.detect(wide.melt(), by="variable", false_alarm=0.8).changes.empty


def test_every_order_of_tied_values():
    orders = [np.isin(np.arange(9), ones) * 7 for ones in combinations(range(9), 4)]
    for false_alarm in 0.01, 0.1:
        reports = [len(er.detect(order, false_alarm=false_alarm).changes) for order in orders]
        assert np.mean(np.array(reports) > 0) <= false_alarm
    assert any(reports)


@pytest.mark.parametrize("half", [5, 50, 500])
def test_the_tail_bound_is_bernsteins_and_above_the_exact_p_value(half):
    scores = level_and_spread(np.repeat([0.0, 1.0], half))  # each is 1 or -1
    bound = permutation._log_tail_bound(scores, np.zeros(2 * half, np.int64))
    assert bound == pytest.approx(math.log(8 * half) - half**2 / (2 * half + 2 * half / 3))
    assert bound > math.log(2) - math.log(math.comb(2 * half, half))


@pytest.mark.parametrize("kind", ["binomial", "poisson"])
def test_rates_pass_at_bernsteins_bound_and_not_before(kind):
    """Two rows have one split, with a hypergeometric or a binomial variance."""
    sizes, total = np.array([10_000.0, 10_000.0]), 4000
    variance = total / 4 * (16_000 / 19_999 if kind == "binomial" else 1)
    for excess in 40, 80, 120:
        rates = Rates(kind, np.array([total / 2 + excess, total / 2 - excess]), sizes)
        bound = 2 * math.exp(-(excess**2) / (2 * variance + 2 * excess / 3))
        slots = np.zeros(2, np.int64)
        assert significance._rate_changes(rates, slots, 1.001 * bound)
        assert not significance._rate_changes(rates, slots, 0.999 * bound)


@pytest.mark.slow
@pytest.mark.parametrize("period", [None, 7])
@pytest.mark.parametrize("kind", ["binomial", "poisson"])
def test_one_rate_with_rising_denominators(kind, period):
    rng, runs, opened = np.random.default_rng(0), 400, 0
    sizes = np.geomspace(2, 2000, 140).round()
    chances = 0.05 * (1 + np.arange(140) % (period or 1))
    for _ in range(runs):
        counts = rng.poisson(sizes * chances)
        if kind == "binomial":
            counts = rng.binomial(sizes.astype(int), chances)
        data = measured(counts / sizes, Rates(kind, counts * 1.0, sizes))
        opened += significance.rejects(data, period and data.clock.given_period(period), [], 0.3)
    assert 0 < opened / runs <= 0.3


@pytest.mark.slow
def test_false_alarm_has_its_effect_over_its_whole_range():
    """On the test, that is. From about 0.05 up, the criterion is stricter about a weak step."""

    def answers(size, false_alarm):
        for seed in range(25):
            values = np.random.default_rng(seed).normal(size * (np.arange(200) >= 100))
            yield er.detect(values, false_alarm=false_alarm).answers[None]

    def found(size, false_alarm):
        return sum(bool(answer.changes) for answer in answers(size, false_alarm))

    rejected = [sum(it.rejected for it in answers(0.4, each)) for each in (0.9, 0.2, 0.05, 0.001)]
    assert rejected[0] > rejected[1] > rejected[2] > rejected[3]
    assert found(0.4, 0.05) > found(0.4, 0.001)
    assert found(2, 1e-4) >= found(2, 1e-12) > found(2, 1e-40) == 0
