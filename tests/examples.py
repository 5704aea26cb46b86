"""One detector of every kind and rule, each with a stream on which it raises an alarm."""

import math

import numpy as np
from scipy import stats

import ereplica as er

ARL, SIZE, CHANGE = 300, 400, 150
RULES = "sr", "cusum"
_rng = np.random.default_rng(0)
AFTER = np.arange(SIZE) >= CHANGE
COINS = 1.0 * (_rng.random(SIZE) < 0.3 + 0.25 * AFTER)
NORMALS = _rng.normal(0.6 * AFTER)
NOISE = _rng.normal(size=SIZE)
COUNTS = 1.0 * _rng.poisson(3 + AFTER)
SIZES = 1.0 * _rng.integers(1, 6, SIZE)
SUCCESSES = np.column_stack([_rng.binomial(SIZES.astype(int), 0.3 + 0.15 * AFTER), SIZES])
EVENTS = np.column_stack([_rng.poisson(SIZES * (1 + 0.4 * AFTER)), SIZES])
PEAKS = NOISE + AFTER * _rng.choice([-3, 3], SIZE)
COIN, GAUSSIAN = er.Bernoulli(0.3, 0.1), er.SubGaussian(0, 1, 0.5)

MODELS = {
    "Bernoulli": (COIN, COINS),
    "Bounded": (er.Bounded(0.3, 0, 1, 0.1), COINS),
    "Bounded exponential": (er.Bounded(0, -5, 5, 0.5, "exponential"), NORMALS),
    "SubGaussian": (GAUSSIAN, NORMALS),
    "Poisson": (er.Poisson(3, 0.5), COUNTS),
    "HeavyTailed": (er.HeavyTailed(0, 1, 0.5), NORMALS),
    "Binomial": (er.Binomial(0.3, 0.05), SUCCESSES),
    "BatchMean": (er.BatchMean(0, 2, 0.3), np.column_stack([NORMALS, SIZES])),
    "RateRatio": (er.RateRatio(1.2), EVENTS),
    "OddsRatio": (er.OddsRatio(1.5), np.column_stack([COINS, 0.27 + SIZES / 100])),
    "ExponentialIncrement": (
        er.ExponentialIncrement(
            psi=lambda lam: lam**2 / 2, s=lambda x: x, v=np.ones_like, min_change=0.5, max_change=1
        ),
        NORMALS,
    ),
    "Increment": (er.Increment(lambda x: x / 2 - 1 / 8), NORMALS),
    "LikelihoodRatio": (er.LikelihoodRatio(stats.norm(), stats.norm(0.5)), NORMALS),
}


class Shift:
    """The likelihood ratio of N(1/2, 1) to N(0, 1)."""

    def __init__(self, j):
        self.total = 0.0

    def update(self, x):
        self.total += x / 2 - 1 / 8
        return self.total


class Normal:
    """A quick stand-in for scipy's."""

    def __init__(self, mean):
        self.mean = mean

    def logpdf(self, x):
        return -((x - self.mean) ** 2) / 2


MODELS["PlugIn"] = er.PlugIn(Normal(0), lambda past: Normal(past.mean()), window=40), NORMALS


def _members(rule):
    return [er.Detector(model, ARL, rule) for model in (GAUSSIAN, er.HeavyTailed(0, 1, 0.5))]


def _with_rule(rule):
    for name, (model, xs) in MODELS.items():
        yield name, er.Detector(model, ARL, rule), xs
    yield "two-sided", er.Detector(er.SubGaussian(0, 1, 0.5, direction="both"), ARL, rule), -NORMALS
    yield "Adaptive", er.Detector(COIN, ARL, rule, er.Adaptive()), COINS
    yield "Mixture", er.Detector(COIN, ARL, rule, er.Mixture([0.5, 1])), COINS
    yield "Tuned", er.Detector(GAUSSIAN, ARL, rule, er.Tuned()), NORMALS
    yield "head start", er.Detector(COIN, ARL, rule, er.Adaptive(), head_start=20), COINS
    yield "Tuned coins", er.Detector(COIN, ARL, rule, er.Tuned()), COINS
    yield "Conformal", er.Conformal(ARL, rule, seed=0), NORMALS + AFTER / 2
    yield "TwoSample", er.TwoSample(ARL, rule), np.column_stack([NORMALS + AFTER / 4, NOISE])
    yield "Symmetry", er.Symmetry(ARL, rule), NORMALS
    yield (
        "Independence",
        er.Independence(ARL, rule),
        np.column_stack([NOISE, NOISE * AFTER + NORMALS]),
    )
    yield "LogConcavity", er.LogConcavity(ARL, rule), PEAKS
    yield "UnknownVariance", er.UnknownVariance(0, ARL, rule), NORMALS
    yield "UnknownMean", er.UnknownMean(0, 1, 0.2, ARL, rule), 1.0 * (NORMALS + AFTER > 0.7)
    yield "ManyStreams", er.ManyStreams(GAUSSIAN, ARL, rule), np.column_stack([NORMALS, NOISE])
    yield "GeneralDetector", er.GeneralDetector(Shift, ARL, rule, max_live=SIZE), NORMALS[100:220]
    yield "LifetimeDetector", er.LifetimeDetector(Shift, 1 / ARL, rule), NORMALS[140:270]
    yield "Average", er.Average(_members(rule)), NORMALS
    yield "Minimum", er.Minimum(_members(rule)), NORMALS


def _without_rule():
    yield "SequentialTest", er.SequentialTest(COIN, 1 / ARL), COINS[CHANGE:]
    yield "Lorden", er.Lorden(Shift, ARL), NORMALS[100:220]
    yield "Exchangeable", er.Exchangeable(ARL), NORMALS
    yield "UnknownRate", er.UnknownRate(ARL), SUCCESSES
    yield "UnknownRate poisson", er.UnknownRate(ARL, "poisson"), EVENTS
    yield "Regression", er.Regression(ARL, trend=False), NORMALS
    yield "OracleCUSUM", er.rivals.OracleCUSUM(0.3, 0.5, ARL), COINS
    yield "GLR", er.rivals.GLR(0.3, 0.35, log_threshold=math.log(ARL)), COINS
    yield "NormalGLR", er.rivals.NormalGLR(0, 1, log_threshold=math.log(ARL)), NORMALS
    both = {"direction": "both", "log_threshold": math.log(ARL)}
    yield "NormalGLR both", er.rivals.NormalGLR(0, 1, **both), -NORMALS
    yield "CUSUM", er.rivals.CUSUM(0, 1, **both), -NORMALS
    yield "EWMA", er.rivals.EWMA(0, 1, **both), NORMALS + AFTER
    yield "Shewhart", er.rivals.Shewhart(0, 1, **both), NORMALS + 4 * AFTER
    yield "PoissonGLR", er.rivals.PoissonGLR(3, log_threshold=math.log(ARL)), COUNTS
    yield "PageHinkley", er.rivals.PageHinkley(0.1, log_threshold=math.log(ARL)), COINS
    yield "ADWIN", er.rivals.ADWIN(log_threshold=math.log(ARL)), 1.0 * (NORMALS + AFTER > 0.7)


EXAMPLES = {f"{name}-{rule}": (d, xs) for rule in RULES for name, d, xs in _with_rule(rule)}
EXAMPLES |= {name: (detector, xs) for name, detector, xs in _without_rule()}
