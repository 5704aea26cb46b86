"""Run lengths at given thresholds, and the ARL, delay and false alarm rate they imply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import Flags, Floats
from ..detectors.base import BaseDetector
from ..detectors.terms import require_threshold
from ..engine.statistic import with_ties
from ..show.text import as_text
from .blocks import (
    Experiment,
    Progress,
    RunOptions,
    Seed,
    checked_detector,
    checked_horizon,
    in_blocks,
)
from .samplers import Stream, as_sampler

HORIZON_IN_ARLS = 30  # an exponential waiting time is longer with a chance of 1e-13
NORMAL_95 = 1.96  # standard errors on each side of a 95% interval


class Estimate(NamedTuple):
    """A Monte Carlo mean and its standard error.

    Attributes
    ----------
    value : float
        The mean over the runs.
    se : float
        Its standard error.

    Examples
    --------
    >>> from ereplica.simulation import Estimate
    >>> Estimate(value=512.3, se=7.1)
    512.3 (standard error 7.1)
    """

    value: float
    se: float

    def __repr__(self) -> str:
        return f"{self.value:.5g} (standard error {self.se:.2g})"


def _mean(sample: NDArray[np.int32] | Flags) -> Estimate:
    if len(sample) < 2:
        raise ValueError("Fewer than two runs outlasted the change. Add runs, or change earlier.")
    return Estimate(float(sample.mean()), float(sample.std(ddof=1)) / math.sqrt(len(sample)))


@dataclass(frozen=True, eq=False)
class RunLengths:
    """What `simulate` returns: each run's alarm time N, and the estimates that follow.

    Attributes
    ----------
    times : array
        min(N, horizon) for each run.
    censored : int
        How many runs had no alarm by the horizon.
    horizon : int
        The most observations in a run.
    change_at : int or None
        The observations before the change, nu; None if there was none.

    Examples
    --------
    >>> import ereplica as er
    >>> from ereplica.simulation import bernoulli
    >>> detector = er.Detector(er.Bernoulli(mean=0.5, min_change=0.1), arl=100)
    >>> runs = er.simulate(detector, bernoulli(0.5), bernoulli(0.7), change_at=50, progress=False)
    >>> runs.delay, runs.false_alarm_rate
    (16.425 (standard error 0.41), 0.245 (standard error 0.014))
    """

    times: NDArray[np.int32]
    censored: int
    horizon: int
    change_at: int | None

    def _require(self, name: str, change: bool, uncensored: bool = False) -> int:
        if change != (self.change_at is not None):
            raise ValueError(
                f"{name} needs a simulation {'with' if change else 'without'} `after`."
            )
        if uncensored and self.censored:
            raise ValueError(
                f"{self.censored} of {len(self.times)} runs had no alarm by the horizon, "
                f"{self.horizon}. Raise it, or read capped_{name}, which is a lower bound."
            )
        return self.change_at or 0

    @property
    def capped_arl(self) -> Estimate:
        """The mean of min(N, horizon), a lower bound on the ARL."""
        self._require("capped_arl", change=False)
        return _mean(self.times)

    @property
    def arl(self) -> Estimate:
        """The mean of N. Refused if a run was censored."""
        self._require("arl", change=False, uncensored=True)
        return self.capped_arl

    @property
    def capped_delay(self) -> Estimate:
        """The mean of min(N, horizon) - nu over the runs with N > nu."""
        nu = self._require("capped_delay", change=True)
        return _mean(self.times[self.times > nu] - nu)

    @property
    def delay(self) -> Estimate:
        """The mean of N - nu over the runs with N > nu. Refused if a run was censored."""
        self._require("delay", change=True, uncensored=True)
        return self.capped_delay

    @property
    def false_alarm_rate(self) -> Estimate:
        """The share of runs with N <= nu."""
        return _mean(self.times <= self._require("false_alarm_rate", change=True))

    def survival(self, t: int) -> Estimate:
        """Estimate P(N > t), the chance of no alarm by observation t.

        Parameters
        ----------
        t : int
            The number of observations, up to the horizon.

        Returns
        -------
        Estimate
            The share of such runs.
        """
        time = checks.count("t", t, 0)
        if time > self.horizon and self.censored:
            raise ValueError(f"t={time} is beyond the horizon, {self.horizon}. Raise that.")
        if time == self.horizon:  # `times` cannot tell an alarm there from none
            return _mean(np.arange(len(self.times)) < self.censored)
        return _mean(self.times > time)

    def __repr__(self) -> str:
        capped = "Capped " if self.censored else ""
        facts = {"No alarm by the horizon": f"{self.censored:,} (horizon {self.horizon:,})"}
        if self.change_at is None:
            facts[f"{capped}ARL"] = repr(self.capped_arl)
        else:
            facts["False alarm rate"] = repr(self.false_alarm_rate)
            if np.sum(self.times > self.change_at) > 1:
                facts[f"{capped}delay".capitalize()] = repr(self.capped_delay)
        return as_text(f"{len(self.times):,} runs", facts)


def _stopping_times(
    experiment: Experiment, levels: Floats, seed: np.random.SeedSequence, runs: int
) -> NDArray[np.int32]:
    """A row for each run; a censored run gets horizon + 1."""
    paths = experiment.paths(seed, runs)
    if len(levels) == 1:  # the run has ended at its alarm, if it had one
        least_alarm = experiment.least_alarm
        times = [len(path) + (path.item(-1) < least_alarm) for path in paths]  # plain floats
        return np.array(times, dtype=np.int32)[:, None]
    least = with_ties(levels)
    rows = [np.maximum.accumulate(path).searchsorted(least).tolist() for path in paths]
    return np.array(rows, dtype=np.int32) + 1


def simulate_thresholds(
    detector: BaseDetector,
    log_thresholds: Sequence[float],
    before: Stream,
    after: Stream | None = None,
    *,
    change_at: int = 0,
    runs: int = 1000,
    horizon: int | None = None,
    seed: Seed = 0,
    workers: int = -1,
    progress: Progress = True,
) -> list[RunLengths]:
    """Run `simulate` at several thresholds, on the same streams, in the time of the highest.

    Parameters
    ----------
    detector : detector
        Any of this package's. It is not changed.
    log_thresholds : list of float
        Each in turn replaces the detector's own.
    before : sampler or frozen scipy distribution
        The stream with no change. A sampler is a function `(rng, n)` that returns the first n
        observations of a fresh stream.
    after : sampler or frozen scipy distribution, optional
        The stream after the change. Without it there is no change, and the runs measure the ARL.
    change_at : int, default 0
        How many observations come before the change: the paper's nu.
    runs : int, default 1000
        How many streams to simulate.
    horizon : int, optional
        The most observations in a run; by default 30 ARLs past the change.
    seed : int or list of int, default 0
        The same seed gives the same numbers, however many workers there are.
    workers : int, default -1
        How many processes to use; -1 is one for each core.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    list of RunLengths
        One for each threshold.

    Examples
    --------
    >>> import ereplica as er
    >>> from ereplica.simulation import bernoulli, simulate_thresholds
    >>> detector = er.Detector(er.Bernoulli(mean=0.5, min_change=0.1), arl=100)
    >>> found = simulate_thresholds(detector, [3, 4], bernoulli(0.5), runs=250, progress=False)
    >>> [round(each.arl.value) for each in found]
    [23, 66]
    """
    levels = checks.numbers("log_thresholds", log_thresholds)
    nu = checks.count("change_at", change_at, 0)
    arl = checked_detector(detector).arl
    if horizon is None:
        horizon = nu + math.ceil(HORIZON_IN_ARLS * arl)
    horizon = checked_horizon(horizon)
    if after is None and nu:
        raise ValueError("change_at needs `after`, the sampler for what follows the change.")
    if nu >= horizon:
        raise ValueError(f"change_at={nu} must be below horizon={horizon}.")
    segments = [(as_sampler("before", before), horizon if after is None else nu)]
    if after is not None:
        segments.append((as_sampler("after", after), horizon - nu))
    work = partial(_stopping_times, Experiment(detector, segments, float(levels.max())), levels)
    times = np.concatenate(list(in_blocks(work, runs, seed, workers, progress)))
    change = None if after is None else nu
    return [
        RunLengths(np.minimum(column, horizon), int(np.sum(column > horizon)), horizon, change)
        for column in times.T
    ]


def simulate(
    detector: BaseDetector,
    before: Stream,
    after: Stream | None = None,
    *,
    change_at: int = 0,
    runs: int = 1000,
    horizon: int | None = None,
    seed: Seed = 0,
    workers: int = -1,
    progress: Progress = True,
) -> RunLengths:
    """Measure a detector's ARL, or its delay and false alarm rate, on simulated streams.

    Each run goes on to the first alarm.

    Parameters
    ----------
    detector : detector
        Any of this package's. It is not changed.
    before : sampler or frozen scipy distribution
        The stream with no change. A sampler is a function `(rng, n)` that returns the first n
        observations of a fresh stream.
    after : sampler or frozen scipy distribution, optional
        The stream after the change. Without it there is no change, and the runs measure the ARL.
    change_at : int, default 0
        How many observations come before the change: the paper's nu.
    runs : int, default 1000
        How many streams to simulate.
    horizon : int, optional
        The most observations in a run; by default 30 ARLs past the change.
    seed : int or list of int, default 0
        The same seed gives the same numbers, however many workers there are.
    workers : int, default -1
        How many processes to use; -1 is one for each core.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    RunLengths
        With `arl` if there is no change, and otherwise `delay` and `false_alarm_rate`.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 5.3.

    Examples
    --------
    >>> import ereplica as er
    >>> from ereplica.simulation import bernoulli
    >>> detector = er.Detector(er.Bernoulli(mean=0.5, min_change=0.1), arl=100)
    >>> er.simulate(detector, bernoulli(0.5), runs=250, progress=False).arl
    126.38 (standard error 6.8)
    """
    require_threshold(checked_detector(detector))
    levels = [detector.log_threshold]
    options = RunOptions(runs=runs, seed=seed, workers=workers, progress=progress)
    (run_lengths,) = simulate_thresholds(
        detector, levels, before, after, change_at=change_at, horizon=horizon, **options
    )
    return run_lengths
