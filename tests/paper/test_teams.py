"""The two Cavaliers notebooks on any team."""

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import WINS
from matplotlib.text import Text

import ereplica as er
from ereplica.cli import main
from ereplica.paper import cavaliers_figures
from ereplica.paper.games import (
    games_file,
    introduction,
    load_games,
    margin_model,
    team_name,
    verdicts,
    win_model,
)
from ereplica.provenance import manifest
from ereplica.show.style import render


@pytest.fixture
def mirrored(games, tmp_path):
    """Cleveland's opponents as one team, 12 years earlier, newest first and with no seasons."""
    table = pd.DataFrame(
        {"points_for": games["points_against"], "points_against": games["points_for"]}
    )
    table.index = games.index - pd.DateOffset(years=12)
    table[::-1].to_csv(tmp_path / "the others.csv")
    return tmp_path / "the others.csv"


def test_the_default_is_the_papers_team(games):
    loaded = load_games(games_file(None))
    assert loaded.index.tolist() == games.index.tolist()
    assert loaded.to_numpy().tolist() == games[loaded.columns].to_numpy().tolist()


def test_seasons_come_from_the_breaks(games, mirrored):
    loaded = load_games(mirrored)
    assert loaded["season"].factorize()[0].tolist() == games["season"].factorize()[0].tolist()
    assert loaded["season"].unique()[:3].tolist() == ["1998-99", "1999-00", "2000-01"]
    assert "newest first" in loaded.attrs["notes"][0]


def test_a_missing_column_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("date,points_for\n2021-01-01,1\n2021-01-02,2\n")
    with pytest.raises(ValueError, match="'points_against'"):
        load_games(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("arl", "words", "label"),
    [
        (1000, "would have a chance of at most 37%", "26 Feb 2015"),
        (500, "so late that it means little", "too late to mean much"),
        (1e12, "raises no alarm in these 640 games", "no alarm"),
    ],
)
def test_an_alarm_is_told_with_what_it_is_worth(games, arl, words, label):
    results = {"e-SR": er.Detector(WINS, arl).run(games["win"])}
    assert words in verdicts(results, games).text
    figure = cavaliers_figures.win_rate(games, 0.49, results, r"$\frac{$ & co")
    render(figure, "png")
    shown = " ".join(text.get_text() for text in figure.findobj(Text))
    assert label in shown and r"$\frac{$ & co" in shown and "Cleveland" not in shown


def test_the_marker_is_at_the_crossing(games):
    result = er.Detector(WINS).run(games["win"])
    ax = cavaliers_figures.win_rate(games, 0.49, {"e-SR": result}).axes[1]
    (marker,) = (line for line in ax.lines if "alarm" in line.get_label())
    np.testing.assert_allclose(marker.get_xydata(), [[371, np.log(1000)]])


@pytest.mark.slow
@pytest.mark.parametrize(("only", "alarms"), [("wins", (371, 389)), ("plus_minus", (378, 444))])
def test_a_decline_is_the_mirror_of_the_papers_rise(only, alarms, mirrored, tmp_path):
    given = ["-p", "data", str(mirrored), "-p", "team", "76", "-p", "direction", "decrease"]
    folders = ["--out", str(tmp_path / "out"), "--build", str(tmp_path / "run")]
    assert main(["figures", "--only", only, *folders, *given]) == 0
    (executed,) = (tmp_path / "run").rglob("*.ipynb")
    outputs = [o for cell in nbformat.read(executed, 4).cells for o in cell.get("outputs", [])]
    printed = " ".join(" ".join(o.get("data", {}).get("text/plain", "") for o in outputs).split())
    assert all(f"alarm at game {game}, on" in printed for game in alarms)
    assert "76: 640 games" in printed and "Cleveland" not in printed and "2015" not in printed
    for entry in manifest.read(tmp_path / "out").values():
        assert entry["parameters"]["data"] == entry["data"]["file"] == "the others.csv"


@pytest.fixture
def league(tmp_path):
    rows = [
        (day.date(), team, 3 + (team == "Otters"), 3)
        for day in pd.date_range("2031-10-05", periods=30)
        for team in ("Otters", "Voles")
    ]
    table = pd.DataFrame(rows, columns=["Date", "Team", "points_for", "points_against"])
    table.loc[len(table)] = ["2031-12-24", "Otters", None, None]  # not yet played
    table.to_csv(tmp_path / "league.csv", index=False)
    return tmp_path / "league.csv"


def test_a_team_is_picked_from_a_league_and_draws_are_counted(league):
    assert load_games(league, "otters")["win"].tolist() == [1] * 30
    assert "Draws, of which there are 30" in introduction(load_games(league, "Voles"), "V").text
    for team in None, "Herons":
        with pytest.raises(ValueError, match="Set team to one of 'Otters', 'Voles'"):
            load_games(league, team)


def test_a_team_needs_data_and_parameters_are_refused_by_their_own_names(games):
    assert team_name("Cavaliers", None) == "Cavaliers"
    with pytest.raises(ValueError, match="Give data too"):
        team_name("Lakers", None)
    with pytest.raises(ValueError, match=r"^p0 must"):
        win_model("increase", 1.2, 0.02, None)
    with pytest.raises(ValueError, match=r"^bound is 20, but a game was decided by 55"):
        margin_model(games, "increase", None, 2, 20)


def test_a_winner_from_the_start_and_a_loose_bound_are_said(league):
    games = load_games(league, "Otters")
    results = {"e-SR": er.Detector(WINS).run(games["win"])}
    assert "from the start" in verdicts(results, games).text
    assert "bound is 80" in verdicts(results, games, 80).text
    title = cavaliers_figures.win_rate(games, 0.49, results).axes[1].get_title("left")
    assert "rise" not in title


@pytest.mark.slow
def test_bad_input_is_one_line_from_the_command(league, tmp_path, capsys):
    assert (
        main(["figures", "--only", "wins", "--out", str(tmp_path), "-p", "data", str(league)]) == 2
    )
    assert capsys.readouterr().err.splitlines() == [
        "ereplica: data has 2 teams in its column 'team'. Set team to one of 'Otters', 'Voles'"
    ]
