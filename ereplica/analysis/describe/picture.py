"""The plot of `detect`: the data, the fit, the changes with their intervals, and the outliers."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...show.plots import draw_path, positions, scatter
from ...show.style import BLUE, GREEN, GREY, INK, RED, SKY, Picture, styled
from ...show.user_text import as_typed
from .answers import Answer

MOST_PANELS = 24
MOST_MARKED = 100  # changes in a panel
MOST_RINGED = 30  # outliers in a panel; more would hide the data
DOT_SIZES = [150, 2000], [6, 2.5]  # numbers of values, and their dots' sizes in points
PLAIN_FLOATS = 1e250  # beyond it, or below its inverse, matplotlib cannot scale an axis


def _draw_fit(ax: Axes, x: np.ndarray, answer: Answer, unit: float) -> None:
    if answer.traits.seasons:
        draw_path(ax, x, answer.fitted / unit, color=SKY, linewidth=0.9, label="with seasons")
    jumps = [change.start for change in answer.changes if change.kind == "level"][:MOST_MARKED]
    for times, signal in zip(np.split(x, jumps), np.split(answer.signal, jumps), strict=True):
        draw_path(ax, times, signal / unit, color=BLUE, linewidth=2, label="signal")


def _draw_changes(ax: Axes, x: np.ndarray, answer: Answer, level: float) -> None:
    for change in answer.changes[:MOST_MARKED]:
        span = x[change.earliest - 1], x[change.latest]  # it may have come between two rows
        ax.axvspan(*span, color=GREEN, alpha=0.2, lw=0, label=f"{100 * level:g}% interval")
        ax.axvline(x[change.start], color=GREEN, linewidth=1.2, label="change")
        if change.alarm is not None:
            ax.axvline(x[change.alarm], color=RED, linestyle="--", linewidth=1.2, label="alarm")


def _draw(ax: Axes, answer: Answer, level: float) -> tuple[str, str]:
    """One panel, and the titles of its axes."""
    data = answer.data
    x, x_label = positions(data.labels, len(data), first=0)
    unit, y_label = 1.0, data.name
    if not 1 / PLAIN_FLOATS < data.magnitude < PLAIN_FLOATS:
        unit = PLAIN_FLOATS if data.magnitude > 1 else 1 / PLAIN_FLOATS
        y_label = f"{data.name} / {unit:g}"
    dot_size = np.interp(len(data), *DOT_SIZES)
    scatter(ax, x, data.values / unit, color=GREY, label="data", markersize=dot_size)
    _draw_fit(ax, x, answer, unit)
    _draw_changes(ax, x, answer, level)
    if 0 < len(answer.outliers) <= MOST_RINGED:
        rings = x[answer.outliers], data.values[answer.outliers] / unit
        ax.plot(*rings, "o", color=INK, fillstyle="none", markersize=7, label="outlier")
    if data.are_shares:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    if x.dtype.kind != "M":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return ("Position" if x_label == "Observation" else x_label), y_label


@styled
def findings_figure(answers: list[Answer], titles: list[str], level: float) -> Figure:
    """A panel for each answer. Of many, those with a change come first."""
    panels = list(zip(answers, titles, strict=True))
    if len(panels) > MOST_PANELS:
        panels = sorted(panels, key=lambda panel: not panel[0].changes)[:MOST_PANELS]
    columns = min(math.ceil(math.sqrt(len(panels))), 3)
    rows = math.ceil(len(panels) / columns)
    figure = Picture(figsize=(8.5, 3.8) if len(panels) == 1 else (10.5, 2.1 * rows + 1))
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    legend: dict[str, Artist] = {}
    y_labels = set()
    for ax, (answer, title) in zip(axes, panels, strict=False):
        x_label, y_label = _draw(ax, answer, level)
        y_labels.add(y_label)
        handles, labels = ax.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
        if answer.caveats:
            title = f"{title}, see the warning" if title else "see the warning"
        as_typed(ax.set_title(title, fontsize=10))
    for ax in axes[len(panels) :]:
        ax.remove()
    if len(panels) < len(answers):
        x_label += f" ({len(panels)} of {len(answers):,} groups shown)"
    as_typed(figure.supxlabel(x_label, fontsize=11))
    if len(y_labels) == 1:
        as_typed(figure.supylabel(y_label, fontsize=11))
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=7, columnspacing=1.2)
    return figure
