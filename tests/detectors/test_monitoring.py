"""Restarts, missing values, the estimated change, and what the user is shown."""

import re

import numpy as np
import pytest
from helpers import PLUS_MINUS, WINS, assert_same_path, feed

import ereplica as er


def test_a_later_call_dates_the_change_as_one_call_does(games):
    detector = er.Detector(WINS)
    detector.extend(games["win"][:360])
    result = detector.extend(games["win"][360:])
    assert (result.alarm_time, result.alarm) == (371, games.index[370])
    assert result.change_time == er.Detector(WINS).run(games["win"]).change_time < 371
    assert "No new alarm" in repr(detector.extend([1]))


@pytest.mark.parametrize("mixture", [None, er.Adaptive()])
@pytest.mark.parametrize("direction", ["increase", "both"])
def test_restart_is_a_fresh_detector_after_each_alarm(mixture, direction):
    xs = np.random.default_rng(0).random(3000) < np.repeat([0.5, 0.8], 1500)
    model, expected = er.Bernoulli(0.5, 0.1, direction=direction), [0]
    while wait := er.Detector(model, mixture=mixture).run(xs[expected[-1] :]).alarm_time:
        expected.append(expected[-1] + wait)
    assert er.Detector(model, mixture=mixture, restart=True).run(xs).alarm_times == expected[1:]
    assert len(expected) > 20


def test_without_restart_there_is_one_alarm(games):
    detector = er.Detector(WINS)
    flags = [(detector.update(x), detector.drift_detected) for x in games["win"]]
    assert flags == [(n == 371, n == 371) for n in range(1, 641)]
    detector.reset()
    assert (detector.n, detector.alarm_time, detector.log_statistic) == (0, None, -np.inf)


def test_skipping_missing_values(games):
    gappy = games["win"].astype("Int64").mask(np.arange(640) % 50 == 0)
    result, clean = (
        er.Detector(WINS, missing="skip").run(gappy),
        er.Detector(WINS).run(gappy.dropna()),
    )
    assert (result.alarm, result.alarm_time, result.skipped) == (clean.alarm, clean.alarm_time, 13)
    assert result.log_statistic.index.equals(games.index)
    assert_same_path(result.log_statistic[gappy.notna()], clean.log_statistic)
    assert_same_path(feed(er.Detector(WINS, missing="skip"), gappy), result.log_statistic)
    with pytest.raises(ValueError, match="inf"):
        er.Detector(WINS, missing="skip").run([None, np.inf])


def test_a_detector_states_its_terms():
    detector = er.Detector(er.Bounded(5, 0, 10, 1, direction="decrease"), arl=2000)
    for text in repr(detector), detector._repr_html_().replace("&lt;", "<"):
        for words in "a decrease", "from 0 to 10", "at least 5", "P(false alarm by t) <= t / 2,000":
            assert words in text


def test_an_alarm_that_chance_explains_says_so():
    assert "to be expected" in repr(er.Detector(PLUS_MINUS, 99.5).run([-1] * 200))


@pytest.mark.parametrize(
    ("detector", "xs", "words"),
    [
        (er.UnknownMean(0, 1, 0.02), np.repeat([0.05, 0.07], 60), "could not have found"),
        (
            er.Detector(er.Bounded(0.05, 0, 1, 0.001), 1e6),
            np.full(90, 0.05),
            "could not have found",
        ),
        (er.Detector(er.Bernoulli(0.5, 0.1), 1e4), np.arange(400) % 2, "need [0-9]+ of the 400"),
        (er.Detector(er.SubGaussian(0, 1, 1)), np.repeat([0, -2], 60), 'direction="decrease"'),
        (er.Detector(er.RateRatio(2), 1e4), [(2, 10)] * 50, 'direction="decrease"'),
    ],
    ids=range(5),
)
def test_no_alarm_says_when_it_means_little(detector, xs, words):
    assert re.search(words, repr(detector.run(xs)))


def test_a_silence_that_means_something_is_left_plain():
    assert er.Detector(er.SubGaussian(0, 1, 1)).run(np.zeros(200)).doubts == []
