"""Any team's games, and what to say of a detector's run on them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from .. import checks
from ..detectors.result import Result
from ..files import bundled, find_file
from ..models.bernoulli import Bernoulli
from ..models.bounded import Bounded
from ..reading.converting import Columns
from ..reading.series import has_column, read_columns
from ..reading.settings import ReadSettings, Where
from ..show.text import Sentences, listed

PAPERS_TEAM = "Cleveland"
PAPERS_NAMES = re.compile(r"(the )?(cleveland|(cleveland )?cav(alier)?s)", re.IGNORECASE)
PAPERS_P0 = {"increase": 0.49, "decrease": 0.51}
IMPLAUSIBLE = 0.1  # no team's chance comes this near to 0 or 1
COLUMNS = "date", "points_for", "points_against"
TEAM_COLUMNS = "team", "club", "franchise"
NEEDED = "Each game needs a row with date, including the year, points_for and points_against."
MOST_TEAMS = 8  # in a message
MOST_IN_A_DAY = 3  # games of one team
LOOSE_BOUND = 3  # times the widest margin
SUMMER_BREAK = pd.Timedelta(days=70)  # with no column of seasons, a longer one starts the next
LATE = 0.5  # an alarm that chance alone may give this often means little
WAYS = {"increase": "rise", "decrease": "fall"}


class InputError(ValueError):
    """Something that the user gave a notebook is wrong. One line says what."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]  # IPython shows this, in place of a traceback


@contextmanager
def plain_errors() -> Iterator[None]:
    """In a notebook's cell that takes the parameters: show a refusal as one line."""
    try:
        yield
    except (ValueError, OSError) as error:
        raise InputError(str(error)) from None


def games_file(data: str | Path | None) -> Path:
    """The user's file, or with none the Cavaliers'."""
    return bundled("data") / "cavaliers_games.csv" if data is None else find_file(str(data))


def team_name(team: object, data: str | Path | None) -> str:
    """The name that was given, or else one from the file's."""
    if data is None and team is not None and not PAPERS_NAMES.fullmatch(str(team)):
        raise ValueError(f"team is {team!r}, but the bundled games are Cleveland's. Give data too.")
    if team is not None:
        return str(team)
    return PAPERS_TEAM if data is None else Path(str(data)).stem


def win_model(
    direction: str, p0: float | None, min_change: float, max_change: float | None
) -> Bernoulli:
    """The model of wins for a notebook's parameters, which are refused under their own names."""
    is_rising = checks.choice("direction", direction, list(WAYS)) == "increase"
    usual = checks.between("p0", PAPERS_P0[direction] if p0 is None else p0, 0, 1)
    room = 1 - usual if is_rising else usual
    least = checks.between("min_change", min_change, 0, room)
    if max_change is None:
        max_change = room - IMPLAUSIBLE if least < room - IMPLAUSIBLE else (room + least) / 2
    largest = checks.within("max_change", checks.between("max_change", max_change, 0, room), least)
    return Bernoulli(usual, least, largest, "increase" if is_rising else "decrease")


def margin_model(
    games: pd.DataFrame, direction: str, mean: float | None, min_change: float, bound: float
) -> Bounded:
    """The same for margins."""
    is_rising = checks.choice("direction", direction, list(WAYS)) == "increase"
    widest = games["plus_minus"].abs().max()
    if checks.between("bound", bound, 0) < widest:
        raise ValueError(f"bound is {bound:g}, but a game was decided by {widest:g}. Raise it.")
    usual = checks.between(
        "mean", (-1 if is_rising else 1) if mean is None else mean, -bound, bound
    )
    checks.between("min_change", min_change, 0, bound - usual if is_rising else bound + usual)
    return Bounded(
        usual, -bound, bound, min_change, direction="increase" if is_rising else "decrease"
    )


def _seasons_by_breaks(dates: pd.DatetimeIndex) -> pd.Series:
    days = dates.to_series(index=range(len(dates)))
    seasons = days.groupby((days.diff() > SUMMER_BREAK).cumsum())
    first, last = seasons.transform("min").dt.year, seasons.transform("max").dt.year
    ending = "-" + last.astype(str).str[-2:]
    return first.astype(str) + ending.where(last > first, "")


def _read(file: Path, column: str, by: str | None, where: Where) -> Columns:
    """The reader's advice names options that a notebook lacks, so only its finding is passed on."""
    settings = ReadSettings(column=column, time="date", by=by, where=where, missing="skip")
    try:
        return read_columns(file, settings)
    except ValueError as error:
        finding = re.split(r"(?<=[^.]\.)\s", str(error))[0]
        raise ValueError(f"In data: {finding} {NEEDED}") from None


def _own_rows(file: Path, team: object) -> Where:
    """What picks the team's rows, if the file is a league's."""
    column = next((name for name in TEAM_COLUMNS if has_column(file, name)), None)
    if column is None:
        return None
    teams = sorted(set(map(str, _read(file, "points_for", column, None).frame["group"])))
    if len(teams) == 1:
        return None
    for each in teams:
        if each.strip().casefold() == str(team).strip().casefold():
            return {column: each}
    shown = ", ".join(map(repr, teams[:MOST_TEAMS])) + (", ..." if len(teams) > MOST_TEAMS else "")
    raise ValueError(
        f"data has {len(teams)} teams in its column {column!r}. Set team to one of {shown}"
    )


def load_games(file: Path, team: object = None) -> pd.DataFrame:
    """By date: `season`, `win` and `plus_minus`. A draw is no win.

    The file has `date`, `points_for` and `points_against`, and perhaps `season` and `team`.
    Whatever the reader had to assume is in `attrs["notes"]`.
    """
    if absent := [name for name in COLUMNS if not has_column(file, name)]:
        raise ValueError(f"data lacks {listed(list(map(repr, absent)))}. {NEEDED}")
    where = _own_rows(file, team)
    by = "season" if has_column(file, "season") else None
    scored, conceded = (_read(file, column, by, where) for column in COLUMNS[1:])
    if not scored.frame.index.equals(conceded.frame.index):
        raise ValueError("In data, a game has one side's points and not the other's. Give both.")
    if scored.frame.index.value_counts().max() > MOST_IN_A_DAY:
        raise ValueError("data has many games on one date. For a league, name its column 'team'.")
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
    sentences = [f"{team}: {len(games):,} games, {span}.", *games.attrs["notes"]]
    if draws := int((games["plus_minus"] == 0).sum()):
        sentences.append(f"Draws, of which there are {draws:,}, count as games that were not won.")
    return Sentences(" ".join(sentences))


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
    if result.doubts:  # they take the place of the chance
        return text.strip()
    if chance < LATE:
        text += "If the assumption held, one so early would have a chance of at most "
        return f"{text}{100 * chance:.2g}%."
    bound = f"allows a chance of {chance:.0%}" if chance < 1 else "no longer limits the chance"
    text += "That is so late that it means little: "
    return f"{text}by then, the guarantee {bound} of a false one."


def may_be_from_the_start(result: Result) -> bool:
    """Whether the team may have been beyond the limit all along, so that no change is shown."""
    interval = result.change_interval()
    return interval is not None and interval[0] == 0


def verdicts(
    results: dict[str, Result], games: pd.DataFrame, bound: float | None = None
) -> Sentences:
    """Each result's alarm, how much it means, and what the library doubts."""
    texts = [_verdict(name, result, games) for name, result in results.items()]
    first = next(iter(results.values()))
    texts += first.doubts
    if may_be_from_the_start(first):
        texts.append(
            "The team may have been beyond the limit from the start: the alarm shows that it is "
            "there, and not that it changed."
        )
    widest = games["plus_minus"].abs().max()
    if bound is not None and bound > LOOSE_BOUND * widest:
        texts.append(
            f"bound is {bound:g}, but no game was decided by more than {widest:g}. A bound that "
            "suits this sport, and a min_change in its units, would find a change far sooner."
        )
    if any(result.alarm_time is None for result in results.values()):
        texts.append("No alarm does not prove that nothing changed.")
    if any(chance_of_alarm(result) >= LATE for result in results.values()):
        texts.append("A smaller alpha would put a late alarm to the test.")
    return Sentences(" ".join(texts))
