"""A law stops being symmetric about 0 (Section 2.6, Example 6)."""

import numpy as np

from ..checks import Floats
from ..observations import Layout, Observations, read_vectors
from .swaps import FourierFeatures, SwapBets, SwapDetector

# Both are tuned for a short delay.
PAYOFF_SCALE = 1.2  # it multiplies a contrast before tanh
SKEW_CENTRE = 2.2  # the squared score beyond which a value counts as in a tail


class _OddFeatures(SwapBets):
    state_fields = (*SwapBets.state_fields, "waves")

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self.waves = FourierFeatures(layout[0], rng)
        super().__init__(layout[0])

    def contrasts(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        z = (a - b) / 2
        fixed = np.hstack([z, z * (z**2 - SKEW_CENTRE)])  # a shift, and a skew
        rich = np.hstack([z / np.sqrt(z.shape[1]), self.waves(a) - self.waves(b)])
        return PAYOFF_SCALE * fixed, rich

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        return self.bets(np.hstack([x, -x]).reshape(2 * len(x), -1))


class Symmetry(SwapDetector):
    """Watches a stream until its law stops being symmetric about 0.

    It assumes that before the change, given the past, x and -x have the same law, which may drift
    as it likes. Then any odd payoff is fair. The detector bets on a shift, on a skew, and on a
    kernel witness learned from recent values. Data are numbers, or a row for each observation. A
    step has constant cost.

    Parameters
    ----------
    arl : float, default 1000
        The least average run length (ARL): the mean number of observations to a false alarm.
    rule : {"sr", "cusum"}, default "sr"
        Whether the evidence from all starts is summed (Shiryaev-Roberts) or its largest is taken.
    seed : int, default 0
        Fixes the random features of the kernel. The guarantee holds for every seed.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold. The guarantee is then for its exponential.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.6, Example 6.

    Examples
    --------
    After 200 values the law is skewed, though its mean is still 0.

    >>> import ereplica as er, numpy as np
    >>> rng = np.random.default_rng(1)
    >>> xs = np.append(rng.normal(size=200), rng.exponential(size=200) - 1)
    >>> er.Symmetry(arl=1000).run(xs).alarm_time
    245
    """

    assumption = "given the past, each value is as likely as its negative"
    watches = "an asymmetry about 0"
    _bets = _OddFeatures

    def read(self, data: object) -> Observations:
        return read_vectors(data)
