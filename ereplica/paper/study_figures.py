"""Figures 4 and 5, and the ARL curves behind their thresholds."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..comparison.figure import draw_curves
from ..show.style import COLOURS, GREY, INK, SMALL, TEXT_WIDTH, Look, Picture, for_print
from ..simulation import ArlCurve
from ..simulation.run_lengths import NORMAL_95
from .claims import PAPERS_DELAYS
from .study import Study

METHODS: dict[str, Look] = {
    "oracle_cusum": {"label": "Oracle CUSUM", "color": COLOURS["Oracle CUSUM"], "marker": "s"},
    "glr": {"label": "GLR", "color": COLOURS["GLR"], "marker": "^"},
    "e_cusum": {"label": "e-CUSUM", "color": COLOURS["e-CUSUM"], "marker": "D"},
    "e_sr": {"label": "e-SR", "color": COLOURS["e-SR"], "marker": "o"},
}
METHODS["fair_glr"] = METHODS["glr"] | {"label": "Fair GLR", "ls": "--", "mfc": "w"}
TITLES = {"paper": "(a) Calibrated by the capped ARL", "true": "(b) Calibrated by the true ARL"}
PAPERS_OFFSET = -14  # observations, so that the paper's values stand beside ours


def _two_panels(y_label: str, height: float) -> tuple[Figure, dict[str, Axes]]:
    figure = Picture(figsize=(TEXT_WIDTH, height))
    axes = figure.subplots(1, 2, sharey=True)
    axes[0].set_ylabel(y_label)
    for ax, title in zip(axes, TITLES.values(), strict=True):
        ax.set_title(title)
    return figure, dict(zip(TITLES, axes, strict=True))


@for_print
def arl_curves(curves: dict[str, ArlCurve], thresholds: pd.DataFrame, target: float) -> Figure:
    """Each method's ARL against its threshold, with the chosen one marked."""
    figure, axes = _two_panels("Mean run length with no change", 3.2)
    chosen = thresholds.set_index(["calibration", "method"])["log_threshold"]
    for kind, ax in axes.items():
        for method, curve in curves.items():
            means = curve.table["capped_arl" if kind == "paper" else "arl"]
            look = METHODS[method]
            ax.plot(means[means > target / 10], color=look["color"])
            level = chosen[kind, method]
            ax.plot(level, means.asof(level), linestyle="", markeredgecolor=INK, zorder=3, **look)
        ax.axhline(target, color=GREY, linestyle="--", linewidth=1, label=f"target, {target:g}")
        ax.set(xlabel="Log threshold", ylim=(0, 1.7 * target))
        ax.grid(axis="y", alpha=0.3)
    figure.legend(*axes["paper"].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _mark_printed_delays(ax: Axes) -> None:
    values, errors = np.array(list(PAPERS_DELAYS.values())).T
    look: Look = {"color": INK, "marker": "*", "ms": 6, "linestyle": "", "capsize": 2}
    label = "printed in the paper: " + " and ".join(f"{value:g}" for value in values)
    ax.errorbar([PAPERS_OFFSET] * len(values), values, NORMAL_95 * errors, label=label, **look)


@for_print
def against_change_point(
    results: pd.DataFrame,
    column: str,
    label: str,
    thresholds: pd.DataFrame | None = None,
    study: Study | None = None,
) -> Figure:
    """With `thresholds`, the legends give the true ARLs. With `study`, its settings are stated."""
    figure, axes = _two_panels(f"{label}, with 95% interval", 4)
    for kind, rows in results.groupby("calibration"):
        looks = {method: dict(METHODS[method]) for method in rows["method"].unique()}
        if thresholds is not None:
            arls = thresholds.set_index(["calibration", "method"])["true_arl"][kind]
            for method, look in looks.items():
                remark = " (not calibrated)" if method == "e_sr" else ""
                look["label"] += f", ARL {arls[method]:.0f}{remark}"
        draw_curves(axes[kind], rows, column, looks)
    if study is not None:
        settings = f"$p_0$ = {study.p0:g}, $p_1$ = {study.p1:g}, target ARL {study.arl:g}"
        settings += f", {study.runs:,} runs for each point"
        if column == "delay" and (share := study.share_capped(results)):
            settings += f".\nThe cap ended up to {share:.0%} of the runs, so these are lower bounds"
        figure.supxlabel(settings, size=SMALL)
        if column == "delay" and study.has_the_papers_laws:
            _mark_printed_delays(axes["paper"])
    for ax in axes.values():
        ax.legend(loc="upper left", bbox_to_anchor=(0, -0.22))
    return figure
