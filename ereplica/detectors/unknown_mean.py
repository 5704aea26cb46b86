"""A change in the mean of bounded values, from a level that is not known."""

import math
from typing import Any, Self

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.bank import Bank
from ..engine.statistic import Statistic, count_to_crossing
from ..models.bounded import Bounded, bounded_support
from ..observations import Layout
from .base import BaseDetector, Missing, Rule
from .detector import average_sides

CELLS_PER_CHANGE = 8
MIN_SHARE = 1e-3  # of the range, for min_change: it keeps the cells to 8,000
BETS = 15


class UnknownMean(BaseDetector):
    """Values from `lower` to `upper` whose mean, given the past, is one unknown constant.

    The range is cut into cells, each an eighth of `min_change` wide. Each has a two-sided
    e-detector for "the mean lies in this cell", and retires at its first alarm. The alarm comes
    when none is left, so never before that of the cell with the true mean: hence ARL >= `arl`.
    log M_n is the least of the cells' record highs, and stays flat after the alarm.

    The level is learned from the past, so a change is found faster after a long quiet stretch.
    A step costs O(live cells), and few live long.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).random(900) < np.repeat([0.3, 0.6], [500, 400])
    >>> 500 < er.UnknownMean(lower=0, upper=1, min_change=0.1).run(xs).alarm_time < 700
    True
    """

    def __init__(
        self,
        lower: float,
        upper: float,
        min_change: float,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.support = bounded_support(lower, upper)
        self.lower, self.upper = self.support.low, self.support.high
        width = self.upper - self.lower
        self.min_change = checks.between("min_change", min_change, 0, width)
        if self.min_change < MIN_SHARE * width * (1 - 1e-9):
            raise ValueError(
                f"With an unknown mean, min_change={min_change:g} must be at least a thousandth of "
                f"upper - lower, {MIN_SHARE * width:g}. Raise it, or tighten the bounds."
            )
        self.assumption = (
            f"each value lies from {self.lower:.12g} to {self.upper:.12g}, "
            "and its mean, given the past, stays at one unknown level"
        )
        self.watches = f"an increase or a decrease of the mean by {self.min_change:.12g} or more"
        count = math.ceil(round(CELLS_PER_CHANGE * width / self.min_change, 6))
        edges = np.linspace(self.lower, self.upper, count + 1).tolist()
        self._blanks = [self._cell(edges[i], edges[i + 1]) for i in range(count)]

    def _cell(self, low: float, high: float) -> Statistic:
        banks = []
        sides: Any = ("increase", high, self.upper), ("decrease", low, self.lower)
        for direction, level, edge in sides:
            if level != edge:  # a mean cannot pass its bound
                gap = min(self.min_change, abs(edge - level))
                model = Bounded(level, self.lower, self.upper, gap, direction=direction)
                odds = np.geomspace(min(model.changes.delta_low / 2, 1), 8, BETS)
                banks.append(Bank(model, odds / (1 + odds), np.full(BETS, 1 / BETS), self.rule))
        return average_sides(banks)

    def start(self, layout: Layout, key: int) -> Statistic:
        return _Cells(dict(enumerate(self._blanks)), self.log_threshold).copy()


class _Cells(Statistic):
    def __init__(self, live: dict[int, Any], level: float) -> None:
        self.live, self.level = live, level
        self.peaks = dict.fromkeys(live, -math.inf)
        self.retired = math.inf  # the least value at which a cell has retired

    def _record(self, cell: int, peak: float) -> None:
        self.peaks[cell] = peak
        if peak >= self.level:
            self.retired = min(self.retired, peak)
            del self.live[cell], self.peaks[cell]

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        out[:], path = self.retired, np.empty(len(values))
        for cell, statistic in list(self.live.items()):
            count = statistic.advance(values, path, self.level)
            path[0] = max(path[0], self.peaks[cell])
            path[count:] = -math.inf
            np.minimum(out, np.maximum.accumulate(path, out=path), out=out)
            self._record(cell, float(path[-1]))
        return count_to_crossing(out, stop)

    def step(self, value: Any) -> float:
        for cell, statistic in list(self.live.items()):
            self._record(cell, max(self.peaks[cell], statistic.step(value)))
        return min(self.peaks.values(), default=self.retired)

    def evidence(self, values: Floats) -> Floats | None:
        """No one mixture raises the alarm, so a start is scored by how well two means fit."""
        if len(values) < 2:
            return None
        before, centred = np.arange(1, len(values)), values - values.mean()
        fit = abs(centred.cumsum()[:-1]) / np.sqrt(before * (len(values) - before))
        return np.append(-math.inf, fit)

    def copy(self) -> Self:
        twin = type(self)({cell: each.copy() for cell, each in self.live.items()}, self.level)
        twin.peaks, twin.retired = dict(self.peaks), self.retired
        return twin

    def state(self) -> dict[str, Any]:
        cells = [[cell, self.peaks[cell], each.state()] for cell, each in self.live.items()]
        return {"retired": None if self.retired == math.inf else self.retired, "cells": cells}

    def restore(self, state: dict[str, Any], seen: int) -> None:
        if state["retired"] is not None or len(state["cells"]) != len(self.live):
            self.retired = checks.within("retired", state["retired"], self.level)
        self.live = {cell: self.live[cell] for cell, _, _ in state["cells"]}
        self.peaks = {cell: checks.number("peak", peak) for cell, peak, _ in state["cells"]}
        for cell, _, saved in state["cells"]:
            self.live[cell].restore(saved, seen)
