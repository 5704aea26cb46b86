"""Finite mixtures: the user's own, and the one that Algorithms 3 and 4 design."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from .. import checks
from ..catalogue import Listed
from ..checks import Floats
from ..engine.bank import Bank, Increments
from ..engine.kernels import MIN_WEIGHT
from .psi import Psi

K_MAX = 1000


class Mixture(Listed):
    """Your own lambdas and weights (Section 3.1); the weights are equal unless given.

    Lambdas are positive, since the model's `direction` says which way to look. Components
    of weight 0 are left out.
    """

    head_start = 0.0  # M_0

    def __init__(self, lambdas: Any, weights: Any = None) -> None:
        lambdas = checks.numbers("lambdas", lambdas)
        weights = checks.weights(weights, len(lambdas))
        used = weights > 0
        if weights[used].min() < MIN_WEIGHT:
            raise ValueError(
                f"A weight must be 0 or at least {MIN_WEIGHT:g}, not {weights[used].min():g}."
            )
        self.lambdas = checks.numbers("lambdas", lambdas[used])
        self.weights = checks.numbers("weights", weights[used])

    def bank(self, increments: Increments, rule: str) -> Bank:
        """A fresh statistic that places these bets."""
        return Bank(increments, self.lambdas, self.weights, rule)

    def __repr__(self) -> str:
        low, high = self.lambdas.min(), self.lambdas.max()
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
        low, high = self.psi.conjugate(self.delta_low), self.psi.conjugate(self.delta_high)
        if not 1e-200 < low <= high * (1 + 1e-9) < 1e100:
            raise ValueError(
                f"min_change and max_change give the divergences {low:g} and {high:g}, "
                "which are too extreme to design a mixture for. Check their units."
            )
        return low, max(low, high)


@dataclass(frozen=True, eq=False, repr=False)
class Design(Mixture, listed=False):
    """The output of Algorithm 3. `lambdas` fall in size, and omit lambda_0 if its weight is 0."""

    lambdas: Floats
    weights: Floats
    g_alpha: float
    K_alpha: int
    eta: float
    W: float
    alpha: float
    changes: ChangeRange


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
        return np.logaddexp(-g, np.min(np.log(sizes) - g / spacings)) - math.log(alpha)

    ceiling = float(np.min(spacings * np.log((sizes + 1) / alpha)))
    return brentq(excess, without_top - 1, ceiling + 1, xtol=1e-13)


def compute_baseline(alpha: float, changes: ChangeRange, k_max: int = K_MAX) -> Design:
    """The mixture of Algorithm 3."""
    alpha = checks.between("alpha", alpha, 0, 1)
    low, high = changes.divergences()
    if -math.log(alpha) > changes.v_min * low and high > low:
        return geometric_design(alpha, changes, k_max)
    # One baseline is enough. The delay bound then holds with g = log(1 / alpha).
    lambdas = checks.numbers("lambdas", [changes.psi.best_lambda(changes.delta_low)])
    return Design(lambdas, checks.weights(None, 1), -math.log(alpha), 1, 1.0, alpha, alpha, changes)


def geometric_design(alpha: float, changes: ChangeRange, k_max: int = K_MAX) -> Design:
    """Algorithm 3 without its shortcut: divergences spaced by eta from D_U down to D_L."""
    psi, (low, high) = changes.psi, changes.divergences()
    g = compute_threshold(alpha, changes, k_max)
    sizes = np.arange(1, k_max + 1)
    size = int(sizes[np.argmin(np.log(sizes) - g * (high / low) ** (-1 / sizes))])
    eta = (high / low) ** (1 / size)
    deltas = [psi.delta_at(high / eta**k, changes.delta_high) for k in range(1, size)]
    deltas.append(changes.delta_low)
    masses = [math.exp(-g / eta)] * size
    if g > changes.v_min * high:
        deltas.insert(0, changes.delta_high)
        masses.insert(0, math.exp(-g))
    total = math.fsum(masses)
    lambdas = checks.numbers("lambdas", [psi.best_lambda(delta) for delta in deltas])
    weights = checks.numbers("weights", np.divide(masses, total))
    return Design(lambdas, weights, g, size, eta, total, alpha, changes)
