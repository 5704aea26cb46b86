"""The three simulations of a comparison: to set a threshold, to check it, and to time a change."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..detectors.base import LARGEST_LOG, BaseDetector
from ..simulation import Calibration, Estimate, RunLengths, calibrate, simulate_thresholds
from ..simulation.blocks import MAX_HORIZON, Progress, RunOptions, Seed, seed_words
from ..simulation.curves import OutOfReachError
from ..simulation.run_lengths import HORIZON_IN_ARLS
from ..simulation.samplers import Stream

# Each stage's runs have a seed of their own, made from this number and the method's.
CALIBRATING, CHECKING, CHANGING, TRYING, CHECKING_BETS, WORST = 1, 2, 3, 4, 5, 6
TRIAL_RUNS = 20  # show quickly what many runs would meet
OPENING = 100  # observations
LONGEST_TRIAL = 100  # target ARLs; a method that usually waits longer gets a lower bound
CHANGE_POINTS = 6  # the paper has six, from 0 to the ARL
DELAY_COLUMNS = ["nu", "delay", "delay_se", "false_alarm_rate", "false_alarm_rate_se"]


class Method(NamedTuple):
    """A detector, and its place among those compared, which seeds its runs."""

    number: int
    detector: BaseDetector


def spread_change_points(arl: float) -> list[int]:
    """Evenly, from 0 to the ARL."""
    return np.unique(np.linspace(0, arl, CHANGE_POINTS).round().astype(int)).tolist()


def mean_delay(runs: RunLengths) -> Estimate:
    """NaN unless two runs outlast the change. One that found none counts as ending there."""
    has_delay = np.sum(runs.times > (runs.change_at or 0)) > 1
    return runs.capped_delay if has_delay else Estimate(math.nan, math.nan)


def delay_row(runs: RunLengths) -> tuple[float | None, ...]:
    """The `DELAY_COLUMNS`."""
    return runs.change_at, *mean_delay(runs), *runs.false_alarm_rate


@dataclass(frozen=True)
class Stages:
    """What all methods share. With a `cap`, it ends the runs that set a threshold or a delay."""

    before: Stream
    after: Stream
    arl: float
    cap: int | None
    runs: int
    seed: Seed
    workers: int
    progress: Progress
    patience: float = 2 * HORIZON_IN_ARLS  # target ARLs, for a run that sets a threshold

    def _options(self, *stage: int) -> RunOptions:
        seed = [*seed_words(self.seed), *stage]
        return RunOptions(runs=self.runs, seed=seed, workers=self.workers, progress=self.progress)

    def trial(self) -> "Stages":
        """The same with a few runs of their own, cut shorter so that they show what many would."""
        seed = [*seed_words(self.seed), TRYING]
        return replace(self, runs=TRIAL_RUNS, seed=seed, progress=False, patience=self.patience / 4)

    def opening(self, method: Method, stream: Stream) -> None:
        """Begin some runs on the stream, to see that the method takes it."""
        level = min(method.detector.log_threshold, LARGEST_LOG)  # it may have none yet
        options = self._options(method.number)
        simulate_thresholds(method.detector, [level], stream, horizon=OPENING, **options)

    def calibrated(self, method: Method) -> Calibration:
        """The smallest threshold whose ARL reaches the target."""
        options = self._options(CALIBRATING, method.number)
        horizon = max(math.ceil(self.patience * self.arl), self.cap or 0)
        try:
            return calibrate(
                method.detector, self.before, arl=self.arl, cap=self.cap, horizon=horizon, **options
            )
        except OutOfReachError as error:
            lower = f"Its ARL rises to about {error.highest:.3g}, and above that threshold"
            raise ValueError(
                f"{'At every threshold' if math.isnan(error.highest) else lower} some runs raise "
                f"no alarm in {horizon:,} observations. Its score may be bounded, or take few "
                "values."
            ) from None

    def _unchanged(
        self, method: Method, levels: Sequence[float], length: float
    ) -> list[RunLengths]:
        options = self._options(CHECKING, method.number)
        horizon = min(math.ceil(length), MAX_HORIZON)
        return simulate_thresholds(method.detector, levels, self.before, horizon=horizon, **options)

    def unchanged(self, method: Method, levels: Sequence[float]) -> list[RunLengths]:
        """Fresh runs with no change, for each threshold, with time enough to end by themselves."""
        length = LONGEST_TRIAL * self.arl
        (trial,) = self.trial()._unchanged(method, [max(levels)], length)  # noqa: SLF001
        if 2 * trial.censored < TRIAL_RUNS:
            length = HORIZON_IN_ARLS * max(trial.capped_arl.value, self.arl)
        return self._unchanged(method, levels, length)

    def changed(
        self, method: Method, levels: Sequence[float], nu: int, stage: int = CHANGING
    ) -> list[RunLengths]:
        """Runs with a change after `nu` observations, for each threshold."""
        options = self._options(stage, method.number, nu)
        horizon = self.cap or nu + math.ceil(HORIZON_IN_ARLS * self.arl)
        laws = self.before, self.after
        return simulate_thresholds(
            method.detector, levels, *laws, change_at=nu, horizon=horizon, **options
        )

    def worst(self, method: Method, level: float, changed: list[RunLengths]) -> RunLengths:
        """Fresh runs where the delay was longest. The largest of noisy means would be too high."""
        if len(changed) == 1:
            return changed[0]
        longest = max(changed, key=lambda runs: np.nan_to_num(mean_delay(runs).value))
        return self.changed(method, [level], longest.change_at or 0, WORST)[0]
