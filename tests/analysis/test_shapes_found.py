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
FIRST_SEED = 10_000  # beyond those of the docs' tables
RUNS = 20
# Shapes that cannot be told from others so often. docs/detect.md says why.
FLOORS = {"step of 0.5 sd": 0.5, "line that rises 1 sd": 0.8, "floods that die away": 0.75}
DRIFTS = "walk of 0.3 sd a row, under noise", "walk with AR(0.8) steps", "walk of 250 Laplace steps"


def fewest(share, runs):
    """The count that a true `share` falls below as seldom as Z standard errors do."""
    return stats.binom.ppf(stats.norm.cdf(-Z), runs, share)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.slow
def test_the_right_number_of_changes(name):
    """A drift may have changes listed, but then with a warning."""
    runs = 2 * RUNS if name == "step of 0.5 sd" else RUNS
    table = outcomes(SHAPES[name], runs, FIRST_SEED)
    right = np.maximum(table["found"], table["a warning"] * (name in DRIFTS))
    least = fewest(0.95 if name in PROVEN else FLOORS.get(name, 0.9), runs)
    assert least >= runs / 5  # or the test could hardly fail
    assert right.sum() >= least


@pytest.mark.parametrize("name", ["step of 1 sd", "step of 2 sd in AR(0.6)"])
@pytest.mark.slow
def test_intervals_have_their_level(name):
    covered = outcomes(SHAPES[name], 100, FIRST_SEED)["interval covers"].dropna()
    assert covered.mean() >= 0.95 - Z * math.sqrt(0.95 * 0.05 / len(covered))


@pytest.mark.slow
def test_overdispersion_is_no_change():
    """The gate rejects one rate in most of these, and only the fit can say why."""
    found = outcomes(UNCHANGING["overdispersed sign-ups"], 60, FIRST_SEED)["found"]
    assert found.sum() >= fewest(0.95, 60)


@pytest.mark.parametrize(("large", "starts"), [(30, [100, 300]), (1000, [100])])
def test_a_step_is_left_out_only_if_it_is_tiny_beside_another(large, starts):
    rows = np.arange(400)
    values = ar(np.random.default_rng(0), 0.9, 400) + large * (rows >= 100) + 6 * (rows >= 300)
    assert er.detect(values).changes["change_time"].tolist() == starts


@pytest.mark.slow
@pytest.mark.parametrize(("size", "length"), [(1000, 5), (100_000, 30)])
def test_a_brief_outage_is_two_changes_however_long_the_series(size, length):
    values = np.random.default_rng(0).normal(100, 1, size)
    values[201 : 201 + length] -= 30
    assert er.detect(values).changes["change_time"].tolist() == [201, 201 + length]


@pytest.mark.slow
@pytest.mark.parametrize(("before", "after"), [(1, 6), (0, 1)])
def test_a_noisy_stretch_is_a_change_of_spread_and_not_many_of_level(before, after):
    rng, sigmas = np.random.default_rng(0), np.repeat([before, after], [250, 50])
    kinds = [er.detect(rng.normal(5, sigmas)).changes["kind"].tolist() for _ in range(20)]
    assert kinds.count(["spread"]) >= fewest(0.9, 20)


@pytest.mark.slow
def test_rare_events_are_not_each_a_change():
    rng, rows = np.random.default_rng(0), np.arange(500)
    quiet = [er.detect(rng.random(300) < 0.02) for _ in range(20)]
    assert sum(not found.warnings for found in quiet) >= fewest(0.9, 20)
    rising = [er.detect(rng.random(500) < np.where(rows < 400, 0.01, 0.3)) for _ in range(20)]
    assert sum(len(found.changes) == 1 for found in rising) >= fewest(0.9, 20)


def test_rain_that_falls_more_often():
    rng = np.random.default_rng(0)
    rain = (rng.random(1500) < np.repeat([0.15, 0.4], [900, 600])) * rng.gamma(0.7, 8, 1500)
    (change,) = er.detect(rain).changes.itertuples()
    assert change.earliest <= 900 <= change.latest and change.after > 2 * change.before


@pytest.mark.slow
def test_a_long_series_with_many_changes():
    values = np.random.default_rng(0).normal(2.0 * (np.arange(60_000) // 2500 % 2)) + 20
    starts = er.detect(values).changes["change_time"].tolist()
    assert starts == pytest.approx(range(2500, 60_000, 2500), abs=8)
