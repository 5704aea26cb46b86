"""Delays and false alarms against the change point, the ARL or the size of the change."""

import textwrap
from collections.abc import Collection, Hashable, Mapping, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.container import Container, ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import LogFormatter

from ..show.style import COLOURS, COLUMN_WIDTH, GREY, OTHERS, RED, SMALL, Look, Picture, for_print
from ..show.user_text import as_typed
from ..simulation.run_lengths import NORMAL_95

QUANTITIES = {"delay": "Mean delay", "false_alarm_rate": "False alarm rate"}
# Each method has its own marker and dashes too, for print with no colour.
MARKERS = "osD^vP*X<>"
DASHES = "-", "--", "-.", ":"
BELOW: Look = {"loc": "outside lower left", "alignment": "left"}
BELOW |= {"title": "Bars are 95% intervals", "title_fontsize": SMALL}
WIDE_RANGE = 8  # delays that differ by more than this factor get a logarithmic axis
PANEL_HEIGHT, LONE_PANEL_HEIGHT, LEGEND_LINE = 1.9, 2.5, 0.18  # inches
MOST_PANELS = 6
PANEL_TITLES = {"target": "Target ARL {:,g}", "change": "Change: {}", "nu": "Change point {:,}"}
LIMIT = "First-order limit, log(ARL) / KL"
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


class Panel(NamedTuple):
    """The `column` of some rows, against "nu", "arl" or "change"."""

    rows: pd.DataFrame
    column: str
    against: str
    title: str = ""
    divergence: float | None = None  # KL, for the limit log(ARL) / KL


def panels_of(
    table: pd.DataFrame, against: str, divergences: Mapping[Hashable, float | None]
) -> list[Panel]:
    """A panel for each value of whatever else varies; or else Figures 4 and 5."""
    own = "target" if against == "arl" else against
    others = [name for name in PANEL_TITLES if name != own and table[name].nunique() > 1]
    if against == "nu" and not others:
        return [Panel(table, column, against) for column in QUANTITIES]
    groups = list(table.groupby(others, sort=False)) if others else [((), table)]
    if len(groups) > MOST_PANELS:
        raise ValueError(
            f"That needs {len(groups)} panels, one for each {' and '.join(others)}, and the limit "
            f"is {MOST_PANELS}. Compare at fewer, or plot `table` yourself."
        )
    panels = []
    for keys, rows in groups:
        titles = [PANEL_TITLES[name].format(key) for name, key in zip(others, keys, strict=True)]
        divergence = divergences.get(rows["change"].iloc[0])
        panels.append(Panel(rows, "delay", against, ", ".join(titles), divergence))
    return panels


def _against_sweep(ax: Axes, panel: Panel, looks: Mapping[str, Look]) -> list[Artist | Container]:
    table = panel.rows
    is_named = panel.against == "change" and table["change"].dtype.kind not in "iuf"
    if is_named:
        places, names = pd.factorize(table["change"])
        table = table.assign(change=places)
        for label in ax.set_xticks(range(len(names)), list(map(str, names))):
            as_typed(label.label1)
    curves: list[Artist | Container] = []
    for name, look in looks.items():
        rows = table[table["method"] == name].sort_values(panel.against)
        across = NORMAL_95 * rows["arl_se"] if panel.against == "arl" else None
        errors = NORMAL_95 * rows["delay_se"], across
        curves.append(ax.errorbar(rows[panel.against], rows["delay"], *errors, capsize=2, **look))
    ax.set_xlabel("Size of the change")
    if panel.against == "arl":
        ax.set(xscale="log", xlabel="Measured ARL (observations)")
    if panel.divergence:
        ends = np.array([table["arl"].min(), table["arl"].max()])
        curves += ax.plot(ends, np.log(ends) / panel.divergence, color=GREY, linewidth=2, zorder=1)
    ax.grid(axis="y", alpha=0.3)
    return curves


def _draw(
    axes: Sequence[Axes], panels: Sequence[Panel], labels: Mapping[str, str]
) -> tuple[list[Artist | Container], list[str]]:
    """The legend's handles and labels."""
    handles: list[Artist | Container] = []
    for ax, panel in zip(axes, panels, strict=False):
        if panel.against == "nu":
            curves: list[Artist | Container] = [
                *draw_curves(ax, panel.rows, panel.column, _looks(labels))
            ]
        else:
            curves = _against_sweep(ax, panel, _looks(labels))
        handles = max(handles, curves, key=len)
        points = panel.rows["nu"].unique()
        at = rf", $\nu$ = {points[0]}" if panel.against != "nu" else ""
        ax.set_ylabel(QUANTITIES[panel.column] + at)
        if panel.title:
            as_typed(ax.set_title(panel.title))
    return handles, [*labels.values(), LIMIT][: len(handles)]


def _write(legend: Legend, labels: Collection[str]) -> None:
    """Afterwards, since matplotlib leaves out a label that begins with an underscore."""
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
        as_typed(text)


@for_print
def _in_a_column(panels: Sequence[Panel], labels: Mapping[str, str]) -> Figure:
    """The panels one above another, and under them a legend with these labels."""
    wrapped = {name: textwrap.fill(label, LEGEND_CHARACTERS) for name, label in labels.items()}
    lines = sum(label.count("\n") + 1 for label in wrapped.values()) + 1
    lines += any(panel.divergence for panel in panels)
    height = max(len(panels) * PANEL_HEIGHT, LONE_PANEL_HEIGHT) + LEGEND_LINE * lines
    figure = Picture((COLUMN_WIDTH, height))
    axes = list(figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0])
    handles, texts = _draw(axes, panels, wrapped)
    for ax in axes[:-1]:
        ax.set_xlabel("")
    for ax, panel in zip(axes, panels, strict=True):
        delays = panel.rows["delay"]
        # One slow method must not flatten the rest. Against log ARL, a line is to stay a line.
        is_wide = delays.max() > WIDE_RANGE * delays.min()
        if panel.column == "delay" and panel.against != "arl" and is_wide:
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.4)))
    _write(figure.legend(handles=handles, labels=["-"] * len(handles), **BELOW), texts)
    return figure


def draw(
    axes: Axes | Sequence[Axes] | None, panels: Sequence[Panel], labels: Mapping[str, str]
) -> Figure:
    """In a new figure; or on the user's own axes, in the user's own style."""
    if axes is None:
        return _in_a_column(panels, labels)
    given = np.ravel(np.array(axes, dtype=object)).tolist()
    has_rates = panels[-1].column != "delay"
    counts = (1, 2) if has_rates else (len(panels),)
    if len(given) not in counts or not all(isinstance(ax, Axes) for ax in given):
        wanted = "one or two" if has_rates else len(panels)
        raise ValueError(f"axes must be {wanted} matplotlib Axes, not {axes!r:.60}.")
    handles, texts = _draw(given, panels, labels)
    _write(given[-1].legend(handles, ["-"] * len(handles)), texts)
    return given[0].figure.figure
