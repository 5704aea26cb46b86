# What the package exports. `__init__.py` reads this list, and imports each name at its first use.

from . import bounds as bounds
from . import rivals as rivals
from . import simulation as simulation
from .analysis.detecting import detect as detect
from .detectors.combined import Average as Average
from .detectors.combined import Minimum as Minimum
from .detectors.confidence import confidence_sequence as confidence_sequence
from .detectors.detector import Detector as Detector
from .detectors.examples.conformal import Conformal as Conformal
from .detectors.examples.independence import Independence as Independence
from .detectors.examples.log_concavity import LogConcavity as LogConcavity
from .detectors.examples.symmetry import Symmetry as Symmetry
from .detectors.examples.two_sample import TwoSample as TwoSample
from .detectors.examples.unknown_variance import UnknownVariance as UnknownVariance
from .detectors.exchangeable import Exchangeable as Exchangeable
from .detectors.general import GeneralDetector as GeneralDetector
from .detectors.general import LifetimeDetector as LifetimeDetector
from .detectors.general import Lorden as Lorden
from .detectors.many_streams import ManyStreams as ManyStreams
from .detectors.regression import Regression as Regression
from .detectors.result import Result as Result
from .detectors.sequential_test import SequentialTest as SequentialTest
from .detectors.unknown_mean import UnknownMean as UnknownMean
from .detectors.unknown_rate import UnknownRate as UnknownRate
from .mixtures.adaptive import Adaptive as Adaptive
from .mixtures.baseline import Mixture as Mixture
from .mixtures.tuned import Tuned as Tuned
from .models.batch_mean import BatchMean as BatchMean
from .models.bernoulli import Bernoulli as Bernoulli
from .models.binomial import Binomial as Binomial
from .models.bounded import Bounded as Bounded
from .models.exponential import ExponentialIncrement as ExponentialIncrement
from .models.heavy_tailed import HeavyTailed as HeavyTailed
from .models.increment import Increment as Increment
from .models.likelihood_ratio import LikelihoodRatio as LikelihoodRatio
from .models.likelihood_ratio import PlugIn as PlugIn
from .models.odds_ratio import OddsRatio as OddsRatio
from .models.poisson import Poisson as Poisson
from .models.rate_ratio import RateRatio as RateRatio
from .models.subgaussian import SubGaussian as SubGaussian
from .reading import read_series as read_series
from .reading.datasets import load_cavaliers as load_cavaliers
from .simulation import calibrate as calibrate
from .simulation import simulate as simulate

__version__: str
