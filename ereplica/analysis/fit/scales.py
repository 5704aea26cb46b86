"""The scale on which the values are fitted: as they are, or as logarithms."""

import math
from dataclasses import dataclass

import numpy as np

from ...checks import Floats
from .outliers import excesses

ROUNDING_ERROR = 1e-9  # a difference below this share of a value is no measurement


@dataclass(frozen=True)
class Scale:
    """Takes values, or log(values + `offset`), to a mean of 0 and a variance of 1."""

    logarithmic: bool
    offset: float
    centre: float
    unit: float
    plain_unit: float  # that of the values as they are
    usual_stretch: float  # the geometric mean of `stretch` over the values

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


def _centre_and_unit(values: Floats) -> tuple[float, float]:
    """The mean and the standard deviation, without lone outliers."""
    usual = values - excesses(values)
    deviations = usual - usual.mean()
    reach = float(abs(deviations).max()) or 1.0  # so that no square underflows
    unit = reach * float(np.std(deviations / reach))
    return float(usual.mean()), max(unit, ROUNDING_ERROR * abs(float(usual.mean()))) or 1.0


def is_two_valued(values: Floats) -> bool:
    """As 0s and 1s are, for which logarithms change nothing."""
    return bool(((values == values.min()) | (values == values.max())).all())


def scales_to_try(values: Floats, logarithms: bool) -> list[Scale]:
    """Logarithms suit growth in percent, and noise or seasons that grow with the level."""
    centre, unit = _centre_and_unit(values)
    scales = [Scale(False, 0.0, centre, unit, unit, unit)]
    low, high = values.min(), values.max()
    if logarithms and low >= 0 and high > math.sqrt(2) * low and not is_two_valued(values):
        offset = 0.0 if low > 0 else float(np.mean(values))
        logs = np.log(values + offset)
        log_centre, log_unit = _centre_and_unit(logs)
        usual_stretch = log_unit * math.exp(logs.mean())
        scales.append(Scale(True, offset, log_centre, log_unit, unit, usual_stretch))
    return scales
