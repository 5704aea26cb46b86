"""Other procedures, to compare with. Only the oracle is an e-detector."""

from .charts import CUSUM, EWMA, Shewhart
from .custom import Custom
from .glr import GLR, NormalGLR, PoissonGLR
from .oracle import OracleCUSUM
from .streaming import ADWIN, PageHinkley

__all__ = [
    "ADWIN",
    "CUSUM",
    "EWMA",
    "GLR",
    "Custom",
    "NormalGLR",
    "OracleCUSUM",
    "PageHinkley",
    "PoissonGLR",
    "Shewhart",
]
