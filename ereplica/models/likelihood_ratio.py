"""Likelihood ratios against a known pre-change law (Section 2.6, Example 1)."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Flags, Floats, Numbers
from ..observations.support import ROWS_OF_NUMBERS
from .increment import Increment
from .laws import frozen


class DiscreteLaw(Protocol):
    """A law with a probability mass function."""

    def logpmf(self, x: Numbers, /) -> Floats: ...


class ContinuousLaw(Protocol):
    """A law with a density."""

    def logpdf(self, x: Numbers, /) -> Floats: ...


Law = DiscreteLaw | ContinuousLaw


def _check_law(law: object) -> None:
    if not (hasattr(law, "logpmf") or hasattr(law, "logpdf")):
        raise ValueError(f"Expected a frozen scipy distribution, such as norm(0, 1), not {law!r}.")
    if type(law).__module__ == "scipy.stats._multivariate" and getattr(law, "dim", None) != 1:
        raise ValueError(f"This model takes laws of single numbers. {ROWS_OF_NUMBERS}")


def _log_density(law: Law, x: Numbers) -> Floats:
    """The logarithm of the mass or the density at x."""
    _check_law(law)
    return law.logpmf(x) if hasattr(law, "logpmf") else law.logpdf(x)


def _log_ratio(before: Law, after: Law, x: Numbers) -> Floats:
    if hasattr(before, "logpmf") != hasattr(after, "logpmf"):
        raise ValueError("The laws before and after must both be discrete or both continuous.")
    with np.errstate(invalid="ignore"):  # 0 / 0 becomes NaN, which Increment refuses by name
        return _log_density(after, x) - _log_density(before, x)


def _assumption(before: Law) -> str:
    """It names a frozen scipy distribution as that was written, such as "norm(0, 1)"."""
    _check_law(before)
    name = "the law `before`"
    if family := getattr(before, "dist", None):
        arguments = [str(value) for value in getattr(before, "args", ())]
        arguments += [f"{key}={value}" for key, value in getattr(before, "kwds", {}).items()]
        name = f"{family.name}({', '.join(arguments)})"
    return f"given the past, each value follows {name}"


class _KnownLaw(Increment):
    before: Law

    def refutes(self, values: Floats) -> Flags:
        return _log_density(self.before, values) == -np.inf


class LikelihoodRatio(_KnownLaw):
    """A model in which the laws before and after the change are both known.

    It assumes that before the change each value, given the past, follows the law `before` exactly.
    The ratio of two densities then has a mean of at most 1, because a density integrates to 1. With
    one law after, the two rules are the classical CUSUM and Shiryaev-Roberts procedures.

    Parameters
    ----------
    before : frozen scipy distribution
        The law before the change, or any object with `logpdf` or `logpmf`.
    after : frozen scipy distribution, or a list of them
        The law after the change, or several candidates. A step costs one density for each.
    weights : array_like, optional
        One for each law in `after`; equal by default.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.6, Example 1.

    Examples
    --------
    The mean rises by 1 after 200 values.

    >>> import ereplica as er
    >>> from scipy.stats import norm
    >>> xs = norm.rvs(loc=[0] * 200 + [1] * 100, random_state=1)
    >>> er.Detector(er.LikelihoodRatio(norm(0, 1), norm(1, 1))).run(xs).alarm_time
    204
    """

    def __init__(
        self, before: Law, after: Law | Sequence[Law], weights: ArrayLike | None = None
    ) -> None:
        self.before = before = frozen(before)
        self.after = list(map(frozen, after)) if isinstance(after, Sequence) else frozen(after)
        self._laws = self.after if isinstance(self.after, list) else [self.after]
        if not self._laws:
            raise ValueError("after must hold at least one distribution.")
        weights = checks.weights(weights, len(self._laws))
        super().__init__(self._log_ratios, weights=weights, assumption=_assumption(before))
        self._log_ratios(np.empty(0))

    @property
    def after_change(self) -> str:
        return f"they follow {'one law in' if len(self._laws) > 1 else 'the law'} `after`"

    def _log_ratios(self, x: Floats) -> Floats:
        return np.column_stack([_log_ratio(self.before, law, x) for law in self._laws])


class PlugIn(_KnownLaw):
    """A likelihood ratio in which the law after the change is estimated from recent values.

    It assumes that before the change each value, given the past, follows the law `before` exactly.
    The ratio is then fair, because the estimate is fixed before the value that it scores.

    Parameters
    ----------
    before : frozen scipy distribution
        The law before the change, or any object with `logpdf` or `logpmf`.
    fit : callable
        `fit(past)` returns such an object, estimated from an array. It is called once a step.
    window : int, default 20
        How many of the latest values `past` holds.
    warm_up : int, default 2
        No bet is placed until this many values are in.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.6, Example 1.

    Examples
    --------
    The mean rises by 1 after 200 values.

    >>> import ereplica as er
    >>> from scipy.stats import norm
    >>> xs = norm.rvs(loc=[0] * 200 + [1] * 100, random_state=1)
    >>> model = er.PlugIn(norm(0, 1), lambda past: norm(past.mean(), 1), window=20)
    >>> er.Detector(model).run(xs).alarm_time
    204
    """

    def __init__(
        self, before: Law, fit: Callable[[Floats], Law], window: int = 20, warm_up: int = 2
    ) -> None:
        self.before = before = frozen(before)
        self.fit = checks.function("fit", fit)
        self.warm_up = checks.count("warm_up", warm_up, 0)
        window = checks.count("window", window, max(self.warm_up, 1))
        super().__init__(self._score, window=window, assumption=_assumption(before))

    def _score(self, x: float, past: Floats) -> Numbers:
        if len(past) < self.warm_up:
            return 0.0
        return _log_ratio(self.before, frozen(self.fit(past)), x)
