"""The plot of `detect`: the data, the levels between changes, the intervals and the alarms."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .plots import draw_path, positions, scatter
from .style import BLUE, GREEN, GREY, RED, Picture, styled

MOST_PANELS, MOST_MARKED = 24, 100


def _draw(ax: Axes, part: Any, level: float) -> str:
    x, x_label = positions(part.labels, len(part.labels), first=0)
    values, stream, steps = part.values, part.verdict.stream, part.verdict.watched == "steps"
    few = len(values) < 150
    scatter(ax, x, values, color=GREY, label="data", **({"markersize": 6} if few else {}))
    fit = np.full(len(x), np.nan)
    starts = [change.start for change in part.changes]
    for a, b in pairwise([0, *starts, len(x)]):
        if steps:  # a line with the average step, through the middle of the stretch
            line = stream.typical(max(a - 1, 0), b - 1) * np.arange(b - a)
            fit[a:b] = line + np.mean(values[a:b] - line)
        else:
            fit[a:b] = stream.typical(a, b)
    label = "average slope" if steps else "level"
    if len(starts) <= MOST_MARKED:
        for a, b in pairwise([0, *starts, len(x)]):
            ax.plot(
                x[a : b : max((b - a) // 500, 1)],
                fit[a : b : max((b - a) // 500, 1)],
                color=BLUE,
                linewidth=2,
                label=label,
            )
    else:
        draw_path(ax, x, fit, color=BLUE, label=label)
    for change in part.changes[:MOST_MARKED]:
        span = x[change.earliest], x[change.latest]
        ax.axvspan(*span, color=GREEN, alpha=0.2, lw=0, label=f"{100 * level:g}% interval")
        ax.axvline(x[change.start], color=GREEN, linewidth=1.2, label="change began")
        if change.alarm is not None:
            ax.axvline(x[change.alarm], color=RED, linestyle="--", linewidth=1.2, label="alarm")
    if x.dtype.kind != "M":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return "Position" if x_label == "Observation" else x_label


@styled
def levels_figure(parts: list[Any], name: str, level: float, grouped: bool) -> Figure:
    """`parts` are those of a `Findings`. Of many groups, those with a change come first."""
    shown = (
        parts
        if len(parts) <= MOST_PANELS
        else sorted(parts, key=lambda p: not p.changes)[:MOST_PANELS]
    )
    columns = 1 if len(shown) == 1 else 2 if len(shown) <= 4 else 3
    rows = -(-len(shown) // columns)
    figure = Picture(figsize=(8.5, 3.8) if len(shown) == 1 else (10.5, 2.1 * rows + 1))
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    legend: Any = {}
    for ax, part in zip(axes, shown, strict=False):
        x_label = _draw(ax, part, level)
        handles, labels = ax.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
        title = str(part.group) * grouped + ", " * (grouped and bool(part.verdict.warnings))
        ax.set_title(
            title + "see the warning" * bool(part.verdict.warnings), fontsize=10, parse_math=False
        )
    for ax in axes[len(shown) :]:
        ax.remove()
    left_out = f" ({len(shown)} of {len(parts):,} groups shown)" * (len(shown) < len(parts))
    figure.supxlabel(x_label + left_out, fontsize=11, parse_math=False)
    figure.supylabel(name, fontsize=11, parse_math=False)
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=6)
    return figure
