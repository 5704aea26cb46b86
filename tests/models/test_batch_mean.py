import json

import numpy as np
import pandas as pd
import pytest
from helpers import assert_arl_holds, assert_same_path, feed, normal_grid

import ereplica as er
from ereplica.cli import main
from ereplica.simulation import IID


def batches(rng, count, mean=0.0):
    sizes = rng.integers(1, 50, count)
    return np.column_stack([rng.normal(mean, 2 / np.sqrt(sizes)), sizes])


@pytest.mark.parametrize("mixture", [None, er.Adaptive(), er.Tuned()])
def test_batches_of_one_give_the_path_of_subgaussian(mixture):
    values, settings = np.random.default_rng(0).normal(1.5, 2, 300), (1, 2, 0.5, None, "both")
    expected = er.Detector(er.SubGaussian(*settings), mixture=mixture).run(values)
    detector = er.Detector(er.BatchMean(*settings), mixture=mixture)
    rows = np.column_stack([values, np.ones(300)])
    assert detector.run(rows).change_time == expected.change_time
    assert_same_path(detector.run(rows).log_statistic, expected.log_statistic)
    assert_same_path(feed(detector, rows), expected.log_statistic)


@pytest.mark.parametrize("direction", ["increase", "decrease"])
@pytest.mark.parametrize("size", [1, 4, 25])
def test_every_bet_is_fair(size, direction):
    model = er.BatchMean(5, 2, 0.1, 1, direction)
    averages, masses = normal_grid(5, 2 / np.sqrt(size))
    rows, detector = np.column_stack([averages, np.full(len(averages), size)]), er.Detector(model)
    increments = np.exp(model.log_increments(rows, detector.design.lambdas))
    np.testing.assert_allclose(masses @ increments, 1, rtol=1e-9)
    first = np.exp(detector.run(rows[350:351]).log_statistic[0])
    assert first == pytest.approx(increments[350] @ detector.design.weights)


def coin_tosses(rng, count):
    """Each reading is 2 or -2."""
    sizes = rng.integers(1, 6, count)
    return np.column_stack([4 * rng.binomial(sizes, 0.5) / sizes - 2, sizes])


@pytest.mark.parametrize("mixture", [None, er.Tuned()])
@pytest.mark.parametrize("draw", [batches, coin_tosses])
def test_the_arl_holds(draw, mixture):
    assert_arl_holds(er.Detector(er.BatchMean(0, 2, 0.2), 100, mixture=mixture), IID(draw))


def test_the_command(tmp_path, capsys):
    rng = np.random.default_rng(0)
    rows = np.vstack([batches(rng, 60), batches(rng, 40, mean=1)])
    pd.DataFrame(rows, columns=["average", "n"]).to_csv(tmp_path / "days.csv", index=False)
    command = ["detect", str(tmp_path / "days.csv"), "--column", "average", "--fail-on-change"]
    command += ["--mean", "0", "--sigma", "2", "--min-change", "0.5", "--arl", "1e4"]
    assert main([*command, "--trials", "n", "--mixture", "tuned", "--json"]) == 3
    expected = er.Detector(er.BatchMean(0, 2, 0.5), 1e4, mixture=er.Tuned()).run(rows)
    answer = json.loads(capsys.readouterr().out)
    assert answer["detector"].startswith("BatchMean")
    assert 60 < answer["alarm_time"] == expected.alarm_time < 70
    assert main([*command, "--model", "batchmean"]) == 2
    assert "name it with --trials" in capsys.readouterr().err


def test_refusals_leave_the_state_alone_and_subgroups_are_pointed_here():
    detector = er.Detector(er.BatchMean(0, 2, 0.5))
    detector.update((0.3, 10))
    state = repr(detector.state())
    for bad in (0.3, 0), (0.3, 2.5), (np.inf, 3), (0.3, -1):
        with pytest.raises(ValueError, match="average and then its size"):
            detector.update(bad)
    assert repr(detector.state()) == state
    subgroups = pd.DataFrame(np.eye(5), columns=[f"x{i}" for i in range(1, 6)])
    for take in detector.run, er.Detector(er.SubGaussian(0, 2, 0.5)).run, er.detect:
        with pytest.raises(ValueError, match="BatchMean takes their average"):
            take(subgroups)
