"""Monte Carlo for any detector: run lengths, delays, false alarms and thresholds.

A sampler is a function `(rng, n)` that returns the first n observations of a fresh stream, or a
frozen scipy distribution. Runs are seeded in fixed blocks, so the numbers do not depend on
`workers` or on joblib's backend.
"""

from .calibration import calibrate
from .curves import ArlCurve, Calibration, arl_curve
from .run_lengths import Estimate, RunLengths, simulate, simulate_thresholds
from .samplers import IID, bernoulli, normal

__all__ = [
    "IID",
    "ArlCurve",
    "Calibration",
    "Estimate",
    "RunLengths",
    "arl_curve",
    "bernoulli",
    "calibrate",
    "normal",
    "simulate",
    "simulate_thresholds",
]
