"""A live monitor answers as `run` does."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_path

import ereplica as er
from ereplica.observations.history import MOST_NUMBERS

DAYS = pd.date_range("2031-01-06", periods=400, tz="Europe/Paris", name="day")
STEP = pd.Series(np.random.default_rng(0).normal(np.repeat([0, 1.5], [300, 100])), DAYS)
BUILDS = {
    "model": lambda **more: er.Detector(er.SubGaussian(0, 1, 0.5), 8000, **more),
    "ranks": lambda **more: er.Exchangeable(8000, 7, **more),
    "regression": lambda **more: er.Regression(8000, period=7, **more),
}
every_build = pytest.mark.parametrize("build", BUILDS.values(), ids=BUILDS)


@every_build
@pytest.mark.parametrize("restart", [False, True])
def test_weeks_and_saved_files_give_the_words_of_one_run(build, restart, tmp_path):
    series = STEP.drop(DAYS[[50, 290]])
    detector = build(restart=restart)
    for start in range(0, len(series), 7):
        result = detector.extend(series.iloc[start : start + 7])
        if result.alarm_time and len(detector.alarm_times) == len(result.alarm_times):
            assert str(result) == str(build(restart=restart).run(series.iloc[: start + 7]))
        if start % 70 == 0:
            detector.save(tmp_path / "detector.json")
            detector = type(detector).load(tmp_path / "detector.json")
    whole = build(restart=restart).run(series)
    assert abs(whole.change_time - 298) < 10
    assert str(detector.result) == str(pickle.loads(pickle.dumps(detector)).result) == str(whole)
    pd.testing.assert_series_equal(
        detector.result.log_statistic, whole.log_statistic, check_freq=False
    )


@every_build
def test_update_after_a_dated_start(build, tmp_path):
    detector = build()
    detector.extend(STEP[:200].tz_localize(None))
    next(value for value in STEP[200:] if detector.update(value))
    detector.save(tmp_path / "detector.json")
    whole = build().run(STEP[: detector.n].to_numpy())
    for result in detector.result, type(detector).load(tmp_path / "detector.json").result:
        assert (result.change_time, result.alarm) == (whole.change_time, whole.alarm)
        assert (result.change_interval(), result.after) == (whole.change_interval(), whole.after)
        assert result.label(200) == DAYS[199].tz_localize(None)
        assert_same_path(result.log_statistic, whole.log_statistic)


def test_the_plot_of_one_value_has_the_path_that_led_to_it():
    detector = BUILDS["model"]()
    result = next(r for r in (detector.extend(STEP[i : i + 1]) for i in range(400)) if r.alarm)
    ax = result.figure().axes[1]
    assert len(ax.lines[0].get_xdata()) == result.alarm_time
    assert "its 95% interval" in ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize("width", [1, 4])
def test_what_is_held_is_bounded(width):
    model = er.SubGaussian(0, 1, 1)
    detector = er.Detector(model, 1e12) if width == 1 else er.ManyStreams(model, 1e12)
    rows = np.random.default_rng(0).normal(size=(3 * MOST_NUMBERS // width, width)).squeeze()
    for part in np.array_split(rows[:-150], 100):
        detector.extend(part)
    for row in rows[-150:]:
        detector.update(row)
    assert (
        sum(piece.data.values.size for piece in detector._memory.history.pieces())
        <= 2 * MOST_NUMBERS
    )
    held = detector.result.log_statistic
    assert len(held) == MOST_NUMBERS // width
    assert_same_path(held, detector.run(rows).log_statistic[-len(held) :])


def test_a_long_stream_still_has_a_short_interval():
    values = np.random.default_rng(0).normal(np.repeat([0, 1], [3 * MOST_NUMBERS, 60]))
    detector = er.Detector(er.SubGaussian(0, 1, 1), 1e7)
    for value in values:
        detector.update(value)
    assert detector.result.change_interval() == detector.run(values).change_interval()
    assert "perhaps before" not in str(detector.result)


@every_build
def test_a_file_with_no_history_says_that_the_change_may_be_older(build, tmp_path):
    file, alarm = tmp_path / "detector.json", build().run(STEP).alarm_time
    detector = build()
    detector.extend(STEP[: alarm - 2])
    detector.save(file, history=False)
    assert "history" not in json.loads(file.read_text())["state"]
    loaded = type(detector).load(file)
    assert loaded.result.heading == f"No alarm in {alarm - 2} observations."
    result = loaded.extend(STEP[alarm - 2 :])
    assert result.alarm_time == alarm and result.change_time is None
    assert f"perhaps before observation {alarm - 1}" in str(result)
    assert (result.change_interval() or (0,))[0] == 0


@pytest.mark.parametrize(
    "labels",
    [
        pd.period_range("2020", periods=3, freq="W"),
        pd.timedelta_range(0, periods=3, freq="250ms"),
        pd.Index(["a", "$b$", "<c>"]),
        pd.Index([1999, 2000, 2001], name="year"),
    ],
)
def test_labels_survive_a_saved_file(labels, tmp_path):
    detector = er.Exchangeable()
    detector.extend(pd.Series([3, 1, 4], labels))
    detector.save(tmp_path / "detector.json")
    loaded = er.Exchangeable.load(tmp_path / "detector.json")
    assert loaded.result.log_statistic.index.equals(labels)


@pytest.mark.parametrize(("key", "value"), [("values", [1, 7]), ("path", [0.0]), ("labelled", [1])])
def test_a_damaged_history_is_refused(key, value, tmp_path):
    file = tmp_path / "detector.json"
    detector = er.Detector(er.Bernoulli(0.5, 0.1))
    detector.extend([1, 0])
    detector.save(file)
    document = json.loads(file.read_text())
    document["state"]["history"][key] = value
    file.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="damaged"):
        er.Detector.load(file)


def test_streams_keep_their_names_in_a_saved_history(tmp_path):
    detector = er.ManyStreams(er.SubGaussian(0, 1, 1))
    assert "No alarm in 0" in str(detector.result)
    detector.extend(pd.DataFrame({"a": [0] * 9, "b": [3] * 9}))
    detector.save(tmp_path / "detector.json")
    assert er.ManyStreams.load(tmp_path / "detector.json").result.changed_at_alarm == ["b"]
