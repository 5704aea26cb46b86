import math

import numpy as np
import pytest
from helpers import QUIET, assert_agrees
from scipy import stats

import ereplica as er
from ereplica.simulation import arl_curve, bernoulli, simulate_thresholds

DETECTOR = er.Detector(er.Bernoulli(0.5, 0.1), arl=100)


def test_times_are_the_detectors_own_alarms(games):
    wins = games["win"].to_numpy()
    runs = er.simulate(DETECTOR, lambda rng, n: wins[:n], runs=3, horizon=640, **QUIET)
    assert runs.times.tolist() == [DETECTOR.run(wins).alarm_time] * 3


def test_an_alarm_at_nu_is_false_and_one_at_the_horizon_is_not_censored():
    first = DETECTOR.run([1] * 100).alarm_time
    ones = bernoulli(1)
    assert er.simulate(DETECTOR, ones, ones, change_at=first, **QUIET).false_alarm_rate == (1, 0)
    assert er.simulate(DETECTOR, ones, ones, change_at=first - 1, **QUIET).delay == (1, 0)
    assert er.simulate(DETECTOR, ones, horizon=first, **QUIET).censored == 0
    assert er.simulate(DETECTOR, ones, horizon=first - 1, **QUIET).censored == 1000


@pytest.mark.slow
def test_numbers_depend_on_the_seed_and_not_on_the_workers():
    def times(**options):
        return er.simulate(
            DETECTOR, stats.bernoulli(0.5), runs=600, progress=False, **options
        ).times

    assert np.array_equal(times(workers=1), times(workers=2))
    assert not np.array_equal(times(workers=1), times(workers=1, seed=1))


def test_censored_runs_never_pass_for_an_arl():
    runs = er.simulate(DETECTOR, bernoulli(0.5), horizon=100, **QUIET)
    assert 0 < runs.censored < 1000
    assert runs.capped_arl.value < 100
    assert "Capped ARL" in repr(runs)
    with pytest.raises(ValueError, match=f"{runs.censored} of 1000 runs had no alarm"):
        _ = runs.arl
    with pytest.raises(ValueError, match="horizon"):
        er.calibrate(DETECTOR, bernoulli(0.5), horizon=150, **QUIET)


def test_the_curve_equals_direct_simulation_on_the_same_streams():
    levels, options = [1.0, 3.333, 4.5], {"runs": 400, "horizon": 5000, **QUIET}
    table = arl_curve(DETECTOR, bernoulli(0.5), top=4.5, cap=60, **options).table
    for level, runs in zip(
        levels, simulate_thresholds(DETECTOR, levels, bernoulli(0.5), **options), strict=True
    ):
        assert tuple(table.loc[level, ["arl", "arl_se"]]) == pytest.approx(tuple(runs.arl))
        assert table.loc[level, "capped_arl"] == pytest.approx(np.minimum(runs.times, 60).mean())


def test_calibration_under_a_users_dependent_sampler():
    def sticky(rng, n):
        return np.repeat(rng.uniform(0, 0.8, n // 3 + 1), 3)[:n]

    model = er.Bounded(0.5, 0, 1, 0.1)
    found = er.calibrate(er.Detector(model, 100, "cusum"), sticky, runs=2000, **QUIET)
    tuned = er.Detector(model, 100, "cusum", log_threshold=found.log_threshold)
    assert found.log_threshold < math.log(100)
    assert_agrees(*er.simulate(tuned, sticky, runs=2000, seed=1, **QUIET).arl, 100, found.arl.se)
    assert "not proven" in repr(tuned)


def test_progress_is_shown(capsys):
    er.simulate(DETECTOR, bernoulli(0.5), runs=10)
    assert "/10" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 1}, "runs"),
        ({"workers": 0}, "workers"),
        ({"seed": -1}, "seed"),
        ({"horizon": 10**12}, "horizon"),
        ({"change_at": 5}, "needs `after`"),
        ({"after": bernoulli(0.6), "change_at": 50, "horizon": 50}, "below horizon"),
        ({"before": 0.5}, "before must be a function"),
        ({"before": lambda rng, n: [1]}, "gave 1 observations"),
        ({"before": stats.norm()}, "only 0 and 1"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        er.simulate(DETECTOR, **({"before": bernoulli(0.5)} | QUIET | options))


@pytest.mark.parametrize("function", [er.simulate, er.calibrate])
def test_too_many_runs_are_refused(function):
    with pytest.raises(ValueError, match="limit is 1,000,000,000"):
        function(er.Detector(er.Bernoulli(0.5, 0.1)), bernoulli(0.5), runs=10**12)
