"""Series that look like something else."""

import numpy as np
import pandas as pd
import pytest

import ereplica as er
from benchmarks.shapes import CHANGING, UNCHANGING
from benchmarks.soundness import outcomes
from ereplica.analysis.watching import successor


def test_rare_events_at_their_own_risks_are_steady():
    for seed in range(10, 16):
        rng = np.random.default_rng(seed)
        risk = (1 / (1 + np.exp(3.8 - 0.08 * rng.exponential(10, 600)))).clip(0, 0.9).round(4)
        cases = pd.DataFrame({"bad": (rng.random(600) < risk).astype(int), "risk": risk})
        found = er.detect(cases, "bad", exposure="risk")
        assert "steady" in found.heading and len(found.outliers) == 0
        np.testing.assert_allclose(found.fitted, cases["bad"].sum() / risk.sum(), rtol=0.02)


@pytest.mark.slow
def test_a_walk_of_heavy_tailed_steps_has_no_change_or_a_warning():
    runs = outcomes(UNCHANGING["walk of 250 Laplace steps"], 10)
    assert (runs["right"] + runs["a warning"] > 0).sum() >= 9


@pytest.mark.slow
def test_a_step_in_heavy_tailed_noise_is_not_called_a_drift():
    assert outcomes(CHANGING["step of 2 in t(4) noise"], 30)["a warning"].sum() <= 1


def test_a_monitor_knows_of_a_large_step_that_comes_soon_after_a_small_one():
    level = np.r_[np.repeat([100, 101.4], [500, 30]), np.linspace(107.4, 113, 35)]
    changes = er.detect(np.random.default_rng(0).normal(level)).changes.set_index("change_time")
    assert 530 < changes.loc[530, "alarm_time"] <= 540


def test_an_absent_day_does_not_stop_a_detector_from_following():
    days = pd.date_range("2031-01-06", periods=200).delete(90)
    sales = pd.Series(np.random.default_rng(0).normal(50 - 9 * (days.day_of_week > 4)), days)
    assert successor(er.detect(sales), 10_000).period == 7
