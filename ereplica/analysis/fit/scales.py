"""The scale on which the values are fitted: as they are, or as logarithms."""

import math
from dataclasses import dataclass

import numpy as np

from ...checks import Floats
from .outliers import find_outliers
from .segments import WeightedSeries

NARROWEST_RATIO = 1.2  # of the largest value to the least; within it, a logarithm is nearly a line
ROUNDING_ERROR = 1e-9  # of a value's size: differences below this are not measurements


@dataclass(frozen=True)
class Scale:
    """Takes values, or log(values + `offset`), to a mean of 0 and a variance of 1."""

    logarithmic: bool
    offset: float
    centre: float
    unit: float

    def forward(self, values: Floats) -> Floats:
        if self.logarithmic:
            values = np.log(values + self.offset)
        return (values - self.centre) / self.unit

    def back(self, scaled: Floats) -> Floats:
        values = self.centre + self.unit * scaled
        return np.exp(values) - self.offset if self.logarithmic else values

    def stretch(self, values: Floats) -> Floats:
        """The derivative of `back`, where it gives these values."""
        if self.logarithmic:
            return self.unit * (values + self.offset)
        return np.full(len(values), self.unit)

    def cost(self, values: Floats) -> float:
        """The Jacobian's part of -2 log likelihood, and a parameter for choosing logarithms."""
        choice = math.log(len(values)) if self.logarithmic else 0.0
        return 2 * float(np.log(self.stretch(values)).sum()) + choice


def _standardizing(series: WeightedSeries, logarithmic: bool, offset: float) -> Scale:
    values = np.log(series.values + offset) if logarithmic else series.values
    outliers = find_outliers(WeightedSeries(values, series.weights, series.times))
    usual = np.delete(values, outliers.rows)
    centre = float(usual.mean())
    reach = float(abs(usual - centre).max()) or 1.0  # so that no square underflows
    unit = reach * float(np.std((usual - centre) / reach))
    return Scale(logarithmic, offset, centre, max(unit, ROUNDING_ERROR * abs(centre)) or 1.0)


def scales_to_try(series: WeightedSeries, logarithms: bool) -> list[Scale]:
    """Logarithms suit growth in percent, and noise or seasons that grow with the level."""
    scales = [_standardizing(series, False, 0.0)]
    values = series.values
    low = values.min()
    high = values.max()
    two_valued = ((values == low) | (values == high)).all()
    if logarithms and low >= 0 and high > NARROWEST_RATIO * low and not two_valued:
        offset = 0.0 if low > 0 else float(values[values > 0].min())
        scales.append(_standardizing(series, True, offset))
    return scales
