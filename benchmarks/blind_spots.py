"""Prints the table in docs/choosing.md of what the harder detectors find, and what they miss."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

import ereplica as er
from ereplica.checks import Floats
from ereplica.detectors.base import BaseDetector
from ereplica.simulation import IID, bernoulli, normal
from ereplica.simulation.samplers import Stream

from .tables import as_markdown

Pair = tuple[Floats, Floats]
ARL, NU, PATIENCE, RUNS = 1e6, 200, 3000, 10


def pairs(make: Callable[[Floats, Floats], Pair] = lambda x, y: (x, y), width: int = 1) -> IID:
    return IID(lambda rng, n: make(*rng.normal(size=(2, n, width))))


def twinned(x: Floats, y: Floats) -> Pair:
    return x, np.column_stack([y[:, 0], y[:, 0], y[:, 2:]])


def peaks(gap: float) -> IID:
    return IID(lambda rng, n: rng.normal(rng.choice([-gap, gap], n)))


def correlated(r: float) -> IID:
    return pairs(lambda x, y: (x, r * x + np.sqrt(1 - r * r) * y))


def xor(x: Floats, y: Floats) -> Pair:
    return x, abs(y) * np.sign(x.prod(axis=1, keepdims=True))


CONFORMAL, TWO, SYMMETRY = er.Conformal(ARL), er.TwoSample(ARL), er.Symmetry(ARL)
INDEPENDENCE, SHAPE = er.Independence(ARL), er.LogConcavity(ARL)
STICKY = IID(lambda rng, n: np.convolve(rng.normal(size=n + 1), [1, -1], "valid") / np.sqrt(2))
CASES = [
    (CONFORMAL, "mean 0 to 1", normal(), normal(1)),
    (CONFORMAL, "mean 0 to 0.5", normal(), normal(0.5)),
    (CONFORMAL, "the same law, with a lag-1 correlation of -0.5", normal(), STICKY),
    (er.UnknownMean(0, 1, 0.1, ARL), "chance 0.3 to 0.6", bernoulli(0.3), bernoulli(0.6)),
    (er.UnknownMean(0, 1, 0.1, ARL), "chance 0.3 to 0.4", bernoulli(0.3), bernoulli(0.4)),
    (er.UnknownVariance(0, ARL), "mean 0 to 0.2", normal(), normal(0.2)),
    (er.UnknownVariance(0, ARL), "mean 0 to -1", normal(), normal(-1)),
    (TWO, "mean of y 0 to 0.2", pairs(), pairs(lambda x, y: (x, y + 0.2))),
    (TWO, "2 of 2 columns become equal", pairs(width=2), pairs(twinned, 2)),
    (TWO, "2 of 20 columns become equal", pairs(width=20), pairs(twinned, 20)),
    (INDEPENDENCE, "correlation 0 to 0.2", pairs(), correlated(0.2)),
    (INDEPENDENCE, "y takes the sign of the product of 5 columns", pairs(width=5), pairs(xor, 5)),
    (SYMMETRY, "mean 0 to 0.15", normal(), normal(0.15)),
    (SYMMETRY, "a mild skew: gamma(30), centred", normal(), stats.gamma(30, -(30**0.5), 30**-0.5)),
    (SHAPE, "peaks at -3 and 3", normal(), peaks(3)),
    (SHAPE, "peaks at -1.5 and 1.5", normal(), peaks(1.5)),
    (SHAPE, "lognormal from the start", stats.lognorm(1), stats.lognorm(1)),
]


def row(detector: BaseDetector, change: str, before: Stream, after: Stream) -> dict[str, str]:
    runs = er.simulate(
        detector, before, after, change_at=NU, horizon=NU + PATIENCE, runs=RUNS, progress=False
    )
    times = runs.times - NU
    found = times[(times > 0) & (times < PATIENCE)]
    return {
        "Detector": f"`{type(detector).__name__}`",
        "Change": change,
        "Found": f"{len(found)} of {RUNS}",
        "Median delay, if found": f"{np.median(found):,.0f}" if len(found) else "",
    }


if __name__ == "__main__":
    print(as_markdown(pd.DataFrame([row(*case) for case in CASES])))
