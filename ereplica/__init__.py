"""E-detectors: sequential change detection with a proven bound on false alarms.

A companion to Shin, Ramdas and Rinaldo, arXiv 2203.03532.
"""

from . import bounds, rivals, simulation
from .adaptive import Adaptive
from .datasets import load_cavaliers
from .detector import Detector
from .detectors.combined import Average, Minimum
from .detectors.conformal import Conformal
from .detectors.general import GeneralDetector, LifetimeDetector, Lorden
from .detectors.independence import Independence
from .detectors.log_concavity import LogConcavity
from .detectors.many_streams import ManyStreams
from .detectors.sequential_test import SequentialTest
from .detectors.symmetry import Symmetry
from .detectors.two_sample import TwoSample
from .detectors.unknown_mean import UnknownMean
from .detectors.unknown_variance import UnknownVariance
from .mixture import Mixture
from .models.bernoulli import Bernoulli
from .models.bounded import Bounded
from .models.exponential import ExponentialIncrement
from .models.heavy_tailed import HeavyTailed
from .models.increment import Increment
from .models.likelihood_ratio import LikelihoodRatio, PlugIn
from .models.poisson import Poisson
from .models.subgaussian import SubGaussian
from .reading import read_series
from .result import Result
from .simulation import calibrate, simulate

__version__ = "0.1.0"

__all__ = [
    "Adaptive",
    "Average",
    "Bernoulli",
    "Bounded",
    "Conformal",
    "Detector",
    "ExponentialIncrement",
    "GeneralDetector",
    "HeavyTailed",
    "Increment",
    "Independence",
    "LifetimeDetector",
    "LikelihoodRatio",
    "LogConcavity",
    "Lorden",
    "ManyStreams",
    "Minimum",
    "Mixture",
    "PlugIn",
    "Poisson",
    "Result",
    "SequentialTest",
    "SubGaussian",
    "Symmetry",
    "TwoSample",
    "UnknownMean",
    "UnknownVariance",
    "bounds",
    "calibrate",
    "load_cavaliers",
    "read_series",
    "rivals",
    "simulate",
    "simulation",
]
