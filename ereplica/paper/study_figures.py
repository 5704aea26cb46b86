"""Figures 4 and 5, and the ARL curves behind their thresholds."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..show.style import COLOURS, GREY, INK, Look, Picture, styled
from ..simulation import ArlCurve
from ..simulation.run_lengths import NORMAL_95

METHODS: dict[str, Look] = {
    "oracle_cusum": {"label": "Oracle CUSUM", "color": COLOURS["Oracle CUSUM"], "marker": "s"},
    "glr": {"label": "GLR", "color": COLOURS["GLR"], "marker": "^"},
    "fair_glr": {
        "label": "Fair GLR",
        "color": COLOURS["GLR"],
        "marker": "^",
        "ls": "--",
        "mfc": "w",
    },
    "e_cusum": {"label": "e-CUSUM", "color": COLOURS["e-CUSUM"], "marker": "D"},
    "e_sr": {"label": "e-SR", "color": COLOURS["e-SR"], "marker": "o"},
}
TITLES = {
    "paper": "(a) Thresholds set by the capped ARL, as in the paper",
    "true": "(b) Thresholds set by the true ARL",
}


def _two_panels(y_label: str) -> tuple[Figure, dict[str, Axes]]:
    figure = Picture(figsize=(10.5, 4.9))
    axes = figure.subplots(1, 2, sharey=True)
    axes[0].set_ylabel(y_label)
    for ax, title in zip(axes, TITLES.values(), strict=True):
        ax.set_title(title)
        ax.grid(axis="y", alpha=0.3)
    return figure, dict(zip(TITLES, axes, strict=True))


def _with_legend(figure: Figure) -> Figure:
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


@styled
def arl_curves(curves: dict[str, ArlCurve], thresholds: pd.DataFrame, target: float) -> Figure:
    """Each method's ARL against its threshold, with the chosen one marked."""
    figure, axes = _two_panels("Mean run length with no change")
    chosen = thresholds.set_index(["calibration", "method"])["log_threshold"]
    for kind, ax in axes.items():
        for method, curve in curves.items():
            means = curve.table["capped_arl" if kind == "paper" else "arl"]
            look = METHODS[method]
            ax.plot(means[means > target / 10], color=look["color"])
            level = chosen[kind, method]
            ax.plot(level, means.asof(level), linestyle="", markeredgecolor=INK, zorder=3, **look)
        ax.axhline(target, color=GREY, linestyle="--", linewidth=1, label=f"target, {target:g}")
        ax.set_xlabel("Log threshold")
        ax.set_ylim(0, 1.7 * target)
    return _with_legend(figure)


@styled
def against_change_point(
    results: pd.DataFrame, column: str, label: str, thresholds: pd.DataFrame | None = None
) -> Figure:
    """With `thresholds`, each panel's legend gives the true ARL that each method reaches."""
    figure, axes = _two_panels(f"{label}, with 95% interval")
    for (kind, method), rows in results.groupby(["calibration", "method"], sort=False):
        look = dict(METHODS[method])
        errors = NORMAL_95 * rows[f"{column}_se"]
        if thresholds is not None:
            arl = thresholds.set_index(["calibration", "method"])["true_arl"][kind, method]
            look["label"] += f", ARL {arl:.0f}"
        axes[kind].errorbar(rows["nu"], rows[column], errors, capsize=3, ms=5, **look)
        axes[kind].set_xlabel(r"Change point $\nu$ (observations)")
    for ax in axes.values():
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return figure
