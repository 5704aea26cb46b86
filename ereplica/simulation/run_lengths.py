"""Run lengths at given thresholds, and the ARL, delay and false alarm rate they imply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import Floats
from ..detectors.base import BaseDetector
from ..show.text import as_text
from .blocks import Experiment, Seed, checked_detector, checked_horizon, in_blocks
from .samplers import as_sampler

HORIZON_IN_ARLS = 30


class Estimate(NamedTuple):
    """A Monte Carlo mean and its standard error."""

    value: float
    se: float

    def __repr__(self) -> str:
        return f"{self.value:.5g} (standard error {self.se:.2g})"


def _mean(sample: NDArray[Any]) -> Estimate:
    if len(sample) < 2:
        raise ValueError("Fewer than two runs outlasted the change. Add runs, or change earlier.")
    return Estimate(float(sample.mean()), float(sample.std(ddof=1)) / math.sqrt(len(sample)))


@dataclass(frozen=True, eq=False)
class RunLengths:
    """`times` holds min(N, horizon) for each run; `censored` counts those with no alarm."""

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

    def __repr__(self) -> str:
        capped = "Capped " * bool(self.censored)
        facts = {"No alarm by the horizon": f"{self.censored:,} (horizon {self.horizon:,})"}
        if self.change_at is None:
            facts[f"{capped}ARL"] = repr(self.capped_arl)
        else:
            facts["False alarm rate"] = repr(self.false_alarm_rate)
            if np.sum(self.times > self.change_at) > 1:
                facts[f"{capped}delay".capitalize()] = repr(self.capped_delay)
        return as_text(f"{len(self.times):,} runs", facts)


def _stopping_times(experiment: Experiment, levels: Floats, seed: Any, runs: int) -> Any:
    """A row for each run; a censored run gets horizon + 1."""
    rows = [peak.searchsorted(levels) for peak in experiment.peaks(seed, runs)]
    return np.array(rows, dtype=np.int32) + 1


def simulate_thresholds(
    detector: BaseDetector,
    log_thresholds: Sequence[float],
    before: Any,
    after: Any = None,
    *,
    change_at: int = 0,
    runs: int = 1000,
    horizon: int | None = None,
    seed: Seed = 0,
    workers: int = -1,
    progress: bool = True,
) -> list[RunLengths]:
    """`simulate` at several thresholds, on the same streams and for the price of the highest."""
    levels = checks.numbers("log_thresholds", log_thresholds)
    nu, arl = checks.count("change_at", change_at, 0), checked_detector(detector).arl
    horizon = checked_horizon(nu + math.ceil(HORIZON_IN_ARLS * arl) if horizon is None else horizon)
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
    before: Any,
    after: Any = None,
    *,
    change_at: int = 0,
    runs: int = 1000,
    horizon: int | None = None,
    seed: Seed = 0,
    workers: int = -1,
    progress: bool = True,
) -> RunLengths:
    """Run `detector` to its first alarm on streams from `before`, then from `after` if given.

    `change_at` is nu. `horizon` defaults to 30 ARLs past the change; `workers=-1` is all cores.

    >>> import ereplica as er
    >>> from ereplica.simulation import bernoulli
    >>> detector = er.Detector(er.Bernoulli(mean=0.5, min_change=0.1), arl=100)
    >>> er.simulate(detector, bernoulli(0.5), runs=250, progress=False).arl.value > 100
    True
    """
    level = checked_detector(detector).log_threshold
    return simulate_thresholds(
        detector,
        [level],
        before,
        after,
        change_at=change_at,
        runs=runs,
        horizon=horizon,
        seed=seed,
        workers=workers,
        progress=progress,
    )[0]
