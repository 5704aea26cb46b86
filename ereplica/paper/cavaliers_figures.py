"""Figures 1 to 3, for the Cavaliers or any other team."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..checks import Integers
from ..detectors.result import Result
from ..show.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    TEXT_WIDTH,
    Look,
    Picture,
    for_print,
)
from ..show.user_text import as_typed
from .games import LATE, PAPERS_TEAM, WAYS, chance_of_alarm, day_name, may_be_from_the_start

LOOKS: dict[str, Look] = {
    "e-SR": {"color": COLOURS["e-SR"], "marker": "o"},
    "e-CUSUM": {"color": COLOURS["e-CUSUM"], "marker": "D"},
}
TITLE_CHARACTERS = 42  # so many fit in one line above a panel
TICK_CHARACTERS = 40  # so many fit under a panel
PLAIN_FRAME = 2.5  # thresholds: the height of the panel that has no logarithm


def alarm_table(results: dict[str, Result], games: pd.DataFrame) -> pd.DataFrame:
    """The game, date and season of each result's alarm."""
    rows = {}
    for name, result in results.items():
        found: list[object] = ["none", "", ""]
        if result.alarm_time is not None:
            game = games.iloc[result.alarm_time - 1]
            found = [result.alarm_time, game.name.date(), game["season"]]
        rows[name] = [*found, round(result.log_statistic.iloc[-1], 3)]
    columns = ["alarm at game", "date", "season", "final log M"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def _numbers(games: pd.DataFrame | pd.Series) -> Integers:
    return np.arange(1, len(games) + 1)


def _seasons(games: pd.DataFrame) -> pd.DataFrame:
    """The number of each season's first and last game."""
    numbers = pd.Series(_numbers(games))
    return numbers.groupby(games["season"].to_numpy(), sort=False).agg(["min", "max"])


def _mark_seasons(ax: Axes, games: pd.DataFrame, characters: int = 2 * TICK_CHARACTERS) -> None:
    """Shade every other season, and name as many as fit in so many characters."""
    seasons = _seasons(games)
    for first, last in seasons.to_numpy()[::2]:
        ax.axvspan(first - 0.5, last + 0.5, color=PALE, linewidth=0, zorder=0)
    named: dict[object, float] = {}
    free_from = -math.inf
    for season, middle in seasons.mean(axis=1).items():
        half_width = (len(str(season)) + 2) / characters * len(games) / 2
        if middle - half_width >= free_from:
            named[season], free_from = middle, middle + half_width
    ax.set_xticks(list(named.values()))
    for label in ax.set_xticklabels(list(map(str, named))):
        as_typed(label)
    ax.tick_params(axis="x", length=0)
    ax.set_xlabel("Games in order, by season")
    ax.margins(x=0.01)


def _panels(games: pd.DataFrame, titles: list[str]) -> tuple[Figure, list[Axes]]:
    figure = Picture(figsize=(TEXT_WIDTH, 3.2))
    axes = figure.subplots(1, 2)
    for ax, title in zip(axes, titles, strict=True):
        _mark_seasons(ax, games, TICK_CHARACTERS)
        as_typed(ax.set_title(textwrap.fill(title, TITLE_CHARACTERS)))
    return figure, list(axes)


def _evidence_title(result: Result, direction: str, quantity: str) -> str:
    if may_be_from_the_start(result):
        return f"(b) Evidence that the {quantity} is past its limit"
    return f"(b) Evidence of a {WAYS[direction]} in the {quantity}"


def _legend(ax: Axes) -> None:
    ax.legend(loc="upper left", bbox_to_anchor=(-0.05, -0.2))


def _levels(ax: Axes, games: pd.DataFrame, column: str, bound: float) -> None:
    means = games.groupby("season", sort=False)[column].mean()
    seasons = _seasons(games)
    ax.hlines(means, seasons["min"], seasons["max"], INK, lw=2, label="season's mean", zorder=3)
    ax.axhline(bound, color=INK, linestyle=":", linewidth=1, label=f"pre-change bound, {bound:g}")
    _legend(ax)


def _paths(ax: Axes, results: dict[str, Result], log: bool = True) -> None:
    log_threshold = next(iter(results.values())).log_threshold
    threshold = log_threshold if log else math.exp(log_threshold)
    for name, result in results.items():
        path, look = result.log_statistic, LOOKS[name]
        heights = path if log else np.exp(np.minimum(path, log_threshold + 10))  # off the frame
        ax.plot(_numbers(path), heights, color=look["color"], linewidth=1)
        if result.alarm_time is None:
            ax.plot([], color=look["color"], label=f"{name}: no alarm")
            continue
        label = f"{name} alarm: {day_name(pd.Timestamp(result.alarm))}"
        if chance_of_alarm(result) >= LATE:
            label += ",\ntoo late to mean much"
        ax.plot(result.alarm_time, threshold, ms=5, mec=INK, zorder=4, label=label, **look)
    name = rf"$\log(1/\alpha)$ = {threshold:.2f}" if log else rf"$1/\alpha$ = {threshold:.6g}"
    ax.axhline(threshold, color=INK, linestyle="--", linewidth=0.8, label=f"threshold, {name}")
    ax.set_ylabel(r"$\log M_n$" if log else r"$M_n$")
    if not log:
        ax.set_ylim(0, PLAIN_FRAME * threshold)
    _legend(ax)


@for_print
def plus_minus(
    games: pd.DataFrame,
    bound: float,
    result: Result,
    team: str = PAPERS_TEAM,
    direction: str = "increase",
) -> Figure:
    """Figure 1: the margins, and their e-SR."""
    evidence = _evidence_title(result, direction, "margin")
    figure, (left, right) = _panels(games, [f"(a) {team}: margin in each game", evidence])
    left.plot(_numbers(games), games["plus_minus"], ".", color=GREY, markersize=2.5, label="game")
    _levels(left, games, "plus_minus", bound)
    left.set_ylabel("Plus-Minus (points)")
    _paths(right, {"e-SR": result})
    return figure


@for_print
def win_rate(
    games: pd.DataFrame,
    bound: float,
    results: dict[str, Result],
    team: str = PAPERS_TEAM,
    direction: str = "increase",
) -> Figure:
    """Figure 2: the wins, and their two e-detectors."""
    evidence = _evidence_title(next(iter(results.values())), direction, "win rate")
    figure, (left, right) = _panels(games, [f"(a) {team}: win rate by month", evidence])
    months = games.assign(game=_numbers(games)).groupby([games.index.year, games.index.month])
    monthly = months.agg(game=("game", "mean"), rate=("win", "mean"), played=("win", "size"))
    label = "month (area: games)"
    left.scatter("game", "rate", 1.2 * monthly["played"], GREY, data=monthly, lw=0, label=label)
    _levels(left, games, "win", bound)
    left.set_ylabel("Share of games won")
    _paths(right, results)
    return figure


@for_print
def both_scales(
    games: pd.DataFrame,
    results: dict[str, Result],
    team: str = PAPERS_TEAM,
    direction: str = "increase",
) -> Figure:
    """Figure 3: the margins' two e-detectors, and their logarithms."""
    titles = [f"(a) {team}: evidence of a {WAYS[direction]}", "(b) The same, in logarithms"]
    figure, (left, right) = _panels(games, titles)
    _paths(left, results, log=False)
    _paths(right, results)
    return figure


@for_print
def start_evidence(
    games: pd.DataFrame, dates: pd.DataFrame, result: Result, team: str, level: float
) -> Figure:
    """The two tests' evidence against each start, and under it the posterior.

    `dates` has a row for each number of games before the change, with the log wealth of the tests
    `too_late` and `too_early`, their log `threshold`, and the `posterior`.
    """
    figure = Picture(figsize=(TEXT_WIDTH, 4.6))
    tests, belief = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    for ax in tests, belief:
        _mark_seasons(ax, games[: max(len(dates), 1)])
    first_changed = dates.index + 1
    tests.plot(first_changed, dates["too_early"], color=BLUE, label="that it is too early")
    tests.plot(first_changed, dates["too_late"], color=ORANGE, label="that it is too late")
    tests.plot(first_changed, dates["threshold"], "--", color=INK, lw=1, label="the threshold")
    belief.fill_between(first_changed, dates["posterior"], step="mid", color=GREY, lw=0)
    for ax, is_proven in (tests, True), (belief, False):
        if limits := result.change_interval(level, proven_only=is_proven):
            label = "dates that are kept" if is_proven else f"the printed {level:.0%} interval"
            ax.axvspan(limits[0] + 0.5, limits[1] + 1.5, color=GREEN, alpha=0.13, lw=0, label=label)
    if result.change_time is not None:
        belief.axvline(result.change_time + 1, color=INK, linestyle=":", label="the printed start")
        belief.legend(loc="upper left")
    tests.set(ylabel="Log evidence against\nthis first changed game", xlabel="")
    belief.set(ylabel="Posterior chance", ylim=(0, None))
    as_typed(figure.suptitle(f"{team}: when the change may have begun"))
    tests.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1)
    return figure
