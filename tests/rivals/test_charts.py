"""The classical charts, against their definitions and the run lengths of R's spc 0.6.7."""

import numpy as np
import pytest
from helpers import QUIET, assert_agrees, assert_same_path

import ereplica as er
from ereplica.rivals import CUSUM, EWMA, NormalGLR, Shewhart
from ereplica.simulation import normal

# A chart, its ARL, and its zero-state and steady-state delays for a shift of 1.
PUBLISHED = {
    "CUSUM": (CUSUM(0, 1), 335.3675776, 8.38320213, 7.721861622),
    "two-sided CUSUM": (CUSUM(0, 1, direction="both"), 167.6837888, 8.38313187, None),
    "EWMA": (EWMA(0, 1), 499.5795501, 10.33066516, 10.11948612),
    "one-sided EWMA": (EWMA(0, 1, 0.1, "increase", 2.5), 273.7806145, 8.631241582, None),
    "Shewhart": (Shewhart(0, 1), 370.3983473, 43.89468172, 43.89468172),
}
SCORES = np.random.default_rng(0).normal(np.repeat([0, 1, -1], 1000))


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_run_lengths(name):
    chart, arl, early, late = PUBLISHED[name]
    options = {"runs": 10_000, **QUIET}
    assert_agrees(*er.simulate(chart, normal(), **options).arl, arl)
    assert_agrees(*er.simulate(chart, normal(), normal(1), **options).delay, early)
    if late:
        assert_agrees(
            *er.simulate(chart, normal(), normal(1), change_at=100, **options).delay, late
        )


def one_side(kind, scores, is_held):
    sums, level = [], 0.0
    for z in scores:
        level = {CUSUM: level + z - 0.3, EWMA: 0.8 * level + 0.2 * z, Shewhart: z}[kind]
        level = max(level, 0) if is_held else level
        sums.append(level)
    return np.array(sums) / (np.sqrt(0.2 / 1.8) if kind is EWMA else 1)


@pytest.mark.parametrize("direction", ["increase", "decrease", "both"])
@pytest.mark.parametrize(("kind", "settings"), [(CUSUM, [0.3]), (EWMA, [0.2]), (Shewhart, [])])
def test_the_textbook_recursion(kind, settings, direction):
    is_held = kind is CUSUM or (kind is EWMA and direction != "both")
    up, down = (one_side(kind, sign * SCORES, is_held) for sign in (1, -1))
    expected = {"increase": up, "decrease": down, "both": np.maximum(up, down)}[direction]
    result = kind(10, 2, *settings, direction).run(10 + 2 * SCORES)
    assert_same_path(result.log_statistic, expected)
    assert "nothing; find a threshold" in str(result)


def test_the_glr_looks_either_way():
    def path(direction, sign=1):
        return NormalGLR(0, 1, direction, log_threshold=5).run(sign * SCORES).log_statistic

    assert_same_path(path("decrease"), path("increase", -1))
    assert_same_path(path("both"), np.maximum(path("increase"), path("decrease")))


@pytest.mark.parametrize(
    ("name", "kind", "value"),
    [("k", CUSUM, -1), ("weight", EWMA, 0), ("weight", EWMA, 1.5), ("direction", Shewhart, "up")],
)
def test_a_bad_setting_is_named(name, kind, value):
    with pytest.raises(ValueError, match=name):
        kind(0, 1, **{name: value})
