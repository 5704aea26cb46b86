"""The convex functions psi of Section 4, with their conjugates.

A negative Delta gives a negative lambda, which is how a model without a mirror looks down.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import scipy

SERIES_LIMIT = 0.01  # below this, ten terms of the series for u - log(1 + u) are exact
TINY = 1e-300  # stands for a conjugate that has underflowed
TOLERANCE = 1e-12  # a user's psi and its best lambda may be off by this much
SMALL_LAMBDA, HUGE_LAMBDA = 1e-9, 1e100  # the range in which that lambda is looked for


def _log_gap(u: float) -> float:
    """u - log(1 + u), without cancellation near 0."""
    if abs(u) < SERIES_LIMIT:
        return sum((-u) ** power / power for power in range(10, 1, -1))
    return u - math.log1p(u)


def _entropy_gap(u: float) -> float:
    """(1 + u) log(1 + u) - u."""
    return u * math.log1p(u) - _log_gap(u) if u > -1 else 1.0


class Psi(ABC):
    """A convex function that is 0 and flat at 0, such as a cumulant generating function."""

    @abstractmethod
    def __call__(self, lam: float) -> float:
        """psi(lambda)."""

    @abstractmethod
    def conjugate(self, delta: float) -> float:
        """psi*(Delta), the supremum over lambda of lambda Delta - psi(lambda)."""

    @abstractmethod
    def best_lambda(self, delta: float) -> float:
        """The gradient of psi* at Delta, which is the lambda that attains that supremum."""

    def delta_at(self, level: float, limit: float) -> float:
        """The Delta between 0 and `limit` at which psi* equals `level`; `limit` if none does."""
        if self.conjugate(limit) <= level:
            return limit

        def excess(log_share: float) -> float:
            conjugate = self.conjugate(limit * math.exp(log_share))
            return math.log(max(conjugate / level, TINY))  # nearly straight in log_share

        low = -1.0
        while excess(low) > 0:
            low *= 2
        return limit * math.exp(scipy.optimize.brentq(excess, low, 0.0, xtol=1e-14))


@dataclass(frozen=True)
class GaussianPsi(Psi):
    """The cumulant generating function of the standard normal law."""

    def __call__(self, lam: float) -> float:
        return lam * lam / 2

    def conjugate(self, delta: float) -> float:
        return delta * delta / 2

    def best_lambda(self, delta: float) -> float:
        return delta


@dataclass(frozen=True)
class BernoulliPsi(Psi):
    """psi_B of Section 5.1. Its conjugate is KL(p + Delta || p)."""

    p: float

    def __call__(self, lam: float) -> float:
        return math.log1p(self.p * math.expm1(lam)) - lam * self.p

    def conjugate(self, delta: float) -> float:
        p, q = self.p, 1 - self.p
        return p * _entropy_gap(delta / p) + q * _entropy_gap(-delta / q)

    def best_lambda(self, delta: float) -> float:
        return math.log1p(delta / self.p) - math.log1p(-delta / (1 - self.p))


@dataclass(frozen=True)
class PoissonPsi(Psi):
    """The cumulant generating function of a Poisson count less its mean, `rate`."""

    rate: float

    def __call__(self, lam: float) -> float:
        growth = math.expm1(lam)
        return self.rate * (_log_gap(growth) if abs(lam) < 1 else growth - lam)

    def conjugate(self, delta: float) -> float:
        return self.rate * _entropy_gap(delta / self.rate)

    def best_lambda(self, delta: float) -> float:
        return math.log1p(delta / self.rate)


@dataclass(frozen=True)
class SubExponentialPsi(Psi):
    """psi_E of Section 5.2."""

    def __call__(self, lam: float) -> float:
        return _log_gap(-lam)

    def conjugate(self, delta: float) -> float:
        return _log_gap(delta)

    def best_lambda(self, delta: float) -> float:
        return delta / (1 + delta)


@dataclass(frozen=True)
class NumericalPsi(Psi):
    """A user's psi on |lambda| < limit, conjugated numerically."""

    function: Callable[[float], float]
    limit: float

    def __call__(self, lam: float) -> float:
        value = float(self.function(lam))
        if not 0 <= value + TOLERANCE < math.inf:
            raise ValueError(
                f"psi({lam:g}) is {value}, but psi must be finite and not negative. "
                "If its domain ends earlier, set lambda_limit."
            )
        return value

    def conjugate(self, delta: float) -> float:
        lam = self.best_lambda(delta)
        return lam * delta - self(lam)

    def best_lambda(self, delta: float) -> float:
        def loss(size: float) -> float:
            return self(math.copysign(size, delta)) - size * abs(delta)

        end = self.limit * (1 - TOLERANCE)
        high = min(SMALL_LAMBDA, end)
        while high < end and loss(high) < loss(high / 2):
            high = min(2 * high, end)
            if high > HUGE_LAMBDA:
                raise ValueError(f"psi never has the slope {delta:g}; lower max_change.")
        options = {"xatol": high * TOLERANCE}
        best = scipy.optimize.minimize_scalar(
            loss, bounds=(0, high), method="bounded", options=options
        )
        return math.copysign(best.x, delta)
