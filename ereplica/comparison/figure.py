"""Delays and false alarms against the change point."""

import textwrap
from collections.abc import Collection, Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import LogFormatter

from ..show.style import COLOURS, COLUMN_WIDTH, OTHERS, RED, SMALL, Look, Picture, for_print
from ..show.user_text import as_typed
from ..simulation.run_lengths import NORMAL_95

QUANTITIES = {"delay": "Mean delay", "false_alarm_rate": "False alarm rate"}
# Each method has its own marker and dashes too, for print with no colour.
MARKERS = "osD^vP*X<>"
DASHES = "-", "--", "-.", ":"
BELOW: Look = {"loc": "outside lower left", "alignment": "left"}
BELOW |= {"title": "Bars are 95% intervals", "title_fontsize": SMALL}
WIDE_RANGE = 8  # delays that differ by more than this factor get a logarithmic axis
PANEL_HEIGHT, LEGEND_LINE = 1.9, 0.18  # inches
LEGEND_CHARACTERS = 48  # so many fit in one line of a column


def draw_curves(
    ax: Axes, table: pd.DataFrame, column: str, looks: Mapping[str, Look]
) -> list[ErrorbarContainer]:
    """A curve with 95% intervals for each method in `looks`."""
    curves = []
    for name, look in looks.items():
        rows = table[table["method"] == name]
        errors = NORMAL_95 * rows[f"{column}_se"]
        curves.append(ax.errorbar(rows["nu"], rows[column], errors, capsize=2, **look))
    ax.set_xlabel(r"Change point $\nu$ (observations)")
    ax.grid(axis="y", alpha=0.3)
    return curves


def _looks(names: Collection[str]) -> dict[str, Look]:
    spare = cycle([RED, *OTHERS])
    styles = zip(names, cycle(MARKERS), cycle(DASHES))
    return {
        name: {"color": COLOURS.get(name) or next(spare), "marker": marker, "linestyle": dashes}
        for name, marker, dashes in styles
    }


def _draw(
    axes: Sequence[Axes], table: pd.DataFrame, names: Collection[str]
) -> list[ErrorbarContainer]:
    for ax, (column, label) in zip(axes, QUANTITIES.items(), strict=False):
        curves = draw_curves(ax, table, column, _looks(names))
        ax.set_ylabel(label)
    return curves


def _write(legend: Legend, labels: Collection[str]) -> None:
    """Afterwards, since matplotlib leaves out a label that begins with an underscore."""
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
        as_typed(text)


@for_print
def in_a_column(table: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """Two panels, one above the other, and under them a legend with these labels."""
    wrapped = [textwrap.fill(label, LEGEND_CHARACTERS) for label in labels.values()]
    lines = sum(label.count("\n") + 1 for label in wrapped) + 1
    figure = Picture((COLUMN_WIDTH, 2 * PANEL_HEIGHT + LEGEND_LINE * lines))
    axes = figure.subplots(2, sharex=True)
    curves = _draw(list(axes), table, labels)
    axes[0].set_xlabel("")
    delays = table["delay"]
    if delays.max() > WIDE_RANGE * delays.min():  # one slow method must not flatten the rest
        axes[0].set_yscale("log")
        axes[0].yaxis.set_major_formatter("{x:g}")
        axes[0].yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.4)))
    _write(figure.legend(handles=curves, labels=["-"] * len(curves), **BELOW), wrapped)
    return figure


def on_axes(axes: Axes | Sequence[Axes], table: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """On the user's own axes, in the user's own style."""
    panels = np.ravel(np.array(axes, dtype=object)).tolist()
    if not 0 < len(panels) <= len(QUANTITIES) or not all(isinstance(ax, Axes) for ax in panels):
        raise ValueError(f"axes must be one or two matplotlib Axes, not {axes!r:.60}.")
    curves = _draw(panels, table, labels)
    _write(panels[-1].legend(curves, ["-"] * len(curves)), labels.values())
    return panels[0].figure.figure
