"""Algorithm 2: a mixture that gains components for ever smaller changes as time passes."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import zetac

from .. import checks
from ..catalogue import Listed
from ..checks import Floats
from ..engine.bank import Bank, GrowingBank, Increments
from .baseline import ChangeRange, Mixture, geometric_design


@dataclass(frozen=True)
class Adaptive(Listed):
    """Asks a `Detector` for Algorithm 2, which also finds changes below `min_change`.

    `r` is the share of the weight kept for the model's range of changes. `m` sets how fast
    components are added: K(n) = K_L + ceil(m log_eta n).
    """

    r: float = 0.5
    m: float = 1

    def __post_init__(self) -> None:
        # Beyond these limits s cannot be told from 1, or late weights and lambdas underflow.
        object.__setattr__(self, "r", checks.within("r", self.r, 1e-6, 0.999999))
        object.__setattr__(self, "m", checks.within("m", self.m, 1, 10))


class AdaptiveDesign(Mixture, listed=False):
    """The schedule of Algorithm 2. `lambdas` and `weights` are those live from the start.

    `core` is Algorithm 3 at r alpha, with g_(r alpha) as its `g_alpha`.
    """

    def __init__(self, settings: Adaptive, alpha: float, changes: ChangeRange) -> None:
        low, high = changes.divergences()
        if high < 2 * low:  # a narrow range would put eta near 1, and K(n) in the thousands
            changes = replace(changes, delta_low=changes.psi.delta_at(high / 2, changes.delta_high))
        self.core = core = geometric_design(settings.r * alpha, changes)
        self.m, self.alpha, self.eta, self.K_L = settings.m, alpha, core.eta, core.K_alpha
        spare = (alpha - core.W) * math.exp(core.g_alpha / core.eta)
        self.s: float = brentq(lambda s: zetac(s) - spare, 1 + 1e-12, 100, xtol=1e-14)
        self.lambdas = core.lambdas
        self.weights = checks.numbers("weights", core.weights * core.W / alpha)
        self._added: dict[int, float] = {}

    def K(self, n: int) -> int:
        """The index of the last component that is live at observation n."""
        return self.K_L + math.ceil(self.m * math.log(max(n, 1)) / math.log(self.eta))

    def g(self, k: int) -> float:
        """The boundary g(V_0 eta^k)."""
        return self.core.g_alpha + self.s * self.eta * math.log1p(max(k - self.K_L, 0))

    def delta(self, k: int) -> float:
        """Delta_k, which solves psi*(Delta) = g(V_0 eta^k) / (V_0 eta^k)."""
        if k not in self._added:
            changes = self.core.changes
            level = changes.divergences()[1] * self.g(k) / self.core.g_alpha / self.eta**k
            self._added[k] = changes.psi.delta_at(level, changes.delta_high)
        return self._added[k]

    def components(self, n: int) -> tuple[Floats, Floats, Floats]:
        """The lambdas live at observation n, their weights, and the observation each starts at."""
        added = range(self.K_L + 1, self.K(n) + 1)
        lambdas = [self.core.changes.psi.best_lambda(self.delta(k)) for k in added]
        weights = [math.exp(-self.g(k) / self.eta) / self.alpha for k in added]
        births = np.floor(self.eta ** (np.arange(len(added)) / self.m)) + 1
        return (
            np.append(self.lambdas, lambdas),
            np.append(self.weights, weights),
            np.append(np.ones(len(self.lambdas)), births),
        )

    def bank(self, increments: Increments, rule: str) -> Bank:
        return GrowingBank(increments, self.components, rule)
