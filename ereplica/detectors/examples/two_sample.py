"""Two streams stop having the same law (Section 2.6, Example 3)."""

from typing import Any

import numpy as np

from ...checks import Floats
from ...observations import Layout, Observations, read_pairs, single_pair
from .swaps import SwapBets, SwapDetector, Waves, spread


class _Differences(SwapBets):
    kept = (*SwapBets.kept, "waves")

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self.waves = Waves(layout[0], rng)
        super().__init__(layout[0])

    def contrasts(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        fixed = np.hstack([a - b, spread(a) - spread(b)])
        return 0.8 * fixed, np.hstack([fixed / np.sqrt(a.shape[1]), self.waves(a) - self.waves(b)])

    def features(self, x: Floats, lambdas: Floats) -> Floats:
        return self.bets(x.reshape(2 * len(x), -1))


class TwoSample(SwapDetector):
    """Given the past, X_n and Y_n are independent with one law, which may drift as it likes.

    Then swapping them changes nothing, so any payoff f(X) - f(Y) is fair. The detector bets on
    differences in level and in spread, and on a kernel witness learned from recent pairs. Data
    are two columns, or a pair of arrays with a row per observation. A step has constant cost.

    >>> import ereplica as er, numpy as np
    >>> x, y = np.random.default_rng(1).normal(size=(2, 300))
    >>> y[200:] += 1
    >>> 200 < er.TwoSample(arl=1000).run((x, y)).alarm_time < 260
    True
    """

    assumption = "given the past, x and y are independent draws from one law (or exchangeable)"
    watches = "a difference between the laws of x and y"
    _bets = _Differences

    def read(self, data: Any) -> Observations:
        pairs = read_pairs(data)
        if pairs.layout[0] != pairs.layout[1]:
            raise ValueError(f"x and y must have the same number of columns, not {pairs.layout}.")
        return pairs

    def _as_batch(self, x: Any) -> Any:
        return single_pair(x)
