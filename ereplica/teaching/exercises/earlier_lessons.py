"""The checks of lessons 1 to 5."""

import math

import numpy as np
import pandas as pd

from .answers import ANOTHER, Answers, Check, require


def _tosses(letters: str) -> list[bool]:
    """Booleans, as in the lessons."""
    return [letter == "H" for letter in letters]


def _four_looks(answers: Answers) -> None:
    share = answers.function("share_celebrating")
    scores = np.zeros((10, 1000))
    scores[[0, 1, 2, 3, 3], [249, 499, 749, 999, 249]] = 2
    scores[4, [250, 500, 750, 998]] = 2  # just beside the looks
    scores[5, 499], scores[6, 499] = 1.6, -2
    came = share(scores)
    tried = "a table of 10 shops, of which 4 have a z of 2 on one of those days"
    require(np.ndim(came) == 0 and came == 0.4, tried, "0.4", came)


def _careful_arl(answers: Answers) -> None:
    answers.equals("needed_arl", 20_000)
    answers.equals("careful_delay", 79, within=15)


def _largest_arl(answers: Answers) -> None:
    answers.equals("largest_arl", 7032, within=70)


def _streak_alarm(answers: Answers) -> None:
    alarm = answers.function("streak_alarm")
    alarm.gives(6, _tosses("HHTHHHH"), 3)
    alarm.gives(None, _tosses("HTH"), 2)
    alarm.gives(5, _tosses("TTTHH"), 2)
    alarm.gives(1, _tosses("HT"), 1)


def _log_drift(answers: Answers) -> None:
    answers.equals("log_drift", math.log(0.96) / 2, within=0.001)


def _best_share(answers: Answers) -> None:
    answers.equals("best_share", 0.3, within=0.01)


def _separate_wealths(answers: Answers) -> None:
    wealths = answers.function("separate_wealths")
    wealths.gives([3, 1.5, 3], [2, 0.5, 3])
    wealths.gives([0, 0, 2], [5, 0, 2])


def _learning_wealth(answers: Answers) -> None:
    wealth = answers.function("learning_wealth")
    wealth.gives([1, 4 / 3, 2 / 3], _tosses("HHT"))
    wealth.gives([1, 4 / 3, 2, 0.8, 8 / 15], _tosses("TTTHH"))


def _nobody_bets(answers: Answers) -> None:
    answers.equals("sum_alarm", 100)
    came = answers["maximum_alarm"]
    is_never = came is None or (isinstance(came, float) and came == math.inf)
    require(is_never, "maximum_alarm", ANOTHER, came)


def _richest_share(answers: Answers) -> None:
    share = answers.function("richest_share", pd.Series)
    share.gives(math.exp(-2), [1.0, 3.0, 6.0, 9.0], [1.0, 2.0, 4.0, 8.5], 5.0)
    share.gives(math.exp(-1), [1.0, 3.0, 6.0, 9.0], [1.0, 2.0, 4.0, 8.5], 2.5)


def _largest_excess(answers: Answers) -> None:
    excess = answers.function("largest_excess", pd.Series)
    excess.gives(1 - math.log(2), [0.0, 2.0, 2.0], [0.0, 1.0, 1.0])
    excess.gives(0, [1.0, 1.5, 2.0], [1.0, 1.0, 1.0])


def _log_e_cusum(answers: Answers) -> None:
    path = answers.function("log_e_cusum")
    path.gives([-1.5, 1.5, 1, -2.5, 0.5], [-1.0, 2.0, 0.0, -3.0, 1.0], 1.0)
    path.gives([0.375, 1.25], [1.0, 2.0], 0.5)
    path.gives([599.5, 1199], [600.0, 600.0], 1.0)


def _break_even(answers: Answers) -> None:
    answers.equals("break_even", math.log(5) / math.log(9), within=0.005)


def _raised_threshold(answers: Answers) -> None:
    threshold = answers.function("raised_threshold")
    threshold.gives(3000, 1000, 3)
    threshold.gives(50, 50, 1)


def _bet_counts(answers: Answers) -> None:
    answers.equals("bet_counts", [148, 230], within=1)  # lambda_0 may be counted or not


def _mixture_e_sr(answers: Answers) -> None:
    path = answers.function("mixture_e_sr")
    path.gives([1.35, 3.24, 2.486], _tosses("HHT"), [0.6, 0.9], [0.75, 0.25])
    path.gives([0.5, 2.25], _tosses("TH"), [0.75], [1.0])


def _thinned(answers: Answers) -> None:
    function = answers.function("thinned")
    kept = np.ravel(function(list(range(100))))
    is_right = len(kept) >= 100 / 10 and np.isin(kept, range(100)).all() and min(np.diff(kept)) >= 5
    expected = "at least a tenth of the readings, in order, of which no two share noise"
    require(is_right, "thinned([0, 1, ..., 99])", expected, kept)


def _arls_at_a_half(answers: Answers) -> None:
    for name, low, high in ("page_hinkley_arl", 300, 2000), ("unknown_rate_arl", 2000, 12_000):
        came = getattr(answers[name], "value", answers[name])  # an Estimate will do
        is_right = isinstance(came, float | int | np.number) and low < came < high
        require(is_right, name, ANOTHER, came)


def _calibrated_threshold(answers: Answers) -> None:
    threshold = answers.function("calibrated_threshold")
    paths = [[1, 2, 3, 4], [4, 0, 0, 0], [0, 0, 5, 0]]
    for target, expected in (1, 0), (2, 2), (2.5, 4), (3.5, 5):
        threshold.gives(expected, paths, target)


CHECKS: dict[str, Check] = {
    "1.1": _four_looks,
    "1.2": _careful_arl,
    "1.3": _largest_arl,
    "1.4": _streak_alarm,
    "2.1": _log_drift,
    "2.2": _best_share,
    "2.3": _separate_wealths,
    "2.4": _learning_wealth,
    "3.1": _nobody_bets,
    "3.2": _richest_share,
    "3.3": _largest_excess,
    "3.4": _log_e_cusum,
    "4.1": _break_even,
    "4.2": _raised_threshold,
    "4.3": _bet_counts,
    "4.4": _mixture_e_sr,
    "5.1": _thinned,
    "5.2": _arls_at_a_half,
    "5.3": _calibrated_threshold,
}
