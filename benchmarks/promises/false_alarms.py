"""Detectors on data that never change: the ARL, early false alarms, and doubts."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.signal import lfilter

import ereplica as er
from ereplica.checks import Floats
from ereplica.detectors.base import BaseDetector
from ereplica.engine.job_size import job_of

ARL = 500
HORIZON = 16 * ARL
EARLY = ARL // 5
TOO_SHORT = "the smallest change"  # a fact of the settings, and no test
QUIET_LENGTH = 300  # values, for the doubts on a series that raises no alarm


class Quiet(NamedTuple):
    """`is_proven` if the data keep the detector's assumption."""

    detector_name: str
    data_name: str
    detector: BaseDetector
    draw: Callable[[Generator, int], Floats]
    is_proven: bool = True


def normal(rng: Generator, n: int) -> Floats:
    return rng.normal(size=n)


def coins(rng: Generator, n: int) -> Floats:
    return 1.0 * (rng.random(n) < 0.3)


def counts(rng: Generator, n: int) -> Floats:
    return rng.poisson(3, n).astype(float)


def student(rng: Generator, n: int) -> Floats:
    return rng.standard_t(3, n) / math.sqrt(3)


def lognormal(rng: Generator, n: int) -> Floats:
    return rng.lognormal(size=n)


def cauchy(rng: Generator, n: int) -> Floats:
    return rng.standard_cauchy(n)


def weekly(rng: Generator, n: int) -> Floats:
    return rng.normal(np.arange(n) / 20 - 3 * (np.arange(n) % 7 > 4))


def runs_of(correlation: float) -> Callable[[Generator, int], Floats]:
    return lambda rng, n: lfilter([1], [1, -correlation], rng.normal(size=n))


GAUSSIAN = er.Detector(er.SubGaussian(0, 1, 0.5), ARL)
TUNED = er.Detector(er.SubGaussian(0, 1, 0.5), ARL, mixture=er.Tuned())
RANKS, LINE, LAGGED = er.Exchangeable(ARL), er.Regression(ARL), er.Regression(ARL, lags=1)
QUIET = [
    Quiet("`SubGaussian`", "normal", GAUSSIAN, normal),
    Quiet("`SubGaussian`, `Tuned`", "normal", TUNED, normal),
    Quiet("`Bernoulli`", "0s and 1s", er.Detector(er.Bernoulli(0.3, 0.1), ARL), coins),
    Quiet("`Bounded`", "0s and 1s", er.Detector(er.Bounded(0.3, 0, 1, 0.1), ARL), coins),
    Quiet("`Poisson`", "Poisson(3)", er.Detector(er.Poisson(3, 1), ARL), counts),
    Quiet("`HeavyTailed`", "Student t(3)", er.Detector(er.HeavyTailed(0, 1, 0.5), ARL), student),
    Quiet("`Exchangeable`", "lognormal", RANKS, lognormal),
    Quiet("`Exchangeable`", "Poisson(3)", RANKS, counts),
    Quiet("`UnknownRate`", "Poisson(3)", er.UnknownRate(ARL, "poisson"), counts),
    Quiet(
        "`Regression(period=7)`", "normal, on a line and a week", LINE.clone({"period": 7}), weekly
    ),
    Quiet("`SubGaussian`", "Student t(3)", GAUSSIAN, student, False),
    Quiet("`Exchangeable`", "AR(0.3)", RANKS, runs_of(0.3), False),
    Quiet("`Regression`", "Student t(3)", LINE, student, False),
    Quiet("`Regression`", "Poisson(3)", LINE, counts, False),
    Quiet("`Regression`", "0s and 1s", LINE, coins, False),
    Quiet("`Regression`", "lognormal", LINE, lognormal, False),
    Quiet("`Regression`", "Cauchy", LINE, cauchy, False),
    Quiet("`Regression(lags=1)`", "AR(0.6)", LAGGED, runs_of(0.6), False),
    Quiet("`Regression(lags=1)`", "AR(0.9)", LAGGED, runs_of(0.9), False),
    Quiet("`Regression(lags=1)`", "a random walk", LAGGED, runs_of(1), False),
]


def early_bound(detector: BaseDetector) -> float:
    """The promised chance of a false alarm by `EARLY`."""
    return (EARLY + detector.head_start) / math.exp(detector.log_threshold)


@job_of(math.inf)  # the runs together are worth compiling for
def outcomes(quiet: Quiet, runs: int) -> pd.DataFrame:
    """A row for each run. The doubts are those at an ARL that suits a short series."""
    patient = quiet.detector.clone({"arl": 20 * QUIET_LENGTH})
    rows = []
    for seed in range(runs):
        values = quiet.draw(np.random.default_rng(seed), HORIZON)
        length = quiet.detector.run(values).alarm_time or HORIZON
        doubts = patient.run(values[:QUIET_LENGTH]).doubts
        row = {"length": length, "early": length <= EARLY, "doubt": bool(doubts)}
        rows.append(row | {"needless doubt": any(TOO_SHORT not in each for each in doubts)})
    return pd.DataFrame(rows, dtype=float)
