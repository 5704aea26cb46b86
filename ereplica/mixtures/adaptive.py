"""Algorithm 2: a mixture that gains components for ever smaller changes as time passes."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from .. import checks
from ..catalogue import Registered
from ..checks import Floats
from ..engine.increments import Increments
from ..engine.mixture import AdaptiveStatistic
from .baseline import ChangeRange, DelayTerms, Design, Mixture, geometric_design

NARROWEST_RANGE = 2  # a smaller D_U / D_L would put eta near 1, and K(n) in the thousands
# Beyond these limits on r and m, s cannot be told from 1, or late weights and lambdas underflow.
LEAST_SHARE, MOST_SHARE = 1e-6, 0.999999
FASTEST_GROWTH = 10


@dataclass(frozen=True)
class Adaptive(Registered):
    """Asks a `Detector` for Algorithm 2, which also finds changes below `min_change`.

    The mixture starts as Algorithm 3's, and gains bets on ever smaller changes as time passes:
    at observation n it has K(n) = K_L + ceil(m log_eta n). The guarantee is the same.

    Parameters
    ----------
    r : float, default 0.5
        The share of the weight that is kept for the model's own range of changes.
    m : float, default 1
        How fast bets are added, from 1 to 10.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Sections 3.1 and 4.2.

    Examples
    --------
    >>> import ereplica as er
    >>> model = er.Bernoulli(mean=0.5, min_change=0.2)
    >>> design = er.Detector(model, mixture=er.Adaptive()).design
    >>> design.K(1), design.K(1000)
    (22, 97)
    """

    r: float = 0.5
    m: float = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "r", checks.within("r", self.r, LEAST_SHARE, MOST_SHARE))
        object.__setattr__(self, "m", checks.within("m", self.m, 1, FASTEST_GROWTH))


def _widened(changes: ChangeRange) -> ChangeRange:
    """The range with Delta_L lowered, so that D_U / D_L is NARROWEST_RANGE.

    Powers of eta are then whole numbers but for rounding, so the last bit of this root decides when
    some components start. Saved states rely on those times: keep this equation and this solver.
    """
    level = changes.divergences()[1] / NARROWEST_RANGE

    def excess(log_share: float) -> float:
        return changes.psi.conjugate(changes.delta_high * math.exp(log_share)) / level - 1

    low = -1.0
    while excess(low) > 0:
        low *= 2
    log_share = scipy.optimize.brentq(excess, low, 0.0, xtol=1e-14)
    return replace(changes, delta_low=changes.delta_high * math.exp(log_share))


class AdaptiveDesign(Mixture, registered=False):
    """The schedule of Algorithm 2. `lambdas` and `weights` are those live from the start."""

    algorithm = "Algorithm 2"

    def __init__(self, settings: Adaptive, alpha: float, changes: ChangeRange) -> None:
        low, high = changes.divergences()
        if high < NARROWEST_RANGE * low:
            changes = _widened(changes)
        core = geometric_design(settings.r * alpha, changes)
        self.core = core  # Algorithm 3 at r alpha, with g_(r alpha) as its `g_alpha`
        self.m = settings.m
        self.alpha = alpha
        self.eta = core.eta
        self.K_L = core.K_alpha
        self.lambdas = core.lambdas
        self.weights = checks.numbers("weights", core.weights * core.W / alpha)
        # The added weights fall like a power s of their number, and use up what the core has left.
        spare = (alpha - core.W) * math.exp(core.g_alpha / core.eta)
        self.s: float = scipy.optimize.brentq(
            lambda s: scipy.special.zetac(s) - spare, 1 + 1e-12, 100, xtol=1e-14
        )
        self._added_deltas: dict[int, float] = {}
        self._schedules: dict[int, tuple[Floats, Floats, Floats]] = {}

    def K(self, n: int) -> int:
        """The index of the last component that is live at observation n."""
        return self.K_L + math.ceil(self.m * math.log(max(n, 1)) / math.log(self.eta))

    def g(self, k: float) -> float:
        """The boundary g(V_0 eta^k)."""
        return self.core.g_alpha + self.s * self.eta * math.log1p(max(k - self.K_L, 0))

    def delta(self, k: int) -> float:
        """Delta_k, which solves psi*(Delta) = g(V_0 eta^k) / (V_0 eta^k)."""
        if k not in self._added_deltas:
            changes = self.core.changes
            level = changes.divergences()[1] * self.g(k) / self.core.g_alpha / self.eta**k
            self._added_deltas[k] = changes.psi.delta_at(level, changes.delta_high)
        return self._added_deltas[k]

    def components(self, n: int) -> tuple[Floats, Floats, Floats]:
        last = self.K(n)
        if last not in self._schedules:  # every run of a simulation asks for the same few
            self._schedules[last] = self._schedule(last)
        return self._schedules[last]

    def _schedule(self, last: int) -> tuple[Floats, Floats, Floats]:
        added = range(self.K_L + 1, last + 1)
        lambdas = [self.core.changes.psi.best_lambda(self.delta(k)) for k in added]
        weights = [math.exp(-self.g(k) / self.eta) / self.alpha for k in added]
        births = np.floor(self.eta ** (np.arange(len(added)) / self.m)) + 1
        return (
            np.append(self.lambdas, lambdas),
            np.append(self.weights, weights),
            np.append(np.ones(len(self.lambdas)), births),
        )

    def statistic(self, increments: Increments, rule: str) -> AdaptiveStatistic:
        return AdaptiveStatistic(increments, self.components, rule, self.starts)

    def glr_rule(self, at: int) -> tuple[float, float]:
        last = self.K(at)
        return self.g(last), self.delta(last)

    def boundary(self, v: Floats, at: int) -> Floats:
        """It rises with V, until the last live component."""
        changes = self.core.changes
        first = self.core.g_alpha / changes.psi.conjugate(changes.delta_high)  # V_0
        steps = np.log(v / first) / np.log(self.eta)
        return np.minimum(np.vectorize(self.g)(steps), self.g(self.K(at)))

    def delay_terms(self, delta: float) -> DelayTerms:
        """The three cases of the corollary in Section 4.2."""
        changes = self.core.changes
        conjugate = changes.psi.conjugate
        in_range = self.core.delay_terms(delta)
        if abs(delta) > abs(changes.delta_high):
            return in_range._replace(growth=conjugate(changes.delta_high))
        if abs(delta) >= abs(changes.delta_low):
            return in_range
        k = self.K_L + 1
        while abs(self.delta(k)) >= abs(delta):
            k += 1
        birth = math.floor(self.eta ** ((k - self.K_L - 1) / self.m)) + 1  # the paper's j^op
        level = self.g(self.K(birth))
        ratio = conjugate(changes.delta_low) / conjugate(delta) * level / self.core.g_alpha
        return DelayTerms(level, delta, wait=ratio ** (1 / self.m))


PaperDesign = Design | AdaptiveDesign  # the mixtures about which Section 4 proves its bounds
