"""A handful of bets and a head start, chosen for a short delay. This goes beyond the paper."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import checks
from ..catalogue import Listed
from ..checks import Floats
from ..engine.bank import Bank, Increments
from .baseline import ChangeRange, Mixture
from .psi import SubExponentialPsi

# The constants were set by simulation, on coin tosses and on normal, Poisson and beta data.
TIMID = 2.5  # a bet must be able to gain this much log wealth within the ARL
BOLD = 0.35  # and need not gain more than this share of log(ARL) in one step


class Sizes(NamedTuple):
    """The least, a usual and the largest mean of v(X). A bet's divergence is psi* times that."""

    least: float = 1.0
    usual: float = 1.0
    most: float = 1.0


@dataclass(frozen=True)
class Tuned(Listed):
    """Asks a `Detector` for few bets, spaced for delay, in place of Algorithm 3's many.

    e-SR is slowest when the change comes at once, since its wealth starts at 0. With `head_start`,
    bet k starts at r_k, and r is their weighted mean. Then M_n - n - r is a supermartingale, so
    the threshold arl + r keeps the ARL at `arl` or more. The price is more early false alarms:
    P(false alarm by t) <= (t + r) / (arl + r). Without it, both usual guarantees hold.

    >>> import ereplica as er
    >>> detector = er.Detector(er.Bernoulli(0.5, 0.01, 0.49), arl=500, mixture=er.Tuned())
    >>> len(detector.design.lambdas) < 10 and 0 < detector.head_start < 500
    True
    """

    head_start: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "head_start", checks.flag("head_start", self.head_start))


def _ladder(low: float, high: float, arl: float, usual: float) -> Floats:
    """Divergences from `high` down to `low`, closer where more evidence is needed."""
    evidence = max(math.log(1 + arl * usual * math.sqrt(low * high)), 1.0)
    step = min(1.1, 2.4 / math.sqrt(evidence))
    return np.geomspace(high, low, 1 + min(math.ceil(math.log(high / low) / step - 0.3), 63))


def _weights(levels: Floats, arl: float) -> Floats:
    """At a low ARL timid bets need the help. At a high one they gain most from the head start."""
    return (levels / levels.max()) ** np.interp(math.log10(arl), [3, 4, 8], [-0.15, 0.1, 0.06])


def _by_divergence(changes: ChangeRange, sizes: Sizes, arl: float) -> tuple[Floats, Floats, Floats]:
    """Leaves out bets too timid to pay within the ARL, and any bolder than three steps need."""
    low, high = changes.divergences()
    high = min(high, max(low, BOLD * math.log(1 + arl) / sizes.least) if sizes.least else high)
    low = min(high, max(low, TIMID / arl / sizes.most))
    levels = _ladder(low, high, arl, sizes.usual)
    deltas = [changes.psi.delta_at(level, changes.delta_high) for level in levels]
    lambdas = np.array([changes.psi.best_lambda(delta) for delta in deltas])
    return lambdas, _weights(levels, arl), levels * sizes.usual


def _by_stake(changes: ChangeRange, sizes: Sizes, arl: float) -> tuple[Floats, Floats, Floats]:
    """For bounded data, whose scatter is unknown. Tight data of any shift want the boldest bet."""
    low, high = map(changes.psi.best_lambda, (changes.delta_low, min(changes.delta_high, 99)))
    low = min(high, max(low, math.sqrt(2 * TIMID / arl / sizes.most)))
    lambdas = np.sqrt(_ladder(low**2, high**2, arl, sizes.most / 2))
    weights = _weights(lambdas**2, arl)
    weights[0] += 0.3 * weights.sum()
    tight, wide = lambdas * math.sqrt(sizes.least), lambdas**2 * sizes.most / 2
    gains = np.minimum(wide, np.sqrt(wide * tight))
    gains[0] = min(gains[0], tight[0] / 2)
    return lambdas, weights, gains


class TunedDesign(Mixture, listed=False):
    """`starts` holds each bet's r_k, and `head_start` their weighted mean, r."""

    def __init__(self, settings: Tuned, alpha: float, changes: ChangeRange, sizes: Sizes) -> None:
        choose = _by_stake if isinstance(changes.psi, SubExponentialPsi) else _by_divergence
        lambdas, weights, gains = choose(changes, sizes, 1 / alpha)
        super().__init__(lambdas, weights / weights.sum())
        # About the wealth that a bet has when a late change finds it, so that no time is worst.
        self.starts = np.log1p(0.45 * gains / alpha) / gains * settings.head_start
        self.head_start = float(self.weights @ self.starts)

    def bank(self, increments: Increments, rule: str) -> Bank:
        return Bank(increments, self.lambdas, self.weights, rule, self.starts)
