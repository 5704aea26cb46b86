"""Prints the table in docs/monitoring.md: how good the interval and the doubts are after an alarm.

Takes the number of runs.
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.random import Generator

import ereplica as er
from ereplica.checks import Floats
from ereplica.detectors.base import BaseDetector
from ereplica.paper.ledger import as_markdown

RUNS = 1000
ARL = 10_000
BEFORE, AFTER = 100, 400


class Case(NamedTuple):
    """`draw` takes a level for each value. It changes from one of `levels` to the other."""

    detector: BaseDetector
    draw: Callable[[Generator, Floats], Floats]
    levels: tuple[float, float]
    confidence: float = 0.95


def normal(rng: Generator, means: Floats) -> Floats:
    return rng.normal(means)


def spread(rng: Generator, sigmas: Floats) -> Floats:
    return rng.normal(0, sigmas)


def counts(rng: Generator, rates: Floats) -> Floats:
    return rng.poisson(rates)


ONE_BET = er.Detector(er.SubGaussian(0, 1, 1, 1), 1000, "cusum")
CASES = {
    "proven, at 90%: one bet, CUSUM at 1,000; a step of 1 sd": Case(ONE_BET, normal, (0, 1), 0.9),
    "proven: `min_change` 0.5; the same step": Case(
        er.Detector(er.SubGaussian(0, 1, 0.5), ARL), normal, (0, 1)
    ),
    "proven: `Poisson(3, 1)`, both ways; 3 to 2": Case(
        er.Detector(er.Poisson(3, 1, direction="both"), ARL), counts, (3, 2)
    ),
    "`Exchangeable`; a step of 1 sd": Case(er.Exchangeable(ARL), normal, (0, 1)),
    "`Exchangeable`; the spread times 2.5": Case(er.Exchangeable(ARL), spread, (1, 2.5)),
    "`Exchangeable`; counts of 0.3 to 1": Case(er.Exchangeable(ARL), counts, (0.3, 1)),
    "`Regression`; a step of 1 sd": Case(er.Regression(ARL), normal, (0, 1)),
    "`Regression(period=7)`; a step of 2 sd": Case(er.Regression(ARL, period=7), normal, (0, 2)),
    "`Regression`; the spread times 2.5": Case(er.Regression(ARL), spread, (1, 2.5)),
    "`UnknownRate`; counts of 3 to 4.5": Case(er.UnknownRate(ARL, "poisson"), counts, (3, 4.5)),
}


def outcomes(case: Case, runs: int) -> pd.DataFrame:
    """A row for each run whose alarm follows the change."""
    rows = []
    for seed in range(runs):
        values = case.draw(np.random.default_rng(seed), np.repeat(case.levels, [BEFORE, AFTER]))
        alarm = case.detector.run(values).alarm_time
        if alarm is not None and alarm > BEFORE:
            result = case.detector.run(values[:alarm])
            first, last = result.change_interval(case.confidence) or (np.nan, np.nan)
            rows.append((first <= BEFORE <= last, last - first + 1, bool(result.doubts)))
    return pd.DataFrame(rows, columns=["covers", "values in it", "a doubt"])


def main(runs: int) -> None:
    tables = Parallel(-1)(delayed(outcomes)(case, runs) for case in CASES.values())
    means = pd.DataFrame([table.mean() for table in tables], list(CASES))
    formats = "{:.1%}", "{:.0f}", "{:.1%}"
    shown = {name: means[name].map(form.format) for name, form in zip(means, formats, strict=True)}
    title = f"A change after {BEFORE} values; {runs:,} runs"
    print(as_markdown(pd.DataFrame(shown).reset_index(names=title)))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else RUNS)
