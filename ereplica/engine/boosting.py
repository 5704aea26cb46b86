"""e-SR for 0s and 1s that wastes no overshoot (Fischer and Ramdas, arXiv 2410.16076).

Let S be the wealth that is staked and c the threshold. If a win would carry M_n past c, all
beyond c is wasted. So count a win as c, and raise what a loss leaves to d, with p c + (1 - p) d = S
at the class's edge p. While S <= c, d <= c, so the mean is at most S for every chance up to p.
The alarm comes at the same win whether it is capped or not, so the path shows it uncapped.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats
from . import kernels as k
from .bank import Bank
from .state import ROUNDING, require
from .vector_math import compiled

GOAL, CHANCE, WIN = range(k.B_EDGE + 1, k.B_EDGE + 4)  # cells of HEAD; GOAL is 0 after the alarm
_plain_step = k.kernels(k.BINARY, False)[1]


@partial(compiled, _nrt=False)
def _step(table: Floats, x: float) -> float:
    """Before the alarm, wealth is below the threshold, so the mantissas hold it as it is."""
    goal, chance, win = table[k.HEAD, GOAL], table[k.HEAD, CHANCE], table[k.HEAD, WIN]
    if goal == 0.0:
        return _plain_step(table, 0.0, x)
    staked = if_won = if_lost = 0.0
    for i in range(table.shape[1]):
        table[k.MANTISSA, i] += table[k.WEIGHT, i]
        staked += table[k.MANTISSA, i]
        if_won += table[k.MANTISSA, i] * table[k.A + int(win), i]
        if_lost += table[k.MANTISSA, i] * table[k.B - int(win), i]
    boost, total = 1.0, if_won
    if x != win:
        total = if_lost
        if if_won > goal:  # past the threshold, the stake is simply kept
            total = min((staked - chance * goal) / (1.0 - chance), staked)
            boost = total / if_lost
    for i in range(table.shape[1]):
        table[k.MANTISSA, i] *= boost * table[k.A + int(x), i]
    table[k.HEAD, k.SEEN] += 1
    if total >= goal:
        table[k.HEAD, GOAL] = 0.0
    return np.log(total)


@partial(compiled, _nrt=False)
def _until_alarm(table: Floats, values: Floats, out: Floats, stop: float) -> int:
    for t in range(len(values)):
        out[t] = _step(table, values[t])
        if out[t] >= stop or table[k.HEAD, GOAL] == 0.0:
            return t + 1
    return len(values)


class BoostedBank(Bank):
    """`chance` is the most that the outcome `win` may have, and `goal` is the threshold."""

    def boost(self, chance: float, win: float, goal: float) -> None:
        self.table[k.HEAD, [GOAL, CHANCE, WIN]] = goal, chance, win

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        done = _until_alarm(self.table, values, out, stop) if self.table[k.HEAD, GOAL] else 0
        if done == len(values) or (done and out[done - 1] >= stop):
            return done
        return done + super().advance(values[done:], out[done:], stop)

    def step(self, value: Any) -> float:
        return _step(self.table, float(value))

    def stepper(self) -> Callable[[float], float]:
        return partial(_step, self.table)

    def _most_gained(self) -> float:
        return np.inf  # a boosted loss has no such bound

    def state(self) -> dict[str, Any]:
        return super().state() | {"boosting": bool(self.table[k.HEAD, GOAL])}

    def restore(self, state: dict[str, Any], seen: int) -> None:
        super().restore(state, seen)
        if not checks.flag("boosting", state["boosting"]):
            self.table[k.HEAD, GOAL] = 0.0
            return
        require(not self.table[k.EXPONENT].any(), "a component is rescaled before the alarm")
        require(
            self.table[k.MANTISSA].sum() < self.table[k.HEAD, GOAL] * (1 + ROUNDING),
            "it missed an alarm",
        )
