"""Which way, by how much, since when, and whether to believe it."""

import math

import numpy as np
import pytest
from examples import EXAMPLES
from helpers import Z, one_quick
from scipy import stats

import ereplica as er
from ereplica.detectors.after_alarm.start_tests import backward_peaks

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
    intervals = [result.change_interval(level, proven_only=True) or (-1, -1) for result in results]
    covered = [first <= nu <= last for (first, last), nu in zip(intervals, starts, strict=True)]
    assert len(covered) > 50
    assert np.mean(covered) >= level - Z * math.sqrt(level * (1 - level) / len(covered))


@pytest.mark.parametrize("name", one_quick(EDGES))
def test_the_proven_dates_cover_at_the_edge(name):
    """The low ARL and level make the bound nearly tight."""
    model, draw, before, after = EDGES[name]
    detector = er.Detector(model, 400)
    runs = (detector.run(draw(RNG(seed), levels(before, after, 200))) for seed in range(120))
    true = [result for result in runs if (result.alarm_time or 0) > NU]
    assert_covers(true, [NU] * len(true), 0.7)
    assert {result.direction for result in true[:20]} - {None} == {
        "increase" if after > before else "decrease"
    }
    befores = [result.before for result in true[:40] if result.direction]
    assert len(befores) >= 30 and np.median(befores) == pytest.approx(before, abs=0.2)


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
def test_the_bets_against_a_change_are_fair_after_it(name):
    model, draw, _, after = EDGES[name]
    side = list(model.sides().values())[-1]
    turned, rows = side.turned(draw(RNG(0), np.full(40_000, float(after))).astype(float))
    assert turned.direction != side.direction
    lambdas = np.array([turned.changes.psi.best_lambda(turned.changes.delta_low)])
    increments = np.exp(turned.log_increments(rows, lambdas))
    assert increments.mean() <= 1 + Z * increments.std() / math.sqrt(len(increments))


def test_the_linear_peaks_lie_between_the_best_bets_and_the_mixtures():
    logs, weights = RNG(0).normal(size=(40, 3)), np.array([0.5, 0.3, 0.2])
    for t, peak in enumerate(backward_peaks(logs, weights)):
        sums = np.vstack([np.zeros(3), logs[:t][::-1].cumsum(axis=0)]) + np.log(weights)
        assert sums.max() - 1e-9 <= peak <= np.logaddexp.reduce(sums, axis=1).max() + 1e-9


@pytest.mark.parametrize("head_start", [0, 150])
def test_with_one_bet_the_proven_dates_are_those_of_the_definition(head_start):
    """Simulated coverage has slack, in which a threshold that is too low could hide."""
    ratio = er.Detector(er.LikelihoodRatio(stats.norm(0), stats.norm(1)), 200)
    ratio = ratio.clone({"head_start": head_start})
    for seed in range(40):
        values = normal(RNG(seed), levels(0, 1))
        logs = values[: ratio.run(values).alarm_time] - 0.5
        kept = []
        for t in range(len(logs)):
            peak = max([0, *logs[:t][::-1].cumsum(), *(-logs[t:]).cumsum()])
            survival = 1 - (t + head_start) / (200 + head_start) if t else 1
            if math.exp(peak) * survival * 0.495 * 0.1 < 1:
                kept.append(t)
        found = ratio.run(values).change_interval(0.9, proven_only=True)
        assert found == (kept[0], kept[-1])


def test_later_values_never_narrow_it():
    detector = er.Detector(er.SubGaussian(0, 1, 0.5), 1e4)
    for seed in range(10):
        values = normal(RNG(seed), np.repeat([0, 0.5, 2], [100, 40, 200]))
        whole = detector.run(values)
        at_alarm = detector.run(values[: whole.alarm_time])
        assert whole.change_time == at_alarm.change_time
        for only in False, True:
            assert whole.change_interval(0.9, only) == at_alarm.change_interval(0.9, only)


def test_the_conditions_of_the_proof_are_told_and_it_ends_with_the_proven_arl():
    cusum = er.Detector(er.SubGaussian(0, 1, 1, 1), rule="cusum", log_threshold=4.39)
    assert "independent, and after the change they keep to the model, with the mean at least 1" in (
        str(cusum.run([0] * 30 + [10] * 5))
    )
    late = cusum.run([0] * 300 + [10] * 5)
    assert (late.change_interval(), late.change_interval(proven_only=True)) == ((300, 300), None)
    assert late._facts()["95% interval"].endswith("approximate")


def test_with_no_proof_the_interval_is_approximate():
    own = er.Detector(er.Increment(lambda x: x - 0.5)).run([0] * 50 + [3] * 5)
    assert (own.change_interval(), own.change_interval(proven_only=True)) == ((50, 50), None)
    timid = er.Mixture([1.0], [1.0])
    small = er.Detector(er.SubGaussian(0, 1, 3), 1e6, mixture=timid).run([0.7] * 200)
    assert small.change_interval(0.5, proven_only=True) is None
    assert "no date fits" in small._record.alarm().interval(0.5).basis
    assert er.Exchangeable().run([1, 2, 3]).change_interval() is None


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_alarm_can_be_told_and_kept(name):
    detector, data = EXAMPLES[name]
    result = detector.run(data)
    facts = result._facts()
    assert facts.get("Could be chance", "if").startswith(("if", "even if"))
    for level in 0.01, 0.95:
        first, last = result.change_interval(level)
        assert first <= result.change_time <= last < result.alarm_time
    assert result.direction in (None, "increase", "decrease")
    assert "nan" not in result.heading and "inf" not in result.heading


@pytest.mark.parametrize(
    ("detector", "values", "words"),
    [
        (
            er.Detector(er.Binomial(0.05, 0.02)),
            [(2, 40)] * 50 + [(8, 40)] * 50,
            "the share of successes rose from about 5% to about 20%",
        ),
        (
            er.Exchangeable(),
            [*RNG(0).normal(20, 1, 100), *[20] * 50],
            "the standard deviation fell from about 0.97 to about 0.",
        ),
        (
            er.Detector(er.Bernoulli(1e-4, 1e-4), mixture=er.Tuned()),
            np.zeros(2000),
            "but the data show no change",
        ),
        (er.Regression(), [0] * 70 + [2.5] * 30, "rose from an expected 0 to about 2.5."),
        (er.Detector(er.OddsRatio(2)), [(1, 0.2)] * 10, "rose from an expected 1 to about 76."),
        (er.Detector(er.SubGaussian(0, 1, 1)), [2, 1, 3, 2] * 9, "from an expected 0 to about 2."),
        (er.Exchangeable(), 1e300 * np.repeat([1, -1], 60), "fell from about 1e+300"),
    ],
    ids=range(7),
)
def test_sizes_are_true_and_readable(detector, values, words):
    result = detector.run(values)
    assert words in result.heading
    assert "Too few values (0)" not in str(result)


def test_a_step_on_a_trend_is_measured_from_the_trend():
    days = np.arange(400)
    fall = er.Regression(1e4).run(RNG(0).normal(days - 6.0 * (days >= 300)))
    assert fall.direction == "decrease" and fall.after - fall.before == pytest.approx(-6, abs=0.6)


def test_an_outage_that_has_ended_keeps_its_size_and_each_alarm_has_its_way():
    values = RNG(0).normal(np.repeat([0, 10, 0], [200, 40, 200]))
    result = er.Exchangeable(8000, restart=True).run(values)
    assert result.after == pytest.approx(10, abs=0.5)
    assert result._facts()["Changed again"] == "about observation 241"
    assert "[decrease, began about 241]: the mean fell" in str(result)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    "detector", [er.Detector(er.Bernoulli(0.01, 0.01), 40_000), er.Exchangeable(40_000)], ids=type
)
def test_a_staircase_of_rare_errors_is_a_few_percent(detector, seed):
    result = detector.run(RNG(seed).random(2000) < np.repeat([0.01, 0.02, 0.04, 0.08], 500))
    first, last = result.change_interval()
    assert first <= result.change_time <= last
    assert 0.02 < result.after < 0.15


def test_a_long_wait_is_dated_in_blocks_that_hold_the_start():
    values = RNG(0).normal(np.repeat([0, 0.03], 100_000))
    result = er.Detector(er.SubGaussian(0, 1, 0.02), 1e12).run(values)
    first, last = result._record.alarm().posterior.interval(0.99)
    assert result.alarm_time > 120_000 and first <= 100_000 <= last < first + 60_000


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
