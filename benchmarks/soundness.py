"""Prints the tables in docs/detect.md: how often `detect` reports a change, and warns."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

import ereplica as er
from ereplica.paper.ledger import as_markdown

N = 300
T, AFTER = np.arange(N), np.arange(N) >= N // 2
Draw = Callable[[np.random.Generator], Any]


def sticky(phi: float, shift: float = 0) -> Draw:
    scale = np.sqrt(1 - phi**2)
    return lambda rng: lfilter([scale], [1, -phi], rng.normal(size=2 * N))[N:] + shift * AFTER


def signups(chance: Draw) -> Draw:
    def draw(rng: np.random.Generator) -> pd.DataFrame:
        visits = rng.integers(100, 2000, N)
        return pd.DataFrame({"signups": rng.binomial(visits, chance(rng)), "visits": visits})

    return draw


WEEK = np.array([0, 0, 0, 0, 0, -2, -2])[T % 7]
QUIET: dict[str, Draw] = {
    "normal": lambda rng: rng.normal(size=N),
    "Student t(2)": lambda rng: rng.standard_t(2, N),
    "Poisson(0.1) counts": lambda rng: rng.poisson(0.1, N),
    "sign-ups of visits": signups(lambda rng: 0.05),
}
MISLEADING: dict[str, Draw] = {
    **{f"AR({phi})": sticky(phi) for phi in (0.3, 0.6, 0.9)},
    "random walk": lambda rng: rng.normal(size=N).cumsum(),
    **{f"line that rises {r} sd": lambda rng, r=r: rng.normal(r * T / N) for r in (1, 2, 6)},
    "weekly pattern": lambda rng: rng.normal(WEEK),
    "overdispersed sign-ups": signups(lambda rng: rng.beta(20, 380, N)),
}
CHANGING: dict[str, Draw] = {
    **{f"step of {s} sd": lambda rng, s=s: rng.normal(s * AFTER) for s in (2, 1, 0.5)},
    "spread times 2": lambda rng: rng.normal(0, 1 + AFTER),
    "Poisson, 0.2 to 0.8": lambda rng: rng.poisson(0.2 + 0.6 * AFTER),
    "sign-ups, 5% to 5.5%": signups(lambda rng: 0.05 + 0.005 * AFTER),
    "overdispersed, 5% to 7%": signups(lambda rng: rng.beta(20 + 8 * AFTER, 380 - 8 * AFTER)),
    "step of 2 sd in AR(0.6)": sticky(0.6, 2),
    "step of 1 sd in a weekly pattern": lambda rng: rng.normal(WEEK + AFTER),
    "random walk that gains a drift of 1": lambda rng: rng.normal(1.0 * AFTER).cumsum(),
}


def outcomes(draw: Draw, runs: int) -> pd.DataFrame:
    rows = []
    for seed in range(runs):
        data = draw(np.random.default_rng(seed))
        found = er.detect(data, trials="visits" if isinstance(data, pd.DataFrame) else None)
        changes, warned = found.changes, bool(found.warnings)
        one = len(changes) == 1
        covered = changes["earliest"][0] <= N // 2 <= changes["latest"][0] if one else np.nan
        rows.append(
            (
                len(changes) > 0,
                warned,
                len(changes) > 0 and not warned,
                one,
                one and not warned,
                covered,
            )
        )
    names = [
        "a change",
        "a warning",
        "a change and no warning",
        "one change",
        "one and no warning",
        "interval covers",
    ]
    return pd.DataFrame(rows, columns=names, dtype=float)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 400
    for title, cases, columns in (
        ("No change", QUIET | MISLEADING, slice(3)),
        ("One change", CHANGING, slice(3, 6)),
    ):
        means = Parallel(-1)(delayed(outcomes)(draw, runs) for draw in cases.values())
        table = pd.DataFrame([each.mean() for each in means], list(cases)).iloc[:, columns]
        print(as_markdown(table.map("{:.1%}".format).reset_index(names=title)), flush=True)
