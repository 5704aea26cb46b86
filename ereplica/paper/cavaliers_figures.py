"""Figures 1 to 3."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..checks import Integers
from ..detectors.result import Result
from ..show.style import COLOURS, GREY, INK, PALE, Look, Picture, styled

LOOKS: dict[str, Look] = {
    "e-SR": {"color": COLOURS["e-SR"], "marker": "o"},
    "e-CUSUM": {"color": COLOURS["e-CUSUM"], "marker": "D"},
}


def alarm_table(results: dict[str, Result], games: pd.DataFrame) -> pd.DataFrame:
    """The game, date and season of each result's alarm."""
    rows = {}
    for name, result in results.items():
        found: list[object] = ["none", "", ""]
        if result.alarm is not None:
            day = pd.Timestamp(result.alarm)
            found = [result.alarm_time, day.date(), games["season"][day]]
        rows[name] = [*found, round(result.log_statistic.iloc[-1], 3)]
    columns = ["alarm at game", "date", "season", "final log M"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _numbers(games: pd.DataFrame | pd.Series) -> Integers:
    return np.arange(1, len(games) + 1)


def _seasons(games: pd.DataFrame) -> pd.DataFrame:
    """The number of each season's first and last game."""
    return pd.Series(_numbers(games)).groupby(games["season"].to_numpy()).agg(["min", "max"])


def _panels(games: pd.DataFrame) -> tuple[Figure, list[Axes]]:
    figure = Picture(figsize=(11, 4.4))
    axes = figure.subplots(1, 2)
    seasons = _seasons(games)
    for ax in axes:
        for first, last in seasons.to_numpy()[::2]:
            ax.axvspan(first - 0.5, last + 0.5, color=PALE, linewidth=0, zorder=0)
        names = [season[2:].replace("-", "\N{EN DASH}") for season in seasons.index]
        ax.set_xticks(seasons.mean(axis=1), names)
        ax.tick_params(axis="x", length=0, labelsize=10)
        ax.set_xlabel("Games in order, by season, 2010 to 2018")
        ax.margins(x=0.01)
    return figure, list(axes)


def _legend(ax: Axes, columns: int) -> None:
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=columns, columnspacing=1.2)


def _levels(ax: Axes, games: pd.DataFrame, column: str, bound: float) -> None:
    means = games.groupby("season")[column].mean()
    seasons = _seasons(games)
    ax.hlines(means, seasons["min"], seasons["max"], INK, lw=2.5, label="season's mean", zorder=3)
    ax.axhline(bound, color=INK, linestyle=":", linewidth=1, label=f"pre-change bound, {bound:g}")
    _legend(ax, 3)


def _paths(ax: Axes, results: dict[str, Result], log: bool = True) -> None:
    for name, result in results.items():
        path, look = result.log_statistic, LOOKS[name]
        ax.plot(_numbers(path), path if log else np.exp(path), color=look["color"], linewidth=1.3)
        if result.alarm is None:
            ax.plot([], color=look["color"], label=f"{name}: no alarm")
            continue
        day = pd.Timestamp(result.alarm)
        label = f"{name} alarm: {day.day} {day:%b %Y}"
        # Alarms a few games apart would overlap on the threshold, so each has a height of its own.
        height = {"e-SR": 0.95, "e-CUSUM": 0.87}[name]
        place = ax.get_xaxis_transform()
        stem = np.full(2, result.alarm_time), np.array([height, 0])
        ax.plot(*stem, transform=place, lw=0.9, markevery=[0], mec=INK, label=label, **look)
    threshold = result.log_threshold if log else np.exp(result.log_threshold)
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
    """Figure 1: the margins, and their e-SR."""
    figure, (left, right) = _panels(games)
    left.plot(_numbers(games), games["plus_minus"], ".", color=GREY, markersize=4, label="game")
    _levels(left, games, "plus_minus", bound)
    left.set(title="(a) Cleveland's margin in each game", ylabel="Plus-Minus (points)")
    _paths(right, {"e-SR": result})
    right.set_title("(b) Evidence that the team improved")
    return figure


@styled
def win_rate(games: pd.DataFrame, bound: float, results: dict[str, Result]) -> Figure:
    """Figure 2: the wins, and their two e-detectors."""
    figure, (left, right) = _panels(games)
    months = games.assign(game=_numbers(games)).groupby(games.index.to_period("M"))
    monthly = months.agg(game=("game", "mean"), rate=("win", "mean"), played=("win", "size"))
    left.scatter("game", "rate", 2.5 * monthly["played"], GREY, data=monthly, lw=0, label="month")
    _levels(left, games, "win", bound)
    left.set(title="(a) Win rate by month (dot area: games played)", ylabel="Share of games won")
    _paths(right, results)
    right.set_title("(b) Evidence that the win rate rose")
    return figure


@styled
def both_scales(games: pd.DataFrame, results: dict[str, Result]) -> Figure:
    """Figure 3: the margins' two e-detectors, and their logarithms."""
    figure, (left, right) = _panels(games)
    _paths(left, results, log=False)
    left.set_title("(a) Plus-Minus e-detectors (they leave the frame)")
    _paths(right, results)
    right.set_title("(b) Their logarithms")
    return figure
