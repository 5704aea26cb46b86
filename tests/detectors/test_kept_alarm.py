"""An alarm's account outlasts its values, and a saved file."""

import json

import numpy as np
import pandas as pd
import pytest

import ereplica as er
from ereplica.observations.history import MOST_NUMBERS

NOISE = er.SubGaussian(0, 1, 1)
HOURS = pd.date_range("2024-01-01", periods=MOST_NUMBERS + 500, freq="h")
SERIES = pd.Series(np.random.default_rng(0).normal(2 * (np.arange(len(HOURS)) >= 100)), HOURS)


def reloaded(detector, folder, **options):
    detector.save(folder / "detector.json", **options)
    return type(detector).load(folder / "detector.json")


def told(result):
    intervals = result.change_interval(), result.change_interval(0.9, proven_only=True)
    return result.alarm_time, result.alarm, result.change_time, result.direction, intervals


@pytest.mark.parametrize("history", [True, False])
@pytest.mark.parametrize("build", [lambda: er.Detector(NOISE, 1e4), lambda: er.Exchangeable(1e4)])
def test_it_is_told_as_run_tells_it(build, history, tmp_path):
    detector, whole = build(), build().run(SERIES)
    detector.extend(SERIES[:150])
    for rest in SERIES[150:200], SERIES[200:]:
        assert told(detector.result) == told(whole)
        detector = reloaded(detector, tmp_path, history=history)
        later = detector.extend(rest)
    assert told(detector.result) == told(whole)
    assert detector.result._facts()["95% interval"] == whole._facts()["95% interval"]
    assert detector.result.after == pytest.approx(2, abs=0.5)
    assert later.alarm_time is None
    assert f"({whole.alarm}): the mean rose" in later.heading
    assert later.heading.endswith("No other will come without restart=True.")
    detector.result.figure()


def test_update_keeps_it_too():
    detector, values = er.Detector(NOISE, 1e4), SERIES.to_numpy()
    for value in values:
        detector.update(value)
    assert told(detector.result) == told(detector.run(values))


def test_the_streams_at_the_alarm_are_kept(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 500))).add_prefix("s")
    frame.loc[50:, "s7"] += 3
    detector = er.ManyStreams(NOISE, 1e4)
    for start in range(0, 120, 30):
        detector.extend(frame[start : start + 30])
        detector = reloaded(detector, tmp_path)
    result, whole = detector.result, detector.run(frame)
    assert (result.alarm_time, result.changed_at_alarm) == (whole.alarm_time, ["s7"])
    assert "the mean of s7 rose" in result.heading


@pytest.mark.parametrize("one_by_one", [False, True])
def test_labels_and_positions_are_those_of_run(one_by_one, tmp_path):
    values = np.repeat([0.0, 3.0], [30, 5])
    years = pd.Series(values, range(1900, 1935))
    detector = er.Detector(NOISE)
    detector.extend(years)
    assert detector.result.alarm == detector.run(years).alarm > 1900

    gappy = np.insert(values, [3, 3, 20, 34], np.nan)
    detector = er.Detector(NOISE, missing="skip")
    for part in gappy if one_by_one else np.split(gappy, [10]):
        detector.update(part) if one_by_one else detector.extend(part)
    for each in detector, reloaded(detector, tmp_path), reloaded(detector, tmp_path, history=False):
        assert each.result.alarm == detector.run(gappy).alarm == each.alarm_time + 2


@pytest.mark.parametrize(
    "spoil",
    [
        lambda state: state["history"]["path"].__setitem__(-1, 0.5),
        lambda state: state["alarm"].update(change_time=10**6),
        lambda state: state["alarm"]["shift"].update(direction="sideways"),
        lambda state: state["skipped"].update(recent=[[3, 2]]),
    ],
    ids=range(4),
)
def test_a_file_that_contradicts_itself_is_refused(spoil, tmp_path):
    detector, file = er.Detector(NOISE), tmp_path / "detector.json"
    detector.extend(SERIES[:150])
    detector.save(file)
    document = json.loads(file.read_text())
    spoil(document["state"])
    file.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="damaged"):
        er.Detector.load(file)
