"""The data of the paper's running example."""

import pandas as pd

from ..files import bundled


def load_cavaliers() -> pd.DataFrame:
    """Load the games of the paper's running example.

    Returns
    -------
    DataFrame
        The 640 regular-season games of the Cleveland Cavaliers from 2010-11 to 2017-18, by date.
        `win` is 1 or 0, and `plus_minus` is points scored minus points conceded.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 1.2.

    Examples
    --------
    >>> import ereplica as er
    >>> games = er.load_cavaliers()
    >>> len(games), int(games["win"].sum())
    (640, 308)
    """
    games = pd.read_csv(bundled("data") / "cavaliers_games.csv", index_col="date", parse_dates=True)
    margin = games["points_for"] - games["points_against"]
    return games.assign(win=(margin > 0).astype(int), plus_minus=margin)
