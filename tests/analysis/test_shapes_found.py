"""How often `detect` is right on simulated series. benchmarks.soundness has the precise figures."""

import math

import numpy as np
import pytest
from helpers import Z
from scipy import stats

import ereplica as er
from benchmarks.shapes import CHANGING, PROVEN, UNCHANGING, ar
from benchmarks.soundness import outcomes

SHAPES = PROVEN | UNCHANGING | CHANGING
# Shapes that cannot be told from others so often. docs/detect.md says why.
FLOORS = {"step of 0.5 sd": 0.5, "walk of 0.3 sd a row, under noise": 0.7}


def fewest(share, runs):
    """The count that a true `share` falls below as seldom as Z standard errors do."""
    return stats.binom.ppf(stats.norm.cdf(-Z), runs, share)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_the_right_number_of_changes(name):
    slow = any(word in name for word in ("floods", "patterns"))
    runs = 6 if slow else 20
    floor = 0.95 if name in PROVEN else FLOORS.get(name, 0.85)
    assert outcomes(SHAPES[name], runs)["found"].sum() >= fewest(floor, runs)


@pytest.mark.parametrize("name", ["step of 1 sd", "step of 2 sd in AR(0.6)"])
@pytest.mark.slow
def test_intervals_have_their_level(name):
    covered = outcomes(SHAPES[name], 100)["interval covers"].dropna()
    assert covered.mean() >= 0.95 - Z * math.sqrt(0.95 * 0.05 / len(covered))


def test_overdispersion_is_no_change():
    """The gate rejects one rate in most of these, and only the fit can say why."""
    found = outcomes(UNCHANGING["overdispersed sign-ups"], 60)["found"]
    assert found.sum() >= fewest(0.95, 60)


def test_a_huge_step_in_autocorrelated_noise_hides_no_small_one():
    rows = np.arange(400)
    values = ar(np.random.default_rng(0), 0.9, 400) + 1000 * (rows >= 100) + 6 * (rows >= 300)
    assert er.detect(values).changes["change_time"].tolist() == [100, 300]


def test_recurring_bursts_are_outliers_and_one_alone_is_two_changes():
    values = np.random.default_rng(0).normal(np.repeat([100, 110], 500))
    values[200:205] -= 30
    assert er.detect(values).changes["change_time"].tolist() == [200, 205, 500]
    values[np.r_[350:355, 800:805]] -= 30
    found = er.detect(values)
    assert found.changes["change_time"].tolist() == [500]
    assert found.outliers.tolist() == np.r_[200:205, 350:355, 800:805].tolist()


def test_rain_that_falls_more_often():
    rng = np.random.default_rng(0)
    rain = (rng.random(1500) < np.repeat([0.15, 0.4], [900, 600])) * rng.gamma(0.7, 8, 1500)
    (change,) = er.detect(rain).changes.itertuples()
    assert change.earliest <= 900 <= change.latest and change.after > 2 * change.before


def test_a_long_series_with_many_changes():
    values = np.random.default_rng(0).normal(2.0 * (np.arange(60_000) // 2500 % 2)) + 20
    starts = er.detect(values).changes["change_time"].tolist()
    assert starts == pytest.approx(range(2500, 60_000, 2500), abs=8)
