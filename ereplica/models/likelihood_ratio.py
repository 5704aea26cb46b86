"""Likelihood ratios against a known pre-change law (Section 2.6, Example 1)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats
from .increment import Increment


def _log_density(law: Any) -> Any:
    density = getattr(law, "logpmf", None) or getattr(law, "logpdf", None)
    if density is None:
        raise ValueError(f"Expected a frozen scipy distribution, such as norm(0, 1), not {law!r}.")
    return density


def _log_ratio(before: Any, after: Any, x: Any) -> Floats:
    if hasattr(before, "logpmf") != hasattr(after, "logpmf"):
        raise ValueError("The laws before and after must both be discrete or both continuous.")
    with np.errstate(invalid="ignore"):  # 0 / 0 becomes NaN, which Increment refuses by name
        return _log_density(after)(x) - _log_density(before)(x)


def _describe(law: Any) -> str:
    _log_density(law)
    if not hasattr(law, "dist"):
        return "given the past, each value follows the law `before`"
    given = [*map(str, law.args), *(f"{name}={value}" for name, value in law.kwds.items())]
    return f"given the past, each value follows {law.dist.name}({', '.join(given)})"


class _KnownLaw(Increment):
    before: Any

    def refutes(self, values: Floats) -> Any:
        return _log_density(self.before)(values) == -np.inf


class LikelihoodRatio(_KnownLaw):
    """The law is exactly `before`, and changes to `after`, or to one of a list of laws.

    Valid because a density integrates to 1. With one law, the two rules are the classical CUSUM
    and Shiryaev-Roberts procedures. A step costs one density per law.

    >>> import ereplica as er
    >>> from scipy.stats import norm
    >>> xs = norm.rvs(loc=[0] * 200 + [1] * 100, random_state=1)
    >>> 200 < er.Detector(er.LikelihoodRatio(norm(0, 1), norm(1, 1))).run(xs).alarm_time < 230
    True
    """

    def __init__(self, before: Any, after: Any, weights: Any = None) -> None:
        self.before, self.after = before, after
        self._laws = list(after) if isinstance(after, list | tuple) else [after]
        if not self._laws:
            raise ValueError("after must hold at least one distribution.")
        weights = checks.weights(weights, len(self._laws))
        super().__init__(self._log_ratios, weights=weights, assumption=_describe(before))
        self._log_ratios(np.empty(0))

    def _log_ratios(self, x: Floats) -> Floats:
        return np.column_stack([_log_ratio(self.before, law, x) for law in self._laws])


class PlugIn(_KnownLaw):
    """The law is exactly `before`; `fit(past)` estimates the new one from the last `window` values.

    Valid because the estimate is fixed before the value that it scores. No bet is placed until
    `warm_up` values are in. A step costs one call of `fit`, which returns an object with
    `logpdf` or `logpmf`.

    >>> import ereplica as er
    >>> from scipy.stats import norm
    >>> xs = norm.rvs(loc=[0] * 200 + [1] * 100, random_state=1)
    >>> model = er.PlugIn(norm(0, 1), lambda past: norm(past.mean(), 1), window=20)
    >>> 200 < er.Detector(model).run(xs).alarm_time < 250
    True
    """

    def __init__(
        self, before: Any, fit: Callable[[Floats], Any], window: int = 20, warm_up: int = 2
    ) -> None:
        self.before, self.fit = before, checks.function("fit", fit)
        self.warm_up = checks.count("warm_up", warm_up, 0)
        window = checks.count("window", window, max(self.warm_up, 1))
        super().__init__(self._score, window=window, assumption=_describe(before))

    def _score(self, x: float, past: Floats) -> Any:
        return _log_ratio(self.before, self.fit(past), x) if len(past) >= self.warm_up else 0.0

    def start_scores(self, values: Floats) -> Floats | None:
        """The bets lag behind a change while the window fills, so the last fit scores them all."""
        if len(values) < self.warm_up:
            return None
        fitted = self.fit(values[-self.window :].copy())
        ratios = np.array([_log_ratio(self.before, fitted, x) for x in values], dtype=float)
        return ratios[::-1].cumsum()[::-1]
