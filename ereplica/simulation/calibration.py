"""The ARL at every threshold from one set of runs, and the threshold that gives a target ARL."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..checks import Floats
from ..detectors.base import BaseDetector
from .blocks import (
    Experiment,
    Seed,
    checked_detector,
    checked_horizon,
    checked_runs,
    in_blocks,
    seed_words,
)
from .run_lengths import HORIZON_IN_ARLS, Estimate
from .samplers import as_sampler

STEPS_PER_UNIT = 1000  # thresholds are multiples of 0.001, which keeps them off lattice ties
PILOT_RUNS = 100


@dataclass(frozen=True, eq=False)
class ArlCurve:
    """`table` has a row per log threshold: `arl`, `capped_arl`, their `_se`, and `censored`.

    `arl` is NaN wherever a run was censored. `capped_arl` is the mean of min(N, cap).
    """

    table: pd.DataFrame = field(repr=False)
    cap: int

    def calibration(self, arl: float, capped: bool = False) -> "Calibration":
        """The smallest threshold whose ARL, or capped ARL, reaches `arl`."""
        name = "capped_arl" if capped else "arl"
        means, errors = self.table[name], self.table[f"{name}_se"]
        reached = means >= checks.between("arl", arl, 1)
        if not reached.any():
            cause = "Raise the horizon" if means.isna().any() else "Raise `top` or the cap"
            raise ValueError(f"No threshold reaches an ARL of {arl:g} in these runs. {cause}.")
        level = reached.idxmax()
        near = [means.index[means < arl + way * errors[level]] for way in (-1, 1)]
        low, high = (below[-1] if len(below) else level for below in near)
        estimate = Estimate(float(means[level]), float(errors[level]))
        return Calibration(float(level), float(high - low) / 2, estimate, self)


@dataclass(frozen=True, eq=False)
class Calibration:
    """A threshold, and its ARL in the runs that chose it, which may jump past the target."""

    log_threshold: float
    log_threshold_se: float
    arl: Estimate
    curve: ArlCurve = field(repr=False)


def _jumps(experiment: Experiment, horizon: int, seed: Any, runs: int) -> Floats:
    """Columns (level, N, N'): past each record high, a run's stopping time jumps from N to N'."""
    columns = []
    for peak in experiment.peaks(seed, runs):
        times = np.append(1, np.flatnonzero(peak[1:] > peak[:-1]) + 2)
        columns.append(np.array([peak[times - 1], times, np.append(times[1:], horizon + 1)]))
    return np.hstack(columns)


def arl_curve(
    detector: BaseDetector,
    before: Any,
    *,
    top: float,
    horizon: int,
    cap: int | None = None,
    runs: int = 1000,
    seed: Seed = 0,
    workers: int = -1,
    progress: bool = True,
) -> ArlCurve:
    """The ARL under `before` at each log threshold up to `top`. `cap` defaults to the horizon."""
    top, horizon = checks.between("top", top, -700, 700), checked_horizon(horizon)
    cap = horizon if cap is None else checks.count("cap", cap)
    if cap > horizon:
        raise ValueError(f"cap={cap} must not be above horizon={horizon}.")
    bottom = math.floor(min(0, top - 10))
    grid = np.arange(bottom * STEPS_PER_UNIT, math.floor(top * STEPS_PER_UNIT) + 1) / STEPS_PER_UNIT
    experiment = Experiment(
        checked_detector(detector), [(as_sampler("before", before), horizon)], top
    )

    def summands(times: Floats) -> list[Any]:
        capped = np.minimum(times, cap)
        return [times, times**2, capped, capped**2, 1.0 * (times > horizon)]

    rises = np.zeros((5, len(grid) + 1))  # sums alone are kept, so memory does not grow with runs
    work = partial(_jumps, experiment, horizon)
    for levels, old, new in in_blocks(work, runs, seed, workers, progress):
        cells = grid.searchsorted(levels, side="right")
        for rise, low, high in zip(rises, summands(old), summands(new), strict=True):
            rise += np.bincount(cells, high - low, len(rise))
    sums = rises[:, :-1].cumsum(axis=1)
    means = 1 + sums[:4] / runs  # below its first value, every run stops at 1
    errors = np.sqrt(np.maximum(means[1::2] - means[::2] ** 2, 0) / (runs - 1))
    known = np.where(sums[4] > 0, np.nan, 1)
    columns = {
        "arl": means[0] * known,
        "arl_se": errors[0] * known,
        "capped_arl": means[2],
        "capped_arl_se": errors[1],
        "censored": sums[4].astype(int),
    }
    return ArlCurve(pd.DataFrame(columns, pd.Index(grid, name="log_threshold")), cap)


def calibrate(
    detector: BaseDetector,
    before: Any,
    *,
    arl: float | None = None,
    cap: int | None = None,
    horizon: int | None = None,
    runs: int = 1000,
    seed: Seed = 0,
    workers: int = -1,
    progress: bool = True,
) -> Calibration:
    """The smallest log threshold whose ARL under `before` reaches `arl`, or the detector's.

    With `cap`, the target is for the mean of min(N, cap), as in the paper. The threshold is good
    for this one law only.
    """
    options: dict[str, Any] = {"runs": checked_runs(runs), "workers": workers, "progress": progress}
    target = checks.between("arl", checked_detector(detector).arl if arl is None else arl, 1)
    if cap is not None and checks.count("cap", cap) <= target:
        raise ValueError(f"cap={cap} must be above arl={target:g}.")
    if horizon is None:
        horizon = max(math.ceil(2 * HORIZON_IN_ARLS * target), cap or 0)
    # Half the pilot runs pass this level within 1.2 targets, so its ARL is a little too high.
    length = checked_horizon(math.ceil(1.2 * target))
    pilot = Experiment(detector, [(as_sampler("before", before), length)], math.inf)
    peaks = pilot.peaks(np.random.SeedSequence([*seed_words(seed), 2**31]), PILOT_RUNS)
    top = max(float(np.median([peak[-1] for peak in peaks])), -690)
    while True:
        curve = arl_curve(
            detector, before, top=top + 0.01, horizon=horizon, cap=cap, seed=seed, **options
        )
        last = curve.table.iloc[-1]
        if last["censored"] or last["capped_arl"] >= target:
            return curve.calibration(target, capped=cap is not None)
        top += 0.5
