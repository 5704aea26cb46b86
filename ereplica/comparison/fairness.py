"""Checks a method's increments directly against the law before the change.

A simulated ARL is a poor check, since the proven threshold leaves slack that a fault can hide in.
"""

import math

import numpy as np

from ..detectors.base import BaseDetector
from ..detectors.combined import Average
from ..detectors.detector import Detector
from ..simulation.samplers import IID, Sampler

DRAWS = 200_000
MOST_BETS = 12  # evenly among a mixture's
# Capping an increment can only lower its mean, and keeps heavy tails from swamping the error.
CAPS = 10, 100
CLEARLY = 5  # standard errors, which leaves room for trying many bets and caps
ROUNDING = 1e-9


def unfair_mean(detector: BaseDetector, before: Sampler, rng: np.random.Generator) -> float | None:
    """The highest mean of an increment that is clearly above 1, if the check can find one."""
    if isinstance(detector, Average):
        means = [unfair_mean(each, before, rng) for each in detector.detectors]
        return max(filter(None, means), default=None)
    if not isinstance(before, IID) or not isinstance(detector, Detector):
        return None
    if detector.model.has_memory:
        return None
    values = detector.fresh().checked(before(rng, DRAWS)).values
    unfair = []
    for way, side in detector.model.sides().items():
        lambdas = detector.designs[way].lambdas
        tried = np.unique(np.linspace(0, len(lambdas) - 1, MOST_BETS).round().astype(int))
        logs = side.log_increments(values, lambdas[tried])
        increments = np.exp(np.minimum(logs, math.log(max(CAPS))))
        for cap in CAPS:
            capped = np.minimum(increments, cap)
            means, errors = capped.mean(axis=0), capped.std(axis=0) / math.sqrt(len(values))
            # A rare loss that was never drawn could still make the bet fair.
            margins = CLEARLY * (errors + CLEARLY * means / len(values)) + ROUNDING
            unfair += means[means > 1 + margins].tolist()
    return max(unfair, default=None)
