"""One posterior for when a change began and what it was, given the values.

A posterior does not depend on why the data stopped, so an alarm does not bias it. Every start is
equally likely beforehand.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...checks import Floats, Integers
from .numbers import Measurements
from .rates import Events
from .sample import WAYS, Sample, Way

EVERY_START = 10_000  # so many of the latest starts are weighed, and older ones in blocks
BLOCK_GROWTH = 1.002
TAIL_SHARE = 0.3  # an interval leaves out this share of 1 - level at each end, to be safe
BETS_WEIGHT = 0.05  # of the detector's own evidence, beside the weight of 1 that the readings share
CLEAR_ERRORS = 2  # standard errors, from which values count as correlated or as overdispersed
MOST_CORRELATION = 0.9
TINY = 1e-300


def _blocks(first: int, end: int) -> tuple[Integers, Integers]:
    """Starts from `first` up to `end`, and how many each stands for."""
    span = end - first
    if span <= EVERY_START:
        return np.arange(first, end), np.ones(span, np.int64)
    count = math.ceil(math.log(span / EVERY_START, BLOCK_GROWTH))
    older = (EVERY_START * BLOCK_GROWTH ** np.arange(count + 1)).astype(np.int64)
    ages = np.unique(np.append(np.arange(1, EVERY_START), older).clip(max=span))
    return end - ages[::-1], np.diff(ages, prepend=0)[::-1]


def _caution(errors: Floats, start: int) -> float:
    """How many rows are worth one, as they vary more than counts do or follow their neighbours."""
    dispersion = 1.0
    for side in np.split(errors**2, [start]):
        if len(side) > 1 and (side.mean() - 1) * math.sqrt(len(side)) > side.std():
            dispersion = max(dispersion, float(side.mean()))
    correlation = float(errors[1:] @ errors[:-1] / (errors @ errors or 1))
    if correlation * math.sqrt(len(errors)) < CLEAR_ERRORS:
        return dispersion
    correlation = min(correlation, MOST_CORRELATION)
    return dispersion * (1 + correlation) / (1 - correlation)


class Weighed:
    """The readings of one sample, summed for each of some starts."""

    def __init__(self, sample: Sample, starts: Integers, alarm: int) -> None:
        self.source = Events(sample) if sample.has_rates else Measurements(sample, alarm)
        self.caution = 1.0
        self.logs = np.full(len(starts), -np.inf)  # the log Bayes factor of each start
        self.chances = np.zeros((len(WAYS), len(starts)))  # of each way, given the start
        self.effects = np.zeros(len(starts))  # of a change of level, given the start
        readings = self.source.readings(starts)
        if not readings:
            return
        log_priors = np.concatenate([each.log_priors for each in readings])[:, None]
        log_factors = np.concatenate([each.log_factors for each in readings])
        # The first readings are steps, about which the errors are taken.
        likeliest = int(starts[readings[0].log_factors.max(axis=0).argmax()])
        self.caution = _caution(self.source.errors(likeliest), likeliest)
        logs = log_priors + log_factors / self.caution
        tops = np.nan_to_num(logs.max(axis=0))
        shares = np.exp(logs - tops)
        totals = np.maximum(shares.sum(axis=0), TINY)
        shares /= totals
        self.logs = np.where(totals > TINY, tops + np.log(totals), -np.inf)
        chances = np.concatenate([each.chances for each in readings], axis=1)
        self.chances = (chances * shares).sum(axis=1)
        of_level = shares * (1 - chances[WAYS.index("spread")])
        effects = np.concatenate([each.effects for each in readings])
        self.effects = (of_level * effects).sum(axis=0) / np.maximum(of_level.sum(axis=0), TINY)


class Posterior:
    """For a change that began at a row from `first` up to `end`, in any of the `samples`.

    `bets` is the log evidence of the detector's own bets, from each of those starts. It is one more
    reading, and the only one that knows the model. The first `alarm` rows led to the alarm.
    """

    def __init__(
        self,
        samples: Sequence[Sample],
        span: tuple[int, int],
        alarm: int,
        bets: Floats | None = None,
    ) -> None:
        first, end = span
        self.starts, widths = _blocks(first, end)
        self.weighed = [Weighed(sample, self.starts, alarm) for sample in samples]
        logs = np.logaddexp.reduce([each.logs for each in self.weighed], axis=0)
        self.log_factor = float(np.logaddexp.reduce(logs + np.log(widths / (end - first))))
        self.by_readings = self._normalised(logs + np.log(widths))
        if bets is not None:
            caution = max(each.caution for each in self.weighed)
            own = bets[self.starts - first].clip(max=np.finfo(float).max) / caution
            logs = np.logaddexp(logs, own + math.log(BETS_WEIGHT))
        self.chances = self._normalised(logs + np.log(widths))
        self._last_of_block = self.starts + widths - 1

    @staticmethod
    def _normalised(logs: Floats) -> Floats:
        if logs.max() == -np.inf:  # nothing speaks for one start more than another
            return np.full(len(logs), 1 / len(logs))
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    def _place(self, share: float) -> int:
        return min(int(self.chances.cumsum().searchsorted(share)), len(self.starts) - 1)

    @property
    def median(self) -> int:
        """The estimate of the start."""
        return int(self.starts[self._place(1 / 2)])

    def interval(self, level: float) -> tuple[int, int]:
        """The first and the last plausible start. The `median` lies between them."""
        tail = TAIL_SHARE * (1 - level)
        return int(self.starts[self._place(tail)]), int(self._last_of_block[self._place(1 - tail)])

    def chance_of(self, way: Way) -> float:
        """That the first sample moved this way."""
        return float(self.weighed[0].chances[WAYS.index(way)] @ self.by_readings)
