"""Which way, by how much, since when, and whether to believe it."""

import math

import numpy as np
import pytest
from examples import EXAMPLES
from helpers import Z, one_quick
from scipy import signal, stats

import ereplica as er
from benchmarks.after_alarm import CASES, outcomes
from ereplica.engine.start_tests import backward_peaks

RNG = np.random.default_rng
NU = 60


def levels(before, after, size=400):
    return np.repeat([before, after], [NU, size - NU]).astype(float)


def with_risks(rng, odds):
    risks = rng.uniform(0.1, 0.5, len(odds))
    return np.column_stack(
        [rng.random(len(odds)) < risks * odds / (1 - risks + risks * odds), risks]
    )


def with_sizes(draw):
    def rows(rng, means):
        sizes = rng.integers(1, 30, len(means))
        return np.column_stack([draw(rng, means, sizes), sizes])

    return rows


def coins(rng, chances):
    return rng.random(len(chances)) < chances


def normal(rng, means):
    return rng.normal(means)


TRIALS = with_sizes(lambda rng, chances, sizes: rng.binomial(sizes, chances))
EXPOSED = with_sizes(lambda rng, rates, sizes: rng.poisson(rates * sizes))
BATCHES = with_sizes(lambda rng, means, sizes: rng.normal(means, sizes**-0.5))
# Each change is exactly the smallest that the model watches for.
EDGES = {
    "up": (er.SubGaussian(0, 1, 1), normal, 0, 1),
    "either way": (er.SubGaussian((-1, 0), 1, 1, direction="both"), normal, -1, -2),
    "coins": (er.Bernoulli(0.6, 0.3, direction="decrease"), coins, 0.6, 0.3),
    "bounded": (er.Bounded(0.3, 0, 1, 0.3, "exponential"), coins, 0.3, 0.6),
    "counts": (er.Poisson(3, 1.5, direction="decrease"), lambda rng, x: rng.poisson(x), 3, 1.5),
    "heavy": (er.HeavyTailed(0, 1, 1), lambda rng, x: x + rng.standard_t(4, len(x)) / 2**0.5, 0, 1),
    "trials": (er.Binomial(0.2, 0.1), TRIALS, 0.2, 0.3),
    "batches": (er.BatchMean(0, 1, 0.25), BATCHES, 0, 0.25),
    "rates": (er.RateRatio(0.8, direction="decrease"), EXPOSED, 1, 0.8),
    "odds": (er.OddsRatio(4), with_risks, 1, 4),
    "laws": (er.LikelihoodRatio(stats.norm(0), [stats.norm(1), stats.norm(-1)]), normal, 0, 1),
}


def assert_covers(results, starts, level):
    intervals = [result.change_interval(level) or (-1, -1) for result in results]
    covered = [first <= nu <= last for (first, last), nu in zip(intervals, starts, strict=True)]
    assert len(covered) > 50
    assert np.mean(covered) >= level - Z * math.sqrt(level * (1 - level) / len(covered))


@pytest.mark.parametrize("name", one_quick(EDGES))
def test_the_interval_covers_at_the_edge(name):
    """The low ARL and level make the bound nearly tight, and the later values are used too."""
    model, draw, before, after = EDGES[name]
    detector = er.Detector(model, 400)
    runs = (detector.run(draw(RNG(seed), levels(before, after, 200))) for seed in range(120))
    true = [result for result in runs if (result.alarm_time or 0) > NU]
    assert_covers(true, [NU] * len(true), 0.7)
    assert {result.direction for result in true[:20]} == {
        "increase" if after > before else "decrease"
    }
    assert np.median([result.before for result in true[:40]]) == pytest.approx(before, abs=0.2)


@pytest.mark.slow
def test_it_covers_with_a_head_start_and_after_a_restart():
    detector = er.Detector(er.Bernoulli(0.3, 0.3), 400, mixture=er.Tuned(), restart=True)
    results, starts = [], []
    for seed in range(200):
        live = detector.fresh()
        next(value for value in [1] * 50 if live.update(value))
        origin, result = live.n, live.extend(coins(RNG(seed), levels(0.3, 0.6)))
        if result.alarm_time > origin + NU:
            results.append(result)
            starts.append(origin + NU)
            assert (result.change_interval() or (origin,))[0] >= origin
    assert_covers(results, starts, 0.7)


@pytest.mark.parametrize("name", [name for name in EDGES if name != "laws"])
def test_the_bets_against_a_change_are_fair_after_it_and_grow_with_the_limit(name):
    model, draw, _, after = EDGES[name]
    side = list(model.sides().values())[-1]
    values = draw(RNG(0), np.full(40_000, float(after))).astype(float)
    turned, rows = side.moved(side.least_change, values, turned=True)
    assert turned.direction != side.direction
    lambdas = np.array([turned.changes.psi.best_lambda(turned.changes.delta_low)])
    logs = turned.log_increments(rows, lambdas)
    assert np.exp(logs).mean() <= 1 + Z * np.exp(logs).std() / math.sqrt(len(logs))
    farther, rows = side.moved(1.2 * side.least_change, values, turned=True)
    assert (farther.log_increments(rows, lambdas) >= logs - 1e-12).all()


def test_the_linear_peaks_lie_between_the_best_bets_and_the_mixtures():
    logs, weights = RNG(0).normal(size=(40, 3)), np.array([0.5, 0.3, 0.2])
    for t, peak in enumerate(backward_peaks(logs, weights)):
        sums = np.vstack([np.zeros(3), logs[:t][::-1].cumsum(axis=0)]) + np.log(weights)
        assert sums.max() - 1e-9 <= peak <= np.logaddexp.reduce(sums, axis=1).max() + 1e-9


def test_with_one_bet_the_interval_is_that_of_the_definition():
    """Simulated coverage has slack, in which a threshold that is too low could hide."""
    ratio = er.Detector(er.LikelihoodRatio(stats.norm(0), stats.norm(1)), 200)
    for seed in range(20):
        values = normal(RNG(seed), levels(0, 1))
        logs = values[: ratio.run(values).alarm_time] - 0.5
        kept = []
        for t in range(len(logs)):
            peak = max([0, *logs[:t][::-1].cumsum(), *(-logs[t:]).cumsum()])
            if math.exp(peak) * (1 - t / 200) * 0.45 * 0.1 < 1:
                kept.append(t)
        assert ratio.run(logs + 0.5).change_interval(0.9) == (kept[0], kept[-1])


@pytest.mark.slow
def test_in_the_authors_setting_it_is_short():
    runs = outcomes(next(iter(CASES.values())), 600)
    assert runs["covers"].mean() >= 0.9
    assert runs["values in it"].mean() <= 16


def test_later_values_narrow_it_and_a_late_alarm_cannot():
    values = normal(RNG(1), np.repeat([0.0, 1.0], [200, 200]))
    detector = er.Detector(er.SubGaussian(0, 1, 0.25), 1e4)
    whole = detector.run(values)
    assert (
        detector.run(values[: whole.alarm_time]).change_interval()[0] < whole.change_interval()[0]
    )
    late = er.Detector(er.SubGaussian(0, 1, 3), 20).run([-3] * 50 + [9] * 3)
    assert late.change_interval() == (20, 50)  # a false alarm by then has no bound below 1


def test_no_interval_and_no_date_are_said():
    own = er.Detector(er.Increment(lambda x: x - 0.5)).run([0] * 5 + [3] * 5)
    assert own.change_interval() is None and "no sound interval" in str(own)
    small = er.Detector(er.SubGaussian(0, 1, 3), 1e6, mixture=er.Mixture([1.0], [1.0])).run(
        [0.7] * 200
    )
    assert small.change_interval(0.5) is None
    assert er.Exchangeable().run([1, 2, 3]).change_interval() is None


@pytest.mark.parametrize("name", one_quick(list(CASES)[3:]))
def test_the_approximate_interval_covers_and_sound_alarms_are_seldom_doubted(name):
    runs = outcomes(CASES[name], 100)
    assert runs["covers"].mean() >= 0.9 - Z * math.sqrt(0.9 * 0.1 / len(runs))
    assert runs["a doubt"].mean() <= 0.06 + Z * math.sqrt(0.06 * 0.94 / len(runs))


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_alarm_can_be_told_and_its_chance_is_a_condition(name):
    detector, data = EXAMPLES[name]
    facts = detector.run(data)._facts()
    assert "95% interval" in facts
    assert facts.get("Could be chance", "if").startswith(("if", "even if"))


def test_sizes_are_in_the_datas_own_terms():
    text = str(er.Detector(er.Binomial(0.05, 0.02)).run([(2, 40)] * 50 + [(8, 40)] * 9))
    assert "the share of successes rose from about 5% to about 20%" in text
    assert "overstate" in text and "confidence_sequence" in text
    wider = er.Exchangeable(1e4).run(RNG(0).normal(50, np.repeat([1, 5], 200)))
    assert wider.direction == "spread" and wider.before == pytest.approx(1, abs=0.2)
    assert wider.after > 3
    days = np.arange(400)
    fall = er.Regression(1e4).run(RNG(0).normal(days - 6.0 * (days >= 300)))
    assert fall.direction == "decrease" and fall.after - fall.before == pytest.approx(-6, abs=1.5)


def test_each_alarm_of_an_outage_has_its_way():
    values = RNG(0).normal(np.repeat([0, 10, 0], [200, 40, 200]))
    text = str(er.Exchangeable(8000, restart=True).run(values))
    assert (
        "[increase, began about 201]" in text
        and "[decrease, began about 241]; the mean fell" in text
    )


T = np.arange(400)
STEP = 30 * (T >= 150)
# The detector, data that break its assumption, what the doubt says, and what it advises.
BROKEN = {
    "trend": (er.Exchangeable, lambda rng: rng.normal(T / 20 + STEP), "trend", er.Regression),
    "season": (
        er.Exchangeable,
        lambda rng: rng.normal(2 * np.sin(2 * np.pi * T / 7) + STEP),
        "season of about 7",
        lambda arl: er.Exchangeable(arl, 7),
    ),
    "runs": (
        er.Regression,
        lambda rng: signal.lfilter([1], [1, -0.7], rng.normal(size=400)) + STEP,
        "lags=1",
        lambda arl: er.Regression(arl, lags=1),
    ),
    "clumps": (
        lambda arl: er.UnknownRate(arl, "poisson"),
        lambda rng: rng.negative_binomial(1.5, 1 / 3, 400) + STEP,
        "as much as Poisson ones do. Exchangeable",
        er.Exchangeable,
    ),
    "clumps under a model": (
        lambda arl: er.Detector(er.Poisson(3, 3), arl),
        lambda rng: rng.negative_binomial(1.5, 1 / 3, 400) + STEP,
        "as much as the model allows",
        er.Exchangeable,
    ),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_doubt_takes_the_place_of_the_chance_and_its_advice_works(name):
    build, draw, words, advised = BROKEN[name]
    series = [draw(RNG(seed)) for seed in range(10)]
    texts = [str(build(1e6).run(each)) for each in series]
    assert sum(words in text and "Could be chance" not in text for text in texts) >= 7
    results = [advised(1e6).run(each[:150]) for each in series]
    assert sum(not result.doubts and not result.alarm_time for result in results) >= 7


def test_too_few_values_to_check():
    result = er.Exchangeable(100).run([*RNG(0).normal(size=15), *RNG(1).normal(9, size=40)])
    assert "Too few values (15)" in result.doubts[0]


def test_silence_is_doubted_if_the_reference_holds_a_change():
    rng = RNG(0)
    usual, live = rng.poisson(3, 208), rng.poisson(np.repeat([3, 12, 3], [20, 6, 20]))
    assert er.Exchangeable(reference=usual).run(live[:20]).doubts == []
    assert er.Exchangeable(reference=usual).run(live).alarm_time <= 26
    usual[100:112] = rng.poisson(20, 12)
    assert "reference itself holds a change" in er.Exchangeable(reference=usual).run(live).doubts[0]


def test_silence_is_doubted_if_lags_hide_a_collapse():
    visitors = 1000 + signal.lfilter([30], [1, -0.6], RNG(0).normal(size=100))
    collapsed = visitors * np.interp(np.arange(100), [59, 79], [1, 0.06])
    detector = er.Regression(50_000, period=7, lags=1)
    assert detector.run(visitors).doubts == []
    detector.extend(collapsed[:50])
    assert "lags=0" in detector.extend(collapsed[50:]).doubts[0]
    assert detector.clone({"lags": 0}).run(collapsed).alarm_time < 80


@pytest.mark.filterwarnings("ignore:No one mean fits")
def test_a_confidence_sequence_for_successes_of_trials():
    misses = 0
    for seed in range(100):
        trials = RNG(seed).integers(0, 80, 30)
        band = er.confidence_sequence(
            RNG(seed + 100).binomial(trials, 0.08), trials=trials, level=0.8
        )
        misses += not ((band["lower"] <= 0.08) & (band["upper"] >= 0.08)).all()
    assert misses <= 20 + Z * 4
    flips = (RNG(0).random(40) < 0.3).astype(int)
    plain = er.confidence_sequence(flips, lower=0, upper=1)
    np.testing.assert_allclose(er.confidence_sequence(flips, trials=1), plain)
    with pytest.raises(ValueError, match="no more successes"):
        er.confidence_sequence([5], trials=[4])
