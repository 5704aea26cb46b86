"""Looks in the values before an alarm for signs that the detector's assumption fails.

An alarm that comes from a trend or a season is right to reject the assumption, but it is not the
change that a reader has in mind. These tests never move an alarm.
"""

import math
from typing import NamedTuple

import numpy as np

from ...checks import Floats, Integers
from ...engine.normal_scores import explained_squares, normal_scores
from ...models.base import Model
from . import diagnostics

# The tests' levels. Together they doubt about one sound alarm in twenty-five.
LEVEL = 0.005
RUNS_LEVEL = 0.015  # the commonest fault gets the largest share
FEWEST_VALUES = 20
MOST_VALUES = 10_000
SURELY_BEFORE = 0.85  # the share of the values before the start that are surely before it
LONGEST_SHARE = 0.1  # of those values, for a season that is to be told from runs
CLEAR_LEAD = 1  # in twice the log likelihood; the step has had its pick of dates
LEAST_DISPERSION = 1.1  # less does no harm, however surely it is there
SMALL_LAMBDA = 1e-4  # for the curvature of psi at 0, which is the variance that a model allows

MOST_CORRELATION = 0.8  # beyond this, a series has too few independent stretches to monitor
# A stretch of n values may understate the correlation by this over the root of n.
UNDERSTATED = 2.5
# For the same reason, means are taken over this many times its reach.
BLOCK_MARGIN = 2

USE_TREND = "Regression allows for a trend."
USE_DETECT = "detect(data) allows for that, in hindsight."
USE_RANKS = "Exchangeable, on the counts or their rates, allows for that."
USE_REFERENCE = "Begin earlier, or give Exchangeable a reference of earlier values."


def too_few(start: int, advice: str = USE_REFERENCE) -> list[str]:
    """A doubt if the values before the change cannot show whether the assumption holds."""
    if start >= FEWEST_VALUES:
        return []
    return [f"Too few values ({start}) came before the change to check the assumption. {advice}"]


def _sides(values: Floats, start: int, slots: Integers | None) -> list[Floats]:
    """The normal scores on each side of the start. Each side is ranked by itself."""
    sides = slice(max(start - MOST_VALUES, 0), start), slice(start, start + MOST_VALUES)
    return [normal_scores(values[side], None if slots is None else slots[side]) for side in sides]


class _Signs(NamedTuple):
    has_trend: bool  # before the start
    season: str | None  # a doubt, less its subject
    runs: str | None  # the same


def _about_runs(sides: list[Floats], period: int) -> str:
    centred = np.concatenate([side - side.mean() for side in sides if len(side)])
    correlation = float(centred[1:] @ centred[:-1] / (centred @ centred))
    advice = USE_DETECT
    if correlation + UNDERSTATED / math.sqrt(len(centred)) < MOST_CORRELATION:
        reach = (1 + correlation) / (1 - correlation)
        block = period * math.ceil(BLOCK_MARGIN * reach / period)
        advice = (
            f"Watch the means of {block} values at a time, with Exchangeable or, if there is a "
            "trend, with Regression."
        )
    return f"come in runs, each depending on the last. {advice}"


def _about_season(scores: Floats, length: float) -> str:
    period = diagnostics.whole_period(scores, length)
    marks = "give Regression covariates that follow it: its sine and cosine, or 1 on its odd days."
    if period is None:
        return f"swing with a season of about {length:.3g} rows. As that is not whole, {marks}"
    return (
        f"swing with a season of about {period} rows. Give Exchangeable or Regression that period. "
        f"If its length varies, as a month's does, {marks}"
    )


def _signs(values: Floats, start: int, slots: Integers | None, period: int) -> _Signs:
    before, after = _sides(values, start, slots)
    if slots is not None:  # the few values in each slot after the start have ranks that say little
        after = normal_scores(values, slots)[start : start + MOST_VALUES]
    has_runs = diagnostics.runs([before, after]) < RUNS_LEVEL
    chance, length = diagnostics.season(before)
    if has_runs and length > LONGEST_SHARE * len(before):  # runs alone make slow swings
        chance = 1.0
    season = _about_season(before, length) if chance < LEVEL else None
    runs = _about_runs([before, after], period) if has_runs and not season else None
    # The start may be dated late, and then the last values before it would look like a trend.
    has_trend = diagnostics.trend(before[: round(SURELY_BEFORE * len(before))]) < LEVEL
    return _Signs(has_trend, season, runs)


def _is_gradual(scores: Floats) -> bool:
    """Whether a line explains clearly more of the scores than the best step does."""
    if np.ptp(scores) == 0:
        return False
    by_line = len(scores) * np.corrcoef(scores, np.arange(len(scores)))[0, 1] ** 2
    by_step = explained_squares((scores - scores.mean()) / scores.std()).max()
    return bool(by_line > by_step + CLEAR_LEAD)


def about_order(
    values: Floats, start: int, slots: Integers | None = None, period: int = 1
) -> list[str]:
    """A doubt that the values come in random order on each side. The plainest cause is named."""
    signs = _signs(values, start, slots, period)
    if signs.has_trend:
        return [f"The values had a trend before the change. {USE_TREND}"]
    if _is_gradual(normal_scores(values, slots)[-MOST_VALUES:]):
        return [f"A steady trend fits the values better than a step does. {USE_TREND}"]
    return [f"The values {sign}" for sign in (signs.season, signs.runs) if sign]


def about_errors(errors: Floats, start: int, period: int) -> list[str]:
    """The same for a regression's errors of prediction."""
    signs = _signs(errors, start, None, period)
    doubts = [f"The errors {sign}" for sign in (signs.season, signs.runs) if sign]
    before = errors[: math.ceil(SURELY_BEFORE * start)]
    if not doubts and diagnostics.heavy_tails(before[-MOST_VALUES:]) < LEVEL:
        doubts.append(
            "The errors have heavier tails than normal ones, so nothing is proven. If there is no "
            "trend, use Exchangeable, which assumes no law."
        )
    return doubts


def _overdispersed(deviations: Floats, variances: Floats, fitted: int) -> float | None:
    """How many times the variance is what it should be, if that is clearly too much."""
    chance, ratio = diagnostics.dispersion(deviations, variances, fitted)
    return ratio if chance < LEVEL and ratio > LEAST_DISPERSION else None


def about_counts(rows: Floats, start: int, kind: str) -> list[str]:
    """Doubts that (count, size) rows are independent, and binomial or Poisson on each side."""
    counts, sizes = rows.T
    rates = [side[:, 0].sum() / (side[:, 1].sum() or 1) for side in np.split(rows, [start])]
    rate = np.where(np.arange(len(rows)) < start, *rates)
    variances = sizes * rate * (1 - rate if kind == "binomial" else 1)
    doubts = []
    if ratio := _overdispersed(counts - sizes * rate, variances, fitted=len(rates)):
        law = "binomial" if kind == "binomial" else "Poisson"
        doubts.append(f"The counts vary {ratio:.2g} times as much as {law} ones do. {USE_RANKS}")
    # With sizes that differ, only standardised counts are alike.
    scores = np.divide(counts - sizes * rate, np.sqrt(variances), where=variances > 0, out=0 * rate)
    if np.ptp(sizes) and np.median(variances) < 1:  # their ranks would follow the sizes
        return doubts
    return doubts + about_order(scores, start)


def _excesses(side: Model, values: Floats) -> tuple[Floats, Floats] | None:
    """How far each value is beyond the limit, and the most variance that is allowed it."""
    if not side.limits_variance:
        return None
    s, v = np.broadcast_arrays(*side.s_and_v(values))
    curvature = side.psi_at(np.array([-SMALL_LAMBDA, SMALL_LAMBDA])).sum() / SMALL_LAMBDA**2
    return s * np.sign(side.changes.delta_low), v * curvature


def about_model(side: Model, before: Floats) -> list[str]:
    """Doubts that a model's limits held. They allow dependence, and a mean short of the limit."""
    before = before[-MOST_VALUES:]
    if len(before) < FEWEST_VALUES:
        return []
    doubts = []
    if found := _excesses(side, before):
        excess, variances = found
        centred = excess - variances * excess.sum() / (variances.sum() or 1)
        ratio = _overdispersed(centred, variances, fitted=1)
        # Values that stay well short of the limit may vary as they like.
        if ratio and _overdispersed(math.sqrt(2) * np.maximum(excess, 0), variances, fitted=0):
            doubts.append(
                f"Before the change, the values varied {ratio:.2g} times as much as the model "
                "allows. Exchangeable assumes nothing of their spread."
            )
    excesses = side.excesses(before)
    if excesses is not None:
        following = excesses[1:][excesses[:-1] > 0]
        size = math.sqrt(np.sum(following**2))
        if size and diagnostics.upper_tail(following.sum() / size) < LEVEL:
            doubts.append(f"The values {_about_runs([normal_scores(excesses)], period=1)}")
    return doubts
