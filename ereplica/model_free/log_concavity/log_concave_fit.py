"""The largest likelihood that a log-concave density gives a sample, by an active-set method.

The log density phi is concave and piecewise linear, with kinks at some of the data. It maximises
sum(w phi(x)) - integral(exp(phi)) (Duembgen, Huesler and Rufibach, arXiv 0707.4643). Newton's
method fits phi for a set of kinks; a kink is added where it helps, and dropped when it flattens.
"""

import math

import numpy as np

from ...checks import Flags, Floats, Integers
from ...engine.fast.compiling import compiled, helper

TOLERANCE = 1e-9  # the optimality conditions must hold this closely
MARGIN = 1000 * TOLERANCE  # added to each value's log likelihood, to be sure of an upper bound
SERIES_LIMIT = 0.5  # below this drop in phi, the closed forms cancel, and a series serves
SERIES_TERMS = 16
RECIPROCALS = 1 / np.arange(1.0, SERIES_TERMS + 3)  # multiplying is quicker than dividing
LAST_BIT = 1e-17
NEWTON_STEPS = 100
MOST_ROUNDS = 200  # each adds some kinks
# Newton's decrement: below the first a full step is safe, and below the second the fit is done.
SMALL_GAIN, NO_GAIN = 1e-10, 1e-22
SHORTEST_STEP = 1e-30
SUFFICIENT_GAIN = 0.25  # Armijo's rule asks for this share of what a step promises
LARGEST_LOG = 700  # its exponential is still a float


@helper()
def _power_moments(drop: float) -> tuple[float, float, float]:
    """Integrals of exp(-drop t) times 1, t and t^2, over t in [0, 1]."""
    if drop >= SERIES_LIMIT:
        tail = math.exp(-drop)
        zero = (1 - tail) / drop
        one = (zero - tail) / drop
        return zero, one, (2 * one - tail) / drop
    zero = one = two = 0.0
    term = 1.0
    for i in range(SERIES_TERMS):
        zero += term * RECIPROCALS[i]
        one += term * RECIPROCALS[i + 1]
        two += term * RECIPROCALS[i + 2]
        term *= -drop * RECIPROCALS[i]
        if abs(term) < LAST_BIT:
            break
    return zero, one, two


@helper()
def _moments(left: float, right: float) -> tuple[float, float, float, float, float]:
    """Integrals of exp(s left + t right) times s, t, s^2, t^2, st over t in [0, 1]; s = 1 - t."""
    zero, one, two = _power_moments(abs(left - right))
    top = math.exp(max(left, right))
    near = top * (zero - one)  # weighted towards the higher end
    far = top * one
    near_squared = top * (zero - 2 * one + two)
    far_squared = top * two
    cross = top * (one - two)
    if left >= right:
        return near, far, near_squared, far_squared, cross
    return far, near, far_squared, near_squared, cross


@helper()
def _objective(at: Floats, masses: Floats, phi: Floats) -> float:
    total = masses[-1] * phi[-1]
    for i in range(len(at) - 1):
        s, t, _, _, _ = _moments(phi[i], phi[i + 1])
        total += masses[i] * phi[i] - (at[i + 1] - at[i]) * (s + t)
    return total


@helper()
def _newton_step(at: Floats, masses: Floats, phi: Floats) -> tuple[Floats, float]:
    """The step, and the gain that it promises."""
    size = len(at)
    gradient = masses.copy()
    diagonal = np.zeros(size)  # the Hessian is tridiagonal
    beside = np.zeros(size)
    for i in range(size - 1):
        width = at[i + 1] - at[i]
        s, t, ss, tt, st = _moments(phi[i], phi[i + 1])
        gradient[i] -= width * s
        gradient[i + 1] -= width * t
        diagonal[i] += width * ss
        diagonal[i + 1] += width * tt
        beside[i] = width * st
    step = gradient.copy()
    for i in range(1, size):
        factor = beside[i - 1] / diagonal[i - 1]
        diagonal[i] -= factor * beside[i - 1]
        step[i] -= factor * step[i - 1]
    step[-1] /= diagonal[-1]
    gain = step[-1] * gradient[-1]
    for i in range(size - 2, -1, -1):
        step[i] = (step[i] - beside[i] * step[i + 1]) / diagonal[i]
        gain += step[i] * gradient[i]
    return step, gain


@helper()
def _newton(at: Floats, masses: Floats, start: Floats) -> Floats:
    """The best values at the kinks `at`, concave or not."""
    phi = start.copy()
    for _ in range(NEWTON_STEPS):
        step, gain = _newton_step(at, masses, phi)
        length = 1.0
        now = _objective(at, masses, phi)
        while gain > SMALL_GAIN and length > SHORTEST_STEP:
            if _objective(at, masses, phi + length * step) >= now + length * gain * SUFFICIENT_GAIN:
                break
            length /= 2
        phi = phi + length * step
        if not gain > NO_GAIN:
            break
    return phi


@helper()
def _bend(at: Floats, phi: Floats, i: int) -> float:
    """How much the slope falls at kink i."""
    return (phi[i] - phi[i - 1]) / (at[i] - at[i - 1]) - (phi[i + 1] - phi[i]) / (at[i + 1] - at[i])


@helper()
def _masses_at(kinks: Integers, x: Floats, w: Floats) -> Floats:
    """Each point's weight, shared between the two kinks around it."""
    masses = np.zeros(len(kinks))
    masses[-1] = w[-1]
    for k in range(len(kinks) - 1):
        for i in range(kinks[k], kinks[k + 1]):
            share = (x[i] - x[kinks[k]]) / (x[kinks[k + 1]] - x[kinks[k]])
            masses[k] += w[i] * (1 - share)
            masses[k + 1] += w[i] * share
    return masses


@helper()
def _refit(x: Floats, w: Floats, phi: Floats, is_kink: Flags) -> None:
    """Move `phi` to the best concave function with these kinks, and unmark any that flatten."""
    while True:
        kinks = np.flatnonzero(is_kink)
        at = x[kinks]
        old = phi[kinks]
        new = _newton(at, _masses_at(kinks, x, w), old)
        length = 1.0  # of the way from old to new, as far as it stays concave
        flattened = 0
        for k in range(1, len(kinks) - 1):
            before = max(_bend(at, old, k), 0.0)
            after = _bend(at, new, k)
            if after < 0 and before / (before - after) < length:
                length = before / (before - after)
                flattened = k
        new = old + length * (new - old)
        for k in range(len(kinks) - 1):
            for i in range(kinks[k], kinks[k + 1] + 1):
                phi[i] = new[k] + (new[k + 1] - new[k]) * (x[i] - at[k]) / (at[k + 1] - at[k])
        if flattened == 0:
            return
        is_kink[kinks[flattened]] = False


@helper()
def _pull(x: Floats, w: Floats, phi: Floats) -> tuple[Floats, float]:
    """The gain from a little more bend at each x, and the fit's excess mass.

    The gain is the integral of (fitted - empirical) distribution function up to x.
    """
    pull = np.zeros(len(x))
    excess = -w[0]
    for i in range(len(x) - 1):
        width = x[i + 1] - x[i]
        s, t, _, _, _ = _moments(phi[i], phi[i + 1])
        pull[i + 1] = pull[i] + width * (excess + width * s)
        excess += width * (s + t) - w[i + 1]
    return pull, excess


@helper()
def _add_kinks(is_kink: Flags, pull: Floats, slack: float) -> bool:
    """Between each two kinks, add one where the pull is largest; true if any was added."""
    added = False
    best = 0
    for i in range(1, len(pull)):
        if is_kink[i]:
            if pull[best] > slack and not is_kink[best]:
                is_kink[best] = added = True
            best = i
        elif pull[i] > pull[best]:
            best = i
    return added


@helper()
def _is_balanced(is_kink: Flags, pull: Floats, slack: float) -> bool:
    """The conditions for the optimum: no pull anywhere, and no push at a kink."""
    faults = 0
    for i in range(len(pull)):
        faults += not pull[i] <= slack
        faults += is_kink[i] and pull[i] < -slack
    return faults == 0


@compiled()
def fit(x: Floats, w: Floats, phi: Floats, rounds: int) -> bool:
    """Fit `phi` at the increasing points x in [0, 1] with shares w; true if it proves optimal."""
    is_kink = np.zeros(len(x), dtype=np.bool_)
    is_kink[0] = is_kink[-1] = True
    for _ in range(rounds):
        _refit(x, w, phi, is_kink)
        pull, excess = _pull(x, w, phi)
        peak_width = math.exp(-min(max(phi.max(), 0), LARGEST_LOG))
        slack = TOLERANCE * peak_width
        if not _add_kinks(is_kink, pull, slack):
            return abs(excess) <= TOLERANCE and _is_balanced(is_kink, pull, slack)
    return False


def max_log_likelihood(sample: Floats) -> float:
    """The maximum, rounded up. It is inf if there is none or it was not reached, which is safe."""
    low = sample.min()
    width = np.ptp(sample)
    if not 0 < width < math.inf:
        return math.inf
    x, counts = np.unique((sample - low) / width, return_counts=True)
    phi = np.zeros(len(x))
    if not fit(x, counts / len(sample), phi, MOST_ROUNDS):
        return math.inf
    return float(counts @ phi) + len(sample) * (MARGIN - math.log(width))
