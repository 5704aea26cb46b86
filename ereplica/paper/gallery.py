"""Each detector of Section 2.6 on a change that it is meant for."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..detectors.base import BaseDetector
from ..detectors.result import Result
from ..show.plots import draw_path
from ..show.style import BLUE, GREY, INK, RED, Picture, styled
from ..simulation import simulate
from ..simulation.samplers import as_sampler


@dataclass(frozen=True)
class Example:
    """A detector, and samplers for before and after a change."""

    name: str
    change: str
    detector: BaseDetector
    before: Any
    after: Any
    change_at: int = 200
    thrift: int = 1  # a slow detector gets this many times fewer runs

    def run(self, seed: int) -> Result:
        rng = np.random.default_rng(seed)
        parts = ("before", self.before, self.change_at), ("after", self.after, 200)
        return self.detector.run(np.concatenate([as_sampler(n, s)(rng, k) for n, s, k in parts]))

    def measure(self, runs: int, **options: Any) -> dict[str, Any]:
        runs, cap = max(runs // self.thrift, 2), round(3 * self.detector.arl)
        options |= {"runs": runs, "progress": False}
        quiet = simulate(self.detector, self.before, horizon=cap, **options)
        changed = simulate(
            self.detector, self.before, self.after, change_at=self.change_at, **options
        )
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


def measure(examples: list[Example], runs: int, **options: Any) -> pd.DataFrame:
    return pd.DataFrame([example.measure(runs, **options) for example in examples])


@styled
def paths(examples: list[Example], seed: int) -> Figure:
    rows = -(-len(examples) // 3)
    figure = Picture(figsize=(11, 2.3 * rows + 0.5))
    axes = figure.subplots(rows, 3, squeeze=False).ravel()
    for ax, example in zip(axes, examples, strict=False):
        result = example.run(seed)
        path, level = result.log_statistic.to_numpy(), result.log_threshold
        draw_path(
            ax, np.arange(1, len(path) + 1), path, color=BLUE, linewidth=1.1, label="evidence"
        )
        ax.axhline(level, color=INK, linestyle="--", linewidth=1, label="threshold")
        ax.axvspan(
            example.change_at, len(path), color=GREY, alpha=0.15, lw=0, label="after the change"
        )
        time = result.alarm_time or np.nan
        early = time <= example.change_at
        ax.plot(np.nan if early else time, level, "o", color=RED, label="alarm")
        ax.plot(time if early else np.nan, level, "X", color=INK, label="false alarm")
        ax.set(xlim=(0, len(path)), ylim=(-level, 3 * level))
        ax.set_title(f"{example.name}\n{example.change}", fontsize=10)
    for ax in axes[len(examples) :]:
        ax.remove()
    figure.supxlabel("Observation", fontsize=11)
    figure.supylabel(r"$\log M_n$", fontsize=11)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure
