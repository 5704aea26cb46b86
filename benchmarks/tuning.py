"""Prints the tables in docs/tuned.md: worst mean delays with `Tuned`, and with Algorithm 3."""

import sys
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import stats

import ereplica as er
from ereplica.checks import Floats
from ereplica.models.base import Model
from ereplica.simulation import IID, Estimate, bernoulli, normal
from ereplica.simulation.blocks import RunOptions
from ereplica.simulation.samplers import Stream

from .tables import as_markdown

LawAt = Callable[[float], Stream]
Case = tuple[str, Model, LawAt, float, dict[float, list[float]]]


def beta(width: float) -> LawAt:
    """Values in [0, 1] with a given mean, and at 1/2 this standard deviation."""
    size = 0.25 / width**2 - 1
    return lambda mean: IID(lambda rng, n: rng.beta(mean * size, (1 - mean) * size, n))


def counts(mean: float) -> IID:
    return IID(lambda rng, n: rng.poisson(mean, n))


def out_of(
    draw: Callable[[np.random.Generator, Floats, float], Floats], low: float, high: float
) -> LawAt:
    def law(level: float) -> IID:
        def rows(rng: np.random.Generator, n: int) -> tuple[Floats, Floats]:
            sizes = rng.uniform(low, high, n)
            sizes = sizes.round() if high > 20 else sizes
            return draw(rng, sizes, level), sizes

        return IID(rows)

    return law


SIGNUPS = out_of(lambda rng, sizes, p: rng.binomial(sizes.astype(int), p), 50, 150)
EVENTS = out_of(lambda rng, sizes, ratio: rng.poisson(sizes * ratio), 1, 9)
CASES = out_of(lambda rng, p, odds: rng.random(len(p)) < p * odds / (1 - p + p * odds), 0.02, 0.3)
HALF = er.Bounded(0.5, 0, 1, 0.01)
# name, model, the law for a level, the level before, and for each ARL the levels after
HEADLINE = [
    ("fair coin", er.Bernoulli(0.5, 0.01, 0.49), bernoulli, 0.5, {500: [0.55, 0.6, 0.7, 0.8, 0.9]}),
    ("normal", er.SubGaussian(0, 1, 0.1, 5), normal, 0, {1000: [0.25, 0.5, 1, 2]}),
]
ELSEWHERE = [
    ("fair coin", er.Bernoulli(0.5, 0.01), bernoulli, 0.5, {100: [0.8, 0.9], 1e8: [0.6, 0.9]}),
    ("rare events", er.Bernoulli(0.01, 0.005), bernoulli, 0.01, {1e4: [0.02, 0.05, 0.2]}),
    ("counts", er.Poisson(4, 0.2), counts, 4, {100: [5.3], 1e4: [4.4, 6], 1e8: [4.6, 7]}),
    ("counts, down", er.Poisson(4, 0.2, direction="both"), counts, 4, {1e4: [3.6, 2]}),
    ("bounded, sd 0.03", HALF, beta(0.03), 0.5, {100: [0.6], 1e3: [0.51, 0.55], 1e6: [0.51, 0.6]}),
    ("bounded, sd 0.15", HALF, beta(0.15), 0.5, {100: [0.6], 1e3: [0.53, 0.6], 1e6: [0.52, 0.65]}),
    ("bounded, 0 or 1", HALF, bernoulli, 0.5, {100: [0.8], 1e3: [0.6, 0.8], 1e6: [0.57, 0.85]}),
    (
        "heavy tails",
        er.HeavyTailed(0, 1, 0.1),
        lambda m: stats.t(3, m, 3**-0.5),
        0,
        {1e4: [0.2, 0.8]},
    ),
    ("`Binomial`", er.Binomial(0.05, 0.002), SIGNUPS, 0.05, {1e3: [0.055, 0.07]}),
    ("`RateRatio`", er.RateRatio(1.05), EVENTS, 1, {1e3: [1.1, 1.4]}),
    ("`OddsRatio`", er.OddsRatio(1.2), CASES, 1, {1e4: [1.5, 4]}),
]


def worst(
    detector: er.Detector,
    before: Stream,
    after: Stream,
    runs: int,
    times: Sequence[int] = (0, 50, 100, 200, 500),
) -> Estimate:
    """The largest mean delay over those change points that lie within the ARL."""
    options = RunOptions(runs=runs, progress=False, workers=1)
    points = [nu for nu in times if nu <= detector.arl]
    return max(
        er.simulate(detector, before, after, change_at=nu, horizon=10**6, **options).delay
        for nu in points
    )


def table(cases: Sequence[Case], runs: int) -> pd.DataFrame:
    rows = []
    for name, model, law, level, changes in cases:
        for arl, levels in changes.items():
            plain, tuned = (er.Detector(model, arl, mixture=each) for each in (None, er.Tuned()))
            for after in levels:
                # Starting from 0, e-SR is slowest when the change comes at once.
                old = worst(plain, law(level), law(after), runs, [0])
                new = worst(tuned, law(level), law(after), runs)
                shown = (f"{each.value:.1f} ({each.se:.1f})" for each in (old, new))
                rows.append(
                    (
                        name,
                        f"{arl:,.0f}",
                        f"{level} to {after}",
                        *shown,
                        f"{new.value / old.value:.2f}",
                    )
                )
    return pd.DataFrame(
        rows, columns=["Data", "ARL", "Change", "Algorithm 3", "`Tuned()`", "Ratio"]
    )


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(as_markdown(table(HEADLINE, 10 * runs)), as_markdown(table(ELSEWHERE, runs)), sep="\n")
