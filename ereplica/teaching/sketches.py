"""Small plots for the lessons, which keep drawing code out of their way."""

from collections.abc import Mapping
from itertools import cycle
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..show.plots import positions
from ..show.style import BLUE, COLOURS, GREY, INK, RED, Picture, render, styled

# A sketch is small beside its type, so that it can be read on a slide as well.
WIDTH, HEIGHT, TYPE_SIZE = 5.4, 3.8, 12.5  # inches, and points
SLIDE_DPI, NOTEBOOK_DPI = 150, 100
FEW_DOTS = 10  # are drawn large


class Sketch(Picture):
    """Stored with pixels enough for a slide, and shown smaller in a notebook."""

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, bytes], dict[str, dict[str, int]]]:
        size = {"width": round(self.get_figwidth() * NOTEBOOK_DPI)}
        return {"image/png": render(self, "png", SLIDE_DPI)}, {"image/png": size}


def new_axes(x: str, y: str) -> Axes:
    """On a new sketch, with these labels."""
    ax = Sketch(figsize=(WIDTH, HEIGHT)).subplots()
    ax.set_xlabel(x, fontsize=TYPE_SIZE)
    ax.set_ylabel(y, fontsize=TYPE_SIZE)
    ax.tick_params(which="both", labelsize=TYPE_SIZE)
    return ax


def finished(
    ax: Axes, level: float | None = None, change: int | None = None, name: str = "threshold"
) -> Figure:
    """The sketch, with a legend and any lines at `level` and at `change`."""
    if level is not None:
        ax.axhline(level, color=INK, linestyle="--", linewidth=1, label=name)
    if change is not None:
        ax.axvline(change, color=INK, linestyle=":", linewidth=1, label="the change")
    figure = cast(Figure, ax.figure)
    if ax.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=2, fontsize=TYPE_SIZE, columnspacing=1)
    return figure


@styled
def lines(
    paths: Mapping[str, ArrayLike],
    y: str,
    x: str = "Observation",
    level: float | None = None,
    change: int | None = None,
    at: ArrayLike | None = None,
    name: str = "threshold",
    dots: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
    **settings: str | tuple[float, float],
) -> Figure:
    """Named paths, against `at` or else 1, 2, 3, ... `name` is that of the line at `level`.

    A method's name brings its colour, and any other path beside it is grey. `dots` are named sets
    of points, as (x, y). `settings` go to the axes, as in `yscale="log"`.
    """
    ax = new_axes(x, y)
    colours = [
        next((colour for method, colour in COLOURS.items() if label.startswith(method)), None)
        for label in paths
    ]
    all_dashes = ["-", "-", "-.", "-", "-."]
    if any(colours):
        all_dashes = ["-" if colour else "-." for colour in colours]
        colours = [colour or GREY for colour in colours]
    for (label, path), colour, dashes in zip(paths.items(), colours, cycle(all_dashes)):
        places = np.arange(1, np.size(path) + 1) if at is None else at
        ax.plot(places, np.asarray(path), dashes, color=colour, linewidth=1.3, label=label)
    for (label, points), colour in zip((dots or {}).items(), cycle([RED, BLUE])):
        size = 7 if np.size(points[0]) < FEW_DOTS else 2.5
        ax.plot(*points, "o", color=colour, markersize=size, label=label, zorder=1.9)
    ax.set(**settings)
    if ax.get_yscale() == "log":
        ax.yaxis.set_major_formatter("{x:g}")
    return finished(ax, level, change, name)


@styled
def band(sequence: pd.DataFrame, y: str, usual: float) -> Figure:
    """A confidence sequence, beside the mean that was `usual` before."""
    places, x = positions(sequence.index, len(sequence))
    ax = new_axes(x, y)
    limits = sequence["lower"], sequence["upper"]
    ax.fill_between(places, *limits, step="post", color=BLUE, alpha=0.2, lw=0, label="interval")
    ax.step(places, sequence["estimate"], where="post", color=BLUE, label="average so far")
    ax.axhline(usual, color=INK, linestyle=":", linewidth=1, label="before the change")
    if isinstance(sequence.index, pd.DatetimeIndex):
        ax.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=6))
    return finished(ax)


@styled
def crowd(paths: ArrayLike, y: str, level: float, x: str = "Observation") -> Figure:
    """Many paths, in orange if they ever reach `level`."""
    ax = new_axes(x, y)
    rows = np.asarray(paths)
    reached = (rows >= level).any(axis=1)
    steps = np.arange(1, rows.shape[1] + 1)
    groups = (~reached, GREY, "not there yet"), (reached, RED, "have reached it")
    for chosen, colour, name in groups:
        ax.plot(steps, rows[chosen].T, color=colour, linewidth=0.7, alpha=0.7)
        ax.plot([], color=colour, label=f"{chosen.sum()} {name}")
    return finished(ax, level)


@styled
def histogram(values: ArrayLike, x: str, marks: Mapping[str, float]) -> Figure:
    """How many runs gave each value, with a named line at each of the `marks`."""
    ax = new_axes(x, "Runs")
    ax.hist(values, bins=50, color=BLUE, alpha=0.7)
    for (name, place), dashes in zip(marks.items(), cycle(["--", ":", "-."])):
        ax.axvline(place, color=INK, linestyle=dashes, linewidth=1.2, label=name)
    return finished(ax)


@styled
def stems(places: ArrayLike, heights: ArrayLike, x: str, y: str) -> Figure:
    """An upright line of each height at each place."""
    ax = new_axes(x, y)
    ax.vlines(places, 0, heights, color=BLUE, linewidth=1)
    ax.set_ylim(0, None)
    return finished(ax)
