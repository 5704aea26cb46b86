"""The simulation study of Section 5.3: the stages of `compare`, under two calibrations at once."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import wraps
from typing import cast

import joblib
import numpy as np
import pandas as pd

from .. import checks, exact
from ..checks import Function
from ..comparison.notes import MANY_CAPPED
from ..comparison.stages import DELAY_COLUMNS, Method, Stages, delay_row, spread_change_points
from ..detectors.base import BaseDetector
from ..detectors.detector import Detector
from ..engine.randomness import generator
from ..models.bernoulli import Bernoulli
from ..parallel import SHARED_FOLDER
from ..rivals import GLR, OracleCUSUM
from ..simulation import ArlCurve, RunLengths, bernoulli

CALIBRATIONS = ("paper", "true")
COLUMNS = [*DELAY_COLUMNS, "censored"]
LEAST_RISE, HIGHEST_CHANCE = 0.01, 0.99  # the paper's range of chances after the change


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


def _shared(stage: Function) -> Function:
    """Notebooks 03 and 05 need the same study. When they run together, it is simulated once."""
    remembered = joblib.Memory(os.environ.get(SHARED_FOLDER), verbose=0).cache(stage)
    return cast(Function, wraps(stage)(lambda *given, **named: remembered(*given, **named)))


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
        checks.between("p0", self.p0, 0, HIGHEST_CHANCE - LEAST_RISE)
        checks.between("p1", self.p1, self.p0, 1)

    @property
    def arl(self) -> float:
        return 1 / self.alpha

    @property
    def cap(self) -> int:
        return round(2 * self.arl)

    @property
    def change_points(self) -> Sequence[int]:
        return spread_change_points(self.arl)

    @property
    def has_the_papers_laws(self) -> bool:
        """Whether all that it measures is the paper's, whatever the runs and the seed."""
        return bool(np.allclose([self.alpha, self.p0, self.p1], [Study.alpha, Study.p0, Study.p1]))

    def share_capped(self, delays: pd.DataFrame) -> float:
        """The highest share of a cell's runs that the cap ended; 0 if it is too low to matter."""
        outlasting = (self.runs * (1 - delays["false_alarm_rate"])).clip(lower=1)
        share = float((delays["censored"] / outlasting).max())
        return share if share > MANY_CAPPED else 0.0

    def methods(self) -> dict[str, BaseDetector]:
        """The four detectors, by name."""
        model = Bernoulli(self.p0, min_change=LEAST_RISE, max_change=HIGHEST_CHANCE - self.p0)
        chances = self.p0, self.p0 + LEAST_RISE, HIGHEST_CHANCE
        return {
            "oracle_cusum": OracleCUSUM(self.p0, self.p1, self.arl),
            "glr": GLR(*chances, log_threshold=math.log(self.arl)),
            "e_cusum": Detector(model, self.arl, "cusum"),
            "e_sr": Detector(model, self.arl, "sr"),
        }

    @property
    def _stages(self) -> Stages:
        laws = bernoulli(self.p0), bernoulli(self.p1)
        return Stages(*laws, self.arl, self.cap, self.runs, self.seed, self.workers, self.progress)

    def _numbered(self) -> dict[str, Method]:
        methods = enumerate(self.methods().items())
        return {name: Method(number, detector) for number, (name, detector) in methods}

    @_shared
    def curves(self) -> dict[str, ArlCurve]:
        """ARL against threshold, far enough for the capped ARL and so for the true one too."""
        methods = self._numbered().items()
        return {name: self._stages.calibrated(method).curve for name, method in methods}

    @_shared
    def thresholds(self, curves: dict[str, ArlCurve]) -> pd.DataFrame:
        """Each method's threshold under both calibrations, and the ARL it gives on fresh runs."""
        rows = []
        for name, method in self._numbered().items():
            found = [curves[name].calibration(self.arl, kind == "paper") for kind in CALIBRATIONS]
            levels = [(each.log_threshold, each.log_threshold_se) for each in found]
            if name == "e_sr":  # the point of e-SR is that it needs no calibration
                levels = [(method.detector.log_threshold, 0.0)] * 2
            fresh = self._stages.unchanged(method, [level for level, _ in levels])
            for kind, (level, level_se), lengths in zip(CALIBRATIONS, levels, fresh, strict=True):
                capped = pd.Series(np.minimum(lengths.times, self.cap))
                means = capped.mean(), lengths.arl.value
                errors = capped.sem(), lengths.arl.se
                rows.append((kind, name, level, *means, level_se, *errors))
        names = ["log_threshold", "capped_arl", "true_arl"]
        return _table(rows, [*names, *(f"{name}_se" for name in names)])

    @_shared
    def delays(self, thresholds: pd.DataFrame) -> pd.DataFrame:
        """Delay and false alarm rate at each nu. `censored` counts the runs that the cap ended."""
        chosen = thresholds.set_index(["method", "calibration"])["log_threshold"]
        rows = []
        for name, method in self._numbered().items():
            levels = [chosen[name, kind] for kind in CALIBRATIONS]
            for nu in self.change_points:
                both = self._stages.changed(method, levels, nu)
                for kind, runs in zip(CALIBRATIONS, both, strict=True):
                    rows.append(_delay_row(kind, name, runs))
        return _table(rows, COLUMNS)

    def oracle_check(self, thresholds: pd.DataFrame, delays: pd.DataFrame) -> pd.DataFrame:
        """The oracle's exact ARL and its delay at nu = 0, beside the simulated ones."""
        oracle = "method == 'oracle_cusum'"
        table = thresholds.query(oracle).merge(delays.query(f"{oracle} and nu == 0"))
        laws = bernoulli(self.p0), bernoulli(self.p1)
        found = [
            exact.run_lengths(OracleCUSUM(self.p0, self.p1, log_threshold=level), *laws)
            for level in table["log_threshold"]
        ]
        table["exact_arl"] = [each.arl for each in found]
        table["exact_delay"] = [each.delay for each in found]
        columns = ["exact_arl", "true_arl", "true_arl_se", "exact_delay", "delay", "delay_se"]
        return table.set_index("calibration")[["log_threshold", *columns]]

    def fair_glr(self, curve: ArlCurve) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Rows for `thresholds` and `delays`: GLR with its ARL at the target, though that jumps.

        Each run tosses a coin for the threshold just below the jump or the one just above.
        """
        above = curve.calibration(self.arl).log_threshold
        (below, low), (_, high) = curve.table["arl"].loc[:above].iloc[-2:].items()
        share_below = (high - self.arl) / (high - low)
        takes_lower = generator("fair GLR", self.seed).random(self.runs) < share_below
        glr = self._numbered()["glr"]

        def mixed(lower: RunLengths, higher: RunLengths) -> RunLengths:
            times = np.where(takes_lower, lower.times, higher.times)
            return replace(higher, times=times, censored=int(np.sum(times == higher.horizon)))

        arl = mixed(*self._stages.unchanged(glr, [below, above])).arl
        threshold_row = "true", "fair_glr", takes_lower.mean(), *arl
        rows = []
        for nu in self.change_points:
            runs = mixed(*self._stages.changed(glr, [below, above], nu))
            rows.append(_delay_row("true", "fair_glr", runs))
        names = ["share_below", "true_arl", "true_arl_se"]
        return _table([threshold_row], names), _table(rows, COLUMNS)


def _delay_row(kind: str, name: str, runs: RunLengths) -> tuple[object, ...]:
    return kind, name, *delay_row(runs), runs.censored


def _table(rows: Sequence[Sequence[object]], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["calibration", "method", *columns])
    return table.sort_values("calibration", kind="stable", ignore_index=True)
