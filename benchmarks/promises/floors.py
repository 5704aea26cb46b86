"""The least that each promise must deliver."""

from collections.abc import Iterator

import pandas as pd

from .changes import SAHA_AND_RAMDAS, Change

COVERAGE_SLACK = 0.03  # below the level
MOST_WRONG_STEPS, MOST_WRONG_SPREADS = 0.03, 0.07
SIZE_TOLERANCE, LATER_TOLERANCE = 0.2, 0.1
WIDEST, WIDEST_PROVEN = 60, 16  # in Saha and Ramdas's setting


def _limits(change: Change) -> Iterator[tuple[str, float, float]]:
    yield "holds start", 1, 1
    yield "covers", change.level - COVERAGE_SLACK, 1
    yield "wrong way", 0, MOST_WRONG_SPREADS if change.direction == "spread" else MOST_WRONG_STEPS
    if change.is_large:
        yield "size", 1 - SIZE_TOLERANCE, 1 + SIZE_TOLERANCE
        yield "size later", 1 - LATER_TOLERANCE, 1 + LATER_TOLERANCE
    if change is SAHA_AND_RAMDAS:
        yield "width", 0, WIDEST
        yield "proven width", 0, WIDEST_PROVEN
        yield "proven covers", change.level, 1


def shortfalls(change: Change, runs: pd.DataFrame, errors: float = 0) -> list[str]:
    """The measures whose mean is past its floor by more than so many standard errors."""
    found = []
    for name, low, high in _limits(change):
        mean, slack = runs[name].mean(), errors * runs[name].sem()
        if not low - slack <= mean <= high + slack:
            found.append(name)
    return found
