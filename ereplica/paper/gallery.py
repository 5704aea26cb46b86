"""Each detector of Section 2.6 on a change that it is meant for."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..checks import Floats
from ..detectors.base import BaseDetector
from ..parallel import in_parallel
from ..show.plots import draw_path
from ..show.style import BLUE, GREY, INK, RED, SMALL, TEXT_WIDTH, Picture, for_print
from ..simulation import simulate
from ..simulation.blocks import RunOptions, Seed
from ..simulation.samplers import Stream, as_sampler

LENGTH_AFTER = 200  # observations after the change, in a picture
COLUMNS = 3  # the figure has this many panels across
CAP_IN_ARLS = 3  # a run with no change is cut off here


@dataclass(frozen=True)
class Example:
    """A detector, and samplers for before and after a change."""

    name: str
    change: str
    detector: BaseDetector
    before: Stream
    after: Stream
    change_at: int = 200
    thrift: int = 1  # a slow detector gets this many times fewer runs

    def run(self, seed: int) -> tuple[Floats, list[int]]:
        """The path of log M_n, which starts afresh after a false alarm, and the alarm times."""
        rng = np.random.default_rng(seed)
        before = as_sampler("before", self.before)(rng, self.change_at)
        after = as_sampler("after", self.after)(rng, LENGTH_AFTER)
        values = np.concatenate([before, after])
        path, alarms, start = np.empty(len(values)), [], 0
        while start <= self.change_at:
            result = self.detector.run(values[start:])
            path[start:] = result.log_statistic
            if result.alarm_time is None:
                break
            start += result.alarm_time
            alarms.append(start)
        return path, alarms

    def measure(self, runs: int, seed: Seed = 0, workers: int = -1) -> dict[str, object]:
        runs = max(runs // self.thrift, 2)
        cap = round(CAP_IN_ARLS * self.detector.arl)
        options = RunOptions(runs=runs, seed=seed, workers=workers, progress=False)
        quiet = simulate(self.detector, self.before, horizon=cap, **options)
        nu = self.change_at
        changed = simulate(self.detector, self.before, self.after, change_at=nu, **options)
        return {
            "detector": self.name,
            "change": self.change,
            "nu": self.change_at,
            "runs": runs,
            "capped_arl": quiet.capped_arl.value,
            "capped_arl_se": quiet.capped_arl.se,
            "share_capped": quiet.censored / runs,
            "delay": changed.delay.value,
            "delay_se": changed.delay.se,
        }


def measure(examples: list[Example], runs: int, workers: int = -1, seed: Seed = 0) -> pd.DataFrame:
    """An example to a worker, the slowest first: their few runs could not be shared out."""
    order = sorted(range(len(examples)), key=lambda i: -examples[i].thrift)
    jobs = (partial(examples[i].measure, runs, seed, workers=1) for i in order)
    return pd.DataFrame(list(in_parallel(jobs, workers)), order).sort_index()


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The result of `measure`, in words. Where every run was cut off, no ARL is estimated."""
    rows = {}
    for row in table.itertuples():
        arl = f"{row.capped_arl:,.0f} (se {row.capped_arl_se:.0f})"
        if row.share_capped == 1:
            arl = f"no alarm in {row.runs} runs"
        delay = f"{row.delay:.1f} (se {row.delay_se:.1f})"
        rows[row.detector] = row.runs, arl, f"{row.share_capped:.1%}", delay
    return pd.DataFrame(rows, ["runs", "capped ARL", "cut off", "delay"]).T


@for_print
def paths(examples: list[Example], seed: int) -> Figure:
    """One run of each example, in a panel of its own."""
    rows = math.ceil(len(examples) / COLUMNS)
    figure = Picture(figsize=(TEXT_WIDTH, 1.6 * rows + 0.5))
    axes = figure.subplots(rows, COLUMNS, squeeze=False).ravel()
    for ax, example in zip(axes, examples, strict=False):
        path, alarms = example.run(seed)
        level = example.detector.log_threshold
        times = np.arange(1, len(path) + 1)
        draw_path(ax, times, path, color=BLUE, linewidth=0.8, label="evidence")
        ax.axhline(level, color=INK, linestyle="--", linewidth=1, label="threshold")
        changed = example.change_at, len(path)
        ax.axvspan(*changed, color=GREY, alpha=0.15, lw=0, label="after the change")
        early = [time for time in alarms if time <= example.change_at]
        late = alarms[len(early) :]
        ax.plot(late, [level] * len(late), "o", color=RED, label="alarm")
        ax.plot(early, [level] * len(early), "X", color=INK, label="false alarm")
        ax.set(xlim=(0, len(path)), ylim=(-level, 3 * level))
        ax.set_title(f"{example.name}\n{example.change}", fontsize=SMALL)
    for ax in axes[len(examples) :]:
        ax.remove()
    for ax in axes[: len(examples)][-COLUMNS:]:
        ax.set_xlabel("Observation")
    for ax in axes[: len(examples) : COLUMNS]:
        ax.set_ylabel(r"$\log M_n$")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure
