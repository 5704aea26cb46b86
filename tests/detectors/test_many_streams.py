import math

import numpy as np
import pandas as pd
import pytest
from helpers import Z, assert_arl_holds, assert_same_path, feed
from scipy.special import logsumexp

import ereplica as er
from ereplica.detectors.many_streams import _flagged
from ereplica.simulation import IID

MODEL = er.SubGaussian(0, 1, 0.5)
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 30))).add_prefix("s")
FRAME.loc[300:, ["s3", "s17"]] += 1


def test_the_alarm_is_the_averages_and_names_follow():
    result = er.ManyStreams(MODEL, 1e6).run(FRAME)
    paths = [er.Detector(MODEL, 1e6).run(FRAME[name]).log_statistic for name in FRAME]
    assert_same_path(result.log_statistic, logsumexp(paths, axis=0) - math.log(30))
    assert 300 < result.alarm_time < 350
    assert result.changed == ["s3", "s17"]
    assert set(result.changed_at_alarm) <= {"s3", "s17"}
    assert "s3, s17" in repr(result)


def test_e_bh_takes_the_largest_passing_rank():
    # With K = 4 and alpha = 1/10, the ranks need 40, 20, 13.3 and 10.
    assert _flagged(list("abcd"), np.log([14, 1, 15, 30]), math.log(10)) == ["a", "c", "d"]
    assert _flagged(list("abcd"), np.log([13, 1, 15, 30]), math.log(10)) == []


@pytest.mark.parametrize("shared", [0, 0.7, 1])
def test_arl_and_share_of_wrong_names_with_dependent_streams(shared):
    def draw(rng, n):
        return shared * rng.normal(size=(n, 1)) + math.sqrt(1 - shared**2) * rng.normal(size=(n, 6))

    assert_arl_holds(er.ManyStreams(MODEL, 50), IID(draw), runs=200)
    rng, detector = np.random.default_rng(0), er.ManyStreams(MODEL, 200)
    named = [detector.run(draw(rng, 40) + (np.arange(6) < 3)).changed for _ in range(300)]
    wrong = [np.mean(np.array(names) >= 3) if names else 0 for names in named]
    assert np.mean(wrong) <= 40 / 200 + Z * np.std(wrong) / math.sqrt(300)
    assert np.mean([len(names) for names in named]) > 2.5


def test_columns_are_matched_by_name():
    detector = er.ManyStreams({"a": er.Bernoulli(0.5, 0.1), "b": MODEL})
    detector.extend(pd.DataFrame({"b": [-0.5] * 30, "a": [1] * 30}))
    detector.update({"b": 0.3, "a": 1})
    assert detector.changed == ["a"]
    with pytest.raises(ValueError, match=r"column 'a'.*only 0 and 1"):
        detector.update({"a": 0.3, "b": 1})
    with pytest.raises(ValueError, match="'b' differs"):
        detector.extend(pd.DataFrame({"a": [1]}))
    assert detector.n == 31


@pytest.mark.parametrize("model", [[MODEL, MODEL], {}, {"a": [MODEL]}])
def test_anything_but_models_is_refused(model):
    with pytest.raises(ValueError, match="a dict with one for each column"):
        er.ManyStreams(model)


def test_a_gap_pauses_its_own_stream_alone():
    frame = FRAME[["s3", "s4"]].copy()
    frame.loc[:389, "s4"], frame.loc[::7, "s3"] = np.nan, np.nan
    detector = er.ManyStreams(MODEL, 1e6, missing="skip")
    result = detector.run(frame)
    paths = [er.Detector(MODEL, 1e6, missing="skip").run(frame[n]).log_statistic for n in frame]
    assert_same_path(result.log_statistic, logsumexp(paths, axis=0) - math.log(2))
    assert_same_path(feed(detector, frame.to_dict("records")), result.log_statistic)
    assert result.changed == ["s3"]
    assert f"{frame.isna().sum().sum()} missing values" in repr(result)
