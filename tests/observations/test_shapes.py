from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from helpers import PLUS_MINUS, WINS, assert_same_path, feed

import ereplica as er

XS = [1, 0, 1, 1, 0, 1]


@pytest.mark.parametrize(
    "make",
    [
        tuple,
        iter,
        lambda xs: [bool(x) for x in xs],
        lambda xs: [Decimal(x) for x in xs],
        lambda xs: np.repeat(xs, 2)[::2],
        *(lambda xs, t=t: np.array(xs, dtype=t) for t in ["?", "u1", "f4", ">f8", "O"]),
        *(
            lambda xs, t=t: pd.Series(xs, dtype=t)
            for t in ["Int64", "boolean", "Float32", "category"]
        ),
    ],
)
def test_containers(make):
    expected = er.Detector(WINS).run(np.array(XS, dtype=float)).log_statistic
    assert_same_path(er.Detector(WINS).run(make(XS)).log_statistic, expected)
    assert_same_path(feed(er.Detector(WINS), make(XS)), expected)


@pytest.mark.parametrize("empty", [[], np.array([]), pd.Series([], dtype="Int64"), pd.Series()])
def test_empty_input(empty):
    result = er.Detector(WINS).run(empty)
    assert (result.alarm, result.alarm_time, result.change_time) == (None, None, None)
    assert len(result.log_statistic) == 0
    assert "No alarm" in result._repr_html_()


@pytest.mark.parametrize(
    ("model", "bad", "message"),
    [
        (WINS, [1, np.nan], "position 1.* missing"),
        (WINS, [1, None], "position 1.* missing"),
        (WINS, pd.Series([True, None], ["a", "b"], "boolean"), "label b.* missing"),
        (WINS, np.ma.array([1, 1], mask=[0, 1]), "position 1.* missing"),
        (WINS, [1, 0.5], "0.5 at position 1.*only 0 and 1"),
        (WINS, [1, "1"], "'1' at position 1 is not a number"),
        (WINS, [1j], "not a number"),
        (WINS, pd.date_range("2020", periods=2), "not a number"),
        (WINS, [[1, 0], [0, 1]], r"shape \(2, 2\)"),
        (WINS, [[1, 0], [0]], "differ in shape"),
        (WINS, 1, "call update"),
        (WINS, {0, 1}, "in order"),
        (PLUS_MINUS, [0, np.inf], "inf at position 1"),
        (PLUS_MINUS, [10**400], "inf at position 0"),
        (PLUS_MINUS, [0] * 20_000 + [90], "90 at position 20000.*upper=80"),
    ],
)
def test_bad_data_is_refused_and_nothing_is_lost(model, bad, message):
    detector = er.Detector(model)
    detector.extend(XS[:3])
    with pytest.raises(ValueError, match=message):
        detector.extend(bad)
    assert detector.n == 3
    assert_same_path(detector.extend(XS[3:]).log_statistic, detector.run(XS).log_statistic[3:])


@pytest.mark.parametrize("bad", [np.nan, None, pd.NA, np.inf, 2, -1, 0.5, "1", [1], np.ones(2)])
def test_update_refuses_and_nothing_is_lost(bad):
    detector = er.Detector(WINS)
    feed(detector, XS[:3])
    with pytest.raises(ValueError, match=r"position 0|shape"):
        detector.update(bad)
    assert_same_path(feed(detector, XS[3:]), detector.run(XS).log_statistic[3:])
    assert detector.n == 6


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: er.Bernoulli(0, 0.1), "mean"),
        (lambda: er.Bernoulli("0.5", 0.1), "mean"),
        (lambda: er.Bernoulli(0.5, 0), "min_change"),
        (lambda: er.Bernoulli(0.5, 0.5), "min_change"),
        (lambda: er.Bernoulli(0.5, 0.2, 0.1), "max_change"),
        (lambda: er.Bernoulli(0.5, 0.2, 0.6), "max_change"),
        (lambda: er.Bernoulli(0.5, 0.1, direction="up"), "direction"),
        (lambda: er.Bernoulli((0.6, 0.5), 0.1, direction="both"), "pair"),
        (lambda: er.Bounded(0, 1, -1, 0.1), "lower"),
        (lambda: er.Bounded(0, -1, np.inf, 0.1), "upper"),
        (lambda: er.Bounded(2, 0, 1, 0.1), "mean"),
        (lambda: er.Bounded(0.5, 0, 1, 0.6), "min_change"),
        (lambda: er.Bounded(0.5, 0, 1, 0.1, "linear"), "increment"),
        (lambda: er.Detector(WINS, arl=0.001), "arl"),
        (lambda: er.Detector(WINS, arl=np.nan), "arl"),
        (lambda: er.Detector(WINS, rule="max"), "rule"),
        (lambda: er.Detector(WINS, missing="drop"), "missing"),
        (lambda: er.Detector(WINS, restart="no"), "restart"),
        (lambda: er.Detector(WINS, log_threshold=np.inf), "log_threshold"),
        (lambda: er.Detector(WINS, mixture="adaptive"), "mixture"),
        (lambda: er.Detector(er.Bernoulli), "model"),
        (lambda: er.Mixture([1, 2], [0.5, 0.6]), "sum to 1"),
        (lambda: er.Mixture([1, 2], [1]), "2 weights"),
        (lambda: er.Detector(PLUS_MINUS, mixture=er.Mixture([1.5])), "lambda"),
        (lambda: er.Detector(WINS, mixture=er.Mixture([-1])), "lambda"),
        (lambda: er.Adaptive(r=1), "r must"),
        (lambda: er.Adaptive(m=0.5), "m must"),
    ],
)
def test_impossible_parameters(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_result_does_not_follow_later_edits_of_the_input(games):
    xs = games["win"].to_numpy(dtype=float, copy=True)
    result = er.Detector(WINS).run(xs)
    xs[:] = 0
    assert result.change_time == er.Detector(WINS).run(games["win"]).change_time
