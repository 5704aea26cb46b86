"""Each value's error of prediction from a regression on the earlier rows, scaled to one variance.

In a linear model with independent normal noise, these *recursive residuals* are independent and
identically normal, whatever the coefficients and the variance (Brown, Durbin and Evans 1975).
Running means take out a constant for each slot, and Givens rotations the other regressors.
"""

import math

import numpy as np

from ...checks import Floats, Integers
from ...engine.fast.compiling import compiled, inlined
from ...engine.state import Saved, Stateful, require
from ...engine.steps import (
    LEAD_COUNT,
    LEADS,
    MOST_LAYERS,
    SLOT_STEP,
    TIME_STEP,
    in_turn,
    slots_after,
)

# Below this share of a column's largest entry, times the root of the number of rows, what is left
# of an entry is rounding error.
ROUNDING = 2.0**-44
GOLDEN_SECTION = (math.sqrt(5) - 1) / 2  # its multiples fill the unit interval most evenly
# What the values have shown so far: any noise; any tie; the least gap between neighbours; how
# many of them an exact fit predicted; and the dither's width when the first noise came.
NOISY, TIED, LEAST_GAP, EXACT_ROWS, FIRST_WIDTH = range(5)
FEW_COLUMNS = 12
FITTED = "counts", "means", "latest", "triangle", "limits", "facts"  # the arrays that rows update


@inlined()
def _rotated(triangle: Floats, row: Floats, limits: Floats, rounding: float) -> float:
    """Rotate the row into the triangular factor. NaN if it is used up on a new coefficient."""
    for j in range(len(row) - 1):
        if triangle[j, j] == 0 and abs(row[j]) <= rounding * limits[j]:
            continue  # so far, this regressor adds nothing to the others
        radius = math.hypot(triangle[j, j], row[j])
        cosine = triangle[j, j] / radius
        sine = row[j] / radius
        for k in range(j, len(row)):
            entry = triangle[j, k]
            triangle[j, k] = cosine * entry + sine * row[k]
            row[k] = cosine * row[k] - sine * entry
        if cosine == 0:
            return math.nan
    return row[-1]


@compiled(quick_in_python=True)
def _residuals(rows: Floats, slots: Integers, seen: int, fitted: tuple[Floats, ...]) -> Floats:
    """Each row is (regressors..., value). `counts`, `means` and `latest` are by slot."""
    counts, means, latest, triangle, limits, facts = fitted
    residuals = np.full(len(rows), np.nan)
    row = np.empty(rows.shape[1])
    for i in range(len(rows)):
        slot = slots[i]
        earlier = counts[slot]
        counts[slot] += 1
        for j in range(len(row)):
            limits[j] = max(limits[j], abs(rows[i, j]))
            deviation = rows[i, j] - means[slot, j]
            means[slot, j] += deviation / (earlier + 1)
            row[j] = deviation * math.sqrt(earlier / (earlier + 1))
        gap = abs(rows[i, -1] - latest[slot])
        latest[slot] = rows[i, -1]
        if earlier == 0:
            continue
        if gap == 0:
            facts[TIED] = 1
        elif gap < facts[LEAST_GAP] or facts[LEAST_GAP] == 0:
            facts[LEAST_GAP] = gap
        rounding = ROUNDING * math.sqrt(seen + i)
        residual = _rotated(triangle, row, limits, rounding)
        # Among tied values the fit's own small errors would decide the ranks, and those persist.
        # So the values' rounding is undone by a dither. Normal noise never ties, and gets none.
        width = facts[TIED] * facts[LEAST_GAP]
        if facts[NOISY] or abs(residual) > rounding * limits[-1]:
            residuals[i] = residual + width * ((seen + i) * GOLDEN_SECTION % 1 - 0.5)
            if not facts[NOISY]:
                facts[NOISY], facts[FIRST_WIDTH] = 1, width
        elif not math.isnan(residual):
            facts[EXACT_ROWS] += 1
    return residuals


# A row's work grows with the square of its columns, so with many no job is small.
_wide_residuals = compiled()(_residuals.function)


class RecursiveResiduals(Stateful):
    """Of a value on a constant for each slot, time, covariates and the earlier values.

    Columns for the other clocks' leads, and further layers of slots, are added when first needed.
    They were 0 until then, so the fit is the one that had them from the start.
    """

    state_fields = ("seen", "time", "slip", "recent", *FITTED)

    def __init__(self, covariates: int, trend: bool, period: int, lags: int) -> None:
        self.period = period
        self.has_leads = False
        self.trend = trend
        self.covariates = covariates
        self.seen = 0
        self.time = -1.0  # of the last row, in steps
        self.slip = 0  # how far the slots have moved ahead of the time, within a period
        self.recent = np.zeros(lags + 1)  # the last values, oldest first
        columns = trend + covariates + lags + 1
        self.counts = np.zeros(period)  # of the rows in each slot
        self.means = np.zeros((period, columns))
        self.latest = np.zeros(period)  # each slot's last value
        self.triangle = np.zeros((columns, columns))  # R of the rows' QR decomposition
        self.limits = np.zeros(columns)  # each column's largest entry
        self.facts = np.zeros(FIRST_WIDTH + 1)

    def exact_residuals(self) -> Floats:
        """Those that `add` held back while the fit was exact: 0, but for the dither."""
        turns = np.arange(self.facts[EXACT_ROWS]) * GOLDEN_SECTION
        return self.facts[FIRST_WIDTH] * (turns % 1 - 0.5)

    def _add_leads(self) -> None:
        """Make room for the leads, just after the time."""
        after_time = [1] * LEAD_COUNT
        self.means = np.insert(self.means, after_time, 0, axis=1)
        self.limits = np.insert(self.limits, after_time, 0)
        for axis in 0, 1:
            self.triangle = np.insert(self.triangle, after_time, 0, axis)
        self.has_leads = True

    def _make_room(self, slots: int) -> None:
        more = slots - len(self.counts)
        self.counts = np.pad(self.counts, (0, more))
        self.latest = np.pad(self.latest, (0, more))
        self.means = np.pad(self.means, ((0, more), (0, 0)))

    def restore(self, state: Saved, seen: int) -> None:
        fitted = max(seen - (len(self.recent) - 1), 0)
        if self.trend and len(state["limits"]) > len(self.limits):
            self._add_leads()
        if self.period < len(state["counts"]) <= MOST_LAYERS * self.period:
            self._make_room(len(state["counts"]))
        super().restore(state, seen)
        require(self.counts.sum() == fitted and self.counts.min() >= 0, "its slots' counts are off")
        arrays = [getattr(self, name) for name in self.state_fields]
        finite = all(np.isfinite(array).all() for array in arrays)
        if not finite or self.seen != seen or not 0 <= self.facts[EXACT_ROWS] <= seen:
            raise ValueError(f"its regression is not that of {seen} observations")

    def design(self, observations: Floats) -> tuple[Floats, Integers]:
        """Move on in time, and give the rows (regressors..., value) and their slots.

        An observation is (value, covariates...), and may end in its steps. The first few give no
        row, if they lack some of their lags.
        """
        count = len(observations)
        lags = len(self.recent) - 1
        values = np.append(self.recent[1:], observations[:, 0])
        covariates, steps = np.hsplit(observations[:, 1:], [self.covariates])
        steps = steps if steps.size else in_turn(count)
        times = self.time + steps[:, TIME_STEP].cumsum()
        last_slot = int(self.time) + self.slip
        slots = slots_after(last_slot - lags, steps, self.period)
        if slots.max() >= len(self.counts):
            self._make_room(slots.max() + 1)
        if not self.has_leads and steps[:, LEADS].any():
            self._add_leads()
        columns = [times] if self.trend else []
        if self.has_leads:
            columns.append(steps[:, LEADS])
        columns += [covariates, np.lib.stride_tricks.sliding_window_view(values, lags + 1)]
        waiting = min(max(lags - self.seen, 0), count)
        self.recent = values[-(lags + 1) :].copy()
        self.seen += count
        self.time = float(times[-1])
        self.slip = (last_slot + int(steps[:, SLOT_STEP].sum()) - int(self.time)) % self.period
        return np.ascontiguousarray(np.column_stack(columns)[waiting:]), slots[waiting:]

    def add(self, observations: Floats) -> Floats:
        """The residual of each observation.

        It is NaN if the earlier rows cannot predict the value, or have so far predicted exactly.
        """
        earlier = max(self.seen - (len(self.recent) - 1), 0)
        rows, slots = self.design(observations)
        fit = _residuals if len(self.limits) <= FEW_COLUMNS else _wide_residuals
        fitted = tuple(getattr(self, name) for name in FITTED)
        residuals = np.full(len(observations), np.nan)
        residuals[len(observations) - len(rows) :] = fit(rows, slots, earlier, fitted)
        return residuals
