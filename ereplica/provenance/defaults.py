"""The settings that each notebook's text describes.

They stand here, and not in the notebooks alone, since a user who edits one saves it too. Workers
and folders move no number, and are left out.
"""

_CAVALIERS = {"data": None, "team": None, "direction": "increase", "alpha": 0.001}
OF_THE_PAPER: dict[str, dict[str, object]] = {
    "01_wins": _CAVALIERS | {"p0": 0.49, "min_change": 0.02, "max_change": 0.41},
    "02_plus_minus": _CAVALIERS | {"mean": -1, "min_change": 2, "bound": 80},
    "03_simulation": {"runs": 5000, "seed": 0, "alpha": 0.002, "p0": 0.5, "p1": 0.6},
    "05_claims": {"runs": 5000, "seed": 0},
}
DEFAULTS: dict[str, dict[str, object]] = OF_THE_PAPER | {
    "04_bounds": {"runs": 2000, "seed": 0},
    "06_gallery": {"runs": 500, "seed": 0},
    "07_tuned": {"runs": 3000, "seed": 0},
    "08_start": _CAVALIERS
    | {"p0": 0.49, "min_change": 0.02, "level": 0.95, "runs": 200, "seed": 0},
    "09_charts": {"runs": 500, "seed": 0, "arl": 500},
    "own_method": {"runs": 2000, "seed": 0, "arl": 500, "shift": 0.5},
    "1_peeking": {"runs": 2000},
    "2_betting": {"runs": 2000},
    "3_sum_or_max": {"runs": 2000},
    "4_mixtures": {"runs": 1000},
    "5_guarantee": {"runs": 500},
    "6_build_your_own": {"runs": 2000},
    "7_how_fast": {"runs": 1000},
    "8_unknown_usual": {"runs": 400},
    "9_why_these_bets": {"runs": 5000},
}
WORKSHEETS = {
    "own_method"
}  # these are meant to be edited, and compute all that they say of results
