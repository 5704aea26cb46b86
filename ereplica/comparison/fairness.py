"""Checks a method's increments directly against the law before the change.

A simulated ARL is a poor check, since the proven threshold leaves slack that a fault can hide in.
"""

import copy
import math

import numpy as np

from ..catalogue import is_ours
from ..checks import Floats
from ..detectors.base import BaseDetector
from ..detectors.combined import Average, Minimum
from ..detectors.detector import Detector
from ..detectors.general import GeneralDetector
from ..detectors.sequential_test import SequentialTest
from ..engine.increments import Increments
from ..simulation.samplers import Sampler

DRAWS = 200_000
DRAWS_WITH_MEMORY = 20_000  # such a bet is called for one value at a time
CHUNK = 1000  # draws whose increments stay in the processor's cache
MOST_BETS = 12  # evenly among a mixture's
# Capping an increment can only lower its mean, and keeps heavy tails from swamping the error.
CAPS = 10, 100
CLEARLY = 5  # standard errors, which leaves room for trying many bets and caps
ROUNDING = 1e-9


def _capped_means(side: Increments, lambdas: Floats, values: Floats) -> list[tuple[Floats, Floats]]:
    """For each cap, the mean of each bet's capped increment, and its standard error."""
    totals = np.zeros((len(CAPS), len(lambdas)))
    squares = np.zeros_like(totals)
    for start in range(0, len(values), CHUNK):
        logs = side.log_increments(values[start : start + CHUNK], lambdas)
        increments = np.exp(np.minimum(logs.T, math.log(max(CAPS)), order="C"))
        for row, cap in enumerate(CAPS):
            capped = np.minimum(increments, cap)
            totals[row] += capped.sum(axis=1)
            squares[row] += np.vecdot(capped, capped)
    means = totals / len(values)
    variances = np.maximum(squares / len(values) - means**2, 0)
    return list(zip(means, np.sqrt(variances / len(values)), strict=True))


def unfair_mean(detector: BaseDetector, before: Sampler, rng: np.random.Generator) -> float | None:
    """The highest mean of an increment that is clearly above 1, if the check can find one."""
    if isinstance(detector, Average):
        found = [unfair_mean(each, before, rng) for each in detector.detectors]
        return max(filter(None, found), default=None)
    if not isinstance(detector, Detector):
        return None
    draws = DRAWS_WITH_MEMORY if detector.model.has_memory else DRAWS
    values = detector.fresh().checked(before(rng, draws)).values
    unfair = []
    for way, side in detector.model.sides().items():
        lambdas = detector.designs[way].lambdas
        tried = np.unique(np.linspace(0, len(lambdas) - 1, MOST_BETS).round().astype(int))
        for means, errors in _capped_means(copy.deepcopy(side), lambdas[tried], values):
            # A rare loss that was never drawn could still make the bet fair.
            margins = CLEARLY * (errors + CLEARLY * means / len(values)) + ROUNDING
            unfair += means[means > 1 + margins].tolist()
    return max(unfair, default=None)


def is_unchecked(detector: BaseDetector) -> bool:
    """Whether it places bets of the user's own that `unfair_mean` cannot look at."""
    if isinstance(detector, Average):
        return any(map(is_unchecked, detector.detectors))
    return not isinstance(detector, Detector) and _has_users_bets(detector)


def _has_users_bets(detector: BaseDetector) -> bool:
    if isinstance(detector, Average | Minimum):
        return any(map(_has_users_bets, detector.detectors))
    if isinstance(detector, GeneralDetector):
        return not isinstance(detector.process, BaseDetector) or _has_users_bets(detector.process)
    if isinstance(detector, Detector | SequentialTest):
        return detector.model.runs_user_code or not is_ours(type(detector.model))
    return not type(detector).start.__module__.startswith("ereplica.")
