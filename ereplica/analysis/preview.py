"""The delay to expect on data like the user's, before they commit to a detector."""

import math
from collections.abc import Callable
from typing import Unpack, cast

import numpy as np
import pandas as pd

from ..checks import Floats
from ..detectors.detector import Detector
from ..model_free.unknown_mean.detector import UnknownMean
from ..models.bounded import Bounded
from ..models.mean import MeanModel
from ..models.poisson import Poisson
from ..simulation import IID, bernoulli, simulate
from ..simulation.blocks import RunOptions
from ..simulation.run_lengths import NORMAL_95

LONGEST = 20_000  # observations that a simulated run waits for the alarm
ARL_FACTORS = 1, 10, 100
CHANGE_FACTORS = 1, 2, 4  # each multiplies the smallest change
MeanDetector = Detector | UnknownMean


def _law(sample: Floats, detector: MeanDetector, mean: float) -> IID:
    """The sample's scatter, moved to `mean` without leaving the values that the detector takes."""
    model = getattr(detector, "model", None)
    support = detector.support
    centre = sample.mean()
    if isinstance(model, Poisson):
        return IID(lambda rng, n: rng.poisson(mean, n))
    if (support.low, support.high) == (0, 1) and np.isin(sample, (0, 1)).all():
        return bernoulli(mean)
    if model is None or isinstance(model, Bounded):
        edge = support.high if mean > centre else support.low
        share = (mean - centre) / (edge - centre) if mean != centre else 0
        moved = np.clip(sample + share * (edge - sample), support.low, support.high)  # rounding
    else:
        moved = sample + (mean - centre)
    return IID(lambda rng, n: rng.choice(moved, n))


def _level_and_step(detector: MeanDetector, sample: Floats) -> tuple[float, float]:
    """The mean before the change, and the smallest change with its sign."""
    if isinstance(detector, UnknownMean):
        level = float(sample.mean())
        return level, detector.step_from(level)
    side = cast(MeanModel, next(iter(detector.model.sides().values())))
    return side.level, side.sign * side.min_change


def _delays(
    detectors: dict[str, MeanDetector], before: IID, after: IID, nu: int, options: RunOptions
) -> dict[str, str]:
    """Each detector's mean delay, in words. They come in order of their ARL."""
    row = dict.fromkeys(detectors, f"seldom found in {LONGEST:,}")
    for name, detector in detectors.items():
        runs = simulate(detector, before, after, change_at=nu, horizon=nu + LONGEST, **options)
        delay = runs.capped_delay
        if runs.censored > len(runs.times) / 2:  # a higher ARL can only be slower
            break
        row[name] = f"{delay.value:,.0f} ± {NORMAL_95 * delay.se:.0f}"
        if runs.censored:
            row[name] = f"over {row[name]}"
    return row


def expected_delays(
    values: pd.Series,
    detector_for: Callable[[float], MeanDetector],
    arl: float,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Simulated mean delays for three ARLs and up to three sizes of change.

    The streams are independent draws with the scatter of the first third of `values`. They start
    at the model's level, or at that third's mean if the level is unknown.
    """
    if len(values) == 0:
        raise ValueError("There are no values to learn the scatter from.")
    detectors = {f"ARL {factor * arl:,.0f}": detector_for(factor * arl) for factor in ARL_FACTORS}
    first = next(iter(detectors.values()))
    nu = int(min(len(values), arl) // 2)
    sample = first.checked(values).values[: math.ceil(len(values) / 3)]
    level, step = _level_and_step(first, sample)
    rows = {}
    for factor in CHANGE_FACTORS:
        changed = level + factor * step
        if first.support.low <= changed <= first.support.high:
            before = _law(sample, first, level)
            after = _law(sample, first, changed)
            rows[f"{level:.4g} to {changed:.4g}"] = _delays(detectors, before, after, nu, options)
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.rename_axis(f"change after {nu:,} observations")
