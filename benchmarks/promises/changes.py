"""Kinds of detector crossed with kinds of change, and what is told of each alarm."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

import ereplica as er
from ereplica.checks import Floats
from ereplica.detectors.base import BaseDetector
from ereplica.engine.job_size import job_of
from ereplica.models.base import Model

ARL = 100_000
LONGEST_DELAY = 600
LATER = 100  # values after the alarm, for the second estimate of the size
RAMP_LENGTH = 100
OUTAGE_LENGTH = 30
Draw = Callable[[Generator, Floats], Floats]  # values with these levels


def normal(rng: Generator, means: Floats) -> Floats:
    return rng.normal(means)


def wider(rng: Generator, means: Floats) -> Floats:
    return rng.normal(means, np.where(means == means[0], 1, 3))


def spread(rng: Generator, sigmas: Floats) -> Floats:
    return rng.normal(0, sigmas)


def student(rng: Generator, means: Floats) -> Floats:
    return means + rng.standard_t(3, len(means)) / np.sqrt(3)


def lognormal(rng: Generator, means: Floats) -> Floats:
    return means * rng.lognormal(-1 / 2, 1, len(means))


def shares(rng: Generator, means: Floats) -> Floats:
    return rng.beta(4 * means, 4 * (1 - means))


def coins(rng: Generator, chances: Floats) -> Floats:
    return 1.0 * (rng.random(len(chances)) < chances)


def counts(rng: Generator, rates: Floats) -> Floats:
    return rng.poisson(rates).astype(float)


def clumped_later(rng: Generator, rates: Floats) -> Floats:
    return counts(rng, np.where(rates == rates[0], rates, rng.gamma(3, rates / 3)))


def sign_ups(rng: Generator, chances: Floats) -> Floats:
    visits = rng.integers(100, 300, len(chances))
    return np.column_stack([rng.binomial(visits, chances), visits])


def on_a_trend(rng: Generator, means: Floats) -> Floats:
    return rng.normal(means + np.arange(len(means)) / 20)


def on_a_week(rng: Generator, means: Floats) -> Floats:
    return rng.normal(means - 3 * (np.arange(len(means)) % 7 > 4))


def spread_on_a_trend(rng: Generator, sigmas: Floats) -> Floats:
    return rng.normal(np.arange(len(sigmas)) / 20, sigmas)


@dataclass(frozen=True)
class Change:
    """After `start` values the level goes from `before` to `after`, in this `shape`.

    A ramp begins at `foot`. `is_large` if the promise on the size covers it.
    """

    name: str
    detector: BaseDetector
    draw: Draw
    before: float
    after: float
    start: int = 100
    shape: str = "step"
    foot: float | None = None
    is_large: bool = False
    level: float = 0.95

    @property
    def direction(self) -> str:
        if self.draw in (spread, spread_on_a_trend):
            return "spread"
        return "increase" if self.after > self.before else "decrease"

    def levels(self) -> Floats:
        since = np.arange(LONGEST_DELAY + LATER)
        later = np.full(len(since), float(self.after))
        if self.shape == "ramp":
            foot = self.before if self.foot is None else self.foot
            later = np.interp(since + 1, [0, RAMP_LENGTH], [foot, self.after])
        if self.shape == "outage":
            later[OUTAGE_LENGTH:] = self.before
        return np.append(np.full(self.start, float(self.before)), later)


def _of_unit_noise(detector: BaseDetector, draw: Draw, small: float = 1) -> list[Change]:
    return [
        Change(f"a step of {small:g}", detector, draw, 0, small),
        Change("a step of 2", detector, draw, 0, 2, is_large=True),
        Change("a step of 5", detector, draw, 0, 5, is_large=True),
        Change("a step of 3, after 30", detector, draw, 0, 3, start=30, is_large=True),
        Change("a step of 1.5, after 1,000", detector, draw, 0, 1.5, start=1000, is_large=True),
        Change("a ramp from 0 to 8", detector, draw, 0, 8, shape="ramp"),
        Change("an outage of 2", detector, draw, 0, 2, shape="outage", is_large=True),
    ]


def _model(model: Model, **options: object) -> BaseDetector:
    return er.Detector(model, ARL, **options)


FINE = _model(er.SubGaussian(0, 1, 0.5))
# These two are also given changes that are too small for them, which a lower ARL lets them find.
GAUSSIAN, COIN = (
    er.Detector(er.SubGaussian(0, 1, 1), 1000),
    er.Detector(er.Bernoulli(0.49, 0.2), 1000),
)
ONE_BET = er.Detector(er.SubGaussian(0, 1, 1, 1), 1000, "cusum")
SAHA_AND_RAMDAS = Change("one bet, e-CUSUM at 1,000, at 90%", ONE_BET, normal, 0, 1, level=0.9)
RARE = _model(er.Bernoulli(0.01, 0.01))
EVENTS = _model(er.Poisson(4, 2))
RANKS, LINE = er.Exchangeable(ARL), er.Regression(ARL)
CHANGES: dict[str, list[Change]] = {
    "`SubGaussian(0, 1, 0.5)`": [
        Change("a step of 0.5", FINE, normal, 0, 0.5),
        Change("a step of 1", FINE, normal, 0, 1, is_large=True),
        *_of_unit_noise(FINE, normal)[1:],
        Change("a ramp from 0.5 to 4", FINE, normal, 0, 4, shape="ramp", foot=0.5),
        Change("a step of 2, in t(3) noise", FINE, student, 0, 2, is_large=True),
    ],
    "`SubGaussian(0, 1, 1)`": [
        SAHA_AND_RAMDAS,
        Change("from -1 to 0.3", GAUSSIAN, normal, -1, 0.3),
        Change("from -2 to 2", GAUSSIAN, normal, -2, 2, is_large=True),
        Change("a step of 0.5", GAUSSIAN, normal, 0, 0.5),
        Change("a step of 1, with the sd tripled", GAUSSIAN, wider, 0, 1),
        Change("the sd times 2.5", GAUSSIAN, spread, 1, 2.5),
    ],
    "`Bernoulli(0.49, 0.2)`": [
        Change("from 0.3 to 0.55", COIN, coins, 0.3, 0.55),
        Change("from 0.49 to 0.9", COIN, coins, 0.49, 0.9, is_large=True),
    ],
    "`Bernoulli(0.01, 0.01)`": [
        Change("from 1% to 4%, after 1,000", RARE, coins, 0.01, 0.04, 1000, is_large=True),
        Change("from 1% to 30%, after 1,000", RARE, coins, 0.01, 0.3, 1000, is_large=True),
    ],
    "`Poisson(4, 2)`": [
        Change("from 4 to 8", EVENTS, counts, 4, 8, is_large=True),
        Change("to overdispersed counts of 6", EVENTS, clumped_later, 4, 6),
    ],
    "`Bounded(0.3, 0, 1, 0.1)`": [
        Change(
            "from 0.3 to 0.5", _model(er.Bounded(0.3, 0, 1, 0.1)), shares, 0.3, 0.5, is_large=True
        )
    ],
    "`HeavyTailed(0, 1, 0.5)`": [
        Change(
            "a step of 1, in t(3) noise",
            _model(er.HeavyTailed(0, 1, 0.5)),
            student,
            0,
            1,
            is_large=True,
        )
    ],
    "`Binomial(0.05, 0.01)`": [
        Change(
            "from 5% to 7%", _model(er.Binomial(0.05, 0.01)), sign_ups, 0.05, 0.07, is_large=True
        )
    ],
    "`Exchangeable`": [
        *_of_unit_noise(RANKS, normal),
        Change("lognormal, times e", RANKS, lognormal, 1, np.e, is_large=True),
        Change("the sd times 2.5", RANKS, spread, 1, 2.5, is_large=True),
        Change("the sd times 0.3", RANKS, spread, 1, 0.3, is_large=True),
        Change("0s and 1s, from 0.1 to 0.3", RANKS, coins, 0.1, 0.3, start=300),
        Change("counts, from 0.3 to 1", RANKS, counts, 0.3, 1, is_large=True),
        Change("counts, from 6 to 3", RANKS, counts, 6, 3, is_large=True),
    ],
    "`Exchangeable(period=7)`": [
        Change("a step of 2", er.Exchangeable(ARL, 7), on_a_week, 0, 2, is_large=True)
    ],
    "`Regression`, on a trend": [
        *_of_unit_noise(LINE, on_a_trend),
        Change("the sd times 2.5", LINE, spread_on_a_trend, 1, 2.5, is_large=True),
    ],
    "`Regression(period=7)`": [
        Change("a step of 2", er.Regression(ARL, period=7), on_a_week, 0, 2, is_large=True)
    ],
    "`UnknownRate`": [
        Change(
            "counts, from 3 to 4.5", er.UnknownRate(ARL, "poisson"), counts, 3, 4.5, is_large=True
        ),
        Change("from 5% to 4%", er.UnknownRate(ARL), sign_ups, 0.05, 0.04, is_large=True),
    ],
    "`UnknownMean(0, 1, 0.1)`": [
        Change(
            "from 0.3 to 0.6, after 1,000",
            er.UnknownMean(0, 1, 0.1, ARL),
            shares,
            0.3,
            0.6,
            1000,
            is_large=True,
        )
    ],
}


def _share_of_size(result: er.Result, change: Change) -> float:
    if result.direction != change.direction or result.after is None or result.before is None:
        return np.nan
    return (result.after - result.before) / (change.after - change.before)


@job_of(math.inf)  # the runs together are worth compiling for
def outcomes(change: Change, runs: int) -> pd.DataFrame:
    """A row for each run whose alarm comes during the change, with what was told at the alarm."""
    rows = []
    for seed in range(runs):
        values = change.draw(np.random.default_rng(seed), change.levels())
        alarm = change.detector.run(values[:-LATER]).alarm_time
        lasts = OUTAGE_LENGTH if change.shape == "outage" else LONGEST_DELAY
        if alarm is None or not change.start < alarm <= change.start + lasts:
            continue
        result, later = (change.detector.run(values[:end]) for end in (alarm, alarm + LATER))
        first, last = result.change_interval(change.level) or (np.nan, np.nan)
        proven = result.change_interval(change.level, proven_only=True) or (np.nan, np.nan)
        true_ways = (
            None,
            change.direction,
            *(["spread"] if change.draw in (wider, clumped_later) else []),
        )
        rows.append(
            {
                "covers": first <= change.start <= last,
                "width": last - first + 1,
                "holds start": first <= result.change_time <= last,
                "proven covers": proven[0] <= change.start <= proven[1],
                "proven width": proven[1] - proven[0] + 1,
                "right way": result.direction == change.direction,
                "wrong way": result.direction not in true_ways,
                "wrong way later": later.direction not in true_ways,
                "size": _share_of_size(result, change),
                "size later": _share_of_size(later, change),
                "doubt": bool(result.doubts),
            }
        )
    return pd.DataFrame(rows, dtype=float)
