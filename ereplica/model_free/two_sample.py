"""Two streams stop having the same law (Section 2.6, Example 3)."""

import numpy as np

from ..checks import Floats
from ..observations import Layout, Observations, read_pairs, single_pair
from .swaps import FourierFeatures, SwapBets, SwapDetector, spread

PAYOFF_SCALE = 0.8  # it multiplies a contrast before tanh, and is tuned for a short delay


class _Differences(SwapBets):
    state_fields = (*SwapBets.state_fields, "waves")

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self.waves = FourierFeatures(layout[0], rng)
        super().__init__(layout[0])

    def contrasts(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        fixed = np.hstack([a - b, spread(a) - spread(b)])
        rich = np.hstack([fixed / np.sqrt(a.shape[1]), self.waves(a) - self.waves(b)])
        return PAYOFF_SCALE * fixed, rich

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        return self.bets(x.reshape(2 * len(x), -1))


class TwoSample(SwapDetector):
    """Watches two streams, x and y, until they stop having the same law.

    It assumes that before the change, given the past, x and y are independent with one law, which
    may drift as it likes. Then swapping them changes nothing, so any payoff f(x) - f(y) is fair.
    The detector bets on differences in level and in spread, and on a kernel witness learned from
    recent pairs. Data are two columns, or a pair of arrays with a row for each observation. A step
    has constant cost.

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
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.6, Example 3.

    Examples
    --------
    >>> import ereplica as er, numpy as np
    >>> x, y = np.random.default_rng(1).normal(size=(2, 300))
    >>> y[200:] += 1
    >>> er.TwoSample(arl=1000).run((x, y)).alarm_time
    219
    """

    assumption = "given the past, x and y are independent draws from one law (or exchangeable)"
    watches = "a difference between the laws of x and y"
    _bets = _Differences
    _as_batch = staticmethod(single_pair)

    def read(self, data: object) -> Observations:
        pairs = read_pairs(data)
        if pairs.layout[0] != pairs.layout[1]:
            raise ValueError(f"x and y must have the same number of columns, not {pairs.layout}.")
        return pairs
