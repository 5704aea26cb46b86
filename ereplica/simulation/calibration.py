"""The threshold that gives a target ARL."""

import math

import numpy as np

from .. import checks
from ..detectors.base import LARGEST_LOG, BaseDetector
from .blocks import (
    Experiment,
    Progress,
    RunOptions,
    Seed,
    checked_detector,
    checked_horizon,
    checked_runs,
    seed_words,
)
from .curves import LEAST_RANGE, Calibration, curve_of
from .run_lengths import HORIZON_IN_ARLS
from .samplers import Stream, as_sampler

PILOT_RUNS = 100
PILOT_LENGTH = 1.2  # target ARLs; the level that half such runs pass has a slightly higher ARL
PILOT_SEED = 2**31  # a word after the user's seed, which no block of runs has
TOP_MARGIN = 0.01  # the curve goes this far above the pilot's level
TOP_STEP = 0.5  # that level is raised by this while it proves too low
# A score that is no logarithm has those in units of its own, if its peaks spread beyond this range.
USUAL_SPREAD = 0.1, 100


def _pilot(
    detector: BaseDetector, before: Stream, target: float, seed: Seed
) -> tuple[float, float]:
    """A threshold whose ARL is probably a little above the target, and the unit to seek it in."""
    length = checked_horizon(math.ceil(PILOT_LENGTH * target))
    pilot = Experiment(detector, [(as_sampler("before", before), length)], math.inf)
    runs = pilot.paths(np.random.SeedSequence([*seed_words(seed), PILOT_SEED]), PILOT_RUNS)
    peaks = np.array([path.max() for path in runs])
    level = float(np.median(peaks))
    if level == math.inf:
        raise ValueError(
            f"No threshold reaches an ARL of {target:g}: in most runs the statistic is infinite by "
            f"observation {length:,}."
        )
    if detector.is_proven or level == -math.inf:
        return max(level, LEAST_RANGE - LARGEST_LOG), 1.0
    first, third = np.quantile(peaks[np.isfinite(peaks)], [0.25, 0.75])
    spread = third - first or abs(level) or 1.0
    is_usual = USUAL_SPREAD[0] <= spread < USUAL_SPREAD[1]
    return level, 1.0 if is_usual else 10.0 ** round(math.log10(spread))


def calibrate(
    detector: BaseDetector,
    before: Stream,
    *,
    arl: float | None = None,
    cap: int | None = None,
    horizon: int | None = None,
    runs: int = 1000,
    seed: Seed = 0,
    workers: int = -1,
    progress: Progress = True,
) -> Calibration:
    """Find by simulation the smallest threshold that gives a target ARL.

    It assumes that the stream with no change follows `before`. The threshold is good for that one
    law only, where the detector's own is proven for a whole class.

    Parameters
    ----------
    detector : detector
        Any of this package's. It is not changed.
    before : sampler or frozen scipy distribution
        The stream with no change. A sampler is a function `(rng, n)` that returns the first n
        observations of a fresh stream.
    arl : float, optional
        The target; by default the detector's.
    cap : int, optional
        Makes the target one for the mean of min(N, cap), as in the paper.
    horizon : int, optional
        The most observations in a run; by default 60 times the target.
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
    Calibration
        Pass its `log_threshold` to a new detector.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 5.3.

    Examples
    --------
    >>> import ereplica as er
    >>> from ereplica.simulation import bernoulli
    >>> detector = er.Detector(er.Bernoulli(mean=0.5, min_change=0.1), arl=100)
    >>> found = er.calibrate(detector, bernoulli(0.5), runs=250, progress=False)
    >>> round(detector.log_threshold, 3), found.log_threshold
    (4.605, 4.331)
    """
    options = RunOptions(runs=checked_runs(runs), seed=seed, workers=workers, progress=progress)
    detector = checked_detector(detector)
    target = checks.between("arl", detector.arl if arl is None else arl, 1)
    if cap is not None and checks.count("cap", cap) <= target:
        raise ValueError(f"cap={cap} must be above arl={target:g}.")
    if horizon is None:
        horizon = max(math.ceil(2 * HORIZON_IN_ARLS * target), cap or 0)
    top, unit = _pilot(detector, before, target, seed)
    while True:
        curve = curve_of(detector, before, top + TOP_MARGIN * unit, unit, horizon, cap, options)
        last = curve.table.iloc[-1]
        if last["censored"] or last["capped_arl"] >= target:
            return curve.calibration(target, capped=cap is not None)
        top += TOP_STEP * unit
        if not isinstance(progress, bool):  # the shared bar had counted on one curve
            progress.total += runs
