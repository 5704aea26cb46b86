"""The figure and the sentences of the notebook "Against the classical charts"."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..comparison.figure import looks_of
from ..comparison.result import Comparison
from ..show.style import GREY, SMALL, TEXT_WIDTH, Look, Picture, for_print
from ..show.text import Sentences, listed
from ..simulation.run_lengths import NORMAL_95

BEYOND_CHANCE = 3  # standard errors
ROW_SPREAD = 0.6  # the share of a law's row that its methods' marks take


def _draw_arls(ax: Axes, thresholds: pd.DataFrame, target: float) -> None:
    rows, laws = pd.factorize(thresholds["law"])
    looks = looks_of(thresholds["method"].unique())
    shifts = np.linspace(-ROW_SPREAD / 2, ROW_SPREAD / 2, len(looks))
    for (name, look), shift in zip(looks.items(), shifts, strict=True):
        is_own = thresholds["method"] == name
        own = thresholds[is_own]
        errors = NORMAL_95 * own["arl_se"]
        look["linestyle"] = ""
        ax.errorbar(own["arl"], rows[is_own] + shift, xerr=errors, xlolims=own["cut_off"], **look)
    ax.axvline(target, color=GREY, zorder=0)
    ax.set_yticks(range(len(laws)), laws)
    ax.set_yticks(np.arange(len(laws) - 1) + 0.5, minor=True)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(axis="y", which="minor", alpha=0.3)
    ax.set(xscale="log", ylim=(len(laws) - 0.5, -0.5))
    ax.set_xlabel(f"True ARL at the same thresholds; the line is the target, {target:,g}")
    ax.xaxis.set_major_formatter("{x:,g}")


@for_print
def figure(price: Comparison, prize: Comparison, target: float) -> Figure:
    """The delays on normal data, and under them the ARLs on other laws."""
    picture = Picture((TEXT_WIDTH, 6.6))
    grid = picture.add_gridspec(2, height_ratios=[1.15, 1])
    top, bottom = picture.add_subfigure(grid[0]), picture.add_subfigure(grid[1])
    early, late = top.subplots(1, 2, sharey=True)
    price.plot([early, late], against="change")
    legend = late.get_legend()
    labels = [text.get_text().partition(", ARL")[0] for text in legend.get_texts()]
    legend.remove()
    for ax, state in (early, "Zero-state"), (late, "Steady-state"):
        ax.set_title(f"{state}: {ax.get_title('left').lower()}")
        ax.set(xlabel="Shift, in standard deviations", ylabel="")
    early.set_ylabel("Mean delay on normal data")
    title = "* The target ARL is proven under its assumption. Bars are 95% intervals."
    place: Look = {"loc": "outside lower center", "ncols": 4, "title_fontsize": SMALL}
    top.legend(late.containers, labels, title=title, **place)
    _draw_arls(bottom.subplots(), prize.thresholds, target)
    return picture


def _detectors(price: Comparison) -> list[str]:
    return price.thresholds.loc[price.thresholds["proven"], "method"].tolist()


def about_price(price: Comparison) -> Sentences:
    """At each shift, the quickest chart in the steady state, and each e-detector beside it."""
    table = price.table[~price.table["cut_off"]]
    late = table[table["nu"] == table["nu"].max()]
    detectors, sentences, wins = _detectors(price), [], 0
    for shift, rows in late.groupby("change"):
        delays = rows.set_index("method")["delay"]
        chart = delays.drop(detectors, errors="ignore").idxmin()
        ours = delays[delays.index.isin(detectors)] / delays[chart]
        wins += ours.min() > 1
        ratios = listed(
            [f"the {name} takes {ratio:.1f} times as long" for name, ratio in ours.items()]
        )
        sentences.append(f"At {shift:g}, {chart} takes {delays[chart]:.1f} readings; {ratios}.")
    verdict = f"In the steady state a chart wins at {wins} of the {len(sentences)} shifts."
    return Sentences(" ".join([verdict, *sentences]))


def _arl(row: pd.Series) -> str:
    return f"{'at least ' if row['cut_off'] else ''}{row['arl']:,.0f}"


def about_prize(price: Comparison, prize: Comparison, target: float) -> Sentences:
    """Under each law, the range of the charts' ARLs, and whether each e-detector kept its own."""
    detectors, sentences = _detectors(price), []
    for law, rows in prize.thresholds.groupby("law", sort=False):
        charts = rows[~rows["method"].isin(detectors)].sort_values("arl")
        least, most = (_arl(charts.iloc[place]) for place in (0, -1))
        told = [f"the charts' ARLs run from {least} to {most}"]
        for _, row in rows[rows["method"].isin(detectors)].iterrows():
            is_short = row["arl"] + BEYOND_CHANCE * row["arl_se"] < target
            told.append(f"the {row['method']} {'falls to' if is_short else 'has'} {_arl(row)}")
        sentences.append(f"On {law} data, {'; '.join(told)}.")
    return Sentences(" ".join(sentences))
