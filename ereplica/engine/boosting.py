"""e-SR for 0s and 1s that wastes no overshoot (Fischer and Ramdas, arXiv 2410.16076).

Let S be the wealth that is staked and c the threshold. If a win would carry M_n past c, all
beyond c is wasted. So count a win as c, and raise what a loss leaves to d, with p c + (1 - p) d = S
at the class's edge p. While S <= c, d <= c, so the mean is at most S for every chance up to p.
The alarm comes at the same win whether it is capped or not, so the path shows it uncapped.
"""

from functools import partial

import numpy as np

from .. import checks
from ..checks import Floats, Numbers
from .compiling import compiled, helper
from .forms import BINARY
from .kernels import step_with
from .mixture import MixtureStatistic
from .state import ROUNDING, Saved, require
from .statistic import Stepper
from .table import EXPONENT, FREE_CELL, HEAD, MANTISSA, SEEN, WEIGHT, A, B

# More cells of the table's row HEAD.
THRESHOLD = FREE_CELL  # 0 after the alarm, when the plain recursion takes over
CHANCE = FREE_CELL + 1  # the most that a win may have
WIN = FREE_CELL + 2  # the outcome that is a win: 0 or 1
STEP_SECONDS = 4e-5  # of a boosted step in Python


@helper(allocates=False)
def _boosted_step(table: Floats, x: float) -> float:
    """Before the alarm, wealth is below the threshold, so the mantissas hold it as it is."""
    threshold = table[HEAD, THRESHOLD]
    chance = table[HEAD, CHANCE]
    win = table[HEAD, WIN]
    staked = if_won = if_lost = 0.0
    for k in range(table.shape[1]):
        table[MANTISSA, k] += table[WEIGHT, k]
        staked += table[MANTISSA, k]
        if_won += table[MANTISSA, k] * table[A + int(win), k]
        if_lost += table[MANTISSA, k] * table[B - int(win), k]
    total = if_won if x == win else if_lost
    boost = 1.0
    if x != win and if_won > threshold:
        # Once the stake is itself past the threshold, it is simply kept.
        total = min((staked - chance * threshold) / (1.0 - chance), staked)
        boost = total / if_lost
    for k in range(table.shape[1]):
        table[MANTISSA, k] *= boost * table[A + int(x), k]
    table[HEAD, SEEN] += 1
    if total >= threshold:
        table[HEAD, THRESHOLD] = 0.0
    return np.log(total)


@compiled(allocates=False)
def _step(table: Floats, x: float) -> float:
    if table[HEAD, THRESHOLD] == 0.0:
        return step_with(BINARY, False, table, x, 0.0)
    return _boosted_step(table, x)


@compiled(allocates=False, python_seconds=lambda _table, values, *_: STEP_SECONDS * len(values))
def _until_alarm(table: Floats, values: Floats, out: Floats, stop: float) -> int:
    for t in range(len(values)):
        out[t] = _boosted_step(table, values[t])
        if out[t] >= stop or table[HEAD, THRESHOLD] == 0.0:
            return t + 1
    return len(values)


class BoostedStatistic(MixtureStatistic):
    """A mixture on 0s and 1s whose losses are softened near the threshold."""

    def boost(self, chance: float, win: float, threshold: float) -> None:
        """`chance` is the most that the outcome `win` may have."""
        self.table[HEAD, [THRESHOLD, CHANCE, WIN]] = threshold, chance, win

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        done = 0
        if self.table[HEAD, THRESHOLD]:
            done = _until_alarm(self.table, values, out, stop)
            if done == len(values) or out[done - 1] >= stop:
                return done
        return done + super().advance(values[done:], out[done:], stop)

    def step(self, value: Numbers) -> float:
        return _step(self.table, float(value))

    def stepper(self) -> Stepper:
        return partial(_step.direct, self.table)

    def _largest_log_increment(self) -> float:
        return np.inf  # a boosted loss has no such bound

    def state(self) -> Saved:
        return super().state() | {"boosting": bool(self.table[HEAD, THRESHOLD])}

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        if not checks.flag("boosting", state["boosting"]):
            self.table[HEAD, THRESHOLD] = 0.0
            return
        require(not self.table[EXPONENT].any(), "a component is rescaled before the alarm")
        wealth = self.table[MANTISSA].sum()
        require(wealth < self.table[HEAD, THRESHOLD] * (1 + ROUNDING), "it missed an alarm")
