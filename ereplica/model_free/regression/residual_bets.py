"""The e-SR statistic of bets on the ranks of recursive residuals.

Residuals that are independent, alike and never tied have independent ranks, each uniform among
the residuals so far. So a density's average over the newest rank has a mean of 1 given the
earlier ranks, and the paper's own Shiryaev-Roberts rule applies.
"""

import math

import numpy as np

from ... import checks
from ...checks import Flags, Floats, Integers
from ...engine.fast.compiling import compiled
from ...engine.normal_scores import GEARY_ERROR, GEARY_MEAN
from ...engine.state import Saved, require, require_same
from ...engine.statistic import Statistic, count_to_crossing
from ..exchangeable.rank_bets import WEIGHTS, average_densities, density_table
from ..ranks import Multiset
from ..reverse import CEILING
from .recursive_residuals import RecursiveResiduals

# Where nothing is proven, M_n is divided by this. A smaller statistic keeps every guarantee, and
# in simulation this margin keeps the ARL under skewed noise, and with lags up to AR(0.9).
CAUTION = 6
HEAVY_TAILS = 2.5  # standard errors by which Geary's ratio falls short
UNITS = 10.0 ** -np.arange(10)  # that values may have been rounded to
# In those units, rounding and the dither give a line no larger residual, or mean square.
LARGEST_ERROR, LARGEST_MEAN_SQUARE = 1.9, 1 / 4 + 1 / 12
SMALL_COUNT = 10  # whole numbers below this are counts, and exact


@compiled(quick_in_python=True)
def _advance(sums: Floats, densities: Floats, counts: Integers, out: Floats) -> None:
    increments = np.empty(len(sums))
    for t in range(len(out)):
        average_densities(densities, increments, counts[0, t], counts[1, t], counts[2, t])
        total = 0.0
        for k in range(len(sums)):
            sums[k] = min((sums[k] + 1) * increments[k], CEILING)
            total += WEIGHTS[k] * sums[k]
        out[t] = math.log(total)


def _units_of(values: Floats) -> Floats:
    """For each value, the largest power of ten up to 1 that it is a multiple of; or else 0."""
    multiples = values[:, None] / UNITS
    is_whole = np.isclose(multiples, multiples.round(), rtol=1e-13, atol=0)
    return (is_whole * UNITS).max(axis=1)


class ResidualBets(Statistic):
    """A row with no residual leaves M_n where it was. `proven` is false if there are lags.

    Nothing is staked while rounding could explain every residual, since the errors of a rounded
    line are a sawtooth and no noise. Leaving out stakes is always valid.
    """

    batch_size = 2**14
    state_fields = "fit", "residuals", "sums", "moments", "log_statistic", "unit", "largest"

    def __init__(self, fit: RecursiveResiduals, proven: bool) -> None:
        self.fit = fit
        self.proven = proven
        self.residuals = Multiset()
        self.sums = np.zeros(len(WEIGHTS))
        self.moments = np.zeros(3)  # the sums of 1, |residual| and its square
        self.log_statistic = -math.inf
        # What the values were rounded to, or 0 once that cannot explain the residuals. A constant
        # is rounded alike in every row, so only a fit with regressors has any such errors.
        self.unit = float(len(fit.limits) > 1)
        self.largest = 0.0  # of the residuals until then

    def _rows_of_rounding(self, values: Floats, residuals: Floats) -> int:
        """How many of the first rows rounding can explain, together with all before them."""
        if not self.unit:
            return 0
        units = np.minimum.accumulate(np.minimum(_units_of(values), self.unit))
        sizes = np.nan_to_num(abs(residuals))
        largest = np.maximum.accumulate(np.maximum(sizes, self.largest))
        rows = self.fit.seen - len(values) + np.arange(1, len(values) + 1)
        mean_squares = (self.moments[2] + (sizes**2).cumsum()) / rows
        explains = largest <= LARGEST_ERROR * units
        explains &= mean_squares <= LARGEST_MEAN_SQUARE * units**2
        explains &= (units < 1) | (abs(values) >= SMALL_COUNT) | (sizes == 0)
        count = len(values) if explains.all() else int(explains.argmin())
        self.unit = float(units[-1]) if explains.all() else 0.0
        self.largest = float(largest[-1]) if self.unit else 0.0
        return count

    def _heavy_tailed(self, residuals: Floats) -> Flags:
        """After each residual, whether all so far are evidently not normal."""
        terms = np.column_stack([np.ones(len(residuals)), abs(residuals), residuals**2])
        moments = np.vstack([self.moments, terms]).cumsum(axis=0)
        self.moments = moments[-1].copy()
        count, absolutes, squares = moments[1:].T
        least_ratio = GEARY_MEAN - HEAVY_TAILS * GEARY_ERROR / np.sqrt(count)
        return absolutes < least_ratio * np.sqrt(count * squares)

    def _path(self, residuals: Floats, unstaked: int) -> Floats:
        """The first few residuals are `unstaked`: they get their ranks, and no bets."""
        if self.residuals.size == 0:
            self.residuals.add(self.fit.exact_residuals())
        counts = np.array(self.residuals.add(residuals))
        path = np.full(len(residuals), -np.inf)
        _advance(self.sums, density_table(), counts[:, unstaked:].copy(), path[unstaked:])
        unproven = self._heavy_tailed(residuals) | (not self.proven)
        path[unproven] -= math.log(CAUTION)
        return path

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        rows = values.reshape(len(values), -1)
        residuals = self.fit.add(rows)
        present = ~np.isnan(residuals)
        unstaked = int(present[: self._rows_of_rounding(rows[:, 0], residuals)].sum())
        path = np.array([self.log_statistic])
        if present.any():
            path = np.append(path, self._path(residuals[present], unstaked))
        out[:] = path[present.cumsum()]
        self.log_statistic = float(path[-1])
        return count_to_crossing(out, stop)

    def restore(self, state: Saved, seen: int) -> None:
        self.fit.restore(state["fit"], seen)
        self.residuals.restore(state["residuals"], min(len(state["residuals"]), seen))
        self.sums = np.array(state["sums"], dtype=float).reshape(self.sums.shape)
        self.moments = np.array(state["moments"], dtype=float).reshape(self.moments.shape)
        self.log_statistic = float(state["log_statistic"])
        self.unit = checks.within("unit", state["unit"], 0, 1)
        self.largest = checks.within("largest", state["largest"], 0, LARGEST_ERROR)
        totals = np.append(self.sums, self.moments)
        if not ((totals >= 0) & (totals <= CEILING)).all() or not self.log_statistic < math.inf:
            raise ValueError("a bet's wealth is negative, or not a number")
        require(self.moments[0] <= self.residuals.size, "it has more moments than residuals")
        if self.moments[0] and not self.unit:
            log_sum = math.log(WEIGHTS @ self.sums)
            divided = log_sum - self.log_statistic > math.log(CAUTION) / 2
            require_same(self.log_statistic, log_sum - math.log(CAUTION) if divided else log_sum)

    def current(self) -> float:
        return self.log_statistic
