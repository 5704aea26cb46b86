"""Known values. The authors' R packages give the same for wins and the betting increment."""

import pandas as pd
import pytest
from helpers import PLUS_MINUS, WINS

import ereplica as er

LOWER_BOUND = er.Bounded(-1, -80, 80, 2, increment="exponential")


@pytest.mark.parametrize(
    ("model", "column", "rule", "game", "date", "final"),
    [
        (WINS, "win", "sr", 371, "2015-02-26", 18.376373),
        (WINS, "win", "cusum", 389, "2015-04-05", 15.866328),
        (PLUS_MINUS, "plus_minus", "sr", 378, "2015-03-10", 16.937361),
        (PLUS_MINUS, "plus_minus", "cusum", 444, "2016-02-06", 12.972333),
        (LOWER_BOUND, "plus_minus", "sr", 426, "2016-01-04", 10.439409),
        (LOWER_BOUND, "plus_minus", "cusum", None, None, 6.087175),
    ],
)
def test_cavaliers_alarms(games, model, column, rule, game, date, final):
    result = er.Detector(model, 1000, rule).run(games[column])
    assert (result.alarm_time, result.alarm) == (game, date and pd.Timestamp(date))
    assert result.log_statistic.iloc[-1] == pytest.approx(final, abs=1e-6)
    assert result.log_statistic.index.equals(games.index)


def test_season_totals(games):
    totals = games.groupby("season")[["win", "points_for", "points_against"]].sum()
    assert totals["win"].tolist() == [19, 21, 24, 33, 53, 57, 51, 50]
    assert totals["points_for"].tolist() == [7827, 6140, 7913, 8054, 8457, 8555, 9048, 9091]
    assert totals["points_against"].tolist() == [8566, 6615, 8297, 8324, 8090, 8063, 8787, 9014]


def test_delta_low_is_a_lower_bound_above_one_half():
    m, q = 0.9, 0.92
    best = m * (q - m) / (q * (1 - m) ** 2 + (1 - q) * m**2)
    assert er.Bounded(m, 0, 1, q - m).changes.delta_low == pytest.approx(best)
    assert m * (q - m) / (1 - m) ** 2 > 7 * best  # the paper's formula
    assert PLUS_MINUS.changes.delta_low == pytest.approx(0.0240817, abs=1e-7)
    assert PLUS_MINUS.changes.delta_high == pytest.approx(1599.75)
