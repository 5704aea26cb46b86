"""Prints the tables in docs/detect-measured.md: how often `detect` is right on known shapes.

Takes the number of runs, and then any words that pick shapes by name.
"""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import ereplica as er

from .shapes import CHANGING, PROVEN, UNCHANGING, Shape
from .tables import as_markdown

RUNS = 200
NEAR = 15  # rows, within which a date is right


def _outcome(shape: Shape, seed: int, **options: float) -> dict[str, float]:
    data = shape.draw(np.random.default_rng(seed))
    found = er.detect(data, **shape.options, **options)
    changes, truth = found.changes, np.array(shape.starts, int)
    outcome = {"a warning": float(bool(found.warnings)), "found": 0.0, "right": 0.0}
    if len(changes) == len(truth):
        labels = data.index[truth] if isinstance(data, pd.Series) else truth
        covered = (changes["earliest"] <= labels) & (labels <= changes["latest"])
        outcome["found"] = 1.0
        outcome["right"] = float((abs(changes["change_time"] - truth) <= NEAR).all())
        outcome["interval covers"] = covered.mean()
    return outcome


def outcomes(shape: Shape, runs: int, first_seed: int = 0, **options: float) -> pd.DataFrame:
    """A row for each run. `options` go to `detect`.

    "found" is the right number of changes, and "right" is that with each date near the truth.
    """
    seeds = range(first_seed, first_seed + runs)
    return pd.DataFrame([_outcome(shape, seed, **options) for seed in seeds])


def main(runs: int, words: list[str]) -> None:
    for title, shapes, columns in (
        ("No change, and a proof", PROVEN, ["right", "a warning"]),
        ("No change, and no proof", UNCHANGING, ["right", "a warning"]),
        ("Changes", CHANGING, ["found", "right", "interval covers", "a warning"]),
    ):
        names = [name for name in shapes if not words or any(word in name for word in words)]
        tables = Parallel(-1)(delayed(outcomes)(shapes[name], runs) for name in names)
        shares = pd.DataFrame([table.mean() for table in tables], names).reindex(columns=columns)
        print(as_markdown(shares.map("{:.1%}".format).reset_index(names=title)), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else RUNS, sys.argv[2:])
