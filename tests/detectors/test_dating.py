"""`change_time`: within 3 of a clear change, and exact for a step with no noise."""

import numpy as np
import pandas as pd
import pytest
from helpers import PLUS_MINUS, WINS
from scipy import stats

import ereplica as er

NU = 200
TIGHT = er.Bounded(50, 0, 100, 2)
MODELS = {
    "bounded": TIGHT,
    "bounded, exponential": er.Bounded(50, 0, 100, 2, "exponential"),
    "bounded, both ways": er.Bounded((48, 50), 0, 100, 2, direction="both"),
    "subgaussian, loose": er.SubGaussian(50, 20, 2),
    "subgaussian, timid": er.SubGaussian(50, 2, 0.1, 0.2),
    "heavy": er.HeavyTailed(50, 10, 2),
    "huber": er.HeavyTailed(50, 2, 2, 0.01),
    "poisson": er.Poisson(50, 2),
    "ratio": er.LikelihoodRatio(stats.norm(50, 2), stats.norm(60, 2)),
    "plug in": er.PlugIn(stats.norm(50, 2), lambda past: stats.norm(past.mean(), 2)),
    "own": er.Increment(lambda x: (x - 50) / 4 - (x - 50) ** 2 / 100),
}
DETECTORS = {name: er.Detector(model, 1e6) for name, model in MODELS.items()} | {
    "test": er.SequentialTest(TIGHT),
    "general": er.GeneralDetector(er.SequentialTest(TIGHT), 1e6, max_live=4),
    "average": er.Average([er.Detector(TIGHT, 1e6), er.Detector(MODELS["heavy"], 1e6)]),
    "minimum": er.Minimum([er.Detector(TIGHT, 1e6), er.Detector(MODELS["heavy"], 1e6)]),
    "unknown mean": er.UnknownMean(40, 70, 5, 1e6),
    "conformal": er.Conformal(1e6, seed=0),
    "streams": er.ManyStreams(TIGHT, 1e6),
}
STEP = np.repeat([50.0, 60.0], [NU, 150])


@pytest.mark.parametrize("name", DETECTORS)
def test_a_clear_change_and_a_clean_step(name):
    detector, rng = DETECTORS[name], np.random.default_rng(0)
    assert detector.run(STEP).change_time == NU
    runs = 1 if name == "plug in" else 9
    dates = [detector.run(rng.normal(STEP, 2).round()).change_time for _ in range(runs)]
    assert abs(np.median(dates) - NU) <= 3


@pytest.mark.parametrize(
    ("detector", "xs"),
    [
        (er.Detector(er.Bounded(0.4, 0, 1, 0.04, direction="decrease"), 1e4), 0.8 - STEP / 125),
        (er.Detector(er.Bernoulli(0.5, 0.01, 0.05), 1e4), STEP > 50),
        (er.Symmetry(1e4), STEP - 50),
        (er.TwoSample(1e4), (STEP, np.full(len(STEP), 50))),
    ],
    ids=range(4),
)
def test_other_clean_steps(detector, xs):
    assert detector.run(xs).change_time == NU


def test_a_rare_event_at_the_alarm_is_not_taken_for_the_whole_change():
    xs = np.append(np.arange(2000) % 100 == 0, np.arange(2000) % 20 == 0)
    assert 1900 < er.Detector(er.Bounded(0.01, 0, 1, 0.01), 1e6).run(xs).change_time <= 2000


def test_a_stream_with_gaps_is_dated_by_row():
    frame = pd.DataFrame({"a": 50.0, "b": np.where(np.arange(350) < 90, np.nan, STEP)})
    assert er.ManyStreams(TIGHT, 1e6, missing="skip").run(frame).change_time == NU


@pytest.mark.parametrize(("model", "column"), [(WINS, "win"), (PLUS_MINUS, "plus_minus")])
def test_the_cavaliers_may_have_turned_with_the_return(games, model, column):
    result = er.Detector(model).run(games[column])
    first, last = result.change_interval()
    assert games.index[first] < pd.Timestamp("2014-10") < games.index[last]
    since = games[column].iloc[result.change_time :]
    assert result.after == pytest.approx(since.mean(), abs=2 * since.sem())
