"""Other procedures, to compare with. Only the oracle is an e-detector."""

from .parametric import GLR, OracleCUSUM
from .streaming import ADWIN, PageHinkley

__all__ = ["ADWIN", "GLR", "OracleCUSUM", "PageHinkley"]
