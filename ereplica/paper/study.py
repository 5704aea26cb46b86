"""The simulation study of Section 5.3."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import joblib
import numpy as np
import pandas as pd

from .. import checks
from ..detectors.base import BaseDetector
from ..detectors.detector import Detector
from ..engine.randomness import generator
from ..models.bernoulli import Bernoulli
from ..rivals import GLR, OracleCUSUM
from ..simulation import ArlCurve, RunLengths, bernoulli, calibrate, simulate_thresholds

CALIBRATIONS = ("paper", "true")
DELAY_COLUMNS = ["nu", "delay", "delay_se", "false_alarm_rate", "false_alarm_rate_se", "censored"]


@contextmanager
def cluster(scheduler: str | None) -> Iterator[None]:
    """Send simulations to the Dask scheduler at this address; with none, keep them local."""
    if not scheduler:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'A scheduler needs Dask: install the extra, pip install ".[dask]".'
        ) from None
    with Client(scheduler), joblib.parallel_config(backend="dask"):
        yield


@dataclass(frozen=True)
class Study:
    """Four methods on Bernoulli streams that go from `p0` to `p1`. Runs end at 2 / alpha."""

    runs: int = 5000
    seed: int = 0
    alpha: float = 1 / 500
    p0: float = 0.5
    p1: float = 0.6
    workers: int = -1
    progress: bool = True

    def __post_init__(self) -> None:
        checks.between("alpha", self.alpha, 0, 0.5)
        checks.between("p1", self.p1, checks.between("p0", self.p0, 0, 0.98), 1)

    @property
    def arl(self) -> float:
        return 1 / self.alpha

    @property
    def cap(self) -> int:
        return round(2 * self.arl)

    @property
    def change_points(self) -> Sequence[int]:
        return np.unique(np.linspace(0, self.arl, 6).round().astype(int)).tolist()

    def methods(self) -> dict[str, BaseDetector]:
        model = Bernoulli(self.p0, min_change=0.01, max_change=0.99 - self.p0)
        return {
            "oracle_cusum": OracleCUSUM(self.p0, self.p1, self.arl),
            "glr": GLR(self.p0, self.p0 + 0.01, 0.99, log_threshold=math.log(self.arl)),
            "e_cusum": Detector(model, self.arl, "cusum"),
            "e_sr": Detector(model, self.arl, "sr"),
        }

    def _options(self, *stage: int, **more: Any) -> dict[str, Any]:
        seed = [self.seed, *stage]
        return dict(runs=self.runs, seed=seed, workers=self.workers, progress=self.progress, **more)

    def curves(self) -> dict[str, ArlCurve]:
        """ARL against threshold, far enough for the capped ARL and so for the true one too."""
        before = bernoulli(self.p0)
        return {
            name: calibrate(method, before, arl=self.arl, cap=self.cap, **self._options(1, i)).curve
            for i, (name, method) in enumerate(self.methods().items())
        }

    def thresholds(self, curves: dict[str, ArlCurve]) -> pd.DataFrame:
        """Each method's threshold under both calibrations, and the ARL it gives on fresh runs."""
        rows = []
        for i, (name, method) in enumerate(self.methods().items()):
            found = [curves[name].calibration(self.arl, kind == "paper") for kind in CALIBRATIONS]
            levels = [(each.log_threshold, each.log_threshold_se) for each in found]
            if name == "e_sr":  # the point of e-SR is that it needs no calibration
                levels = [(method.log_threshold, 0.0)] * 2
            options = self._options(2, i, horizon=50 * self.cap)
            before = bernoulli(self.p0)
            fresh = simulate_thresholds(method, [level for level, _ in levels], before, **options)
            for kind, (level, level_se), lengths in zip(CALIBRATIONS, levels, fresh, strict=True):
                capped, true = pd.Series(np.minimum(lengths.times, self.cap)), lengths.arl
                means, errors = (capped.mean(), true.value), (capped.sem(), true.se)
                rows.append((kind, name, level, *means, level_se, *errors))
        names = ["log_threshold", "capped_arl", "true_arl"]
        return _table(rows, [*names, *(f"{name}_se" for name in names)])

    def delays(self, thresholds: pd.DataFrame) -> pd.DataFrame:
        """Delay and false alarm rate at each nu. `censored` counts the runs that the cap ended."""
        chosen = thresholds.set_index(["method", "calibration"])["log_threshold"]
        samplers, rows = (bernoulli(self.p0), bernoulli(self.p1)), []
        for i, (name, method) in enumerate(self.methods().items()):
            levels = [chosen[name, kind] for kind in CALIBRATIONS]
            for nu in self.change_points:
                options = self._options(3, i, nu, change_at=nu, horizon=self.cap)
                both = simulate_thresholds(method, levels, *samplers, **options)
                for kind, runs in zip(CALIBRATIONS, both, strict=True):
                    estimates = *runs.capped_delay, *runs.false_alarm_rate
                    rows.append((kind, name, nu, *estimates, runs.censored))
        return _table(rows, DELAY_COLUMNS)

    def fair_glr(self, curve: ArlCurve) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Rows for `thresholds` and `delays`: GLR with its ARL at the target, though that jumps.

        Each run tosses a coin for the threshold just below the jump or the one just above.
        """
        above = curve.calibration(self.arl).log_threshold
        (below, low), (_, high) = curve.table["arl"].loc[:above].iloc[-2:].items()
        lower = generator("fair GLR", self.seed).random(self.runs) < (high - self.arl) / (
            high - low
        )
        glr, laws = self.methods()["glr"], (bernoulli(self.p0), bernoulli(self.p1))

        def mixed(*samplers: Any, **options: Any) -> RunLengths:
            one, other = simulate_thresholds(glr, [below, above], *samplers, **options)
            times = np.where(lower, one.times, other.times)
            return replace(other, times=times, censored=int(np.sum(times == other.horizon)))

        arl = mixed(laws[0], **self._options(2, 1, horizon=50 * self.cap)).arl
        rows = []
        for nu in self.change_points:
            runs = mixed(*laws, **self._options(3, 1, nu, change_at=nu, horizon=self.cap))
            rows.append(
                ("true", "fair_glr", nu, *runs.capped_delay, *runs.false_alarm_rate, runs.censored)
            )
        names = ["share_below", "true_arl", "true_arl_se"]
        return _table([("true", "fair_glr", lower.mean(), *arl)], names), _table(
            rows, DELAY_COLUMNS
        )


def _table(rows: list[Any], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["calibration", "method", *columns])
    return table.sort_values("calibration", kind="stable", ignore_index=True)
