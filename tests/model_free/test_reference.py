"""Exchangeable with a reference sample."""

import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import QUIET, Z, assert_early_bound, assert_same_path

import ereplica as er
from ereplica.model_free import reverse
from ereplica.model_free.exchangeable import rank_bets
from ereplica.simulation import normal


@pytest.mark.parametrize("period", [1, 3])
def test_the_first_live_value_gets_one_fair_bet_from_each_group(period):
    """So nothing is staked on the reference, and the value is ranked within it."""
    values = np.random.default_rng(0).poisson(3, 12) * 1.0
    groups = []
    for i in range(11 % period, 12, period):  # each value of the live one's slot, in its turn
        order = values.copy()
        order[[i, -1]] = order[[-1, i]]
        detector = er.Exchangeable(period=period, reference=order[:-1])
        statistic = detector.start((), 0)
        found = np.exp(statistic.finish(order[-1:]))
        staked = statistic.table[reverse.INCREMENT] * rank_bets.WEIGHTS
        groups.append(staked.reshape(-1, reverse.GROUP_SIZE).sum(axis=1))
        assert found == pytest.approx(groups[-1].max() / 2)
        assert_same_path(detector.run(order[-1:]).log_statistic, np.log(found))
    assert np.mean(groups, axis=0).sum() == pytest.approx(1)


def test_the_early_bound_over_every_order():
    orders = [np.isin(np.arange(14), ones) for ones in combinations(range(14), 3)]
    paths = [er.Exchangeable(4, reference=order[:11]).run(order[11:]) for order in orders]
    assert_early_bound(np.exp([path.log_statistic.max() for path in paths]), steps=3)


@pytest.mark.parametrize("law", ["normal", "poisson"])
def test_the_arl_holds_over_references(law):
    rng, times = np.random.default_rng(0), []
    for _ in range(200):
        reference, live = np.split(getattr(rng, law)(0.3, size=900), [100])
        times.append(er.Exchangeable(200, reference=reference).run(live).alarm_time or 800)
    assert np.mean(times) + Z * np.std(times) / np.sqrt(200) >= 200


def test_a_shift_from_the_first_live_value():
    rng = np.random.default_rng(0)
    detectors = [er.Exchangeable(1000, reference=rng.normal(size=500)) for _ in range(400)]
    results = [detector.run(rng.normal(1, size=200)) for detector in detectors]
    delays = [result.alarm_time for result in results]
    assert np.mean(delays) + 2 * np.std(delays) / 20 <= 20
    assert np.mean([result.change_interval()[0] == 0 for result in results]) >= 0.9
    assert er.simulate(detectors[0], normal(), normal(1), runs=50, **QUIET).delay.value < 30


def test_a_restart_drops_the_reference():
    values = np.random.default_rng(0).normal(np.repeat([0, 4], [100, 200]))
    result = er.Exchangeable(1e4, reference=values[:100], restart=True).run(values[100:])
    (alarm,) = result.alarm_times
    expected = er.Exchangeable(1e4).run(values[100 + alarm :]).log_statistic
    assert_same_path(result.log_statistic[alarm:], expected)


def test_the_reference_is_a_private_copy_and_is_saved_only_if_there_is_one(tmp_path):
    values = np.arange(5.0)
    detector = er.Exchangeable(reference=values)
    values[:] = 0
    assert detector.clone({"arl": 50}).reference.tolist() == [0, 1, 2, 3, 4]
    er.Exchangeable().save(tmp_path / "d.json")
    assert "reference" not in json.loads((tmp_path / "d.json").read_text())["settings"]


@pytest.mark.parametrize("reference", [[], [1, np.nan], [[1, 2]], "last month", [np.inf]])
def test_refusals(reference):
    with pytest.raises(ValueError, match="reference"):
        er.Exchangeable(reference=reference)


@pytest.mark.parametrize("period", [1, 7])
def test_a_file_with_no_history_holds_the_reference_in_no_order(period, tmp_path):
    days = pd.date_range("2021-03-01", periods=200).delete([20, 150])
    series = pd.Series(np.random.default_rng(0).normal(5 * (days.day_of_week % period)), days)
    detector = er.Exchangeable(1e4, period, reference=series[:100])
    expected = detector.run(series[100:]).log_statistic
    detector.extend(series[100:120])
    detector.save(tmp_path / "detector.json", history=False)
    text = (tmp_path / "detector.json").read_text()
    saved = json.loads(text)["settings"]["reference"]
    saved = saved if period == 1 else saved["values"]
    assert sorted(saved) == sorted(series[:100])
    assert np.mean(saved == series[:100].to_numpy()) < 0.25
    assert "2021-03" not in text
    loaded = er.Exchangeable.load(tmp_path / "detector.json")
    result = loaded.clone().run(series[100:])
    np.testing.assert_allclose(result.log_statistic, expected)
    np.testing.assert_allclose(loaded.extend(series[120:]).log_statistic, expected[20:])
    assert result.doubts == []
