"""A handful of bets and a head start, chosen for a short delay. This goes beyond the paper."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import checks
from ..catalogue import Registered
from ..checks import Floats
from .baseline import ChangeRange, Mixture
from .psi import SubExponentialPsi

# These were set by simulation, on coin tosses and on normal, Poisson and beta data. They decide
# the delay, and the guarantee holds for any.
LEAST_TOTAL_GAIN = 2.5  # the log wealth that a bet must be able to gain within the ARL
MOST_STEP_GAIN = 0.35  # the share of log(ARL) that a bet needs to gain in one step
WIDEST_SPACING = 1.1  # the log divergences of two bets differ by at most this
SPACING_FACTOR = 2.4  # the spacing is this over the root of the evidence needed
SPACING_SLACK = 0.3  # the part of a spacing that earns no further bet
MOST_BETS = 64
# A bet's weight is a power of its divergence, which depends on log10(ARL). At a low ARL timid bets
# need the help. At a high one they gain most from the head start.
LOG10_ARLS, WEIGHT_POWERS = (3, 4, 8), (-0.15, 0.1, 0.06)
HEAD_START_SHARE = 0.45  # at a late change, the statistic has typically run this share of the ARL
LARGEST_BOUNDED_DELTA = 99  # its bet stakes 99% of the wealth
BOLDEST_BONUS = 0.3  # the extra weight of the boldest bet on bounded data


class VarianceRange(NamedTuple):
    """The least, a usual and the largest mean of v(X). A bet's divergence is psi* times that."""

    least: float = 1.0
    usual: float = 1.0
    most: float = 1.0


class _Bets(NamedTuple):
    lambdas: Floats
    weights: Floats  # in proportion only
    gains: Floats  # of log wealth in a step, after the change that the bet is for


@dataclass(frozen=True)
class Tuned(Registered):
    """Asks a `Detector` for few bets, spaced for a short delay, in place of Algorithm 3's many.

    e-SR is slowest when the change comes at once, since its wealth starts at 0. With a head start,
    bet k starts at r_k, and r is their weighted mean. Then M_n - n - r is a supermartingale, so
    the threshold arl + r keeps the ARL at `arl` or more. The price is more early false alarms:
    P(false alarm by t) <= (t + r) / (arl + r).

    Parameters
    ----------
    head_start : bool, default True
        Whether the bets start with wealth. If not, both usual guarantees hold.

    References
    ----------
    Moustakides, Polunchenko and Tartakovsky (2011), "A numerical approach to performance analysis
    of quickest change-point detection procedures", Statistica Sinica.

    Examples
    --------
    >>> import ereplica as er
    >>> detector = er.Detector(er.Bernoulli(0.5, 0.01, 0.49), arl=500, mixture=er.Tuned())
    >>> len(detector.design.lambdas), round(detector.head_start)
    (6, 75)
    """

    head_start: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "head_start", checks.flag("head_start", self.head_start))


def _spaced_divergences(low: float, high: float, arl: float, usual_variance: float) -> Floats:
    """From `high` down to `low`, closer where more evidence is needed."""
    evidence = max(math.log(1 + arl * usual_variance * math.sqrt(low * high)), 1.0)
    spacing = min(WIDEST_SPACING, SPACING_FACTOR / math.sqrt(evidence))
    gaps = math.ceil(math.log(high / low) / spacing - SPACING_SLACK)
    return np.geomspace(high, low, min(1 + gaps, MOST_BETS))


def _weights(divergences: Floats, arl: float) -> Floats:
    power = np.interp(math.log10(arl), LOG10_ARLS, WEIGHT_POWERS)
    return (divergences / divergences.max()) ** power


def _by_divergence(changes: ChangeRange, variances: VarianceRange, arl: float) -> _Bets:
    """Leaves out bets too timid to pay within the ARL, and any bolder than three steps need."""
    low, high = changes.divergences()
    if variances.least:
        boldest = MOST_STEP_GAIN * math.log(1 + arl) / variances.least
        high = min(high, max(low, boldest))
    most_timid = LEAST_TOTAL_GAIN / arl / variances.most
    low = min(high, max(low, most_timid))
    divergences = _spaced_divergences(low, high, arl, variances.usual)
    deltas = [changes.psi.delta_at(level, changes.delta_high) for level in divergences]
    lambdas = np.array([changes.psi.best_lambda(delta) for delta in deltas])
    return _Bets(lambdas, _weights(divergences, arl), divergences * variances.usual)


def _by_stake(changes: ChangeRange, variances: VarianceRange, arl: float) -> _Bets:
    """For bounded data, whose scatter is unknown. Tight data of any shift want the boldest bet."""
    high = changes.psi.best_lambda(min(changes.delta_high, LARGEST_BOUNDED_DELTA))
    most_timid = math.sqrt(2 * LEAST_TOTAL_GAIN / arl / variances.most)
    low = min(high, max(changes.psi.best_lambda(changes.delta_low), most_timid))
    lambdas = np.sqrt(_spaced_divergences(low**2, high**2, arl, variances.most / 2))
    weights = _weights(lambdas**2, arl)
    weights[0] += BOLDEST_BONUS * weights.sum()
    gains_if_tight = lambdas * math.sqrt(variances.least)
    gains_if_wide = lambdas**2 * variances.most / 2
    gains = np.minimum(gains_if_wide, np.sqrt(gains_if_wide * gains_if_tight))
    gains[0] = min(gains[0], gains_if_tight[0] / 2)
    return _Bets(lambdas, weights, gains)


class TunedDesign(Mixture, registered=False):
    """`starts` holds each bet's r_k, and `head_start` their weighted mean, r."""

    def __init__(
        self, settings: Tuned, alpha: float, changes: ChangeRange, variances: VarianceRange
    ) -> None:
        choose = _by_stake if isinstance(changes.psi, SubExponentialPsi) else _by_divergence
        bets = choose(changes, variances, 1 / alpha)
        super().__init__(bets.lambdas, bets.weights / bets.weights.sum())
        self.starts = np.zeros(len(bets.lambdas))
        if settings.head_start:
            # About the wealth that a bet has when a late change finds it, so that no time is worst.
            self.starts = np.log1p(HEAD_START_SHARE * bets.gains / alpha) / bets.gains
        self.head_start = float(self.weights @ self.starts)
