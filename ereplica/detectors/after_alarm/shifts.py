"""Which way the data moved, and by about how much."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ...show.changes import MOST_DIGITS, digits_beside, movement
from .numbers import Fit, Measurements
from .posterior import Posterior
from .sample import WAYS, Sample, Way

SURE = 0.9  # a way is named if it has this much of the posterior
BETS_WAY = 0.7  # the way that a model's bets won needs only this much
CLEAR_CHANGE = 3  # the log Bayes factor from which later values have changed again
MOST_LATER = 10_000  # values after the alarm; more would hardly move the size
FARTHEST_LOG_ODDS = 40
ROUNDING = 1e-6  # a level that is this small beside the other is shown as 0


class Shift(NamedTuple):
    """The `quantity`, such as "the mean", on each side of the start of a change."""

    direction: Way
    quantity: str
    before: float
    after: float
    is_share: bool = False
    is_expected: bool = False  # whether `before` is what a model, a trend or a season would give

    def _shown(self, level: float, other: float) -> str:
        if abs(level) < ROUNDING * abs(other):
            level = 0.0
        scale = 100 if self.is_share else 1
        rounded = float(f"{scale * level:.{digits_beside(level, other)}g}")
        return f"{rounded:,.{MOST_DIGITS}g}{'%' if self.is_share else ''}"

    def __str__(self) -> str:
        verb = movement(self.before, self.after)
        about = "an expected" if self.is_expected else "about"
        before, after = self._shown(self.before, self.after), self._shown(self.after, self.before)
        return f"{self.quantity} {verb} from {about} {before} to about {after}"


def end_of_change(sample: Sample, start: int, alarm: int) -> int:
    """The row after the `alarm` at which the values clearly changed again, or else their number."""
    end = len(sample)
    while end > alarm > start:
        since = sample.take(slice(start, end))
        again = Posterior([since], (alarm - start, len(since)), alarm - start)
        if again.log_factor < CLEAR_CHANGE:
            break
        end = start + again.median
    return end


def _level(sample: Sample, rows: slice) -> float:
    """The plain mean or rate of some rows."""
    values, sizes = sample.values[rows], sample.sizes[rows]
    total = values.sum() if sample.has_rates else values @ sizes
    return float(total / (sizes.sum() or 1))


def _in_users_terms(sample: Sample, level: float, rows: slice) -> float:
    """For 0s and 1s with risks, the level is the ratio of the 1s to those expected."""
    if sample.kind != "risk":
        return float(sample.origin + sample.unit * level)
    risks = sample.sizes[rows]
    ones = min(level * risks.sum(), len(risks) - 1 / 2)  # with no 0 the odds have no limit

    def excess(log_odds: float) -> float:
        return scipy.special.expit(scipy.special.logit(risks) + log_odds).sum() - ones

    if excess(-FARTHEST_LOG_ODDS) >= 0:
        return 0.0
    return math.exp(scipy.optimize.brentq(excess, -FARTHEST_LOG_ODDS, FARTHEST_LOG_ODDS))


def _place(posterior: Posterior, way: Way) -> int:
    """That of the median among the starts, given that the values moved this way."""
    weights = (posterior.by_readings * posterior.weighed[0].chances[WAYS.index(way)]).cumsum()
    return int(weights.searchsorted(weights[-1] / 2))


def _of_spread(sample: Sample, posterior: Posterior) -> Shift:
    residuals = Fit(sample).residuals(sample.values) * np.sqrt(sample.sizes)
    earlier, later = np.split(residuals, [posterior.starts[_place(posterior, "spread")]])
    centres = [side.mean() if len(side) > 1 else earlier.mean() for side in (earlier, later)]
    before, after = (
        sample.unit * math.sqrt(np.sum((side - centre) ** 2) / max(len(side) - 1, 1))
        for side, centre in zip((earlier, later), centres, strict=True)
    )
    return Shift("spread", "the standard deviation", before, after)


def _of_level(sample: Sample, posterior: Posterior, way: Way, alarm: int) -> Shift:
    """Values up to the `alarm` tend to be lucky, so for them the change is the posterior's."""
    weighed, place = posterior.weighed[0], _place(posterior, way)
    start = int(posterior.starts[place])
    earlier, later = slice(start), slice(start, None)
    before, after = _level(sample, earlier), _level(sample, later)
    is_expected = sample.slots is not None or sample.regressors is not None
    if isinstance(weighed.source, Measurements):
        fit = weighed.source.fit
        before = after - fit.step(fit.residuals(sample.values)).sizes[start]
        shrunk = before + weighed.effects[place] * (after - before)
    else:
        shrunk = before + weighed.effects[place]
    share_lucky = (alarm - start) / (len(sample) - start)
    after += share_lucky * (shrunk - after)
    levels = _in_users_terms(sample, before, earlier), _in_users_terms(sample, after, later)
    return Shift(way, sample.quantity, *levels, sample.is_share, is_expected)


def side_of(sample: Sample, start: int) -> Way | None:
    """For a model: the way in which it watches that the values from `start` on speak for."""
    if len(sample.limits) < 2:
        return next(iter(sample.limits), None)
    rows = slice(start, None)
    level = _in_users_terms(sample, _level(sample, rows), rows)
    return "increase" if level > np.mean(list(sample.limits.values())) else "decrease"


def against_limit(sample: Sample, start: int) -> Shift | None:
    """For a change that may have come before the first value. None if the level is not beyond."""
    way, rows = side_of(sample, start), slice(start, None)
    if way is None:
        return None
    limit, level = sample.limits[way], _in_users_terms(sample, _level(sample, rows), rows)
    is_beyond = level > limit if way == "increase" else level < limit
    return Shift(way, sample.quantity, limit, level, sample.is_share, True) if is_beyond else None


def way_of(sample: Sample, posterior: Posterior) -> Way | None:
    """The way that the values moved, if the posterior supports one."""
    side = side_of(sample, posterior.median)
    if side is not None and posterior.chance_of(side) >= BETS_WAY:
        return side
    way = max(WAYS, key=posterior.chance_of)
    return way if posterior.chance_of(way) >= SURE else None


def shift_of(sample: Sample, posterior: Posterior, alarm: int) -> Shift | None:
    """The change, if it has a way. The first `alarm` rows led to the alarm."""
    way = way_of(sample, posterior)
    if way is None:
        return None
    if way == "spread":
        return _of_spread(sample, posterior)
    shift = _of_level(sample, posterior, way, alarm)
    return shift if (shift.after > shift.before) == (way == "increase") else None
