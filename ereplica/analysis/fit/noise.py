"""The likelihood of residuals, as ARMA noise with normal or Student innovations.

The search for segments assumes AR(1) noise. Real series also drift under their noise, or move in
smooth swings. Unless the likelihood knows of those, it prefers to cut them into many changes.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...checks import Floats
from ...engine.compiling import compiled
from .segments import Rules

# The noise follows r_t = ar1 r_(t-1) + ar2 r_(t-2) + e_t - theta e_(t-1). A theta near 1 gives a
# slow drift under independent noise, and a negative one a moving average.
THETAS = (0.0, -0.8, -0.4, 0.4, 0.65, 0.8, 0.9, 0.96)
DEGREES_OF_FREEDOM = (6.0, 3.0, 1.5)
NORMAL_KURTOSIS = 3
KURTOSIS_VARIANCE = 24  # of a normal sample's kurtosis, times the sample's size
SCALE_ITERATIONS = 6
NORMAL_MEDIAN_SQUARE = 0.455
# The values come with a variance of 1. Below this, sums of squares are mostly rounding error.
LEAST_VARIANCE = 1e-9
ROW_SECONDS = 1.5e-6  # for one residual in Python


@dataclass(frozen=True)
class Noise:
    """A model of the residuals. `cost` is -2 log likelihood plus the penalty for its parameters."""

    ar: tuple[float, float]
    theta: float
    innovations: Floats  # times the square roots of the weights
    variance: float  # for Student's law, the square of its scale
    degrees_of_freedom: float  # infinite for the normal law
    cost: float

    @property
    def autocorrelated(self) -> bool:
        return any(self.ar)

    @property
    def heavy_tailed(self) -> bool:
        return math.isfinite(self.degrees_of_freedom)

    def tail_weights(self, innovations: Floats) -> Floats:
        """Weights with which least squares charges each innovation what Student's law does."""
        dof = self.degrees_of_freedom
        ratios = np.maximum(innovations**2 / (dof * self.variance), np.finfo(float).eps)
        return (dof + 1) / dof * np.log1p(ratios) / ratios


@compiled(python_seconds=lambda residuals, *_: ROW_SECONDS * len(residuals))
def _lagged_products(residuals: Floats, weights: Floats, theta: float) -> tuple[float, ...]:
    """Weighted sums of products of u_t, u_(t-1) and u_(t-2), where u_t = r_t + theta u_(t-1)."""
    one_back = two_back = residuals[0] / (1 - theta)  # as if the first value had always held
    s00 = s01 = s02 = s11 = s12 = s22 = 0.0
    for t in range(1, len(residuals)):
        now = residuals[t] + theta * one_back
        w = weights[t]
        s00 += w * now * now
        s01 += w * now * one_back
        s02 += w * now * two_back
        s11 += w * one_back * one_back
        s12 += w * one_back * two_back
        s22 += w * two_back * two_back
        one_back, two_back = now, one_back
    return s00, s01, s02, s11, s12, s22


def _autoregressions(products: tuple[float, ...], theta: float) -> list[tuple[float, float, float]]:
    """The fits of order 1 and 2 that are persistent and not explosive: ar1, ar2, sum of squares."""
    s00, s01, s02, s11, s12, s22 = products
    fits = [(1.0, 0.0)]
    if s11 > 0:
        fits.append((min(s01 / s11, 1.0), 0.0))
    determinant = s11 * s22 - s12 * s12
    if determinant > 0:
        ar1 = (s01 * s22 - s02 * s12) / determinant
        ar2 = max((s02 * s11 - s01 * s12) / determinant, -1.0)
        fits.append((min(ar1, 1 - ar2), ar2))
    return [
        (a, b, s00 - 2 * (a * s01 + b * s02) + a * a * s11 + 2 * a * b * s12 + b * b * s22)
        for a, b in fits
        if a > max(theta, 0) and a + b > theta
    ]


def _best_arma(
    residuals: Floats, weights: Floats, rules: Rules
) -> tuple[tuple[float, float], float, float]:
    """By conditional least squares: the AR coefficients, theta, and the penalty for them."""
    size = len(residuals) - 1

    def misfit(squares: float) -> float:
        return size * math.log(max(squares / size, LEAST_VARIANCE))

    best = (0.0, 0.0), 0.0, 0.0
    if not rules.autocorrelation:
        return best
    products = {theta: _lagged_products(residuals, weights, theta) for theta in THETAS}
    least = misfit(products[0][0])
    for theta in THETAS:
        for ar1, ar2, squares in _autoregressions(products[theta], theta):
            parameters = (ar1 != 1 or theta != 0) + (ar2 != 0) + (theta != 0)  # a walk has none
            penalty = parameters * rules.penalties.parameter + rules.penalties.autocorrelation
            if misfit(squares) + penalty < least:
                best = ((ar1, ar2), theta, penalty)
                least = misfit(squares) + penalty
    return best


@compiled(python_seconds=lambda residuals, *_: ROW_SECONDS * len(residuals))
def _innovations(residuals: Floats, ar1: float, ar2: float, theta: float) -> Floats:
    """Each residual less its forecast, as if the first had always held."""
    innovations = np.empty(len(residuals))
    one_back = two_back = residuals[0]
    innovation = residuals[0] * (1 - ar1 - ar2) / (1 - theta)
    for t in range(len(residuals)):
        innovation = residuals[t] - ar1 * one_back - ar2 * two_back + theta * innovation
        innovations[t] = innovation
        two_back = one_back
        one_back = residuals[t]
    return innovations


def _student(squares: Floats, dof: float, start: float) -> tuple[float, float]:
    """The squared scale of Student's law, by the EM algorithm, and -2 log likelihood."""
    variance = max(start, LEAST_VARIANCE)
    for _ in range(SCALE_ITERATIONS):
        shares = squares / (squares + dof * variance)
        variance = max(variance * (dof + 1) * float(shares.mean()), LEAST_VARIANCE)
    # Relative to the normal law's constant, which no cost includes.
    constant = math.log(dof / 2) + 2 * (math.lgamma(dof / 2) - math.lgamma((dof + 1) / 2))
    misfit = (dof + 1) * float(np.log1p(squares / (dof * variance)).sum())
    return variance, len(squares) * (math.log(variance) + constant) + misfit


def _may_be_heavy_tailed(squares: Floats) -> bool:
    """Whether the kurtosis is a standard error above the normal law's."""
    limit = NORMAL_KURTOSIS + math.sqrt(KURTOSIS_VARIANCE / len(squares))
    return bool(len(squares) * np.sum(squares * squares) > limit * squares.sum() ** 2)


def fit_noise(residuals: Floats, weights: Floats, rules: Rules) -> Noise:
    """The model of the residuals with the least cost."""
    ar, theta, cost = _best_arma(residuals, weights, rules)
    innovations = residuals * np.sqrt(weights)
    if any(ar):
        marginal = float(np.mean(innovations**2))
        first = innovations[0]
        innovations = _innovations(residuals, *ar, theta) * np.sqrt(weights)
        # The first value has no forecast, and so has the variance of the residuals themselves.
        share = max(float(np.mean(innovations[1:] ** 2)), LEAST_VARIANCE) / marginal
        innovations[0] = first * math.sqrt(min(share, 1))
        cost -= math.log(min(share, 1))

    squares = innovations**2
    variance = max(float(squares.mean()), LEAST_VARIANCE)
    dof = math.inf
    least = len(squares) * math.log(variance) + float(squares.sum()) / variance
    if rules.heavy_tails and _may_be_heavy_tailed(squares):
        start = float(np.median(squares)) / NORMAL_MEDIAN_SQUARE
        for tried in DEGREES_OF_FREEDOM:
            scale, misfit = _student(squares, tried, start)
            if misfit + rules.penalties.parameter < least:
                variance = scale
                dof = tried
                least = misfit + rules.penalties.parameter
    return Noise(ar, theta, innovations, variance, dof, cost + least)
