"""Two streams stop being independent (Section 2.6, Example 4)."""

from typing import Any

import numpy as np

from ...checks import Floats
from ...engine.state import Stateful
from ...observations import Layout, Observations, read_pairs, single_pair
from .swaps import SwapBets, SwapDetector, Waves, spread

MOST_AXES = 6  # more coordinates than this are projected for the fixed bets, which pair them all


def _products(x: Floats, y: Floats) -> Floats:
    return (x[:, :, None] * y[:, None, :]).reshape(len(x), x.shape[1] * y.shape[1])


class _Side(Stateful):
    kept = "waves", "axes"

    def __init__(self, width: int, rng: np.random.Generator) -> None:
        self.waves, self.axes = Waves(width, rng), np.eye(width)
        if width > MOST_AXES:
            self.axes = np.linalg.qr(rng.normal(size=(width, MOST_AXES)))[0]

    def differences(self, a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
        u, v = a @ self.axes, b @ self.axes
        level, size = u - v, spread(u) - spread(v)
        return level, size, np.hstack([level, size, (self.waves(a) - self.waves(b)) / 2])


class _Concordance(SwapBets):
    kept = (*SwapBets.kept, "x", "y", "waiting")

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self.split, self.x, self.y = layout[0], _Side(layout[0], rng), _Side(layout[1], rng)
        self.waiting = np.empty((0, sum(layout)))  # the first half of a pair of observations
        super().__init__(sum(layout))

    def contrasts(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        x = self.x.differences(a[:, : self.split], b[:, : self.split])
        y = self.y.differences(a[:, self.split :], b[:, self.split :])
        return _products(x[0], y[0]), _products(x[2], y[2])

    def features(self, x: Floats, lambdas: Floats) -> Floats:
        rows, logs = np.vstack([self.waiting, x]), np.zeros((len(x), len(lambdas)))
        paired = len(rows) // 2 * 2
        logs[1 - len(self.waiting) :: 2] = self.bets(rows[:paired])
        self.waiting = rows[paired:].copy()
        return logs


class Independence(SwapDetector):
    """The pairs (X_n, Y_n) are independent over time, and X_n is independent of Y_n.

    Observations are taken two at a time. Swapping their Ys changes nothing, so a payoff
    f(X, Y) + f(X', Y') - f(X, Y') - f(X', Y) is fair. That needs one of the two streams to keep
    its law; the other may drift. The detector bets on correlation and on a learned kernel witness.
    Data are two columns, or a pair of arrays of any widths. A step has constant cost.

    >>> import ereplica as er, numpy as np
    >>> x, y = np.random.default_rng(1).normal(size=(2, 400))
    >>> y[200:] = 0.8 * x[200:] + 0.6 * y[200:]
    >>> 200 < er.Independence(arl=1000).run((x, y)).alarm_time < 290
    True
    """

    assumption = "x and y are independent of each other and of the past, and one keeps its law"
    watches = "a dependence between x and y"
    _bets = _Concordance

    def read(self, data: Any) -> Observations:
        return read_pairs(data)

    def _as_batch(self, x: Any) -> Any:
        return single_pair(x)
