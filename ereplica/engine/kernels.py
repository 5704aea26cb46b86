"""A released import path of the forms in `ereplica.engine.increments`."""

from .increments import BETTING, BINARY, EXPONENTIAL, TABULATED

__all__ = ["BETTING", "BINARY", "EXPONENTIAL", "TABULATED"]
