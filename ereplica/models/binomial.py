"""Successes out of a changing number of trials."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..checks import Floats
from ..engine.kernels import EXPONENTIAL
from ..engine.splits import known_level
from ..mixtures.baseline import ChangeRange
from ..mixtures.tuned import Sizes
from ..observations.checked import TRIALS, Support
from .bernoulli import Bernoulli
from .mean import whole_numbers


@dataclass(frozen=True)
class Binomial(Bernoulli):
    """Pairs (successes, trials), where each trial's chance is at most `mean`.

    That is given the past, the row's earlier trials and its number of trials. The chance may vary
    below `mean`, but trials that succeed together, as a party of visitors may, break it. L is the
    product of `Bernoulli`'s over the row's trials.

    >>> import ereplica as er
    >>> model = er.Binomial(mean=0.05, min_change=0.01)
    >>> er.Detector(model, arl=10_000).run([(48, 1000), (30, 700), (95, 1100)]).alarm_time
    3
    """

    form = EXPONENTIAL

    @property
    def support(self) -> Support:
        return TRIALS

    @property
    def assumption(self) -> str:
        return f"each trial's chance of success, given all earlier trials, is {self.mean_limit}"

    @property
    def changes(self) -> ChangeRange:
        return replace(super().changes, v_min=0.0)

    @property
    def sizes(self) -> Sizes:
        return Sizes(1, 1, np.inf)

    def s_and_v(self, x: Floats) -> tuple[Any, Any]:
        return self.sign * (x[..., 0] - self.level * x[..., 1]), x[..., 1] * 1.0

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        return lambdas, -np.vectorize(self.changes.psi)(lambdas)

    def features(self, x: Any, lambdas: Floats) -> Any:
        return self.s_and_v(x)

    def _start_scores(self, values: Floats) -> Floats:
        return known_level(self.s_and_v(values)[0], self._chance, 1 - self._chance, values[:, 1])

    def smallest_change(self, values: Floats) -> Floats:
        chance, trials = self.level + self.sign * self.min_change, values[:, 1]
        return np.column_stack([np.minimum(whole_numbers(chance * trials), trials), trials])
