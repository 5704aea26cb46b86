"""E-detectors: sequential change detection with a proven bound on false alarms.

A companion to Shin, Ramdas and Rinaldo, arXiv 2203.03532.
"""

from . import bounds, rivals, simulation
from .adaptive import Adaptive
from .datasets import load_cavaliers
from .detector import Detector
from .detectors.combined import Average, Minimum
from .detectors.general import GeneralDetector, LifetimeDetector, Lorden
from .detectors.sequential_test import SequentialTest
from .mixture import Mixture
from .models.bernoulli import Bernoulli
from .models.bounded import Bounded
from .models.exponential import ExponentialIncrement
from .models.increment import Increment
from .models.likelihood_ratio import LikelihoodRatio, PlugIn
from .models.poisson import Poisson
from .models.subgaussian import SubGaussian
from .result import Result
from .simulation import calibrate, simulate

__version__ = "0.1.0"

__all__ = [
    "Adaptive",
    "Average",
    "Bernoulli",
    "Bounded",
    "Detector",
    "ExponentialIncrement",
    "GeneralDetector",
    "Increment",
    "LifetimeDetector",
    "LikelihoodRatio",
    "Lorden",
    "Minimum",
    "Mixture",
    "PlugIn",
    "Poisson",
    "Result",
    "SequentialTest",
    "SubGaussian",
    "bounds",
    "calibrate",
    "load_cavaliers",
    "rivals",
    "simulate",
    "simulation",
]
