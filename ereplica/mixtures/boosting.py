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
from ..engine.fast.compiling import compiled, helper
from ..engine.fast.kernels import step_with
from ..engine.fast.table import EXPONENT, MANTISSA, WEIGHT, A, B, head
from ..engine.mixture import MixtureStatistic
from ..engine.state import ROUNDING, Saved, require
from ..engine.statistic import Stepper


@helper(allocates=False)
def _boosted_step(table: Floats, x: float) -> float:
    """Before the alarm, wealth is below the threshold, so the mantissas hold it as it is."""
    state = head(table)
    threshold, chance, win = state.threshold, state.chance, state.win
    staked = if_won = if_lost = 0.0
    for k in range(int(state.live)):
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
    for k in range(int(state.live)):
        table[MANTISSA, k] *= boost * table[A + int(x), k]
    state.seen += 1
    if total >= threshold:
        state.threshold = 0.0
    return np.log(total)


@compiled(allocates=False)
def _step(table: Floats, x: float) -> float:
    if head(table).threshold == 0.0:
        return step_with(table, 0.0, x)
    return _boosted_step(table, x)


@compiled(allocates=False, quick_in_python=True)
def _until_alarm(table: Floats, values: Floats, out: Floats, stop: float) -> int:
    for t in range(len(values)):
        if head(table).threshold == 0.0:
            return t
        out[t] = _boosted_step(table, values[t])
        if out[t] >= stop:
            return t + 1
    return len(values)


class BoostedStatistic(MixtureStatistic):
    """A mixture on 0s and 1s whose losses are softened near the threshold."""

    def boost(self, chance: float, win: float, threshold: float) -> None:
        """`chance` is the most that the outcome `win` may have."""
        state = head(self.wealth.table)
        state.threshold = threshold
        state.chance = chance
        state.win = win
        state.live = len(self.lambdas)

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        done = _until_alarm.direct(self.wealth.table, values, out, stop)
        if done == len(values) or (done and out[done - 1] >= stop):
            return done
        return done + super().advance(values[done:], out[done:], stop)

    def step(self, value: Numbers) -> float:
        return _step(self.wealth.table, float(value))

    def stepper(self) -> Stepper:
        return partial(_step.unchecked(), self.wealth.table)

    def _largest_log_increment(self) -> float:
        return np.inf  # a boosted loss has no such bound

    def state(self) -> Saved:
        return super().state() | {"boosting": bool(head(self.wealth.table).threshold)}

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        if not checks.flag("boosting", state["boosting"]):
            head(self.wealth.table).threshold = 0.0
            return
        require(not self.wealth.table[EXPONENT].any(), "a component is rescaled before the alarm")
        wealth = self.wealth.table[MANTISSA].sum()
        require(wealth < head(self.wealth.table).threshold * (1 + ROUNDING), "it missed an alarm")
