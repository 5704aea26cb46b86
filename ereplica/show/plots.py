"""Plots of a result, quick and readable at any length."""

import base64
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..checks import Floats
from .style import BLUE, GREEN, GREY, INK, RED, STYLE, Look, Picture, Setting, render, styled
from .user_text import as_typed

BINS = 1500  # about one a pixel
GAP = 30  # a pause this many times the usual spacing is left blank
MOST_POINTS = 4 * BINS  # more are thinned
FEW_POINTS = 150  # there is room to draw so many large
MOST_STREAMS = 4
LOG_SCALE_FROM = 20  # beside a path this many times higher, the threshold would look like zero
WINDOWS = 30  # the moving average's window fits this many times into the data
Positions = NDArray[np.float64 | np.int64 | np.datetime64]  # along the x axis


@dataclass(frozen=True)
class Trace:
    """A detector's run, as a plot needs it. `alarms` and `starts` are positions in `path`."""

    labels: pd.Index | None
    first: int  # the number of the first observation
    values: Floats
    name: Hashable | Sequence[Hashable]
    path: Floats
    log_threshold: float
    alarms: list[int]
    alarm_name: str
    starts: list[int]
    interval: tuple[int, int] | None = None  # for the first of them


def positions(labels: pd.Index | None, size: int, first: int = 1) -> tuple[Positions, str]:
    """Where observations with these labels go on the x axis, and its title."""
    if labels is not None and labels.is_monotonic_increasing:
        name = labels.name
        if isinstance(labels, pd.PeriodIndex):
            labels = labels.to_timestamp()
        if labels.inferred_type == "date":
            labels = pd.DatetimeIndex(labels)
        if isinstance(labels, pd.DatetimeIndex):
            return labels.tz_localize(None).to_numpy(), str(name or "Date")
        if labels.dtype.kind in "iuf" and (name or not isinstance(labels, pd.RangeIndex)):
            return labels.to_numpy(dtype=float), str(name or "Index")
    return first + np.arange(size), "Observation"


def _thinned(x: Positions, y: Floats) -> tuple[Positions, Floats]:
    """The points to draw: each bin's extremes, so that no spike is lost, with NaN across pauses."""
    if len(y) < 2:
        return x, y
    steps = np.diff(x).astype(float)
    moves = steps[steps > 0]
    usual = np.median(moves) if len(moves) else 0.0
    pauses = np.flatnonzero(steps > max(GAP * usual, steps.sum() / BINS))
    keep = np.arange(len(y))
    if len(y) > MOST_POINTS:
        size = math.ceil(len(y) / BINS)
        bins = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
        starts = np.arange(len(bins)) * size
        ends = [0, len(y) - 1]
        extremes = [starts + bins.argmin(axis=1), starts + bins.argmax(axis=1)]
        keep = np.unique(np.concatenate([*extremes, pauses, pauses + 1, ends]))
    cuts = np.searchsorted(keep, pauses) + 1
    return np.insert(x[keep], cuts, x[pauses]), np.insert(y[keep], cuts, np.nan)


class _DateTicks(ConciseDateFormatter):
    """The month in the corner is the middle tick's. The last tick may lie beyond the data."""

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        middle = list(values[len(values) // 2 :][:1])
        return super().format_ticks([*values, *middle])[: len(values)]


def draw_path(ax: Axes, x: Positions, y: Floats, **style: Setting) -> None:
    """A line through the points, thinned to what can be seen."""
    ax.plot(*_thinned(np.asarray(x), np.asarray(y, dtype=float)), **style)
    if type(ax.xaxis.get_major_formatter()) is ConciseDateFormatter:
        ax.xaxis.set_major_formatter(_DateTicks(ax.xaxis.get_major_locator()))


def scatter(ax: Axes, x: Positions, y: Floats, **style: Setting) -> None:
    """Dots, or a band once they are thinned: the extremes alone would look like two clouds."""
    look: Look = {"linestyle": "", "marker": ".", "markersize": 2.5}
    if len(y) <= FEW_POINTS:
        look |= {"markersize": 8}
    elif len(y) > MOST_POINTS:
        look = {"linewidth": 0.6}
    draw_path(ax, x, y, alpha=0.6, **look | style)


def _mark(ax: Axes, trace: Trace, x: Positions) -> None:
    if trace.alarms:
        ax.axvline(x[trace.alarms[0]], color=RED, linewidth=1.4, label=f"alarm: {trace.alarm_name}")
    for i, start in enumerate(trace.starts):
        ax.axvline(x[start], color=GREEN, linestyle=":", label=None if i else "estimated start")
    if trace.interval:
        first, last = (x[each] for each in trace.interval)
        ax.axvspan(first, last, color=GREEN, alpha=0.13, linewidth=0, label="its 95% interval")


def new_axes() -> Axes:
    """Axes in a new figure of pyplot's."""
    import matplotlib.pyplot as plt

    # Outside the style, whose end would undo what pyplot's first figure sets up in Jupyter.
    figure = plt.figure(figsize=STYLE["figure.figsize"], layout="constrained")
    return styled(figure.add_subplot)()


@styled
def plot_result(trace: Trace, ax: Axes) -> Axes:
    """Draw log M_n with its threshold and alarms."""
    x, x_label = positions(trace.labels, len(trace.path), trace.first)
    marker = "." if len(x) <= FEW_POINTS else ""
    draw_path(ax, x, trace.path, color=BLUE, linewidth=1.3, marker=marker, label="evidence")
    ax.axhline(trace.log_threshold, color=INK, linestyle="--", linewidth=1, label="threshold")
    _mark(ax, trace, x)
    if len(trace.alarms) > 1:
        later = np.array(trace.alarms[1:])
        label = f"{len(later):,} more"
        later = later[np.unique(later * BINS // len(x), return_index=True)[1]]
        ax.plot(x[later], trace.path[later], "v", color=RED, markersize=5, label=label)
    reach = abs(trace.log_threshold) + 1
    shown = trace.path[np.isfinite(trace.path)]
    if len(shown) and abs(shown).max() > LOG_SCALE_FROM * reach:
        ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(reach)), linscale=1.5)
        ax.set_ylim(min(shown.min(), 0) * 1.2 - 1, max(shown.max(), reach) * 1.2)
    as_typed(ax.set_xlabel(x_label))
    ax.set_ylabel(r"$\log M_n$")
    legend = ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3 if trace.interval else 5,
        borderaxespad=0.1,
        columnspacing=1,
    )
    for text in legend.get_texts():
        as_typed(text)
    return ax


@styled
def result_figure(trace: Trace) -> Figure:
    """The data above log M_n."""
    figure = Picture(figsize=(8.5, 5.2))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 3])
    x, _ = positions(trace.labels, len(trace.path), trace.first)
    values = trace.values
    name = trace.name
    label = "Value" if name is None or isinstance(name, list) else str(name)
    if values.ndim > 1 and values.shape[1] > 1:
        for column in values.T[:MOST_STREAMS]:
            scatter(top, x, column)
        if values.shape[1] > MOST_STREAMS:
            label = f"First {MOST_STREAMS} of {values.shape[1]:,} columns"
    elif len(values):
        draw_values(top, x, values.reshape(-1))
    as_typed(top.set_ylabel(label))
    _mark(top, trace, x)
    plot_result(trace, bottom)
    return figure


def draw_values(ax: Axes, x: Positions, values: Floats) -> None:
    """The observations under a moving average that shows their level."""
    scatter(ax, x, values, color=GREY)
    window = len(values) // WINDOWS
    if window > 2:
        level = pd.Series(values).rolling(window, center=True).mean().to_numpy()
        draw_path(ax, x, level, color=INK, linewidth=1.1)
        ax.set_title(f"Grey: data. Black: moving average of {window:,}.", fontsize=10)


def as_image(figure: Figure, about: str = "The data and log M_n") -> str:
    """An HTML image that carries the figure inside it."""
    png = base64.b64encode(render(figure, "png", dpi=90)).decode()
    return f'<img alt="{about}" style="max-width:100%" src="data:image/png;base64,{png}">'
