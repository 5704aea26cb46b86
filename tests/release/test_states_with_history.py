"""Files that 3cc149e wrote, with `state.dates` and `state.history`, for each kind of clock.

Each holds the first values of its series. "held" has what the release's `result` showed of those,
and "goes_on" the path that it gave for the rest. They are released files: never remake them.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_dated_states import CODES, DAYS, GAMES, GAPPY, HOURS, OFFICE, REFERENCE, SIZE

import ereplica as er

SAVED = Path(__file__).parent / "saved"
WEEKDAYS = pd.bdate_range("2024-01-01", periods=SIZE + 2).delete([30, 100])
MONTHS = pd.period_range("2001-03", periods=SIZE + 1, freq="M").delete(90)
MONTH_CODES = pd.Index(MONTHS.strftime("%Y%m").astype(int), name="date")
YEARS_AND_MONTHS = pd.MultiIndex.from_product(
    [range(2000, 2011), range(12)], names=["year", "month"]
)
NOISE = er.SubGaussian(0, 1, 1)
# The detector, or the earlier release's file that it was loaded from; the labels; how many were
# saved; and the rise in a row.
STATES = {
    "days": (lambda: er.Regression(1e4, period=7), GAPPY, 60, 0.1),
    "first_days": (lambda: er.Exchangeable(1e4, 7), DAYS.delete(40), 4, 0),
    "weekdays": (lambda: er.Regression(1e4, period=5), WEEKDAYS, 60, 0.3),
    "office": (lambda: er.Exchangeable(1e4, 8), OFFICE.delete([20, 90]), 60, 0),
    "summer_time": (lambda: er.Regression(1e4, period=24), HOURS[50:180], 70, 2),
    "day_codes": (lambda: er.Regression(1e4, period=7), CODES.delete([20, 90]), 60, 0.1),
    "month_codes": (lambda: er.Exchangeable(1e4, 12), MONTH_CODES, 60, 0),
    "periods": (lambda: er.Regression(1e4, period=12), MONTHS, 60, 0.1),
    "uneven_trend": (lambda: er.Regression(1e4), GAMES, 100, 0.1),
    "coarse": (lambda: er.Exchangeable(1e4, 12), YEARS_AND_MONTHS, 60, 0),
    "no_schedule": (lambda: er.Exchangeable(1e4, 10), GAMES, 60, 0),
    "repeated": (lambda: er.Exchangeable(1e4, 7), DAYS.insert(30, DAYS[30]), 60, 0),
    "referred": (lambda: er.Exchangeable(1e4, 7, reference=REFERENCE), GAPPY, 20, 0),
    "by_row": ("dated_2e7f9e5_office_period", OFFICE, 70, 0),
    "by_row_trend": ("dated_2e7f9e5_office", OFFICE, 70, 0.2),
    "by_schedule": ("dated_8f3935e_few_gaps", GAPPY, 30, 0),
    "by_schedule_trend": ("dated_8f3935e_gaps", GAPPY, 80, 0.1),
    "text": (lambda: er.Detector(NOISE, 1e4), DAYS.strftime("%d %b %Y"), 60, 0),
    "durations": (lambda: er.Detector(NOISE, 1e4), DAYS - DAYS[0], 60, 0),
    "alarmed": (lambda: er.Detector(NOISE, 1e4), DAYS.tz_localize("Asia/Tokyo"), 100, 0.03),
}
# Their trend ran on an earlier release's clock, which `test_dated_states` covers.
ON_FORMER_CLOCKS = "by_row_trend", "by_schedule_trend"


def series_of(name):
    _, labels, _, rise = STATES[name]
    rows = np.arange(len(labels))
    return pd.Series(np.sin(rows**2) + rise * rows, labels)


def opened(name):
    file = SAVED / f"held_3cc149e_{name}.json"
    document = json.loads(file.read_text())
    return getattr(er, document["detector"]).load(file), document


@pytest.mark.parametrize("name", STATES)
def test_the_history_opens_whole(name):
    detector, document = opened(name)
    result, held = detector.result, document["held"]
    np.testing.assert_allclose(result.log_statistic, np.array(held["path"], dtype=float))
    assert [str(label) for label in result.log_statistic.index] == held["labels"]
    assert (detector.n, detector.alarm_times) == (STATES[name][2], held["alarm_times"])


@pytest.mark.parametrize("name", STATES)
def test_it_goes_on_as_it_did(name, tmp_path):
    detector, document = opened(name)
    rest, paths = series_of(name).iloc[detector.n :], []
    for part in rest.iloc[:0], rest.iloc[:12], rest.iloc[12:]:
        paths.append(detector.extend(part).log_statistic.to_numpy())
        detector.save(tmp_path / "again.json")
        detector = type(detector).load(tmp_path / "again.json")
    expected = np.array(document["goes_on"], dtype=float)
    if name in ON_FORMER_CLOCKS:
        assert detector.alarm_time is None
    else:
        np.testing.assert_allclose(np.concatenate(paths), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", STATES)
def test_rows_that_it_has_taken_are_passed_over(name):
    detector, _ = opened(name)
    seen, series = detector.n, series_of(name)
    detector.extend(series.iloc[seen - 3 : seen + 2])
    assert detector.n == seen + 2


def test_a_guarantee_that_was_lost_stays_lost_until_a_reset():
    detector, _ = opened("no_schedule")
    assert "Call reset()" in detector.extend([0.1]).doubts[0]
    assert "at least 10,000" not in str(detector)
    detector.reset()
    assert "at least 10,000" in str(detector)
