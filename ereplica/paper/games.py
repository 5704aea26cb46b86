"""Any team's games, and what to say of a detector's run on them."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..detectors.result import Result
from ..files import bundled, find_file
from ..reading.series import has_column, read_columns
from ..reading.settings import ReadSettings
from ..show.text import Sentences

PAPERS_TEAM = "Cleveland"
SUMMER_BREAK = pd.Timedelta(days=70)  # with no column of seasons, a longer one starts the next
LATE = 0.5  # an alarm that chance alone may give this often means little
WAYS = {"increase": "rise", "decrease": "fall"}


def games_file(data: str | Path | None) -> Path:
    """The user's file, or with none the Cavaliers'."""
    return bundled("data") / "cavaliers_games.csv" if data is None else find_file(data)


def team_name(team: object, data: str | Path | None) -> str:
    """The name that was given, or else one from the file's."""
    if team is not None:
        return str(team)
    return PAPERS_TEAM if data is None else Path(data).stem


def _seasons_by_breaks(dates: pd.DatetimeIndex) -> pd.Series:
    days = dates.to_series(index=range(len(dates)))
    seasons = days.groupby((days.diff() > SUMMER_BREAK).cumsum())
    first, last = seasons.transform("min").dt.year, seasons.transform("max").dt.year
    ending = "-" + last.astype(str).str[-2:]
    return first.astype(str) + ending.where(last > first, "")


def load_games(file: Path) -> pd.DataFrame:
    """By date: `season`, `win` and `plus_minus`. A draw is no win.

    The file has `date`, `points_for` and `points_against`, and perhaps `season`. Whatever the
    reader had to assume is in `attrs["notes"]`.
    """
    by = "season" if has_column(file, "season") else None
    scored = read_columns(file, ReadSettings(column="points_for", time="date", by=by))
    conceded = read_columns(file, ReadSettings(column="points_against", time="date", by=by))
    dates = scored.frame.index
    if not isinstance(dates, pd.DatetimeIndex):
        raise ValueError(f"The column 'date' must hold dates, and not numbers such as {dates[0]}.")
    seasons = scored.frame["group"] if by else _seasons_by_breaks(dates)
    margins = scored.frame["value"].to_numpy() - conceded.frame["value"].to_numpy()
    columns = {
        "season": np.array(seasons, dtype=object),
        "win": (margins > 0).astype(int),
        "plus_minus": margins,
    }
    games = pd.DataFrame(columns, dates)
    games.attrs["notes"] = list(dict.fromkeys(scored.notes + conceded.notes))
    return games


def introduction(games: pd.DataFrame, team: str) -> Sentences:
    """Whose games these are, and any notes on reading them."""
    span = f"from {day_name(games.index[0])} to {day_name(games.index[-1])}"
    return Sentences(" ".join([f"{team}: {len(games):,} games, {span}.", *games.attrs["notes"]]))


def day_name(day: pd.Timestamp) -> str:
    """As in 26 Feb 2015."""
    return f"{day.day} {day:%b %Y}"


def chance_of_alarm(result: Result) -> float:
    """The proven bound on the chance of an alarm this early, with no change."""
    return (result.alarm_time or 0) * float(np.exp(-result.log_threshold))


def _verdict(name: str, result: Result, games: pd.DataFrame) -> str:
    if result.alarm_time is None:
        return f"{name} raises no alarm in these {len(games):,} games."
    game = games.iloc[result.alarm_time - 1]
    text = f"{name} raises its alarm at game {result.alarm_time:,}, on {day_name(game.name)}, "
    text += f"in season {game['season']}. "
    chance = chance_of_alarm(result)
    if chance < LATE:
        return f"{text}With no change, one so early has a chance of at most {100 * chance:.2g}%."
    bound = f"allows a chance of {chance:.0%}" if chance < 1 else "no longer limits the chance"
    text += "That is so late that it means little: "
    return f"{text}by then, the guarantee {bound} of a false one."


def verdicts(results: dict[str, Result], games: pd.DataFrame) -> Sentences:
    """Each result's alarm, and how much it means."""
    texts = [_verdict(name, result, games) for name, result in results.items()]
    if any(result.alarm_time is None for result in results.values()):
        texts.append("No alarm does not prove that nothing changed.")
    if any(chance_of_alarm(result) >= LATE for result in results.values()):
        texts.append("A smaller alpha would put a late alarm to the test.")
    return Sentences(" ".join(texts))
