"""The delay to expect on data like the user's, before they commit to a detector."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..checks import Floats
from ..models.bounded import Bounded
from ..models.poisson import Poisson
from ..simulation import IID, bernoulli, simulate

LONGEST = 20_000  # observations that a simulated run waits for the alarm


def _law(sample: Floats, detector: Any, mean: float) -> Any:
    """The sample's scatter, moved to `mean` without leaving the values that the detector takes."""
    model, support, centre = getattr(detector, "model", None), detector.support, sample.mean()
    if isinstance(model, Poisson):
        return stats.poisson(mean)
    if (support.low, support.high) == (0, 1) and np.isin(sample, (0, 1)).all():
        return bernoulli(mean)
    if model is None or isinstance(model, Bounded):
        edge = support.high if mean > centre else support.low
        share = (mean - centre) / (edge - centre) if mean != centre else 0
        moved = np.clip(sample + share * (edge - sample), support.low, support.high)  # rounding
    else:
        moved = sample + (mean - centre)
    return IID(lambda rng, n: rng.choice(moved, n))


def expected_delays(
    values: pd.Series, detector_for: Callable[[float], Any], arl: float, **options: Any
) -> pd.DataFrame:
    """Simulated mean delays for three ARLs and up to three sizes of change.

    The streams are independent draws with the scatter of the first third of `values`. They start
    at the model's level, or at that third's mean if the level is unknown.
    """
    if len(values) == 0:
        raise ValueError("There are no values to learn the scatter from.")
    detectors = {factor * arl: detector_for(factor * arl) for factor in (1, 10, 100)}
    first, nu = detectors[arl], int(min(len(values), arl) // 2)
    sample = first.checked(values).values[: -(-len(values) // 3)]
    if hasattr(first, "model"):
        side = next(iter(first.model.sides().values()))
        level, step = side.level, side.sign * side.min_change
    else:
        level = sample.mean()
        step = first.min_change * (1 if first.upper - level >= level - first.lower else -1)
    rows: dict[str, dict[str, str]] = {}
    for change in step, 2 * step, 4 * step:
        if first.support.low <= level + change <= first.support.high:
            laws = _law(sample, first, level), _law(sample, first, level + change)
            row = rows[f"{level:.4g} to {level + change:.4g}"] = {}
            for each, detector in detectors.items():
                runs = simulate(detector, *laws, change_at=nu, horizon=nu + LONGEST, **options)
                delay, more = runs.capped_delay, "over " * bool(runs.censored)
                row[f"ARL {each:,.0f}"] = f"{more}{delay.value:,.0f} ± {1.96 * delay.se:.0f}"
                if runs.censored > len(runs.times) / 2:  # a higher ARL can only be slower
                    late = (f"ARL {higher:,.0f}" for higher in detectors if higher >= each)
                    row |= dict.fromkeys(late, f"seldom found in {LONGEST:,}")
                    break
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.rename_axis(f"change after {nu:,} observations")
