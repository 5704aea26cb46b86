"""A law stops being symmetric about 0 (Section 2.6, Example 6)."""

from typing import Any

import numpy as np

from ...checks import Floats
from ...observations import Layout, Observations, read_vectors
from .swaps import SwapBets, SwapDetector, Waves


class _OddFeatures(SwapBets):
    kept = (*SwapBets.kept, "waves")

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self.waves = Waves(layout[0], rng)
        super().__init__(layout[0])

    def contrasts(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        z = (a - b) / 2
        fixed = np.hstack([z, z * (z**2 - 2.2)])  # a shift, and a skew
        return 1.2 * fixed, np.hstack([z / np.sqrt(z.shape[1]), self.waves(a) - self.waves(b)])

    def features(self, x: Floats, lambdas: Floats) -> Floats:
        return self.bets(np.hstack([x, -x]).reshape(2 * len(x), -1))


class Symmetry(SwapDetector):
    """Given the past, X_n and -X_n have the same law, which may drift as it likes.

    Then any odd payoff is fair. The detector bets on a shift, on a skew, and on a kernel
    witness learned from recent values. Data are numbers, or a row per observation. A step has
    constant cost.

    >>> import ereplica as er, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> xs = np.append(rng.normal(size=200), rng.exponential(size=200) - 1)
    >>> 200 < er.Symmetry(arl=1000).run(xs).alarm_time < 320
    True
    """

    assumption = "given the past, each value is as likely as its negative"
    watches = "an asymmetry about 0"
    _bets = _OddFeatures

    def read(self, data: Any) -> Observations:
        return read_vectors(data)
