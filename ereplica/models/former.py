"""Lets a model that was written for an earlier release serve as one of today's."""

import inspect

import numpy as np

from ..checks import Floats, Numbers
from ..engine.increments import EXPONENTIAL, TABULATED, Increments

NO_LAMBDAS = np.empty(0)


def adapt(kind: type[Increments]) -> None:
    """Give a new subclass today's members, in terms of the earlier ones that it defines."""
    own = vars(kind)
    if "sizes" in own and "variance_range" not in own:
        kind.variance_range = property(lambda self: self.sizes)  # type: ignore[attr-defined]
    if "features" not in own:
        return
    given = own["features"]
    if len(inspect.signature(given).parameters) > len(("self", "x")):  # it took the lambdas too

        def features(self: Increments, x: Numbers, lambdas: Floats = NO_LAMBDAS) -> object:
            return given(self, x, lambdas)

        def log_increments(self: Increments, x: Floats, lambdas: Floats) -> Floats:
            if self.form == TABULATED:
                return given(self, x, lambdas)
            return Increments.log_increments(self, x, lambdas)

        kind.features = features  # type: ignore[method-assign, assignment]
        if "log_increments" not in own:
            kind.log_increments = log_increments  # type: ignore[method-assign]

    if "s_and_v" not in own:
        inherited = kind.s_and_v  # type: ignore[attr-defined]

        def s_and_v(self: Increments, x: Numbers) -> tuple[Numbers, Numbers]:
            return self.features(x) if self.form == EXPONENTIAL else inherited(self, x)

        kind.s_and_v = s_and_v  # type: ignore[attr-defined]
