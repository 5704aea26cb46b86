"""The ARL at every threshold, from one set of runs."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from .. import checks
from ..checks import Floats
from ..detectors.base import LARGEST_LOG, BaseDetector
from ..engine.statistic import with_ties
from .blocks import (
    Experiment,
    Progress,
    RunOptions,
    Seed,
    checked_detector,
    checked_horizon,
    in_blocks,
)
from .run_lengths import Estimate
from .samplers import Stream, as_sampler

STEPS_PER_UNIT = 1000  # thresholds are multiples of 0.001
LEAST_RANGE = 10  # a curve spans at least this range of log thresholds, and reaches down to 0
FAR_RANGE = 100  # a curve that is too far from 0 to reach it spans this range


class OutOfReachError(ValueError):
    """No threshold in a curve has the target ARL. The `highest` that one has may be NaN."""

    def __init__(self, message: str, highest: float = math.nan) -> None:
        super().__init__(message)
        self.highest = highest


@dataclass(frozen=True, eq=False)
class ArlCurve:
    """What `arl_curve` returns: the ARL at each threshold.

    Attributes
    ----------
    table : DataFrame
        A row for each log threshold, with `arl`, `capped_arl`, their `_se`, and the number of
        `censored` runs. `arl` is NaN wherever a run was censored.
    cap : int
        `capped_arl` is the mean of min(N, cap).

    Examples
    --------
    >>> import ereplica as er
    >>> from ereplica.simulation import arl_curve, bernoulli
    >>> detector = er.Detector(er.Bernoulli(mean=0.5, min_change=0.1), arl=100)
    >>> curve = arl_curve(detector, bernoulli(0.5), top=5, horizon=5000, runs=250, progress=False)
    >>> curve.calibration(arl=100).log_threshold
    4.276
    """

    table: pd.DataFrame = field(repr=False)
    cap: int

    def calibration(self, arl: float, capped: bool = False) -> "Calibration":
        """Find the smallest threshold that reaches an ARL.

        Parameters
        ----------
        arl : float
            The target.
        capped : bool, default False
            Whether it is for the mean of min(N, cap), and not of N.

        Returns
        -------
        Calibration
            The threshold, with its standard error.
        """
        name = "capped_arl" if capped else "arl"
        means = self.table[name]
        errors = self.table[f"{name}_se"]
        reached = means >= checks.between("arl", arl, 1)
        if not reached.any():
            cause = "Raise the horizon" if means.isna().any() else "Raise `top` or the cap"
            message = f"No threshold reaches an ARL of {arl:g} in these runs. {cause}."
            raise OutOfReachError(message, means.max())
        level = reached.idxmax()

        def last_below(target: float) -> float:
            below = means.index[means < target]
            return below[-1] if len(below) else level

        low = last_below(arl - errors[level])
        high = last_below(arl + errors[level])
        estimate = Estimate(float(means[level]), float(errors[level]))
        return Calibration(float(level), float(high - low) / 2, estimate, self)


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` returns: a threshold that gives a target ARL.

    Attributes
    ----------
    log_threshold : float
        The threshold, on the log scale.
    log_threshold_se : float
        Its standard error.
    arl : Estimate
        Its ARL in the runs that chose it. On discrete data that may jump past the target.
    curve : ArlCurve
        The ARL at the other thresholds.

    Examples
    --------
    >>> import ereplica as er
    >>> from ereplica.simulation import bernoulli
    >>> detector = er.Detector(er.Bernoulli(mean=0.5, min_change=0.1), arl=100)
    >>> er.calibrate(detector, bernoulli(0.5), runs=250, progress=False).arl
    100.18 (standard error 5.5)
    """

    log_threshold: float
    log_threshold_se: float
    arl: Estimate
    curve: ArlCurve = field(repr=False)


def _jumps(experiment: Experiment, horizon: int, seed: np.random.SeedSequence, runs: int) -> Floats:
    """Columns (level, N, N'): past each record high, a run's stopping time jumps from N to N'."""
    levels, rises = [], []
    for path in experiment.paths(seed, runs):
        peak = np.maximum.accumulate(path)
        is_record = np.empty(len(peak), bool)
        is_record[0] = True
        np.greater(peak[1:], peak[:-1], out=is_record[1:])
        rises.append(is_record.nonzero()[0])
        levels.append(peak[rises[-1]])
    times = np.concatenate(rises) + 1
    next_times = np.roll(times, -1)
    next_times[next_times == 1] = horizon + 1  # that record is the next run's first
    return np.array([np.concatenate(levels), times, next_times])


def _summands(times: Floats, cap: int, horizon: int) -> list[Floats]:
    """What a curve's columns are sums of, over the runs."""
    capped = np.minimum(times, cap)
    return [times, times**2, capped, capped**2, 1.0 * (times > horizon)]


def _mean_and_error(total: Floats, total_of_squares: Floats, runs: int) -> tuple[Floats, Floats]:
    """The totals are counted from 1, since below its first value every run stops at once."""
    mean = 1 + total / runs
    variance = np.maximum(1 + total_of_squares / runs - mean**2, 0)
    return mean, np.sqrt(variance / (runs - 1))


def _curve_table(grid: Floats, sums: Floats, runs: int) -> pd.DataFrame:
    times, squares, capped, capped_squares, censored = sums
    arl, arl_se = _mean_and_error(times, squares, runs)
    capped_arl, capped_arl_se = _mean_and_error(capped, capped_squares, runs)
    columns = {
        "arl": np.where(censored > 0, np.nan, arl),
        "arl_se": np.where(censored > 0, np.nan, arl_se),
        "capped_arl": capped_arl,
        "capped_arl_se": capped_arl_se,
        "censored": censored.astype(int),
    }
    return pd.DataFrame(columns, pd.Index(grid, name="log_threshold"))


def arl_curve(
    detector: BaseDetector,
    before: Stream,
    *,
    top: float,
    horizon: int,
    cap: int | None = None,
    runs: int = 1000,
    seed: Seed = 0,
    workers: int = -1,
    progress: Progress = True,
) -> ArlCurve:
    """Measure a detector's ARL at every threshold up to a limit, from one set of runs.

    Parameters
    ----------
    detector : detector
        Any of this package's. It is not changed.
    before : sampler or frozen scipy distribution
        The stream with no change. A sampler is a function `(rng, n)` that returns the first n
        observations of a fresh stream.
    top : float
        The highest log threshold.
    horizon : int
        The most observations in a run.
    cap : int, optional
        `capped_arl` is the mean of min(N, cap). By default it is the horizon.
    runs : int, default 1000
        How many streams to simulate.
    seed : int or list of int, default 0
        The same seed gives the same numbers, however many workers there are.
    workers : int, default -1
        How many processes to use; -1 is one for each core.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    ArlCurve
        With a row for each multiple of 0.001.

    Examples
    --------
    >>> import ereplica as er
    >>> from ereplica.simulation import arl_curve, bernoulli
    >>> detector = er.Detector(er.Bernoulli(mean=0.5, min_change=0.1), arl=100)
    >>> curve = arl_curve(detector, bernoulli(0.5), top=5, horizon=5000, runs=250, progress=False)
    >>> curve.table["arl"].loc[[3.0, 4.0, 5.0]].round().tolist()
    [24.0, 72.0, 196.0]
    """
    top = checks.between("top", top, -LARGEST_LOG, LARGEST_LOG)
    options = RunOptions(runs=runs, seed=seed, workers=workers, progress=progress)
    return curve_of(checked_detector(detector), before, top, 1.0, horizon, cap, options)


def _grid(top: float, unit: float) -> Floats:
    """Thresholds up to `top`, in thousandths of the unit."""
    top /= unit
    bottom = math.floor(min(0, top - LEAST_RANGE) if top < LARGEST_LOG else top - FAR_RANGE)
    steps = np.arange(bottom * STEPS_PER_UNIT, math.floor(top * STEPS_PER_UNIT) + 1)
    return steps / STEPS_PER_UNIT * unit


def curve_of(
    detector: BaseDetector,
    before: Stream,
    top: float,
    unit: float,
    horizon: int,
    cap: int | None,
    options: RunOptions,
) -> ArlCurve:
    """The curve at thresholds up to `top`, in thousandths of the `unit`."""
    horizon = checked_horizon(horizon)
    cap = horizon if cap is None else checks.count("cap", cap)
    if cap > horizon:
        raise ValueError(f"cap={cap} must not be above horizon={horizon}.")
    grid = _grid(top, unit)
    experiment = Experiment(detector, [(as_sampler("before", before), horizon)], top)

    rises = np.zeros((5, len(grid) + 1))  # sums alone are kept, so memory does not grow with runs
    work = partial(_jumps, experiment, horizon)
    for levels, old_times, new_times in in_blocks(work, **options):
        places = with_ties(grid).searchsorted(levels, side="right")
        old = _summands(old_times, cap, horizon)
        new = _summands(new_times, cap, horizon)
        for rise, low, high in zip(rises, old, new, strict=True):
            rise += np.bincount(places, high - low, len(rise))
    return ArlCurve(_curve_table(grid, rises[:, :-1].cumsum(axis=1), options["runs"]), cap)
