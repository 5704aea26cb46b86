"""Calls that are nearly right work, or get an error that says what to do."""

import joblib
import numpy as np
import pytest
from helpers import QUIET, WINS
from scipy import stats

import ereplica as er
from ereplica import files
from ereplica.simulation import IID, bernoulli, normal


def test_rows_of_numbers_are_sent_to_the_general_detector():
    with pytest.raises(ValueError, match="GeneralDetector"):
        er.LikelihoodRatio(stats.multivariate_normal([0, 0]), stats.multivariate_normal([1, 1]))
    with pytest.raises(ValueError, match="GeneralDetector"):
        er.Detector(er.Increment(lambda x: x[:, 0])).run(np.ones((5, 2)))


def test_the_bounds_take_our_own_samplers():
    model = er.SubGaussian(0, 1, 0.5)
    assert er.bounds.divergence(model, normal(1)) == pytest.approx(0.5)
    detector = er.Detector(WINS)
    expected = er.bounds.delay_bound(detector, stats.bernoulli(0.7))
    assert er.bounds.delay_bound(detector, bernoulli(0.7)) == expected
    with pytest.raises(ValueError, match="whose law is not known"):
        er.bounds.divergence(model, IID(lambda rng, n: rng.random(n)))


def test_wrong_arguments_are_value_errors():
    with pytest.raises(ValueError, match="calibrate must list names"):
        er.compare({"a": er.Detector(WINS)}, bernoulli(0.4), bernoulli(0.9), calibrate=True)
    for kind in ValueError, TypeError:
        with pytest.raises(kind, match="'foo' is not one of the arguments: arl"):
            er.Exchangeable().clone({"foo": 1})


def test_a_backend_that_cannot_stream_is_named():
    options = QUIET | {"workers": 2, "runs": 600}
    with joblib.parallel_config("multiprocessing"), pytest.raises(ValueError, match="default back"):
        er.simulate(er.Detector(WINS, 20), bernoulli(0.49), **options)


def test_a_daily_monitor_counts_all_its_days():
    detector = er.Detector(er.Poisson(4, 1))
    first = detector.extend([4])
    assert (first.heading, first.doubts) == ("No alarm in 1 observation.", [])
    detector.extend([4] * 99)
    assert detector.extend([4]).heading == "No alarm in 101 observations."


def test_a_draft_is_never_open_to_more_users_than_its_file(tmp_path, monkeypatch):
    target, seen = tmp_path / "a.json", []
    target.touch(0o600)

    def look(_):
        seen.extend(path for path in tmp_path.rglob("*") if path.is_file() and path != target)
        assert all(not path.parent.stat().st_mode & 0o077 for path in seen)

    monkeypatch.setattr(files.os, "fsync", look)
    files.write_atomically(target, b"data")
    assert len(seen) == 1
    assert (target.stat().st_mode & 0o777, target.read_bytes()) == (0o600, b"data")
    assert list(tmp_path.iterdir()) == [target]
