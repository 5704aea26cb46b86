"""The detector whose assumption is nearest to what was found in a series."""

from ...checks import Floats
from ...detectors.base import BaseDetector
from ...model_free.exchangeable.detector import Exchangeable
from ...model_free.regression.detector import Regression
from ...model_free.unknown_rate.detector import UnknownRate
from ..data.measurements import Measurements
from .answers import Traits

Monitor = tuple[BaseDetector, Floats]  # a detector, and the series as it takes it


def suited_monitor(
    data: Measurements, traits: Traits, arl: float, has_covariates: bool = False
) -> Monitor:
    """A regression if anything is to be fitted; else a rate for plain counts; else ranks."""
    period = traits.period or 1
    if traits.sloped or traits.autocorrelated or has_covariates:
        return Regression(arl, traits.sloped, period, int(traits.autocorrelated)), data.values
    if period == 1 and data.rates is not None and not traits.overdispersed:
        return UnknownRate(arl, data.rates.kind), data.rates.rows
    if period == 1 and data.rates is None and data.are_shares:
        return UnknownRate(arl), data.values
    return Exchangeable(arl, period), data.values
