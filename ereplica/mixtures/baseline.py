"""Finite mixtures: the user's own, and the one that Algorithms 3 and 4 design."""

import copy
import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import checks
from ..catalogue import Registered
from ..checks import Floats, Numbers
from ..engine.fast.mantissas import MIN_WEIGHT
from ..engine.increments import Increments
from ..engine.mixture import MixtureStatistic
from .psi import Psi

K_MAX = 1000  # the most components that Algorithm 3 considers, as in the paper's experiments
LEAST_DIVERGENCE, LARGEST_DIVERGENCE = 1e-200, 1e100  # their ratio is still a float


class Mixture(Registered):
    """Your own lambdas and weights, for a `Detector`.

    Any weighted average of e-detectors is an e-detector, so the choice affects only the delay.

    Parameters
    ----------
    lambdas : array_like
        The size of each bet. They are positive, since the model's `direction` says which way to
        look. Each model's documentation says what a lambda multiplies.
    weights : array_like, optional
        One for each lambda, summing to 1; equal by default. A bet of weight 0 is left out.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 3.1.

    Examples
    --------
    >>> import ereplica as er
    >>> two_bets = er.Mixture([0.5, 2], weights=[0.75, 0.25])
    >>> detector = er.Detector(er.Bernoulli(mean=0.5, min_change=0.1), mixture=two_bets)
    >>> detector.run([1] * 30).alarm_time
    14
    """

    head_start = 0.0  # M_0
    starts: Numbers = 0.0  # each bet's own

    def __init__(self, lambdas: ArrayLike, weights: ArrayLike | None = None) -> None:
        all_lambdas = checks.numbers("lambdas", lambdas)
        all_weights = checks.weights(weights, len(all_lambdas))
        used = all_weights > 0
        least = all_weights[used].min()
        if least < MIN_WEIGHT:
            raise ValueError(f"A weight must be 0 or at least {MIN_WEIGHT:g}, not {least:g}.")
        self.lambdas = checks.numbers("lambdas", all_lambdas[used])
        self.weights = checks.numbers("weights", all_weights[used])

    def components(self, n: int) -> tuple[Floats, Floats, Floats]:
        """The lambdas live at observation n, their weights, and the observation each starts at."""
        return self.lambdas, self.weights, np.ones(len(self.lambdas))

    def starting_at(self, head_start: float) -> Self:
        """The same bets, which share this wealth at the start by their weights."""
        twin = copy.copy(self)
        starts = head_start / self.weights.sum()
        vars(twin).update(head_start=head_start, starts=starts)  # a design may be frozen
        return twin

    def statistic(self, increments: Increments, rule: str) -> MixtureStatistic:
        """A fresh statistic that places these bets."""
        return MixtureStatistic(increments, self.lambdas, self.weights, rule, self.starts)

    def __repr__(self) -> str:
        low = self.lambdas.min()
        high = self.lambdas.max()
        return f"<Mixture of {len(self.lambdas)} lambdas from {low:.4g} to {high:.4g}>"


@dataclass(frozen=True)
class ChangeRange:
    """What Algorithm 3 needs to know of a model: psi, Delta_L, Delta_U and the least v(x)."""

    psi: Psi
    delta_low: float
    delta_high: float
    v_min: float

    def divergences(self) -> tuple[float, float]:
        """D_L and D_U."""
        low = self.psi.conjugate(self.delta_low)
        high = self.psi.conjugate(self.delta_high)
        if not LEAST_DIVERGENCE < low <= high * (1 + 1e-9) < LARGEST_DIVERGENCE:
            raise ValueError(
                f"min_change and max_change give the divergences {low:g} and {high:g}, "
                "which are too extreme to design a mixture for. Check their units."
            )
        return low, max(low, high)


def nearest(delta: float, one_end: float, other_end: float) -> float:
    """The point between the two ends that is nearest to `delta`."""
    return float(sorted([delta, one_end, other_end])[1])


class DelayTerms(NamedTuple):
    """The parts of Section 4's bound on the delay: `wait`, plus Lorden's bound for one bet."""

    level: float  # that the bet's log wealth must reach
    delta: float  # the change that the bet is best for
    wait: float = 0.0  # until the mixture has such a bet
    growth: float | None = None  # of log L for each unit of v, if the bound assumes less than it is


@dataclass(frozen=True, eq=False, repr=False)
class Design(Mixture, registered=False):
    """The output of Algorithm 3. `lambdas` fall in size, and omit lambda_0 if its weight is 0.

    Section 4 compares it with a *GLR-like rule*, which stops when the best lambda in a range of
    changes has reached a boundary g.
    """

    lambdas: Floats
    weights: Floats
    g_alpha: float
    K_alpha: int
    eta: float
    W: float
    alpha: float
    changes: ChangeRange

    algorithm = "Algorithm 1"  # the one that runs it

    @property
    def core(self) -> Self:
        """The part that Algorithm 3 designed."""
        return self

    def glr_rule(self, at: int) -> tuple[float, float]:
        """That rule's boundary, and the least Delta in its range, for a change at time `at`."""
        return self.g_alpha, self.changes.delta_low

    def boundary(self, v: Floats, at: int) -> Floats:
        """The boundary g as a function of V, the sum of v(x)."""
        return np.full(len(v), self.g_alpha)

    def delay_terms(self, delta: float) -> DelayTerms:
        """For a change of this size."""
        tuned = nearest(delta, self.changes.delta_low, self.changes.delta_high)
        return DelayTerms(self.g_alpha, tuned)


def compute_threshold(alpha: float, changes: ChangeRange, k_max: int = K_MAX) -> float:
    """g_alpha, by Algorithm 4."""
    alpha = checks.between("alpha", alpha, 0, 1)
    low, high = changes.divergences()
    sizes = np.arange(1, checks.count("k_max", k_max) + 1)
    spacings = (high / low) ** (1 / sizes)
    # While lambda_0 has no weight, k exp(-g / eta_k) = alpha solves in closed form.
    without_top = float(np.min(spacings * np.log(sizes / alpha)))
    if without_top <= changes.v_min * high:
        return without_top

    def excess(g: float) -> float:
        log_total_mass = np.logaddexp(-g, np.min(np.log(sizes) - g / spacings))
        return float(log_total_mass) - math.log(alpha)

    ceiling = float(np.min(spacings * np.log((sizes + 1) / alpha)))
    return scipy.optimize.brentq(excess, without_top - 1, ceiling + 1, xtol=1e-13)


def compute_baseline(alpha: float, changes: ChangeRange, k_max: int = K_MAX) -> Design:
    """The mixture of Algorithm 3."""
    alpha = checks.between("alpha", alpha, 0, 1)
    low, high = changes.divergences()
    if -math.log(alpha) > changes.v_min * low and high > low:
        return geometric_design(alpha, changes, k_max)
    # One baseline is enough. The delay bound then holds with g = log(1 / alpha).
    return Design(
        lambdas=checks.numbers("lambdas", [changes.psi.best_lambda(changes.delta_low)]),
        weights=checks.weights(None, 1),
        g_alpha=-math.log(alpha),
        K_alpha=1,
        eta=1.0,
        W=alpha,
        alpha=alpha,
        changes=changes,
    )


def geometric_design(alpha: float, changes: ChangeRange, k_max: int = K_MAX) -> Design:
    """Algorithm 3 without its shortcut: divergences spaced by eta from D_U down to D_L."""
    psi = changes.psi
    low, high = changes.divergences()
    g = compute_threshold(alpha, changes, k_max)

    sizes = np.arange(1, k_max + 1)
    log_total_masses = np.log(sizes) - g * (high / low) ** (-1 / sizes)
    size = int(sizes[np.argmin(log_total_masses)])
    eta = (high / low) ** (1 / size)

    deltas = [psi.delta_at(high / eta**k, changes.delta_high) for k in range(1, size)]
    deltas.append(changes.delta_low)
    masses = [math.exp(-g / eta)] * size
    if g > changes.v_min * high:  # the largest change needs a component of its own, lambda_0
        deltas.insert(0, changes.delta_high)
        masses.insert(0, math.exp(-g))
    total = math.fsum(masses)
    return Design(
        lambdas=checks.numbers("lambdas", [psi.best_lambda(delta) for delta in deltas]),
        weights=checks.numbers("weights", np.divide(masses, total)),
        g_alpha=g,
        K_alpha=size,
        eta=eta,
        W=total,
        alpha=alpha,
        changes=changes,
    )
