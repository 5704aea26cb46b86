"""Figures 1 to 3."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..detectors.result import Result
from ..show.plots import draw_path
from ..show.style import BLUE, GREY, INK, ORANGE, PALE, RED, Picture, styled

LOOKS: dict[str, dict[str, Any]] = {
    "e-SR": {"color": BLUE, "marker": "o"},
    "e-CUSUM": {"color": ORANGE, "marker": "D"},
}


def alarm_table(results: dict[str, Result], games: pd.DataFrame) -> pd.DataFrame:
    rows = {}
    for name, result in results.items():
        found: list[Any] = ["none", "", ""]
        if result.alarm is not None:
            found = [result.alarm_time, result.alarm.date(), games["season"][result.alarm]]
        rows[name] = [*found, round(result.log_statistic.iloc[-1], 3)]
    columns = ["alarm at game", "date", "season", "final log M"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _panels(games: pd.DataFrame) -> tuple[Figure, Any]:
    figure = Picture(figsize=(11, 4.4))
    axes = figure.subplots(1, 2)
    seasons = games.index.to_series().groupby(games["season"]).agg(["min", "max"])
    middles = seasons["min"] + (seasons["max"] - seasons["min"]) / 2
    for ax in axes:
        for first, last in seasons.to_numpy():
            ax.axvspan(first, last, color=PALE, linewidth=0, zorder=0)
        ax.set_xticks(middles, [season[2:].replace("-", "\N{EN DASH}") for season in seasons.index])
        ax.tick_params(axis="x", length=0, labelsize=10)
        ax.set_xlabel("Season, 2010 to 2018 (shaded)")
        ax.margins(x=0.02)
    return figure, axes


def _legend(ax: Axes, columns: int) -> None:
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=columns, columnspacing=1.2)


def _levels(ax: Axes, games: pd.DataFrame, column: str, bound: float) -> None:
    for i, (_, season) in enumerate(games.groupby("season")):
        label = None if i else "season's mean"
        ax.plot(season.index[[0, -1]], [season[column].mean()] * 2, color=RED, lw=2.5, label=label)
    ax.axhline(bound, color=INK, linestyle=":", linewidth=1, label=f"pre-change bound, {bound:g}")
    _legend(ax, 3)


def _paths(ax: Axes, results: dict[str, Result], log: bool = True) -> None:
    scale: Any = np.asarray if log else np.exp
    for name, result in results.items():
        path, look = result.log_statistic, LOOKS[name]
        draw_path(ax, path.index, scale(path), color=look["color"], linewidth=1.3)
        if result.alarm is None:
            ax.plot([], color=look["color"], label=f"{name}: no alarm")
            continue
        label = f"{name} alarm: {result.alarm.day} {result.alarm:%b %Y}"
        ax.axvline(result.alarm, color=look["color"], linewidth=0.8, linestyle=":")
        ax.plot(result.alarm, scale(path[result.alarm]), mec=INK, zorder=4, label=label, **look)
    threshold = float(scale(result.log_threshold))
    ax.axhline(threshold, color=INK, linestyle="--", linewidth=1)
    name = rf"$\log(1/\alpha)$ = {threshold:.2f}" if log else rf"$1/\alpha$ = {threshold:.0f}"
    place = ax.get_yaxis_transform()
    ax.annotate(f"threshold {name}", (0.01, threshold), (0, 4), place, "offset points", size=10)
    ax.set_ylabel(r"$\log M_n$" if log else r"$M_n$")
    if not log:
        ax.set_ylim(0, 2.5 * threshold)
    _legend(ax, 2)


@styled
def plus_minus(games: pd.DataFrame, bound: float, result: Result) -> Figure:
    figure, (left, right) = _panels(games)
    left.plot(games["plus_minus"], ".", color=GREY, markersize=4, label="game")
    _levels(left, games, "plus_minus", bound)
    left.set(title="(a) Cleveland's margin in each game", ylabel="Plus-Minus (points)")
    _paths(right, {"e-SR": result})
    right.set_title("(b) Evidence that the team improved")
    return figure


@styled
def win_rate(games: pd.DataFrame, bound: float, results: dict[str, Result]) -> Figure:
    figure, (left, right) = _panels(games)
    months = games.reset_index().groupby(games.index.to_period("M"))
    monthly = months.agg(date=("date", "mean"), rate=("win", "mean"), played=("win", "size"))
    left.scatter("date", "rate", 2.5 * monthly["played"], GREY, data=monthly, lw=0, label="month")
    _levels(left, games, "win", bound)
    left.set(title="(a) Win rate by month (dot area: games played)", ylabel="Share of games won")
    _paths(right, results)
    right.set_title("(b) Evidence that the win rate rose")
    return figure


@styled
def both_scales(games: pd.DataFrame, results: dict[str, Result]) -> Figure:
    figure, (left, right) = _panels(games)
    _paths(left, results, log=False)
    left.set_title("(a) Plus-Minus e-detectors (they leave the frame)")
    _paths(right, results)
    right.set_title("(b) Their logarithms")
    return figure
