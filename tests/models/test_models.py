import math

import numpy as np
import pytest
from helpers import assert_same_path, feed, plain_path
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ereplica as er

RNG = np.random.default_rng
both_rules = pytest.mark.parametrize("rule", ["sr", "cusum"])
wild = st.one_of(st.floats(-4, 4), st.floats(-300, 300), st.sampled_from([1e4, -2e4, 1e90, -1e90]))


@given(st.lists(wild, min_size=1, max_size=80), st.sampled_from(["sr", "cusum"]))
def test_subgaussian_is_exact_through_outliers(xs, rule):
    xs = np.array(xs)
    xs[:-1][abs(xs[:-1]) > 1e9] = -1e90  # a huge gain and loss would cancel in any arithmetic
    detector = er.Detector(er.SubGaussian(0, 1, 0.1, 5), rule=rule)
    lambdas = detector.design.lambdas
    expected = plain_path(np.outer(xs, lambdas) - lambdas**2 / 2, detector.design.weights, rule)
    assert_same_path(detector.run(xs).log_statistic, expected)
    assert_same_path(feed(detector, xs), expected)


@both_rules
def test_subgaussian_is_exact_over_a_long_change_and_back(rule):
    xs = RNG(0).normal(np.repeat([0, 3, 0.3, -2, 0], 20_000))
    xs[[100, 200, 9000, 95_000]] = 7.4, -7.4, 7.6, -40  # at the grid's ends, and past them
    detector = er.Detector(er.SubGaussian(0, 1, 0.1, 5), rule=rule)
    lambdas = detector.design.lambdas
    expected = plain_path(np.outer(xs, lambdas) - lambdas**2 / 2, detector.design.weights, rule)
    assert_same_path(detector.run(xs).log_statistic, expected)


@both_rules
@pytest.mark.parametrize("direction", ["increase", "decrease"])
def test_poisson_is_a_mixture_of_likelihood_ratios(rule, direction):
    xs = RNG(0).poisson(np.repeat([4, 9, 1], 100))
    detector = er.Detector(er.Poisson(4, 0.5, direction=direction), rule=rule)
    lambdas = detector.design.lambdas
    assert ((lambdas < 0) == (direction == "decrease")).all()
    logs = stats.poisson.logpmf(xs[:, None], 4 * np.exp(lambdas)) - stats.poisson.logpmf(
        xs[:, None], 4
    )
    assert_same_path(
        detector.run(xs).log_statistic, plain_path(logs, detector.design.weights, rule)
    )
    same = er.Detector(detector.model, rule=rule, mixture=detector.design)
    assert_same_path(same.run(xs).log_statistic, detector.run(xs).log_statistic)


@pytest.mark.parametrize(
    ("down", "up", "mirror"),
    [
        (er.Bernoulli(0.3, 0.1, direction="decrease"), er.Bernoulli(0.7, 0.1), lambda x: 1 - x),
        (
            er.Bounded(0.3, -1, 2, 0.1, direction="decrease"),
            er.Bounded(-0.3, -2, 1, 0.1),
            np.negative,
        ),
        (
            er.SubGaussian(0.3, 2, 0.1, direction="decrease"),
            er.SubGaussian(-0.3, 2, 0.1),
            np.negative,
        ),
    ],
)
def test_decrease_mirrors_the_data(down, up, mirror):
    xs = 1.0 * (RNG(0).random(300) < 0.2)
    assert_same_path(
        er.Detector(down).run(xs).log_statistic, er.Detector(up).run(mirror(xs)).log_statistic
    )


@pytest.mark.parametrize("mixture", [None, er.Adaptive()])
def test_both_averages_two_sides_designed_at_half_alpha(mixture):
    xs = RNG(0).normal(np.repeat([0.5, 2, -1], 100))
    sides = [er.SubGaussian(1, 1, 0.2), er.SubGaussian(0, 1, 0.2, direction="decrease")]
    up, down = (er.Detector(side, 2000, mixture=mixture).run(xs).log_statistic for side in sides)
    both = er.Detector(er.SubGaussian((0, 1), 1, 0.2, direction="both"), 1000, mixture=mixture)
    assert_same_path(both.run(xs).log_statistic, np.logaddexp(up, down) - math.log(2))
    assert_same_path(feed(both, xs), both.run(xs).log_statistic)


def test_one_likelihood_ratio_gives_the_classical_procedures():
    xs = RNG(0).normal(np.repeat([0, 1], 100))
    page, roberts, pages, robertses = 0.0, 0.0, [], []
    for x in xs:
        page, roberts = max(0.0, page + x - 0.5), (1 + roberts) * math.exp(x - 0.5)
        pages.append(page)
        robertses.append(math.log(roberts))
    for model in er.LikelihoodRatio(stats.norm(), stats.norm(1)), er.SubGaussian(0, 1, 1, 1):
        assert_same_path(er.Detector(model).run(xs).log_statistic, robertses)
        assert_same_path(er.Detector(model, rule="cusum").run(xs).log_statistic.clip(0), pages)


@pytest.mark.parametrize("direction", ["increase", "decrease"])
def test_own_psi_recovers_a_built_in_model(direction):
    own = er.ExponentialIncrement(
        psi=lambda lam: 4 * (math.expm1(lam) - lam),
        s=lambda x: x - 4,
        v=lambda x: 1,
        v_min=1,
        min_change=0.5,
        max_change=3,
        direction=direction,
    )
    ours, built_in = er.Detector(own), er.Detector(er.Poisson(4, 0.5, 3, direction))
    np.testing.assert_allclose(ours.design.lambdas, built_in.design.lambdas, rtol=1e-6)
    xs = RNG(0).poisson(4, 50)
    np.testing.assert_allclose(feed(ours, xs), built_in.run(xs).log_statistic, atol=1e-5)


def test_an_increment_sees_only_its_window_of_the_past_in_any_chunks():
    def slope(x, past):
        return (x - past.sum()) / 100

    xs = RNG(0).normal(size=9000)
    logs = np.array([[slope(x, xs[max(t - 3, 0) : t])] for t, x in enumerate(xs)])
    detector = er.Detector(er.Increment(slope, window=3), arl=8500)
    parts = [detector.extend(part).log_statistic for part in np.split(xs, [1, 2, 50])]
    assert_same_path(np.concatenate(parts), plain_path(logs, [1.0], "sr"))
    result = detector.run(xs)
    evidence = detector.start((), 0).evidence(xs[: result.alarm_time])
    assert_same_path(evidence, np.cumsum(logs[: result.alarm_time][::-1])[::-1])


def test_a_zero_increment_wipes_the_wealth_and_the_detector_goes_on():
    model = er.LikelihoodRatio(stats.uniform(0, 2), stats.uniform(0, 1))
    path = er.Detector(model).run([0.5, 1.5, 0.5]).log_statistic
    assert path.tolist() == pytest.approx([math.log(2), -math.inf, math.log(2)])


def test_a_failing_user_function_loses_no_state():
    model = er.Increment(lambda x, past: np.nan if x == 7 else x + len(past), window=5)
    detector = er.Detector(model)
    detector.extend([1, 2])
    with pytest.raises(ValueError, match="nan at the value 7"):
        detector.extend([0] * 9000 + [7])
    with pytest.raises(ValueError, match="nan at the value 7"):
        detector.update(7)
    assert_same_path(feed(detector, [3]), detector.run([1, 2, 3]).log_statistic[2:])


@pytest.mark.parametrize("mixture", [None, er.Adaptive(), er.Tuned()])
@pytest.mark.parametrize(
    ("model", "arl", "changed"),
    [
        (er.Bernoulli(1e-6, 1e-6), 1e12, 1),
        (er.Bernoulli(1e-6, 5e-7, direction="both"), 1000, 1),
        (er.Bernoulli(0.999, 0.0005), 1000, 1),
        (er.Bernoulli(0.999, 0.1, direction="decrease"), 1e12, 0),
        (er.Bernoulli(0.5, 0.2, 0.2), 1.01, 1),
        (er.Bounded(1e-6, 0, 1, 1e-9), 1e12, 1),
        (er.Bounded(0.999, 0, 1, 0.001), 1000, 1),
        (er.Bounded(0.5, 0, 1, 1e-12, "exponential"), 1000, 0.6),
        (er.Bounded(0, -1e300, 1e300, 1e299), 1000, 1e300),
        (er.SubGaussian(1e-200, 1e-210, 1e-210), 1e12, 2e-200),
        (er.SubGaussian(0, 1, 1, 1 + 1e-12), 1000, 1),
        (er.SubGaussian(0, 1, 50, 100), 1000, 50),
        (er.Poisson(1e-6, 1e-6), 1e12, 1),
        (er.Poisson(1e12, 1e5, direction="both"), 1000, 1e12 - 1e6),
    ],
)
def test_extreme_but_legal_parameters(model, arl, changed, mixture):
    detector = er.Detector(model, arl, mixture=mixture)
    result = detector.run(np.full(900, changed))
    assert np.isfinite(result.log_statistic).all()
    assert result.alarm_time is not None  # before 1,000, when e-SR would fire on L = 1
    assert all(len(design.lambdas) <= 1001 for design in detector.designs.values())


def test_one_baseline_is_enough_for_a_huge_change():
    assert er.Detector(er.SubGaussian(0, 1, 4, 10)).design.lambdas.tolist() == [4]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: er.SubGaussian(0, 0, 1), "sigma"),
        (lambda: er.Detector(er.SubGaussian(0, 1, 1e-200)), "too extreme"),
        (lambda: er.Detector(er.SubGaussian(0, 1, 1)).run([1e200]), "within"),
        (lambda: er.Poisson(2, 2, direction="both"), "min_change=2 is too large"),
        (lambda: er.Detector(er.Poisson(2, 1)).run([1.5]), "counts"),
        (lambda: er.Detector(er.Increment(lambda x: 0.0)).run([1, 2]), "shape"),
        (lambda: er.Detector(er.Increment(abs), mixture=er.Adaptive()), "no mixture"),
        (lambda: er.LikelihoodRatio(stats.norm(), stats.poisson(1)), "discrete"),
        (
            lambda: er.Detector(er.LikelihoodRatio(stats.expon(), stats.norm())).run([-1]),
            "possible",
        ),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ValueError, match=message):
        build()
