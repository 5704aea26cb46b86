import copy
import math

import numpy as np
import pytest
from helpers import QUIET, Z, assert_arl_holds, assert_same_path, bernoulli_logs, feed, one_quick

import ereplica as er
from benchmarks.tuning import CASES, EVENTS, SIGNUPS, worst
from ereplica.simulation import bernoulli, normal

COIN, GAUSSIAN = er.Bernoulli(0.5, 0.01, 0.49), er.SubGaussian(0, 1, 0.1, 5)


def tuned(model, arl=500, **options):
    return er.Detector(model, arl, mixture=er.Tuned(), **options)


@pytest.mark.parametrize(
    ("detector", "law", "before", "limits"),
    [
        (tuned(COIN), bernoulli, 0.5, {0.55: 164, 0.6: 80, 0.7: 34, 0.8: 19.7, 0.9: 13.2}),
        (tuned(GAUSSIAN, 1000), normal, 0, {0.25: 86, 0.5: 34, 1: 12.6, 2: 4.6}),
    ],
    ids=["coin", "normal"],
)
@pytest.mark.slow
def test_worst_delays(detector, law, before, limits):
    for after, limit in limits.items():
        delay = worst(detector, law(before), law(after), 1500, (0, 200))
        assert delay.value - 2 * delay.se <= limit


def test_it_is_the_recursion_from_its_head_start():
    xs = np.random.default_rng(0).random(300) < 0.6
    detector = tuned(COIN, log_threshold=50)
    design, wealth, path = detector.design, detector.design.starts, []
    for increments in np.exp(bernoulli_logs(xs, design.lambdas, 0.5)):
        wealth = (wealth + 1) * increments
        path.append(math.log(design.weights @ wealth))
    assert_same_path(detector.run(xs).log_statistic, path)
    assert detector.head_start == pytest.approx(design.weights @ design.starts)
    assert tuned(COIN).log_threshold == math.log(500 + detector.head_start)


@pytest.mark.parametrize("direction", ["increase", "decrease"])
@pytest.mark.parametrize("mixture", [er.Tuned(), er.Tuned(False)], ids=str)
def test_the_boosted_step_is_fair_for_the_whole_class(direction, mixture):
    """At every state met: E min(M_n, threshold) <= M_(n-1) + 1, with equality at the edge."""
    blank = er.Detector(er.Bernoulli(0.3, 0.05, direction=direction), 30, mixture=mixture)
    goal, rng, boosts = math.exp(blank.log_threshold), np.random.default_rng(0), 0
    chances = np.linspace(0.3, 0 if direction == "increase" else 1, 5)
    for _ in range(25):
        detector, wealth = blank.fresh(), blank.head_start
        while not detector.alarm_times:
            twins = copy.deepcopy(detector), copy.deepcopy(detector)
            after = [math.exp(feed(twin, [x])[0]) for x, twin in enumerate(twins)]
            means = (1 - chances) * min(after[0], goal) + chances * min(after[1], goal)
            assert means.max() <= (wealth + 1) * (1 + 1e-12)
            assert means[0] == pytest.approx(min(wealth + 1, goal))
            boosts += max(after) > goal
            x = int(rng.random() < 0.3)
            detector, wealth = twins[x], after[x]
    assert boosts > 25


def test_the_boosted_arl_is_the_promise_and_no_more():
    arl = er.simulate(tuned(COIN, 100), bernoulli(0.5), runs=20_000, **QUIET).arl
    assert 100 - Z * arl.se <= arl.value <= 101 + Z * arl.se


@pytest.mark.parametrize("direction", one_quick(["both", "increase", "decrease"]))
@pytest.mark.parametrize(
    ("model", "law"),
    [
        (lambda d: er.Binomial(0.05, 0.002, direction=d), SIGNUPS(0.05)),
        (lambda d: er.RateRatio(1.05, direction=d), EVENTS(1)),
        (lambda d: er.OddsRatio(1.2, direction=d), CASES(1)),
        (lambda d: er.HeavyTailed(0, 1, 0.2, direction=d), normal()),
    ],
    ids=["Binomial", "RateRatio", "OddsRatio", "HeavyTailed"],
)
def test_arl_of_the_other_models(model, law, direction):
    assert_arl_holds(tuned(model(direction), 100), law)


@pytest.mark.parametrize("head_start", [True, False])
def test_the_early_bound_is_stated_and_kept(head_start):
    detector = er.Detector(COIN, 100, mixture=er.Tuned(head_start))
    r, times = detector.head_start, er.simulate(detector, bernoulli(0.5), runs=4000, **QUIET).times
    assert (r > 0) == head_start == ("(t + " in detector.guarantee)
    assert "at least 100 observations" in detector.guarantee
    for t in 5, 20, 50:
        assert np.mean(times <= t) <= (t + r) / (100 + r)
    result = detector.run([1] * 30)
    assert f"at most {(result.alarm_time + r) / (100 + r):.3g}" in repr(result)


def test_a_restart_has_the_head_start_again():
    times = tuned(COIN, restart=True).run([1] * 60).alarm_times
    assert len(set(np.diff([0, *times]))) == 1


def test_combinations_allow_for_the_head_starts_and_do_not_boost():
    members = [tuned(COIN, 100), tuned(er.Bernoulli(0.5, 0.2), 100)]
    starts, xs = [member.head_start for member in members], np.arange(99) % 3 > 0
    average, streams = er.Average(members), er.ManyStreams(COIN, 100, mixture=er.Tuned())
    for detector, r in (
        (average, np.mean(starts)),
        (er.Minimum(members), max(starts)),
        (streams, starts[0]),
    ):
        assert detector.log_threshold == pytest.approx(math.log(100 + r))
        assert "(t + " in detector.guarantee
    paths = [np.exp(m.clone({"log_threshold": 99}).run(xs).log_statistic) for m in members]
    assert_same_path(average.run(xs).log_statistic, np.log(np.mean(paths, axis=0)))
    assert_same_path(streams.run(xs).log_statistic, np.log(paths[0]))
    assert_arl_holds(average, bernoulli(0.5), runs=1000)


def test_a_threshold_below_the_head_start_is_refused():
    with pytest.raises(ValueError, match="head start"):
        tuned(COIN, log_threshold=1)
