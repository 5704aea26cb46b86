"""Delays and false alarms against the change point, the ARL or the size of the change."""

import math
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

from ..show.style import (
    COLOURS,
    COLUMN_WIDTH,
    GREY,
    OTHERS,
    RED,
    SKY,
    SMALL,
    TEAL,
    Look,
    Picture,
    for_print,
)
from ..show.user_text import as_typed
from ..simulation.run_lengths import NORMAL_95

QUANTITIES = {"delay": "Mean delay", "false_alarm_rate": "False alarm rate"}
# Each method has its own marker and dashes too, for print with no colour.
MARKERS = "osD^vP*X<>"
DASHES = "-", "--", "-.", ":"
BELOW: Look = {"loc": "outside lower left", "alignment": "left"}
BELOW |= {"title_fontsize": SMALL}
BARS = "Bars are 95% intervals"
CUT_OFF = "\N{UPWARDS ARROW} Runs were cut off, so there is only a lower bound"
LEGEND_SHARE = 0.3  # of the figure's height, at most
WIDE_RANGE = 4  # delays that differ by more than this factor get a logarithmic axis
PANEL_HEIGHT, LONE_PANEL_HEIGHT, LEGEND_LINE = 1.9, 2.5, 0.18  # inches
MOST_PANELS = 6
PANEL_TITLES = {"target": "Target ARL {:,g}", "change": "Change: {}", "nu": "Change point {:,}"}
PANEL_TITLES |= {"law": "{}"}
LIMIT = "First-order limit, log(ARL) / KL"
SHORT_LABEL = 18  # characters; two such fit side by side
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


def looks_of(names: Collection[str]) -> dict[str, Look]:
    """Each method's colour, marker and dashes."""
    spare = cycle([RED, *OTHERS, SKY, TEAL])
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


class Key(NamedTuple):
    """What the legend says. With `escape`, the methods' `labels` stay text."""

    labels: Mapping[str, str]
    footnote: str
    escape: bool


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


def _mark_cut_off(ax: Axes, panel: Panel, looks: Mapping[str, Look]) -> None:
    """An arrow at the top, so that a lower bound has no say in the limits."""
    rows = panel.rows[panel.rows["cut_off"]]
    for count, (name, look) in enumerate(looks.items()):
        for place in rows.loc[rows["method"] == name, panel.against]:
            options: Look = {"color": look["color"], "va": "top", "ha": "center"}
            shift = 3 * (count - (len(looks) - 1) / 2), 0  # points, to keep methods apart
            corner = ax.get_xaxis_transform()
            ax.annotate(CUT_OFF[0], (place, 1), shift, corner, "offset points", **options)
            ax.update_datalim([(place, 1)], updatey=False)
    ax.autoscale_view()


def _measured(panel: Panel) -> Panel:
    """The panel with no delay where that is only a lower bound."""
    rows = panel.rows
    return panel._replace(rows=rows.assign(delay=rows["delay"].mask(rows["cut_off"])))


def _numbered(ax: Axes, panel: Panel) -> Panel:
    """Changes that have names stand at 0, 1 and so on."""
    if panel.against != "change" or panel.rows["change"].dtype.kind in "iuf":
        return panel
    places, names = pd.factorize(panel.rows["change"])
    for label in ax.set_xticks(range(len(names)), list(map(str, names))):
        as_typed(label.label1)
    return panel._replace(rows=panel.rows.assign(change=places))


def _scale(ax: Axes, panel: Panel) -> None:
    """One slow method must not flatten the rest. Against log ARL, a line is to stay a line."""
    delays = panel.rows["delay"]
    alike = delays.groupby(panel.rows["target"])
    if (alike.max() > WIDE_RANGE * alike.min()).any():
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.4)))


def _draw(
    axes: Sequence[Axes], panels: Sequence[Panel], labels: Mapping[str, str]
) -> tuple[list[Artist | Container], list[str]]:
    """The legend's handles and labels."""
    handles: list[Artist | Container] = []
    for ax, panel in zip(axes, panels, strict=False):
        panel = _measured(_numbered(ax, panel))
        if panel.against == "nu":
            curves: list[Artist | Container] = [
                *draw_curves(ax, panel.rows, panel.column, looks_of(labels))
            ]
        else:
            curves = _against_sweep(ax, panel, looks_of(labels))
        if panel.column == "delay":
            _scale(ax, panel)
            _mark_cut_off(ax, panel, looks_of(labels))
        handles = max(handles, curves, key=len)
        points = panel.rows["nu"].unique()
        at = rf", $\nu$ = {points[0]}" if panel.against != "nu" else ""
        ax.set_ylabel(QUANTITIES[panel.column] + at)
        if panel.title:
            as_typed(ax.set_title(panel.title))
    return handles, [*labels.values(), LIMIT][: len(handles)]


def _write(legend: Legend, labels: Collection[str], escape: bool) -> None:
    """Afterwards, since matplotlib leaves out a label that begins with an underscore."""
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
        if escape:
            as_typed(text)


def _footnotes(panels: Sequence[Panel], key: Key) -> str:
    is_any_cut_off = any(panel.rows["cut_off"].any() for panel in panels)
    return "\n".join(filter(None, [BARS, key.footnote, CUT_OFF if is_any_cut_off else ""]))


@for_print
def _in_a_column(panels: Sequence[Panel], key: Key) -> Figure:
    """The panels one above another, and under them the legend."""
    labels = key.labels
    if key.escape:
        labels = {name: textwrap.fill(label, LEGEND_CHARACTERS) for name, label in labels.items()}
    has_limit = any(panel.divergence for panel in panels)
    are_short = max(map(len, labels.values())) <= SHORT_LABEL and not has_limit
    columns = 2 if are_short else 1
    footnotes = _footnotes(panels, key)
    lines = math.ceil(sum(label.count("\n") + 1 for label in labels.values()) / columns)
    legend_height = LEGEND_LINE * (lines + has_limit + len(footnotes.splitlines()))
    height = max(len(panels) * PANEL_HEIGHT, LONE_PANEL_HEIGHT) + legend_height
    figure = Picture((COLUMN_WIDTH, max(height, legend_height / LEGEND_SHARE)))
    axes = list(figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0])
    handles, texts = _draw(axes, panels, labels)
    for ax in axes[:-1]:
        ax.set_xlabel("")
    blanks = ["-"] * len(handles)
    legend = figure.legend(handles=handles, labels=blanks, title=footnotes, ncols=columns, **BELOW)
    _write(legend, texts, key.escape)
    return figure


def draw(axes: Axes | Sequence[Axes] | None, panels: Sequence[Panel], key: Key) -> Figure:
    """In a new figure; or on the user's own axes, in the user's own style."""
    if axes is None:
        return _in_a_column(panels, key)
    given = np.ravel(np.array(axes, dtype=object)).tolist()
    has_rates = panels[-1].column != "delay"
    counts = (1, 2) if has_rates else (len(panels),)
    if len(given) not in counts or not all(isinstance(ax, Axes) for ax in given):
        wanted = "one or two" if has_rates else len(panels)
        raise ValueError(f"axes must be {wanted} matplotlib Axes, not {axes!r:.60}.")
    handles, texts = _draw(given, panels, key.labels)
    legend = given[-1].legend(handles, ["-"] * len(handles), title=_footnotes(panels, key))
    _write(legend, texts, key.escape)
    return given[0].figure.figure
