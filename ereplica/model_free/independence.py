"""Two streams stop being independent (Section 2.6, Example 4)."""

import numpy as np

from ..checks import Floats
from ..engine.state import Stateful
from ..observations import Layout, Observations, read_pairs, single_pair
from .swaps import FourierFeatures, SwapBets, SwapDetector, products, spread

MOST_AXES = 6  # more coordinates than this are projected for the fixed bets, which pair them all


class _StreamFeatures(Stateful):
    state_fields = "waves", "axes"

    def __init__(self, width: int, rng: np.random.Generator) -> None:
        self.waves = FourierFeatures(width, rng)
        self.axes = np.eye(width)
        if width > MOST_AXES:
            self.axes = np.linalg.qr(rng.normal(size=(width, MOST_AXES)))[0]

    def differences(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """The differences in level, and those in every feature."""
        u = a @ self.axes
        v = b @ self.axes
        level = u - v
        return level, np.hstack([level, spread(u) - spread(v), (self.waves(a) - self.waves(b)) / 2])


class _Concordance(SwapBets):
    state_fields = (*SwapBets.state_fields, "x", "y", "waiting")

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self.split = layout[0]
        self.x = _StreamFeatures(layout[0], rng)
        self.y = _StreamFeatures(layout[1], rng)
        self.waiting = np.empty((0, sum(layout)))  # the first half of a pair of observations
        super().__init__(sum(layout))

    def contrasts(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        x_level, x_all = self.x.differences(a[:, : self.split], b[:, : self.split])
        y_level, y_all = self.y.differences(a[:, self.split :], b[:, self.split :])
        return products(x_level, y_level), products(x_all, y_all)

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        rows = np.vstack([self.waiting, x])
        logs = np.zeros((len(x), len(lambdas)))  # the first of a pair is no bet
        paired = len(rows) // 2 * 2
        logs[1 - len(self.waiting) :: 2] = self.bets(rows[:paired])
        self.waiting = rows[paired:].copy()
        return logs


class Independence(SwapDetector):
    """Watches two streams, x and y, until they stop being independent.

    It assumes that before the change the pairs are independent over time, that x is independent of
    y, and that one of the two keeps its law; the other may drift. Observations are taken two at a
    time. Swapping their ys changes nothing, so a payoff f(x, y) + f(x', y') - f(x, y') - f(x', y)
    is fair. The detector bets on correlation and on a learned kernel witness. Data are two columns,
    or a pair of arrays of any widths. A step has constant cost.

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
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.6, Example 4.

    Examples
    --------
    >>> import ereplica as er, numpy as np
    >>> x, y = np.random.default_rng(1).normal(size=(2, 400))
    >>> y[200:] = 0.8 * x[200:] + 0.6 * y[200:]
    >>> er.Independence(arl=1000).run((x, y)).alarm_time
    244
    """

    assumption = "x and y are independent of each other and of the past, and one keeps its law"
    watches = "a dependence between x and y"
    _bets = _Concordance
    _as_batch = staticmethod(single_pair)

    def read(self, data: object) -> Observations:
        return read_pairs(data)
