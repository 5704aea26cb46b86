"""Small plots for the lessons, which keep drawing code out of their way."""

from collections.abc import Mapping
from itertools import cycle
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..show.plots import positions
from ..show.style import BLUE, COLOURS, GREY, INK, RED, Picture, styled


def _axes(x: str, y: str) -> Axes:
    ax = Picture(figsize=(8, 3.4)).subplots()
    ax.set(xlabel=x, ylabel=y)
    return ax


def _finish(
    ax: Axes, level: float | None = None, change: int | None = None, name: str = "threshold"
) -> Figure:
    if level is not None:
        ax.axhline(level, color=INK, linestyle="--", linewidth=1, label=name)
    if change is not None:
        ax.axvline(change, color=INK, linestyle=":", linewidth=1, label="the change")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return cast(Figure, ax.figure)


@styled
def lines(
    paths: Mapping[str, ArrayLike],
    y: str,
    x: str = "Observation",
    level: float | None = None,
    change: int | None = None,
    at: ArrayLike | None = None,
    name: str = "threshold",
) -> Figure:
    """Named paths, against `at` or else 1, 2, 3, ... `name` is that of the line at `level`.

    A method's name brings its colour, and any other path beside it is grey.
    """
    ax = _axes(x, y)
    colours = [
        next((colour for method, colour in COLOURS.items() if label.startswith(method)), None)
        for label in paths
    ]
    if any(colours):
        colours = [colour or GREY for colour in colours]
    styles = zip(colours, cycle(["-", "-", "-.", "-", "-."]))
    for (label, path), (colour, dashes) in zip(paths.items(), styles, strict=True):
        places = np.arange(1, np.size(path) + 1) if at is None else at
        ax.plot(places, np.asarray(path), dashes, color=colour, linewidth=1.3, label=label)
    return _finish(ax, level, change, name)


@styled
def band(sequence: pd.DataFrame, y: str, usual: float) -> Figure:
    """A confidence sequence, beside the mean that was `usual` before."""
    places, x = positions(sequence.index, len(sequence))
    ax = _axes(x, y)
    limits = sequence["lower"], sequence["upper"]
    ax.fill_between(places, *limits, step="post", color=BLUE, alpha=0.2, lw=0, label="interval")
    ax.step(places, sequence["estimate"], where="post", color=BLUE, label="average so far")
    ax.axhline(usual, color=INK, linestyle=":", linewidth=1, label="before the change")
    return _finish(ax)


@styled
def crowd(paths: ArrayLike, y: str, level: float, x: str = "Observation") -> Figure:
    """Many paths, in orange if they ever reach `level`."""
    ax = _axes(x, y)
    rows = np.asarray(paths)
    reached = (rows >= level).any(axis=1)
    steps = np.arange(1, rows.shape[1] + 1)
    for chosen, colour, name in (~reached, GREY, "never reach it"), (reached, RED, "reach it"):
        ax.plot(steps, rows[chosen].T, color=colour, linewidth=0.7, alpha=0.7)
        ax.plot([], color=colour, label=f"{chosen.sum()} {name}")
    return _finish(ax, level)


@styled
def histogram(values: ArrayLike, x: str, marks: Mapping[str, float]) -> Figure:
    """How many runs gave each value, with a named line at each of the `marks`."""
    ax = _axes(x, "Runs")
    ax.hist(values, bins=50, color=BLUE, alpha=0.7)
    for (name, place), dashes in zip(marks.items(), cycle(["--", ":", "-."])):
        ax.axvline(place, color=INK, linestyle=dashes, linewidth=1.2, label=name)
    return _finish(ax)


@styled
def stems(places: ArrayLike, heights: ArrayLike, x: str, y: str) -> Figure:
    """An upright line of each height at each place."""
    ax = _axes(x, y)
    ax.vlines(places, 0, heights, color=BLUE, linewidth=1)
    ax.set_ylim(0, None)
    return _finish(ax)
