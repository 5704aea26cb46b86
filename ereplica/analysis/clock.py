"""Each value's place in a period, which a missing day must not shift."""

from typing import Any

import numpy as np
import pandas as pd

DAY = 86_400 * 10**6  # microseconds


class Clock:
    def __init__(self, labels: pd.Index, positions: Any) -> None:
        """`positions` count the rows, with any that were skipped."""
        self.positions, self.cycle = positions, 0.0
        self.ticks: Any = None
        if isinstance(labels, pd.PeriodIndex):
            labels = labels.to_timestamp()
        if not isinstance(labels, pd.DatetimeIndex) or len(labels) < 3:
            return
        times = labels.tz_localize(None).to_numpy()  # by the wall clock, whatever summer time does
        ticks, cycle = times.astype("datetime64[us]").view(np.int64), 7 * DAY
        if np.diff(ticks).min() >= 28 * DAY:
            ticks, cycle = times.astype("datetime64[M]").view(np.int64), 12
        step = np.gcd.reduce(np.diff(ticks))
        if step and np.median(np.diff(ticks)) == step:
            self.ticks, self.cycle = (ticks - ticks[0]) // step, cycle / step

    def slots(self, period: int) -> Any:
        """By the dates if the period fits a week or a year; else, as for five weekdays, by row."""
        by_date = self.ticks is not None and (self.cycle % period == 0 or period % self.cycle == 0)
        return (self.ticks if by_date else self.positions) % period

    def from_second(self) -> "Clock":
        """The clock of the steps between the values."""
        later = Clock(pd.RangeIndex(0), self.positions[1:])
        later.ticks, later.cycle = None if self.ticks is None else self.ticks[1:], self.cycle
        return later
