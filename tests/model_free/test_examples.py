"""The detectors of Section 2.6, and UnknownMean."""

import math
import pickle
from itertools import groupby

import numpy as np
import pytest
from helpers import (
    QUIET,
    Z,
    assert_arl_holds,
    assert_cusum_is_never_earlier,
    assert_same_path,
    feed,
    one_quick,
)
from scipy import stats

import ereplica as er
from ereplica.simulation import IID, bernoulli, normal


def pairs(make, width=()):
    return IID(lambda rng, n: make(rng.normal(size=(n, *width)), rng.normal(size=(n, *width))))


def student(mean, share=0.0, corrupt=0.0):
    return IID(
        lambda r, n: np.where(r.random(n) < share, corrupt, mean + r.standard_t(3, n) / 3**0.5)
    )


def heavy(arl, unit=1.0, share=0.0, **options):
    return er.Detector(er.HeavyTailed(0, unit, unit / 2, share, **options), arl)


def fit_mean(past):
    return Normal(past.mean())


class Normal:
    """A quick stand-in for scipy's."""

    def __init__(self, mean):
        self.mean = mean

    def logpdf(self, x):
        return -((x - self.mean) ** 2) / 2


def waves(n):
    return np.sin(np.arange(n) / 7)


PLAIN = pairs(lambda x, y: (x, y))
TWO_PEAKS = IID(lambda rng, n: rng.normal(rng.choice([-4, 4], n)))
# Laws that are symmetric about 0, for any shape.
HOSTILE = {
    "ties": lambda rng, shape: rng.integers(-1, 2, shape),
    "constant": lambda rng, shape: np.zeros(shape),
    "huge cauchy": lambda rng, shape: 1e250 * rng.standard_cauchy(shape),
    "tiny": lambda rng, shape: 1e-250 * rng.normal(size=shape),
}
QUIET_CASES = {
    **{
        f"{type(detector).__name__} {shape} {name}": (
            detector,
            IID(lambda rng, n, law=law, shape=shape: law(rng, (n, *shape))),
        )
        for detector, shape in [
            (er.Conformal(60), ()),
            (er.Symmetry(60), ()),
            (er.Symmetry(60), (3,)),
            (er.TwoSample(60), (2,)),
            (er.TwoSample(60), (2, 3)),
            (er.Independence(60), (2,)),
            (er.Independence(60), (2, 2)),
        ]
        for name, law in HOSTILE.items()
    },
    "conformal exchangeable": (er.Conformal(60), lambda r, n: r.normal(r.normal(0, 9), size=n)),
    "conformal score": (er.Conformal(60, score=max), IID(lambda r, n: r.poisson(1, (n, 2)))),
    "symmetry drift": (er.Symmetry(60), lambda r, n: r.normal(size=n) * np.exp(4 * waves(n))),
    "two sample drift": (
        er.TwoSample(60),
        lambda r, n: r.exponential(size=(n, 2)) + 9 * waves(n)[:, None],
    ),
    "independence drift": (
        er.Independence(60),
        lambda r, n: (r.exponential(size=n), r.normal(size=n).cumsum()),
    ),
    "independence wide": (
        er.Independence(60),
        IID(lambda r, n: (r.normal(size=(n, 9)), r.random(n))),
    ),
    "heavy t3": (heavy(60), student(0)),
    "heavy tiny": (heavy(60, 1e-200), IID(lambda r, n: 1e-200 * r.choice([-1, 1], n))),
    "heavy rare jumps": (heavy(60), IID(lambda r, n: np.where(r.random(n) < 1 / 26, 5, -0.2))),
    "heavy drift": (heavy(60), lambda r, n: r.normal(np.minimum(waves(n), 0))),
    "huber": (heavy(60, share=0.02), student(0, 0.02, 1e308)),
    "huber two point": (
        heavy(60, share=0.02),
        IID(lambda r, n: r.choice([-1, 1, 1e9], n, p=[0.49, 0.49, 0.02])),
    ),
    "plug in": (er.Detector(er.PlugIn(Normal(0), fit_mean), 60), normal()),
    "variance tiny": (er.UnknownVariance(0, 30), normal(0, 1e-200)),
    "variance huge": (er.UnknownVariance(1e200, 30), normal(1e200, 1e199)),
    "variance below": (er.UnknownVariance(0, 30), normal(-1)),
    "mean rare": (er.UnknownMean(0, 1, 0.25, 60), bernoulli(0.02)),
    "mean on an edge": (er.UnknownMean(0, 1, 0.25, 60), bernoulli(0.5)),
    "mean constant": (er.UnknownMean(0, 1e-99, 3e-100, 60), IID(lambda r, n: np.zeros(n))),
    "mean drifting spread": (
        er.UnknownMean(-1e99, 1e99, 5e98, 60),
        lambda r, n: 1e98 + 8e98 * waves(n) * r.choice([-1, 1], n),
    ),
}


def one_quick_for_each_kind(names):
    """The first word of a case's name is its kind of detector."""
    kinds = groupby(names, key=lambda name: name.split()[0])
    return [case for _, cases in kinds for case in one_quick(cases)]


@pytest.mark.parametrize("name", one_quick_for_each_kind(QUIET_CASES))
def test_arl_under_hostile_laws(name):
    assert_arl_holds(*QUIET_CASES[name], runs=60 if name.startswith("variance") else 250)


@pytest.mark.parametrize("direction", ["increase", "decrease", "both"])
@pytest.mark.parametrize("mixture", [None, er.Adaptive()])
@pytest.mark.parametrize("rule", ["sr", "cusum"])
def test_heavy_tailed_crossed(direction, mixture, rule):
    detector = er.Detector(er.HeavyTailed(0, 1, 0.5, direction=direction), 100, rule, mixture)
    if rule == "sr":
        assert_arl_holds(detector, student(0), runs=100)
    else:
        assert_cusum_is_never_earlier(detector, student(0))
    after = student(-1 if direction == "decrease" else 1)
    assert er.simulate(detector, after, runs=50, **QUIET).arl.value < 30


@pytest.mark.parametrize(
    "law",
    [
        IID(lambda r, n: 1e-200 * r.random(n)),
        IID(lambda r, n: 1e200 * r.exponential(size=n)),
        IID(lambda r, n: r.laplace(size=n).round(2)),
        IID(lambda r, n: np.zeros(n)),
        IID(lambda r, n: r.exponential(size=(n, 2)) * [1e-9, 1e9]),
    ],
)
def test_log_concavity_arl(law):
    """The statistic is first finite at step 39, so a smaller ARL could not fail."""
    runs = er.simulate(er.LogConcavity(100), law, runs=10, horizon=200, **QUIET).capped_arl
    assert runs.value - Z * runs.se >= 100


# name: (detector for an ARL and a unit, before, after, nu, the delay to beat at ARL 1000)
CHANGES = {
    "conformal mean": (lambda arl, _: er.Conformal(arl), normal(), normal(1), 200, 24),
    "conformal spread": (lambda arl, _: er.Conformal(arl), normal(), normal(0, 3), 200, 23),
    "two sample mean": (
        lambda arl, _: er.TwoSample(arl),
        PLAIN,
        pairs(lambda x, y: (x, y + 1)),
        200,
        38,
    ),
    "two sample spread": (
        lambda arl, _: er.TwoSample(arl),
        PLAIN,
        pairs(lambda x, y: (x, 3 * y)),
        200,
        30,
    ),
    "independence": (
        lambda arl, _: er.Independence(arl),
        PLAIN,
        pairs(lambda x, y: (x, 0.8 * x + 0.6 * y)),
        200,
        52,
    ),
    "symmetry": (
        lambda arl, _: er.Symmetry(arl),
        normal(),
        IID(lambda r, n: r.exponential(size=n) - 1),
        200,
        57,
    ),
    "heavy": (heavy, student(0), student(1), 200, 13),
    "huber": (
        lambda arl, unit: heavy(arl, unit, 0.02),
        student(0, 0.02, 1e6),
        student(1, 0.02, -1e6),
        200,
        23,
    ),
    "unknown mean": (
        lambda arl, unit: er.UnknownMean(0, unit, unit / 10, arl),
        bernoulli(0.3),
        bernoulli(0.5),
        500,
        130,
    ),
}
# These have no published delay; a tenth of the ARL shows that the change is what they find.
CHANGES |= {
    "unknown variance": (lambda arl, _: er.UnknownVariance(0, arl), normal(), normal(1), 200, 100),
    "log concavity": (lambda arl, _: er.LogConcavity(arl), normal(), TWO_PEAKS, 200, 100),
    "two sample correlation": (
        lambda arl, _: er.TwoSample(arl),
        pairs(lambda x, y: (x, y), (2,)),
        pairs(lambda x, y: (x, y[:, [0, 0]]), (2,)),
        200,
        100,
    ),
    "independence square": (
        lambda arl, _: er.Independence(arl),
        PLAIN,
        pairs(lambda x, y: (x, x * x + y / 3)),
        200,
        100,
    ),
}
SLOW = {"unknown variance", "log concavity"}


def delay(name, arl, nu, runs, unit=1.0):
    build, *laws = CHANGES[name][:3]

    def scale(data):
        return tuple(map(scale, data)) if isinstance(data, tuple) else data * unit

    scaled = [IID(lambda rng, n, law=law: scale(law(rng, n))) for law in laws]
    options = {"change_at": nu, "horizon": nu + 3000, "runs": runs, **QUIET}
    return er.simulate(build(arl, unit), *scaled, **options).delay


@pytest.mark.parametrize("name", CHANGES)
@pytest.mark.slow
def test_delay_in_any_units(name):
    nu, target = CHANGES[name][3:]
    found = delay(name, 1000, nu, 20 if name in SLOW else 250)
    assert found.value - Z * found.se <= target
    assert found.value + Z * found.se <= 1.5 * target
    plain = delay(name, 1000, nu, 8).value
    assert [delay(name, 1000, nu, 8, unit).value for unit in (1e-90, 1e90)] == [plain, plain]


@pytest.mark.parametrize(
    "name", [n for n in CHANGES if not n.startswith(("conformal", "unknown mean"))]
)
@pytest.mark.slow
def test_a_late_change_is_found_about_as_fast_as_an_early_one(name):
    early, late = (
        delay(name, 1e7, nu, 8 if name in SLOW else 60)
        for nu in (200, 1500 if name in SLOW else 5000)
    )
    assert late.value <= 1.1 * early.value + Z * math.hypot(early.se, late.se)


RNG = np.random.default_rng(0)
STREAM = RNG.normal(np.repeat([0, 2], 60))
ROWS = np.column_stack([STREAM, STREAM * np.repeat([0, 3], 60) + RNG.normal(size=120)])
STREAMING = [
    (er.Conformal(), STREAM.round()),
    (er.Conformal(score=np.linalg.norm, restart=True), ROWS),
    (er.TwoSample(restart=True), ROWS),
    (er.Independence(), ROWS),
    (er.Symmetry(rule="cusum"), ROWS),
    (er.LogConcavity(), STREAM),
    (er.UnknownVariance(0), STREAM),
    (er.UnknownMean(-4, 6, 2, 100, restart=True), STREAM),
    (er.Detector(er.PlugIn(stats.norm(), fit_mean)), STREAM),
    (heavy(1000, direction="both"), STREAM),
    (er.ManyStreams(er.SubGaussian(0, 1, 1)), ROWS),
]


@pytest.mark.parametrize(("detector", "xs"), STREAMING, ids=lambda each: type(each).__name__)
def test_streams_pickles_and_survives_a_refusal(detector, xs):
    expected = detector.run(xs)
    assert expected._repr_html_().count("<img") == 1
    detector = pickle.loads(pickle.dumps(detector))
    path = [*feed(detector, xs[:33]), *detector.extend(xs[33:50]).log_statistic]
    with pytest.raises(ValueError, match="missing"):
        detector.update(xs[0] * np.nan)
    detector = pickle.loads(pickle.dumps(detector))
    path += [*detector.extend(xs[50:77]).log_statistic, *feed(detector, xs[77:])]
    assert_same_path(path, expected.log_statistic)
    assert detector.alarm_times == expected.alarm_times
    assert detector.run([]).alarm is None


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: er.HeavyTailed(0, 1, 0.1, contamination=0.02), "cannot be told from"),
        (lambda: er.UnknownMean(0, 1, 1e-5), "thousandth"),
        (lambda: er.UnknownMean(0, 1, 0.1).run([2]), "upper=1"),
        (lambda: er.Conformal().run(ROWS), "score"),
        (lambda: er.TwoSample().run(STREAM), "two columns"),
        (lambda: er.TwoSample().run((STREAM, ROWS)), "same number of columns"),
        (lambda: er.TwoSample().update(1.0), "one pair"),
        (lambda: er.Independence().run((STREAM, STREAM[1:])), "differ in length"),
        (lambda: [d := er.Symmetry(), d.update(1.0), d.update([1, 2])], "size"),
        (lambda: er.Average([er.Conformal()]), "cannot be combined"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("detector", [er.TwoSample(1e10), er.Symmetry(1e10)], ids=type)
def test_a_faint_shift_is_found_in_the_end(detector):
    paired = isinstance(detector, er.TwoSample)
    after = pairs(lambda x, y: (x, y + 0.1)) if paired else normal(0.1)
    runs = er.simulate(detector, after, runs=8, horizon=40_000, **QUIET).arl
    assert runs.value + Z * runs.se < 3 * 7700  # SubGaussian needs 7,700 on the differences
