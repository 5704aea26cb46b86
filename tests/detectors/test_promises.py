"""The rows of docs/promises.md, run small, against their floors."""

import pytest
from helpers import Z, one_quick

from benchmarks.promises import changes, false_alarms
from benchmarks.promises.floors import shortfalls

CHANGES = {f"{title}, {row.name}": row for title, rows in changes.CHANGES.items() for row in rows}
PROVEN = {
    f"{row.detector_name}, {row.data_name}": row for row in false_alarms.QUIET if row.is_proven
}
# One or two values raise these alarms, and cannot tell a level from a spread, or 10% from 30%.
KNOWN_SHORT = {
    "`SubGaussian(0, 1, 1)`, the sd times 2.5": ["wrong way"],
    "`Bernoulli(0.01, 0.01)`, from 1% to 30%, after 1,000": ["size"],
}
MOST_DOUBTS = 0.06


@pytest.mark.parametrize("name", one_quick(CHANGES))
def test_what_is_told_of_an_alarm(name):
    runs = changes.outcomes(CHANGES[name], 120)
    assert len(runs) > 50
    assert set(shortfalls(CHANGES[name], runs, Z)) <= set(KNOWN_SHORT.get(name, []))
    assert runs["wrong way later"].mean() <= 0.03 + Z * runs["wrong way later"].sem()
    assert runs["right way"].mean() >= 0.75 or CHANGES[name].draw is not changes.normal
    if CHANGES[name].is_large:
        assert runs["doubt"].mean() <= MOST_DOUBTS + Z * runs["doubt"].sem()


@pytest.mark.parametrize("name", one_quick(PROVEN))
def test_false_alarms_and_doubts_on_sound_data(name):
    runs = false_alarms.outcomes(PROVEN[name], 100)
    bound = false_alarms.early_bound(PROVEN[name].detector)
    assert runs["length"].mean() + Z * runs["length"].sem() >= false_alarms.ARL
    assert runs["early"].mean() <= bound + Z * runs["early"].sem()
    assert runs["needless doubt"].mean() <= MOST_DOUBTS + Z * runs["needless doubt"].sem()
