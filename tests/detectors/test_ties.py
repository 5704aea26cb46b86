"""A tie with the threshold, to rounding, is an alarm on every path."""

import numpy as np
import pytest
from helpers import QUIET, assert_agrees
from scipy.stats import binom

import ereplica as er
from ereplica.simulation import arl_curve, simulate_thresholds

LATTICE = binom(4, 0.5, loc=-1.75)


def cusum(**options):
    return er.Detector(er.SubGaussian(0, 1, 1, 1), rule="cusum", log_threshold=4, **options)


@pytest.mark.parametrize("restart", [False, True])
def test_run_update_and_a_saved_file_agree(restart, tmp_path):
    detector = cusum(restart=restart)
    assert detector.run([2.5, 2.5]).alarm_time == 2
    assert detector.run(np.append([2.5, 2.5], np.zeros(5000))).alarm_time == 2
    assert [detector.update(2.5), detector.update(2.5)] == [False, True]
    detector.save(tmp_path / "detector.json")
    assert er.Detector.load(tmp_path / "detector.json").alarm_time == 2
    assert cusum().run([2.5, 2.5 - 1e-6]).alarm_time is None


def test_simulate_and_exact_agree():
    exact = er.exact.run_lengths(cusum(), LATTICE).arl
    options = {"runs": 1000, "horizon": 10_000, **QUIET}
    assert_agrees(*er.simulate(cusum(), LATTICE, **options).arl, exact)
    assert_agrees(*simulate_thresholds(cusum(), [4, 5], LATTICE, **options)[0].arl, exact)
    curve = arl_curve(cusum(), LATTICE, top=4.5, **options).table
    assert_agrees(*curve.loc[4.0, ["arl", "arl_se"]], exact)


def test_a_rival_in_tiny_units_does_not_tie_with_everything():
    rival = er.rivals.PageHinkley(0, log_threshold=1e-11)
    assert rival.run(np.repeat([0, 1e-13, 1e-10], 5)).alarm_time == 11
