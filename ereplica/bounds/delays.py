"""Sections 2.7 and 4: bounds on the delay, and the divergences in them."""

import math
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from .. import checks
from ..detectors.detector import Detector
from ..engine.kernels import TABULATED
from ..mixtures.adaptive import AdaptiveDesign
from ..mixtures.baseline import Design, Mixture
from ..models.base import DirectedModel, Model
from ..models.bounded import Bounded
from .laws import Law


def lorden_bound(log_threshold: float, mean: float, variance: float) -> float:
    """Bounds the mean time for a sum of iid log increments to reach a level (Section 2.7)."""
    level = checks.within("log_threshold", log_threshold, 0)
    variance = checks.within("variance", variance, 0)
    return (
        level / mean + variance / mean / mean + 1 if checks.number("mean", mean) > 0 else math.inf
    )


def _best_growth(side: Any, law: Law) -> float:
    if isinstance(side, Bounded) and side.increment == "betting":
        s = side.s_and_v(law.values)[0]
        best = minimize_scalar(
            lambda lam: -law.mean(np.log1p(lam * s)), bounds=(0, 1), options={"xatol": 1e-12}
        )
        return max(-best.fun, 0.0)
    mu, sigma2 = map(law.mean, side.s_and_v(law.values))
    rising = mu * side.changes.delta_low > 0
    return sigma2 * side.changes.psi.conjugate(mu / sigma2) if rising else 0.0


def divergence(model: Model, after: Any) -> float:
    """D(Q||P): the fastest mean growth of log L over all of the model's lambdas (Section 3)."""
    if not isinstance(model, DirectedModel):
        raise ValueError("divergence needs a model with a family of lambdas, such as Bernoulli.")
    law = Law(after, model.support)
    return float(max(_best_growth(side, law) for side in model.sides().values()))


def kl_inf(after: Any, mean: float, lower: float = 0, upper: float = 1) -> float:
    """The least KL(Q||P) over laws P on [lower, upper] with a mean at most `mean` (Section 5.2)."""
    room = checks.number("upper", upper) - checks.between("mean", mean, lower, upper)
    return divergence(Bounded(mean, lower, upper, room), after)


def _nearest(delta: float, one_end: float, other_end: float) -> float:
    return float(sorted([delta, one_end, other_end])[1])


def _designed(detector: Any) -> tuple[Any, Design]:
    design = (
        detector.design if isinstance(detector, Detector) and len(detector.designs) == 1 else None
    )
    if not isinstance(design, Design | AdaptiveDesign):
        raise ValueError("This needs a one-sided Detector with the mixture of Algorithm 2 or 3.")
    return design, design.core if isinstance(design, AdaptiveDesign) else design


def g_alpha_bound(detector: Detector) -> float:
    """The explicit upper bound on g_alpha of Section 4.1; on g_(r alpha) if adaptive."""
    core = _designed(detector)[1]
    low, high = core.changes.divergences()
    sizes = np.arange(1, 100_001)  # the infimum over eta is at one where the ceiling is exact
    return float(np.min((high / low) ** (1 / sizes) * np.log((1 + sizes) / core.alpha)))


def glr_stopping_time(detector: Detector, xs: Any, at: int = 1) -> int | None:
    """When the best lambda in the design's range first reaches g_alpha: N-bar of Section 4.1.

    For an adaptive detector it is N-bar_g(j) of Section 4.2, with j = `at`.
    """
    design, core = _designed(detector)
    psi, level, least = core.changes.psi, core.g_alpha, core.changes.delta_low
    if isinstance(design, AdaptiveDesign):
        k = design.K(checks.count("at", at))
        level, least = design.g(k), design.delta(k)
    values = detector.fresh().checked(xs).values
    s, v = np.broadcast_arrays(*detector.model.sides().popitem()[1].s_and_v(values))
    for n, (total, spread) in enumerate(zip(s.cumsum(), v.cumsum(), strict=True), 1):
        if spread > 0:
            lam = psi.best_lambda(_nearest(total / spread, least, core.changes.delta_high))
            if lam * total - psi(lam) * spread >= level:
                return n
    return None


def _component_bound(side: Model, design: Mixture, law: Law, level: float) -> float:
    if side.remembers:
        raise ValueError("The explicit bound needs an increment that does not look at the past.")
    logs = side.log_increments(law.values, design.lambdas)
    usable = np.isfinite(logs).all(axis=0)
    levels = np.maximum(level - np.log(design.weights[usable]), 0)
    return min(map(lorden_bound, levels, *law.moments(logs[:, usable])), default=math.inf)


def _mixture_bound(side: Any, design: Design | AdaptiveDesign, law: Law) -> float:
    core = design.core if isinstance(design, AdaptiveDesign) else design
    psi, low, high = core.changes.psi, core.changes.delta_low, core.changes.delta_high
    s, v = side.s_and_v(law.values)
    if law.mean(s) * low <= 0:
        return math.inf
    delta = law.mean(s) / law.mean(v)
    level, wait, tuned = core.g_alpha, 0.0, _nearest(delta, low, high)
    if isinstance(design, AdaptiveDesign) and abs(delta) < abs(low):
        k = design.K_L + 1
        while abs(design.delta(k)) >= abs(delta):
            k += 1
        first = math.floor(design.eta ** ((k - design.K_L - 1) / design.m)) + 1  # j^op
        level, tuned = design.g(design.K(first)), delta
        wait = (psi.conjugate(low) / psi.conjugate(delta) * level / core.g_alpha) ** (1 / design.m)
    lam = psi.best_lambda(tuned)
    mean, variance = law.moments(lam * s - psi(lam) * v)
    if isinstance(design, AdaptiveDesign) and abs(delta) > abs(high):
        mean = law.mean(v) * psi.conjugate(high)
    return lorden_bound(level, mean, variance) + wait


def delay_bound(detector: Detector, after: Any) -> float:
    """An upper bound on the mean delay, whenever the change comes and whatever preceded it.

    It is the theorem of Section 4.1 for Algorithm 1, at the nearest lambda if the change is out
    of range, and the corollary of Section 4.2 for Algorithm 2. Any other mixture, or a raised
    threshold, gets Section 2.7's bound for its best component. It is inf if nothing grows.

    >>> import ereplica as er
    >>> from scipy.stats import bernoulli
    >>> round(er.bounds.delay_bound(er.Detector(er.Bernoulli(0.5, 0.01), 500), bernoulli(0.6)))
    681
    """
    if not isinstance(detector, Detector):
        raise ValueError(f"delay_bound needs a Detector, not {type(detector).__name__}.")
    law, sides, found = Law(after, detector.model.support), detector.model.sides(), []
    for way, side in sides.items():
        design = detector.designs[way]
        covered = detector.log_threshold <= math.log(detector.arl) and side.form != TABULATED
        if covered and isinstance(design, Design | AdaptiveDesign):
            found.append(_mixture_bound(side, design, law))
        else:
            level = detector.log_threshold + math.log(len(sides))
            found.append(_component_bound(side, design, law, level))
    return float(min(found))
