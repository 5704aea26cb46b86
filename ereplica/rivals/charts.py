"""The classical control charts for a normal mean: CUSUM, EWMA and Shewhart's."""

import math

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.fast.compiling import compiled
from ..engine.state import Saved, require
from ..engine.statistic import Statistic
from ..models.base import Direction
from ..observations import Layout
from .uncertified import NormalRival

UP, DOWN = range(2)


class _Chart(Statistic):
    """Two sums of standard scores z, of which the second takes -z.

    Each becomes max(floor, decay * sum + gain * z - drift). The larger watched one is the score.
    """

    state_fields = ("sums",)

    def __init__(
        self,
        rival: NormalRival,
        *,
        decay: float = 1,
        gain: float = 1,
        drift: float = 0,
        floor: float = 0,
    ) -> None:
        self.floor = floor
        self.watched = [rival.direction != "decrease", rival.direction != "increase"]
        self.constants = np.array(
            [rival.mean, rival.sigma, decay, gain, drift, floor, *self.watched]
        )
        self.sums = np.zeros(2)

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        return _advance.direct(self.sums, values, out, stop, self.constants)

    def current(self) -> float:
        return float(self.sums[self.watched].max())

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        is_possible = np.isfinite(self.sums).all() and self.sums.min() >= self.floor
        require(is_possible, "its sums are not those of a chart")


@compiled(allocates=False, quick_in_python=True)
def _advance(sums: Floats, values: Floats, out: Floats, stop: float, constants: Floats) -> int:
    mean, sigma, decay, gain, drift, floor, watches_up, watches_down = constants
    up, down = sums[UP], sums[DOWN]
    count = 0
    for x in values:
        move = gain * ((x - mean) / sigma)
        up = max(floor, decay * up + (move - drift))
        down = max(floor, decay * down - (move + drift))
        score = max(up if watches_up else floor, down if watches_down else floor)
        out[count] = score
        count += 1
        if score >= stop:
            break
    sums[UP], sums[DOWN] = up, down
    return count


class CUSUM(NormalRival):
    """Page's tabular CUSUM chart.

    It assumes that in control the values are independent and normal. With z = (x - mean) / sigma,
    the upper sum is C = max(0, C + z - k), and the lower one takes -z. Nothing is proven of its
    false alarms under any other law.

    Parameters
    ----------
    mean, sigma : float
        The in-control mean and standard deviation.
    k : float, default 0.5
        The reference value, in standard deviations. It is best at half of the shift.
    direction : {"increase", "decrease", "both"}, default "increase"
        Which sums are watched.
    log_threshold : float, default 4
        The decision interval h. Despite its name it is in standard deviations, as the sums are.

    References
    ----------
    Page (1954), "Continuous inspection schemes", Biometrika 41, 100-115.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.CUSUM(mean=10, sigma=2).run([9, 11, 13, 14, 15, 14]).alarm_time
    5
    """

    def __init__(
        self,
        mean: float,
        sigma: float,
        k: float = 0.5,
        direction: Direction = "increase",
        log_threshold: float = 4,
    ) -> None:
        super().__init__(mean, sigma, direction, log_threshold)
        self.k = checks.within("k", k, 0)

    def start(self, layout: Layout, key: int) -> Statistic:
        return _Chart(self, drift=self.k)


class EWMA(NormalRival):
    """The chart of an exponentially weighted moving average, with fixed limits.

    It assumes that in control the values are independent and normal. The average starts at `mean`,
    and becomes (1 - weight) average + weight x. Its score is its distance from `mean`, in units of
    its limiting standard deviation, sigma sqrt(weight / (2 - weight)). A one-sided average is held
    on its own side of the mean. Nothing is proven of its false alarms under any other law.

    Parameters
    ----------
    mean, sigma : float
        The in-control mean and standard deviation.
    weight : float, default 0.1
        The smoothing constant lambda, above 0 and at most 1. A small one suits a small shift.
    direction : {"increase", "decrease", "both"}, default "both"
        Which limits are watched.
    log_threshold : float, default 2.814
        The width L of the limits. Despite its name it is no logarithm.

    References
    ----------
    Roberts (1959), "Control chart tests based on geometric moving averages", Technometrics 1,
    239-250.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.EWMA(mean=10, sigma=2).run([9, 11, 13, 14, 15, 14, 15]).alarm_time
    6
    """

    def __init__(
        self,
        mean: float,
        sigma: float,
        weight: float = 0.1,
        direction: Direction = "both",
        log_threshold: float = 2.814,
    ) -> None:
        super().__init__(mean, sigma, direction, log_threshold)
        self.weight = checks.within("weight", checks.between("weight", weight, 0), 0, 1)

    def start(self, layout: Layout, key: int) -> Statistic:
        gain = math.sqrt(self.weight * (2 - self.weight))
        floor = -math.inf if self.direction == "both" else 0
        return _Chart(self, decay=1 - self.weight, gain=gain, floor=floor)


class Shewhart(NormalRival):
    """Shewhart's chart of individual values, with no run rules.

    It assumes that in control the values are independent and normal. Its score is the latest
    value's distance from `mean`, in standard deviations. Nothing is proven of its false alarms
    under any other law.

    Parameters
    ----------
    mean, sigma : float
        The in-control mean and standard deviation.
    direction : {"increase", "decrease", "both"}, default "both"
        Which limits are watched.
    log_threshold : float, default 3
        The width of the limits. Despite its name it is no logarithm.

    References
    ----------
    Shewhart (1931), "Economic Control of Quality of Manufactured Product", Van Nostrand.

    Examples
    --------
    >>> import ereplica as er
    >>> er.rivals.Shewhart(mean=10, sigma=2).run([9, 11, 15, 3, 10]).alarm_time
    4
    """

    def __init__(
        self, mean: float, sigma: float, direction: Direction = "both", log_threshold: float = 3
    ) -> None:
        super().__init__(mean, sigma, direction, log_threshold)

    def start(self, layout: Layout, key: int) -> Statistic:
        return _Chart(self, decay=0, floor=-math.inf)
