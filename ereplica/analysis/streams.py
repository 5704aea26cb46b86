"""What `detect` can watch: the ranks of values, or a rate. Both answer the same questions."""

import math
from abc import ABC, abstractmethod
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..checks import Floats
from ..engine.rank_bets import RankBets
from ..engine.rate_bets import RateBets
from ..engine.splits import best_start, level_and_spread, normal_scores, two_rates
from ..engine.statistic import Statistic
from . import shuffling

MOST_SHUFFLED = 3000  # values, or sums of neighbouring ones, that an interval is drawn from


def tamed(values: Floats) -> Floats:
    """Outliers drawn in to five standard deviations, as the quartiles suggest them."""
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    reach = 5 * (high - low) / 1.349
    return np.clip(values, middle - reach, middle + reach) if reach else values


def steps_between(values: Floats) -> Floats:
    """Differences, rounded so that rounding errors get no ranks."""
    unit = 10.0 ** math.floor(math.log10(abs(values).max() or 1))
    return np.round(np.diff(values / unit), 12) * unit


def _seasonal(values: Floats, slots: Any) -> Floats:
    """What each value's slot adds to the level around it, which is a moving average."""
    level = pd.Series(values).rolling(int(slots.max()) + 1, center=True).mean()
    effects = (values - level).groupby(slots).median().fillna(0)
    return (effects - effects.mean())[slots].to_numpy()


class Stream(ABC):
    """A stretch runs from position `a` up to `b`; a start is a position in the whole stream."""

    values: Floats  # one number a row
    adjusted: Floats  # the same, less the pattern of any period
    weights: Floats | None = None
    slots: Any = None  # each value's place in the period

    def __len__(self) -> int:
        return len(self.values)

    def slots_in(self, a: int, b: int) -> Any:
        return None if self.slots is None else self.slots[a:b]

    @abstractmethod
    def monitor(self, arl: float) -> tuple[Statistic, Floats]:
        """A fresh e-detector's statistic, and the rows that it takes."""

    @abstractmethod
    def scores(self, a: int, b: int) -> Floats:
        """How well a change at each position fits the stretch, on the scale of a chi-square."""

    @abstractmethod
    def differs(self, a: int, b: int, level: float) -> bool:
        """A test, with hindsight, for a change anywhere in the stretch."""

    @abstractmethod
    def interval(self, a: int, start: int, b: int, level: float) -> tuple[int, int]: ...

    @abstractmethod
    def typical(self, a: int, b: int) -> float: ...

    @abstractmethod
    def residuals(self, a: int, b: int) -> Floats:
        """Centred and of about unit size; independent, if the stretch has no change."""

    def best_start(self, a: int, b: int) -> int | None:
        start = best_start(self.scores(a, b))
        return None if start is None else a + start

    def sharpened(self, a: int, start: int, b: int) -> int:
        """A better start for a very plain change, if there is one."""
        return start

    def alarm(self, a: int, b: int, arl: float, after: int = 0) -> int | None:
        """How many values are in when a monitor begun at `a` first stands in alarm past `after`."""
        (statistic, rows), done, bar = self.monitor(arl), a, math.log(arl)
        while done < b:
            path = np.empty(min(max(done - a, 128), statistic.piece, b - done))
            statistic.advance(rows[done : done + len(path)], path, math.inf)
            path[: max(after - done, 0)] = -math.inf
            if path.max() >= bar:
                return done + int(np.argmax(path >= bar)) + 1
            done += len(path)
        return None


class Ranks(Stream):
    def __init__(self, values: Floats, slots: Any = None) -> None:
        self.values, self.slots = values, slots
        self.adjusted = values if slots is None else values - _seasonal(values, slots)
        self._binary = slots is None and bool(((values == 0) | (values == 1)).all())
        second = np.ones(len(values)) if self._binary else slots
        self._taken = values if second is None else np.column_stack([values, second])
        self._rows = lru_cache(4)(
            lambda a, b: level_and_spread(values[a:b], None if slots is None else slots[a:b])
        )

    def monitor(self, arl: float) -> tuple[Statistic, Floats]:
        if self._binary:  # as valid for exchangeable 0s and 1s, and quicker to see a small change
            return RateBets(arl, "binomial"), self._taken
        return RankBets(arl, 1 if self.slots is None else int(self.slots.max()) + 2), self._taken

    def scores(self, a: int, b: int) -> Floats:
        rows = self._rows(a, b)
        return shuffling.inner_fits(rows) if rows.any() else np.full(b - a, -np.inf)

    def differs(self, a: int, b: int, level: float) -> bool:
        return shuffling.differ(self._rows(a, b), self.slots_in(a, b), level)

    def interval(self, a: int, start: int, b: int, level: float) -> tuple[int, int]:
        # The start is blurred over a few times 1 / shift^2 values, so far ones can be left out.
        per_value = self.scores(a, b)[start - a] * (b - a) / ((start - a) * (b - start))
        reach = max(MOST_SHUFFLED // 2, int(150 / max(per_value, 1e-9)))
        a, b = max(a, start - reach), min(b, start + reach)
        rows, slots = self._rows(a, b), self.slots_in(a, b)
        width = min(-(-(b - a) // MOST_SHUFFLED), min(start - a, b - start) // shuffling.MARGIN)
        if width > 1:
            a, count = a + (skip := (start - a) % width), (b - a - (start - a) % width) // width
            rows = rows[:, skip : skip + count * width].reshape(2, count, width).sum(axis=2)
            rows, slots = rows - rows.mean(axis=1, keepdims=True), None
        first, last = shuffling.plausible(rows, slots, (start - a) // width, level)
        return a + first * width - (width - 1), a + last * width + (width - 1)

    def sharpened(self, a: int, start: int, b: int) -> int:
        """Ranks cannot tell a value at the edge of one level from one of the other; sizes can."""
        sides = self.adjusted[max(a, start - 50) : start], self.adjusted[start : min(b, start + 50)]
        before, after = (float(np.median(side)) for side in sides)
        if abs(after - before) <= 2 * max(np.ptp(np.quantile(s, [0.1, 0.9])) / 2.56 for s in sides):
            return start
        first, last = max(a + shuffling.MARGIN, start - 5), min(b - shuffling.MARGIN, start + 5)
        shares = np.clip((self.adjusted[first:last] - before) / (after - before), 0, 1)
        costs = np.append(0, np.cumsum(shares - 0.5))
        return first + int(costs.argmin()) if costs.min() < costs[start - first] else start

    def typical(self, a: int, b: int) -> float:
        return float(tamed(self.adjusted[a:b]).mean())

    def residuals(self, a: int, b: int) -> Floats:
        scores = normal_scores(self.adjusted[a:b])  # ranks within slots need several periods
        return (scores - scores.mean()) / (scores.std() if np.ptp(scores) else np.inf)


class Rates(Stream):
    """Rows (count, size), all of a positive size."""

    def __init__(self, rows: Floats, kind: str) -> None:
        self.rows, self.kind = rows, kind
        self.values = self.adjusted = rows[:, 0] / rows[:, 1]
        self.weights = rows[:, 1]

    def monitor(self, arl: float) -> tuple[Statistic, Floats]:
        return RateBets(arl, self.kind), self.rows

    def scores(self, a: int, b: int) -> Floats:
        return two_rates(self.rows[a:b], self.kind)

    def differs(self, a: int, b: int, level: float) -> bool:
        return bool(self.scores(a, b).max() > 2 * math.log((b - a) / level))

    def interval(self, a: int, start: int, b: int, level: float) -> tuple[int, int]:
        """The starts whose likelihood is near the best, by its limiting law for a small change."""
        scores, allowance = self.scores(a, b), -2 * math.log(1 - math.sqrt(level))
        inside = a + np.flatnonzero(scores >= min(scores.max() - allowance, scores[start - a]))
        return int(inside[0]), int(inside[-1])

    def typical(self, a: int, b: int) -> float:
        counts, sizes = self.rows[a:b].sum(axis=0)
        return float(counts / sizes)

    def variances(self, a: int, b: int) -> Floats:
        rate = self.typical(a, b)
        return self.rows[a:b, 1] * rate * (1 - rate if self.kind == "binomial" else 1)

    def residuals(self, a: int, b: int) -> Floats:
        (counts, sizes), variances = self.rows[a:b].T, self.variances(a, b)
        excess = counts - sizes * self.typical(a, b)
        return excess / np.sqrt(variances) if variances.all() else np.zeros(b - a)


class Ratios(Ranks):
    """The ranks of count / size, for counts that vary too much to be taken at their word."""

    def __init__(self, rates: Rates, slots: Any = None) -> None:
        super().__init__(rates.values, slots)
        self._rates = rates

    def typical(self, a: int, b: int) -> float:
        return self._rates.typical(a, b)
