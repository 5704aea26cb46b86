"""E-detectors: sequential change detection with a proven bound on false alarms.

A companion to Shin, Ramdas and Rinaldo, arXiv 2203.03532.
"""

from . import rivals, simulation
from .adaptive import Adaptive
from .datasets import load_cavaliers
from .detector import Detector
from .mixture import Mixture
from .models.bernoulli import Bernoulli
from .models.bounded import Bounded
from .result import Result
from .simulation import calibrate, simulate

__version__ = "0.1.0"

__all__ = [
    "Adaptive",
    "Bernoulli",
    "Bounded",
    "Detector",
    "Mixture",
    "Result",
    "calibrate",
    "load_cavaliers",
    "rivals",
    "simulate",
    "simulation",
]
