"""What the recursion needs to know of a family of baseline increments L(lambda)."""

from __future__ import annotations

import numpy as np

from ..checks import Floats, Numbers
from .forms import BETTING, BINARY, EXPONENTIAL, TABULATED
from .state import Stateful


class Increments(Stateful):
    """A family of baseline increments.

    One that has a closed `form` gives its `coefficients` and `features`, which is faster. Any
    other overrides `log_increments`.
    """

    form = TABULATED
    has_memory = (
        False  # `log_increments` changes the object, and must see each value once, in order
    )
    runs_user_code = False

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        """The form's A and B for each lambda."""
        return lambdas, lambdas

    def features(self, x: Numbers) -> tuple[Numbers, Numbers]:
        """The form's two features, of one observation or of an array of them."""
        raise NotImplementedError(f"{type(self).__name__} has no closed form.")

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        """The table of log L, with a row for each x and a column for each lambda."""
        a, b = self.coefficients(lambdas)
        first, second = self.features(x)
        if self.form == BETTING:
            return np.log(a + np.outer(first, b))
        if self.form == BINARY:
            return np.log(np.where(np.reshape(first, (-1, 1)), b, a))
        assert self.form == EXPONENTIAL
        return np.outer(first, a) + np.outer(second, b)
