"""A state that a release saved on dated values goes on, and keeps its guarantee.

Each file holds the first values of its series, and under "goes_on" the path that the release gave
for the rest. They are released files: never remake them.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ereplica as er

SAVED = Path(__file__).parent / "saved"
SIZE = 130
DAYS = pd.date_range("2024-01-01", periods=SIZE)
HOURS = pd.date_range("2024-03-04", periods=8 * SIZE, freq="h", tz="America/New_York")
OFFICE = HOURS[(HOURS.day_of_week < 5) & HOURS.hour.isin(range(9, 17))][:SIZE]
CODES = pd.Index(DAYS.strftime("%Y%m%d").astype(int), name="date")
GAMES = er.load_cavaliers().index[:SIZE]
REFERENCE = pd.Series(np.cos(np.arange(30) ** 2), DAYS[:30] - pd.Timedelta(days=33))
GAPPY = DAYS.delete([5, 40, 110])
# The release, the detector, the labels, how many were saved, and the rise in a row.
STATES = {
    "games": ("2e7f9e5", lambda: er.Regression(1e4), GAMES, 100, 0.1),
    "codes": ("2e7f9e5", lambda: er.Regression(1e4, period=7), CODES, 50, 0),
    "office": ("2e7f9e5", lambda: er.Regression(1e4), OFFICE, 50, 0.2),
    "office_period": ("2e7f9e5", lambda: er.Exchangeable(1e4, 8), OFFICE, 50, 0),
    "summer_time": ("2e7f9e5", lambda: er.Regression(1e4, period=24), HOURS[50:180], 70, 2),
    "gaps": ("8f3935e", lambda: er.Regression(1e4, period=7, lags=1), GAPPY, 60, 0.1),
    "few_gaps": ("8f3935e", lambda: er.Exchangeable(1e4, 7), GAPPY, 12, 0),
    "few": ("8f3935e", lambda: er.Regression(1e4, period=7), DAYS, 4, 0.1),
    "uneven": ("8f3935e", lambda: er.Regression(1e4), GAMES, 100, 0),
    "closed": ("8f3935e", lambda: er.Regression(1e4, period=8), OFFICE.delete([20, 90]), 60, 0),
    "referred": ("8f3935e", lambda: er.Exchangeable(1e4, 7, reference=REFERENCE), GAPPY, 20, 0),
    "unused": ("8f3935e", lambda: er.Exchangeable(1e4, 7, reference=REFERENCE), GAPPY, 0, 0),
}
# Today's clocks allow for more trends than that release's did, so the path is not the same.
ON_NEW_CLOCKS = "games", "office", "summer_time", "gaps", "uneven", "closed"
ABSENT = [30, 31, 75, 90, 91, 92, 110]
# The release, the period, and all the steps of the clock on which a steep trend runs.
STEEP = {
    "rows": ("2e7f9e5", 1, GAMES),
    "days": ("8f3935e", 7, DAYS.tz_localize("Europe/Paris") + pd.DateOffset(days=10)),
    "weekdays": ("8f3935e", 5, pd.bdate_range("2024-01-01", periods=SIZE)),
    "working days": ("8f3935e", 1, pd.bdate_range("2024-01-03", periods=SIZE)),
    "months": ("8f3935e", 12, pd.date_range("2001-01-01", periods=SIZE, freq="MS")),
    "office hours": ("8f3935e", 8, OFFICE),
    "years": ("8f3935e", 1, pd.Index(range(1801, 1801 + SIZE), name="year")),
}


def steep_series(name):
    _, period, labels = STEEP[name]
    steps = np.arange(SIZE)
    if name == "office hours":  # that release's clock also counted the hours of weekends
        steps = 8 * np.asarray(labels.day_of_year) + np.asarray(labels.hour) - 9
    noise = np.random.default_rng(0).normal(size=SIZE)
    series = pd.Series(noise + 1000 * steps + 50 * (steps % period == 1), labels)
    return series if name == "rows" else series.drop(labels[ABSENT])


def series_of(name):
    _, _, labels, _, rise = STATES[name]
    rows = np.arange(len(labels))
    return pd.Series(np.sin(rows**2) + rise * rows, labels)


def file_of(name):
    return SAVED / f"dated_{STATES[name][0]}_{name}.json"


@pytest.mark.parametrize("name", STATES)
def test_it_goes_on(name, tmp_path):
    _, build, _, saved, _ = STATES[name]
    kind, rest = type(build()), series_of(name).iloc[saved:]
    expected = np.array(json.loads(file_of(name).read_text())["goes_on"], dtype=float)
    detector, paths = kind.load(file_of(name)), []
    for part in rest.iloc[:0], rest.iloc[:1], rest.iloc[1:20], rest.iloc[20:]:
        result = detector.extend(part)
        paths.append(result.log_statistic.to_numpy())
        detector.save(tmp_path / "again.json")
        detector = kind.load(tmp_path / "again.json")
    assert detector.alarm_time is None
    assert "at least 10,000" in str(result) or "with lags" in str(result)
    if name not in ON_NEW_CLOCKS:
        np.testing.assert_allclose(np.concatenate(paths), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", STEEP)
def test_a_steep_trend_goes_on_unseen_and_a_step_on_it_is_found(name):
    file = SAVED / f"steep_{STEEP[name][0]}_{name.replace(' ', '_')}.json"
    rest = steep_series(name).iloc[er.Regression.load(file).n :]
    assert er.Regression.load(file).extend(rest).alarm is None
    assert er.Regression.load(file).extend(rest + 8 * (np.arange(len(rest)) > 45)).alarm


def test_a_period_that_was_saved_by_row_goes_on_by_date():
    rest = series_of("codes").iloc[50:]
    detector = er.Regression.load(file_of("codes"))
    detector.extend(rest.drop(CODES[80]))
    rows_by_slot = detector.state()["statistic"]["fit"]["counts"]
    assert rows_by_slot == np.bincount(np.delete(np.arange(SIZE), 80) % 7).tolist()
    with pytest.raises(ValueError, match="a gap among values that were placed by row"):
        er.Regression.load(file_of("codes")).extend(rest.iloc[1:])


def test_rows_that_were_taken_are_passed_over():
    detector = er.Exchangeable.load(file_of("office_period"))
    assert detector.extend(series_of("office_period")).passed_over == 50


@pytest.mark.parametrize("kind", [er.Exchangeable, er.Regression])
def test_the_first_files_with_a_timeline(kind):
    hours = pd.date_range("2021-03-24", periods=4800, freq="h")
    labels = hours[hours.hour.isin(range(9, 16))][:240].tz_localize("Europe/Paris")
    values = np.sin(np.arange(240) ** 2)
    values[[30, 101, 102]] = np.nan
    loaded = kind.load(SAVED / f"v1_dated_{kind.__name__.lower()}.json")
    path = loaded.extend(pd.Series(values, labels).dropna().iloc[100:]).log_statistic
    by_step = kind(1e4, period=7, missing="skip").run(values).log_statistic[~np.isnan(values)]
    assert loaded.alarm_time is None
    if kind is er.Exchangeable:  # a trend is on new clocks
        np.testing.assert_allclose(path, by_step[100:], rtol=1e-9, atol=1e-9)
