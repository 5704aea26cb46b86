import copy
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import WINS, assert_same_path, feed
from scipy import stats

import ereplica as er

FIXTURES = Path(__file__).parents[1] / "release" / "saved"
FEW = er.Bernoulli(0.4, 0.2, 0.2)
RATIO = er.LikelihoodRatio(stats.bernoulli(p=0.4), stats.rv_discrete(values=([0, 1], [0.3, 0.7])))
# The fixtures hold these after 500 games. They stand for released files: never remake them.
DETECTORS = {
    "bernoulli": lambda: er.Detector(WINS),
    "adaptive": lambda: er.Detector(
        er.Bounded((0.3, 0.45), 0, 1, 0.1, direction="both"),
        200,
        "cusum",
        er.Adaptive(),
        restart=True,
    ),
    "own_mixture": lambda: er.Detector(
        er.Poisson(0.8, 0.1, direction="decrease"), mixture=er.Mixture([0.1, 0.5]), log_threshold=90
    ),
    "subgaussian": lambda: er.Detector(er.SubGaussian(0.4, 0.5, 0.2), missing="skip"),
    "heavy_tailed": lambda: er.Detector(er.HeavyTailed(0.4, 0.5, 0.2, 0.01)),
    "unknown_mean": lambda: er.UnknownMean(0, 1, 0.25, arl=1e10),
    "conformal": lambda: er.Conformal(200, seed=5, restart=True),
    "two_sample": lambda: er.TwoSample(),
    "independence": lambda: er.Independence(seed=2),
    "symmetry": lambda: er.Symmetry(),
    "log_concavity": lambda: er.LogConcavity(),
    "unknown_variance": lambda: er.UnknownVariance(0.4),
    "streams": lambda: er.ManyStreams({"a": WINS, 2: FEW}, mixture=er.Adaptive(), missing="skip"),
    "test": lambda: er.SequentialTest(FEW),
    "general": lambda: er.GeneralDetector(er.SequentialTest(FEW), max_live=3, every=2),
    "lifetime": lambda: er.LifetimeDetector(er.SequentialTest(FEW), max_live=3),
    "lorden": lambda: er.Lorden(er.SequentialTest(FEW), max_live=3),
    "average": lambda: er.Average([er.Detector(FEW), er.Detector(RATIO)], [0.2, 0.8]),
    "minimum": lambda: er.Minimum([er.Detector(FEW), er.Detector(er.Bounded(0.2, 0, 0.5, 0.1))]),
    "exchangeable": lambda: er.Exchangeable(200, period=3, restart=True),
    "reference": lambda: er.Exchangeable(200, 2, reference=[0, 0, 1] * 9, restart=True),
    "batch_mean": lambda: er.Detector(er.BatchMean(0.4, 0.5, 0.2), mixture=er.Tuned()),
    "regression": lambda: er.Regression(200, period=3, lags=1, restart=True),
    "unknown_rate": lambda: er.UnknownRate(),
    "binomial": lambda: er.Detector(er.Binomial(0.45, 0.1, 0.12)),
    "rate_ratio": lambda: er.Detector(er.RateRatio(1.5, 2, "both")),
    "odds_ratio": lambda: er.Detector(er.OddsRatio(2, 3), restart=True),
    "tuned": lambda: er.Detector(WINS, 1e9, mixture=er.Tuned()),
    "tuned_restarting": lambda: er.Detector(WINS, mixture=er.Tuned(), restart=True),
    "tuned_bounded": lambda: er.Detector(er.Bounded(0.4, 0, 1, 0.1), mixture=er.Tuned(False)),
    "glr": lambda: er.rivals.GLR(log_threshold=6),
    "normal_glr": lambda: er.rivals.NormalGLR(0.4, 0.5, log_threshold=6),
    "poisson_glr": lambda: er.rivals.PoissonGLR(0.4, log_threshold=6),
    "page_hinkley": lambda: er.rivals.PageHinkley(0.05, log_threshold=20),
    "adwin": lambda: er.rivals.ADWIN(log_threshold=5),
}


def stream(name, games):
    wins, points = games["win"].to_numpy(), games[["points_for", "points_against"]].to_numpy()
    if name == "streams":
        return np.column_stack([wins, np.where(points[:, 0] % 3, wins[::-1], np.nan)])
    if name in ("binomial", "batch_mean"):
        return np.column_stack([wins, points[:, 0] % 2 + 1])
    if name in ("rate_ratio", "odds_ratio"):
        return np.column_stack([wins, points[:, 0] / 250])
    if name in ("two_sample", "independence", "regression"):
        return points
    return np.sin(points @ [1, 0.01]) if name in ("symmetry", "log_concavity") else wins


def assert_goes_on(resumed, name, xs, cut):
    whole = DETECTORS[name]()
    expected = whole.extend(xs).log_statistic[cut:]
    assert_same_path(feed(copy.deepcopy(resumed), xs[cut:]), expected)
    assert_same_path(resumed.extend(xs[cut:]).log_statistic, expected)
    assert (repr(resumed), resumed.alarm_times) == (repr(whole), whole.alarm_times)


@pytest.mark.parametrize("name", DETECTORS)
def test_resumes_as_if_uninterrupted(name, games, tmp_path):
    xs = stream(name, games)
    alarm = DETECTORS[name]().run(xs).alarm_time or 300
    for cut in 0, 7, alarm:
        detector = DETECTORS[name]()
        detector.extend(xs[:cut])
        detector.save(tmp_path / "d.json")
        loaded = type(detector).load(tmp_path / "d.json")
        assert (loaded.drift_detected, loaded.log_statistic) == (
            detector.drift_detected,
            detector.log_statistic,
        )
        loaded.save(tmp_path / "again.json")
        assert (tmp_path / "again.json").read_text() == (tmp_path / "d.json").read_text()
        for resumed in loaded, pickle.loads(pickle.dumps(detector)), copy.deepcopy(detector):
            assert_goes_on(resumed, name, xs[: cut + 45], cut)
        assert detector.n == cut


@pytest.mark.parametrize("name", DETECTORS)
def test_version_1_files_open(name, games):
    loaded = type(DETECTORS[name]()).load(FIXTURES / f"v1_{name}.json")
    assert_goes_on(loaded, name, stream(name, games), 500)


def test_a_state_far_beyond_floats_survives(tmp_path):
    detector = er.Detector(WINS)
    detector.extend(np.ones(100_000))
    detector.save(tmp_path / "d.json")
    losses = np.zeros(200_000)
    resumed = er.Detector.load(tmp_path / "d.json").extend(losses)
    assert_same_path(resumed.log_statistic, detector.extend(losses).log_statistic)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.update(version=3), "newer"),
        (lambda d: d.update(version="1"), "damaged"),
        (lambda d: d.pop("format"), "not a saved"),
        (lambda d: d.update(detector="UnknownMean"), "UnknownMean"),
        (lambda d: d.pop("state"), "'state' is missing"),
        (lambda d: d["settings"].pop("arl"), "'arl' is missing"),
        (lambda d: d["settings"]["model"].update(type="os.system"), "unknown"),
        (lambda d: d["settings"]["model"].update(mean=0.3), "lambdas"),
        (lambda d: d["state"].update(n=-1), "damaged"),
        (lambda d: d["state"].update(alarm_times=[900]), "past n"),
        (lambda d: d["state"].update(statistic=None), "damaged"),
        (lambda d: d["state"]["statistic"]["mantissas"].pop(), "damaged"),
        (lambda d: d["state"]["statistic"].update(mantissas=[np.nan] * 70), "mantissa"),
    ],
)
def test_spoilt_files(spoil, message, tmp_path):
    document = json.loads((FIXTURES / "v1_bernoulli.json").read_text())
    spoil(document)
    (tmp_path / "d.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=message):
        er.Detector.load(tmp_path / "d.json")


def edited(name, path, change):
    document = json.loads((FIXTURES / f"v1_{name}.json").read_text())
    *parents, last = [int(key) if key.isdecimal() else key for key in path.split()]
    holder = document["state"]
    for key in parents:
        holder = holder[key]
    holder[last] = change(holder[last])
    return json.dumps(document)


IMPOSSIBLE = [
    ("unknown_rate", "statistic totals 0", lambda count: 1000),
    ("unknown_rate", "statistic totals 0", lambda count: count + 0.5),
    ("unknown_rate", "statistic totals 2", lambda rows: rows + 1),
    ("unknown_rate", "statistic products 0 0", lambda product: 1e200),
    ("unknown_rate", "layout", lambda layout: [3]),
    ("bernoulli", "alarm_times", lambda times: [*times, 499]),
    ("bernoulli", "alarm_times", lambda times: []),
    ("bernoulli", "drift_detected", lambda _: True),
    ("bernoulli", "statistic exponents 3", lambda exponent: exponent + 40),
    ("tuned", "statistic mantissas 0", lambda mantissa: 1e12),
    ("unknown_mean", "statistic cells", lambda cells: [*cells, cells[0]]),
    ("unknown_mean", "statistic cells 0 1", lambda peak: 700),
    ("streams", "statistic counts 0", lambda count: 900),
    ("streams", "statistic latest 1", lambda log: log + 1),
    ("streams", "names", lambda names: ["a", "a"]),
    ("minimum", "statistic 0 seen", lambda seen: 3),
    ("two_sample", "statistic increments past", lambda past: past[:4]),
    ("symmetry", "statistic increments squares 0", lambda square: -1),
    ("independence", "statistic increments means 0", lambda mean: "nan"),
    ("log_concavity", "statistic 0 1 rows", lambda rows: rows[:-1]),
    ("unknown_variance", "statistic 0 1 seen n", lambda n: 10_000),
    ("unknown_variance", "statistic 0 1 log_prediction", lambda log: 1e4),
    ("general", "statistic 0 0", lambda start: start + 1),
    ("glr", "statistic corners 1", lambda wins: 1000),
    ("page_hinkley", "statistic n", lambda n: 2),
    ("adwin", "statistic sums 9", lambda total: 1000),
]


@pytest.mark.parametrize(("name", "path", "change"), IMPOSSIBLE)
def test_a_state_that_could_not_have_arisen_is_refused(name, path, change, tmp_path):
    (tmp_path / "d.json").write_text(edited(name, path, change))
    with pytest.raises(ValueError, match="damaged"):
        type(DETECTORS[name]()).load(tmp_path / "d.json")


@pytest.mark.parametrize(
    "name",
    [name for name in DETECTORS if name not in ("glr", "normal_glr", "poisson_glr", "adwin")],
)
def test_a_statistic_that_its_bets_contradict_is_refused(name, tmp_path):
    lowered = edited(name, "log_statistic", lambda log: log - 0.01 if isinstance(log, float) else 0)
    (tmp_path / "d.json").write_text(lowered)
    with pytest.raises(ValueError, match="damaged"):
        type(DETECTORS[name]()).load(tmp_path / "d.json")


def test_truncated_and_foreign_files(tmp_path):
    for content in (
        (FIXTURES / "v1_bernoulli.json").read_bytes()[:-9],
        b"",
        pickle.dumps(WINS),
        b"[]",
    ):
        (tmp_path / "d.json").write_bytes(content)
        with pytest.raises(ValueError, match="not a saved"):
            er.Detector.load(tmp_path / "d.json")


def test_a_failed_save_leaves_the_old_file_alone(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left")

    (tmp_path / "d.json").write_text("old")
    with pytest.raises(ValueError, match="your own functions"):
        er.Detector(er.Increment(np.negative)).save(tmp_path / "d.json")
    with pytest.raises(ValueError, match="pickle"):
        er.Conformal(score=abs).save(tmp_path / "d.json")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="space"):
        er.Detector(WINS).save(tmp_path / "d.json")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"d.json": "old"}


def test_a_subclass_is_saved_as_what_it_is_built_on(tmp_path):
    oracle = er.rivals.OracleCUSUM(0.5, 0.6)
    oracle.extend([1, 1, 0])
    oracle.save(tmp_path / "d.json")
    for kind in er.Detector, er.rivals.OracleCUSUM:
        assert kind.load(tmp_path / "d.json").log_statistic == oracle.log_statistic
