"""Which way the data moved, and by about how much."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ...checks import Floats, Integers
from ...engine.dating import normal_scores

Way = Literal["increase", "decrease", "spread"]
DIGITS = 3  # of a level; it gets more if the change would not show in these
MOST_DIGITS = 12
LEAST_SPREAD = 0.1  # of normal scores, which have none if all the values tie
CLEAR_MOVE = 3  # standard errors
ONE_SIDED = 0.75  # seven values in eight on one side are no change of spread


class Shift(NamedTuple):
    """The `quantity`, such as "the mean", on each side of the start of a change."""

    direction: Way
    quantity: str
    before: float
    after: float
    is_share: bool = False
    is_expected: bool = False  # whether `before` is what a trend or a season would have given

    def _shown(self, level: float) -> str:
        scale = 100 if self.is_share else 1
        gap = abs(self.after - self.before)
        digits = DIGITS
        if 0 < gap < abs(level) < math.inf:
            digits = min(max(math.ceil(math.log10(abs(level) / gap)) + 1, DIGITS), MOST_DIGITS)
        rounded = float(f"{scale * level:.{digits}g}")
        return f"{rounded:,.{MOST_DIGITS}g}{'%' if self.is_share else ''}"

    def __str__(self) -> str:
        before, after = self._shown(self.before), self._shown(self.after)
        is_rise = self.direction == "increase"
        if self.direction == "spread":
            is_rise = self.after > self.before
        if before == after:
            return f"{self.quantity} is still about {after}"
        if is_rise != (self.after > self.before):
            side = "high" if is_rise else "low"
            return f"{self.quantity} is too {side}, at about {after}; earlier it was {before}"
        about = "an expected" if self.is_expected else "about"
        verb = "rose" if is_rise else "fell"
        return f"{self.quantity} {verb} from {about} {before} to about {after}"


def way_of(rise: float) -> Way:
    """The direction of a signed change."""
    return "decrease" if rise < 0 else "increase"


def mean_of(values: Floats) -> float:
    """The mean, which does not overflow however large the values are."""
    return float(np.sum(values / len(values)))


def spread_of(values: Floats) -> float:
    """The root mean square, which does not overflow either."""
    unit = float(abs(values).max()) or 1.0
    return unit * math.sqrt(np.mean((values / unit) ** 2))


def of_means(before: Floats, after: Floats) -> Shift:
    """The shift in the mean of plain numbers."""
    levels = mean_of(before), mean_of(after)
    is_binary = np.isin(before, (0, 1)).all() and np.isin(after, (0, 1)).all()
    quantity = "the share of 1s" if is_binary else "the mean"
    return Shift(way_of(levels[1] - levels[0]), quantity, *levels, is_share=bool(is_binary))


def are_discrete(values: Floats) -> bool:
    """Whether most of the values tie with another."""
    return 2 * len(np.unique(values)) < len(values)


def later_scores(values: Floats, start: int, slots: Integers | None) -> Floats:
    """The normal scores from `start` on, in the units of the earlier ones."""
    before, after = np.split(normal_scores(values, slots), [start])
    return (after - before.mean()) / max(before.std(), LEAST_SPREAD)


def varies_anew(values: Floats, start: int, slots: Integers | None = None) -> bool:
    """Whether a new spread explains the ranks from `start` on better than a new level does."""
    deviations = later_scores(values, start, slots)
    ratio = max(float(np.mean(deviations**2)), LEAST_SPREAD**2)
    return bool(ratio - 1 - math.log(ratio) > deviations.mean() ** 2)


def of_ranks(values: Floats, start: int, slots: Integers | None = None) -> Way:
    """Which way the ranks moved at `start`: up, down, or in their spread."""
    deviations = later_scores(values, start, slots)
    is_one_sided = abs(np.sign(deviations).mean()) > ONE_SIDED
    # The spread of counts follows their level, so a clear move of that is the change.
    has_moved = abs(deviations.sum()) > CLEAR_MOVE * math.sqrt(len(deviations))
    if is_one_sided or (are_discrete(values) and has_moved):
        return way_of(deviations.mean())
    return "spread" if varies_anew(values, start, slots) else way_of(deviations.mean())


def of_spreads(before: Floats, after: Floats) -> Shift:
    """The shift in the size of these deviations from the usual level."""
    return Shift("spread", "the standard deviation", spread_of(before), spread_of(after))


def of_level_or_spread(values: Floats, start: int, slots: Integers | None = None) -> Shift:
    """For a detector that ranks values. With `slots`, each is compared with its own kind."""
    way = of_ranks(values, start, slots)
    usual = np.full(len(values), mean_of(values[:start]))
    if slots is not None:
        counts = np.bincount(slots[:start], minlength=slots.max() + 1)[slots]
        means = np.bincount(
            slots[:start], (values / np.maximum(counts, 1))[:start], slots.max() + 1
        )
        usual = np.where(counts > 0, means[slots], usual)
    if way == "spread":
        return of_spreads(*np.split(values - usual, [start]))
    shift = of_means(values[:start], values[start:])._replace(direction=way)
    if slots is None:
        return shift
    return shift._replace(before=mean_of(usual[start:]), is_expected=True)
