"""The largest likelihood that a log-concave density gives a sample, by an active-set method.

The log density phi is concave and piecewise linear, with kinks at some of the data. It maximises
sum(w phi(x)) - integral(exp(phi)) (Duembgen, Huesler and Rufibach, arXiv 0707.4643). Newton's
method fits phi for a set of kinks; a kink is added where it helps, and dropped when it flattens.
"""

import math
from typing import Any

import numpy as np

from ...checks import Floats
from ...engine.vector_math import compiled

TOLERANCE = 1e-9


@compiled
def _moments(left: float, right: float) -> tuple[float, float, float, float, float]:
    """Integrals of exp(s left + t right) times s, t, s^2, t^2, st over t in [0, 1]; s = 1 - t."""
    drop, top = abs(left - right), math.exp(max(left, right))
    if drop < 0.5:
        zero = one = two = 0.0
        term = 1.0
        for i in range(16):
            zero, one, two = zero + term / (i + 1), one + term / (i + 2), two + term / (i + 3)
            term *= -drop / (i + 1)
    else:
        tail = math.exp(-drop)
        zero = (1 - tail) / drop
        one = (zero - tail) / drop
        two = (2 * one - tail) / drop
    near, far, near2, far2 = top * (zero - one), top * one, top * (zero - 2 * one + two), top * two
    cross = top * (one - two)
    return (near, far, near2, far2, cross) if left >= right else (far, near, far2, near2, cross)


@compiled
def _objective(at: Floats, masses: Floats, phi: Floats) -> float:
    total = masses[-1] * phi[-1]
    for i in range(len(at) - 1):
        s, t, _, _, _ = _moments(phi[i], phi[i + 1])
        total += masses[i] * phi[i] - (at[i + 1] - at[i]) * (s + t)
    return total


@compiled
def _newton(at: Floats, masses: Floats, start: Floats) -> Floats:
    """The best values at the kinks `at`, concave or not."""
    phi, size = start.copy(), len(at)
    for _ in range(100):
        gradient, diagonal, beside = masses.copy(), np.zeros(size), np.zeros(size)
        for i in range(size - 1):
            width = at[i + 1] - at[i]
            s, t, ss, tt, st = _moments(phi[i], phi[i + 1])
            gradient[i] -= width * s
            gradient[i + 1] -= width * t
            diagonal[i] += width * ss
            diagonal[i + 1] += width * tt
            beside[i] = width * st
        step = gradient.copy()
        for i in range(1, size):  # the Hessian is tridiagonal
            factor = beside[i - 1] / diagonal[i - 1]
            diagonal[i] -= factor * beside[i - 1]
            step[i] -= factor * step[i - 1]
        step[-1] /= diagonal[-1]
        gain = step[-1] * gradient[-1]
        for i in range(size - 2, -1, -1):
            step[i] = (step[i] - beside[i] * step[i + 1]) / diagonal[i]
            gain += step[i] * gradient[i]
        length, now = 1.0, _objective(at, masses, phi)
        while gain > 1e-10 and length > 1e-30:
            if _objective(at, masses, phi + length * step) >= now + length * gain / 4:
                break
            length /= 2
        phi = phi + length * step
        if not gain > 1e-22:
            break
    return phi


@compiled
def _bend(at: Floats, phi: Floats, i: int) -> float:
    """How much the slope falls at kink i."""
    return (phi[i] - phi[i - 1]) / (at[i] - at[i - 1]) - (phi[i + 1] - phi[i]) / (at[i + 1] - at[i])


@compiled
def _refit(x: Floats, w: Floats, phi: Floats, is_kink: Any) -> None:
    """Move phi to the best concave function with these kinks, dropping any that flatten."""
    while True:
        kinks = np.flatnonzero(is_kink)
        at, old, masses = x[kinks], phi[kinks], np.zeros(len(kinks))
        masses[-1] = w[-1]
        for k in range(len(kinks) - 1):
            for i in range(kinks[k], kinks[k + 1]):
                share = (x[i] - at[k]) / (at[k + 1] - at[k])
                masses[k] += w[i] * (1 - share)
                masses[k + 1] += w[i] * share
        new, length, flattened = _newton(at, masses, old), 1.0, 0
        for k in range(1, len(kinks) - 1):
            before, after = max(_bend(at, old, k), 0.0), _bend(at, new, k)
            if after < 0 and before / (before - after) < length:
                length, flattened = before / (before - after), k
        new = old + length * (new - old)
        for k in range(len(kinks) - 1):
            for i in range(kinks[k], kinks[k + 1] + 1):
                phi[i] = new[k] + (new[k + 1] - new[k]) * (x[i] - at[k]) / (at[k + 1] - at[k])
        if flattened == 0:
            return
        is_kink[kinks[flattened]] = False


@compiled
def _pull(x: Floats, w: Floats, phi: Floats) -> tuple[Floats, float]:
    """The gain from a little more bend at each x, and the fit's excess mass.

    The gain is the integral of (fitted - empirical) distribution function up to x.
    """
    pull, excess = np.zeros(len(x)), -w[0]
    for i in range(len(x) - 1):
        width = x[i + 1] - x[i]
        s, t, _, _, _ = _moments(phi[i], phi[i + 1])
        pull[i + 1] = pull[i] + width * (excess + width * s)
        excess += width * (s + t) - w[i + 1]
    return pull, excess


def fit(x: Floats, w: Floats, rounds: int = 200) -> Floats | None:
    """phi at the increasing points x in [0, 1] with shares w; None unless it proves optimal."""
    phi, is_kink = np.zeros(len(x)), np.zeros(len(x), dtype=bool)
    is_kink[[0, -1]] = True
    for _ in range(rounds):
        _refit(x, w, phi, is_kink)
        pull, excess = _pull(x, w, phi)
        slack = TOLERANCE * math.exp(
            -min(max(phi.max(), 0), 700)
        )  # on the scale of the peak's width
        best = int(pull.argmax())
        if pull[best] <= slack:
            balanced = abs(excess) <= TOLERANCE and abs(pull[is_kink]).max() <= slack
            return phi if balanced else None
        if is_kink[best]:
            break
        is_kink[best] = True
    return None


def max_log_likelihood(sample: Floats) -> float:
    """The maximum, rounded up. It is inf if there is none or it was not reached, which is safe."""
    low, width = sample.min(), np.ptp(sample)
    if not 0 < width < math.inf:
        return math.inf
    x, counts = np.unique((sample - low) / width, return_counts=True)
    phi = fit(x, counts / len(sample))
    if phi is None:
        return math.inf
    return float(counts @ phi) + len(sample) * (1000 * TOLERANCE - math.log(width))
