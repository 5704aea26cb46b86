"""Figures 4 and 5, and the ARL curves behind their thresholds."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..show.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, Picture, styled
from ..simulation import ArlCurve

METHODS: dict[str, dict[str, Any]] = {
    "oracle_cusum": {"label": "Oracle CUSUM", "color": GREEN, "marker": "s"},
    "glr": {"label": "GLR", "color": PURPLE, "marker": "^"},
    "e_cusum": {"label": "e-CUSUM", "color": ORANGE, "marker": "D"},
    "e_sr": {"label": r"e-SR at $\log(1/\alpha)$", "color": BLUE, "marker": "o"},
}
TITLES = {
    "paper": "(a) The paper's calibration: capped ARL",
    "true": "(b) Calibrated on the true ARL",
}


def _two_panels(y_label: str) -> tuple[Figure, dict[str, Any]]:
    figure = Picture(figsize=(10, 4.4))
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
    figure, axes = _two_panels("Mean run length with no change")
    chosen = thresholds.set_index(["calibration", "method"])["log_threshold"]
    for kind, ax in axes.items():
        for method, curve in curves.items():
            means, look = curve.table["capped_arl" if kind == "paper" else "arl"], METHODS[method]
            ax.plot(means[means > target / 10], color=look["color"])
            level = chosen[kind, method]
            ax.plot(level, means.asof(level), linestyle="", markeredgecolor=INK, zorder=3, **look)
        ax.axhline(target, color=GREY, linestyle="--", linewidth=1, label=f"target, {target:g}")
        ax.set_xlabel("Log threshold")
        ax.set_ylim(0, 1.7 * target)
    return _with_legend(figure)


@styled
def against_change_point(results: pd.DataFrame, column: str, label: str) -> Figure:
    figure, axes = _two_panels(f"{label}, with 95% interval")
    for (kind, method), rows in results.groupby(["calibration", "method"], sort=False):
        errors = 1.96 * rows[f"{column}_se"]
        axes[kind].errorbar(rows["nu"], rows[column], errors, capsize=3, ms=5, **METHODS[method])
        axes[kind].set_xlabel(r"Change point $\nu$ (observations)")
    return _with_legend(figure)
