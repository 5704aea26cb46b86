"""Sections 2.7 and 4: bounds on the delay, and the divergences in them."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import checks
from ..detectors.detector import Detector
from ..engine.increments import TABULATED
from ..mixtures.adaptive import PaperDesign
from ..mixtures.baseline import Mixture, nearest
from ..models.base import Model
from ..models.bounded import Bounded
from ..models.increment import Increment
from .laws import FiniteLaw, LawOrSample

MOST_COMPONENTS = 100_000  # over which the bound on g_alpha is minimised


def lorden_bound(log_threshold: float, mean: float, variance: float) -> float:
    """Bound the mean time for a sum of log increments to reach a level.

    It assumes that they are independent and have one law.

    Parameters
    ----------
    log_threshold : float
        The level.
    mean, variance : float
        The moments of one log increment.

    Returns
    -------
    float
        log_threshold / mean + variance / mean^2 + 1, or inf if the mean is not positive.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.7.

    Examples
    --------
    >>> import ereplica as er
    >>> er.bounds.lorden_bound(log_threshold=7, mean=0.5, variance=1)
    19.0
    """
    level = checks.within("log_threshold", log_threshold, 0)
    variance = checks.within("variance", variance, 0)
    if checks.number("mean", mean) <= 0:
        return math.inf
    return level / mean + variance / mean / mean + 1


def _best_growth(side: Model, law: FiniteLaw) -> float:
    s, v = side.s_and_v(law.values)
    if isinstance(side, Bounded) and side.increment == "betting":
        best = scipy.optimize.minimize_scalar(
            lambda lam: -law.mean(np.log1p(lam * s)), bounds=(0, 1), options={"xatol": 1e-12}
        )
        return max(-best.fun, 0.0)
    if law.mean(s) * side.changes.delta_low <= 0:  # the change is the other way
        return 0.0
    return law.mean(v) * side.changes.psi.conjugate(law.mean(s) / law.mean(v))


def divergence(model: Model, after: LawOrSample) -> float:
    """Compute D(Q||P): the fastest mean growth of log L over all of a model's lambdas.

    As the ARL grows, the delay tends to log(ARL) divided by this. At an everyday ARL it may be half
    or twice that, so use `simulate` for a number.

    Parameters
    ----------
    model : Model
        One with a family of lambdas, such as `Bernoulli`.
    after : frozen scipy distribution, or a sample
        The law of the independent observations after the change.

    Returns
    -------
    float
        The growth in one observation; 0 if the change is not one that the model watches for.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 3.

    Examples
    --------
    >>> import ereplica as er
    >>> from scipy.stats import bernoulli
    >>> round(er.bounds.divergence(er.Bernoulli(0.5, 0.01), bernoulli(0.6)), 4)
    0.0201
    """
    if not isinstance(model, Model) or isinstance(model, Increment):
        raise ValueError("divergence needs a model with a family of lambdas, such as Bernoulli.")
    law = FiniteLaw(after, model.support)
    return float(max(_best_growth(side, law) for side in model.sides().values()))


def kl_inf(after: LawOrSample, mean: float, lower: float = 0, upper: float = 1) -> float:
    """Compute the least KL(Q||P) over bounded laws P whose mean is at most a limit.

    Parameters
    ----------
    after : frozen scipy distribution, or a sample
        The law Q.
    mean : float
        The limit on the mean of P.
    lower, upper : float, default 0 and 1
        The bounds of both laws.

    Returns
    -------
    float
        The divergence, which is also the best growth of the betting increment.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 5.2.

    Examples
    --------
    >>> import ereplica as er
    >>> round(er.bounds.kl_inf([0.4, 0.6, 0.8], mean=0.5), 4)
    0.1431
    """
    room = checks.number("upper", upper) - checks.between("mean", mean, lower, upper)
    return divergence(Bounded(mean, lower, upper, room), after)


def paper_design(detector: Detector) -> tuple[Model, PaperDesign]:
    """The model and the mixture of a detector that Section 4 is about."""
    one_sided = isinstance(detector, Detector) and len(detector.designs) == 1
    if not one_sided or not isinstance(detector.design, PaperDesign):
        raise ValueError("This needs a one-sided Detector with the mixture of Algorithm 2 or 3.")
    return detector.model, detector.design


def g_alpha_bound(detector: Detector) -> float:
    """Compute the paper's explicit upper bound on the boundary g_alpha.

    Parameters
    ----------
    detector : Detector
        One-sided, with the mixture of Algorithm 2 or 3.

    Returns
    -------
    float
        The bound; for an adaptive mixture, on g_(r alpha).

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 4.1.

    Examples
    --------
    >>> import ereplica as er
    >>> detector = er.Detector(er.Bernoulli(0.49, 0.02, 0.41))
    >>> round(detector.design.g_alpha, 3), round(er.bounds.g_alpha_bound(detector), 3)
    (12.19, 12.2)
    """
    _, design = paper_design(detector)
    low, high = design.core.changes.divergences()
    # The infimum over eta is at one where the paper's ceiling is exact.
    sizes = np.arange(1, MOST_COMPONENTS + 1)
    return float(np.min((high / low) ** (1 / sizes) * np.log((1 + sizes) / design.core.alpha)))


def glr_stopping_time(detector: Detector, xs: ArrayLike, at: int = 1) -> int | None:
    """Find when the best single lambda in a design's range first reaches its boundary.

    The paper calls this N-bar, and shows that the one-shot mixture stops no later.

    Parameters
    ----------
    detector : Detector
        One-sided, with the mixture of Algorithm 2 or 3.
    xs : list, array or Series
        The observations from the change on.
    at : int, default 1
        For an adaptive mixture, the time j of the change.

    Returns
    -------
    int or None
        The observations seen by then; None if it does not stop.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Sections 4.1 and 4.2.

    Examples
    --------
    >>> import ereplica as er
    >>> er.bounds.glr_stopping_time(er.Detector(er.Bernoulli(0.49, 0.02, 0.41)), [1] * 30)
    21
    """
    model, design = paper_design(detector)
    changes = design.core.changes
    level, least = design.glr_rule(checks.count("at", at))
    s, v = np.broadcast_arrays(*model.s_and_v(detector.fresh().checked(xs).values))
    for n, (sum_s, sum_v) in enumerate(zip(s.cumsum(), v.cumsum(), strict=True), 1):
        if sum_v > 0:
            lam = changes.psi.best_lambda(nearest(sum_s / sum_v, least, changes.delta_high))
            if lam * sum_s - changes.psi(lam) * sum_v >= level:
                return n
    return None


def _component_bound(side: Model, design: Mixture, law: FiniteLaw, level: float) -> float:
    """The least of Lorden's bounds for each bet alone."""
    if side.has_memory:
        raise ValueError("The explicit bound needs an increment that does not look at the past.")
    least = math.inf
    log_increments = side.log_increments(law.values, design.lambdas)
    for logs, weight in zip(log_increments.T, design.weights, strict=True):
        if np.isfinite(logs).all():
            own_level = max(level - math.log(weight), 0)
            least = min(least, lorden_bound(own_level, *law.moments(logs)))
    return least


def _mixture_bound(side: Model, design: PaperDesign, law: FiniteLaw) -> float:
    changes = design.core.changes
    s, v = side.s_and_v(law.values)
    if law.mean(s) * changes.delta_low <= 0:  # the change is the other way
        return math.inf
    terms = design.delay_terms(law.mean(s) / law.mean(v))
    lam = changes.psi.best_lambda(terms.delta)
    mean, variance = law.moments(lam * s - changes.psi(lam) * v)
    if terms.growth is not None:
        mean = law.mean(v) * terms.growth
    return lorden_bound(terms.level, mean, variance) + terms.wait


def delay_bound(detector: Detector, after: LawOrSample) -> float:
    """Bound a detector's mean delay, whenever the change comes and whatever preceded it.

    It assumes that the observations after the change are independent, with one law. The bound is
    the theorem of Section 4.1 for Algorithm 1, at the nearest lambda if the change is out of range,
    and the corollary of Section 4.2 for Algorithm 2. Any other mixture, or a raised threshold, gets
    `lorden_bound` for its best bet.

    Parameters
    ----------
    detector : Detector
        One whose model takes single numbers, and does not look at the past.
    after : frozen scipy distribution, or a sample
        The law of the independent observations after the change.

    Returns
    -------
    float
        The bound, in observations; inf if no bet grows.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Sections 2.7, 4.1 and 4.2.

    Examples
    --------
    >>> import ereplica as er
    >>> from scipy.stats import bernoulli
    >>> round(er.bounds.delay_bound(er.Detector(er.Bernoulli(0.5, 0.01), 500), bernoulli(0.6)))
    681
    """
    if not isinstance(detector, Detector):
        raise ValueError(f"delay_bound needs a Detector, not {type(detector).__name__}.")
    law = FiniteLaw(after, detector.model.support)
    sides = detector.model.sides()
    bounds = []
    for way, side in sides.items():
        design = detector.designs[way]
        covered = detector.log_threshold <= math.log(detector.arl) and side.form != TABULATED
        if covered and isinstance(design, PaperDesign):
            bounds.append(_mixture_bound(side, design, law))
        else:
            level = detector.log_threshold + math.log(len(sides))
            bounds.append(_component_bound(side, design, law, level))
    return float(min(bounds))
