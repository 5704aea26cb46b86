"""A procedure of the user's own, with no guarantee."""

import math
import random
from collections.abc import Callable
from numbers import Real
from typing import Self

import numpy as np

from .. import checks
from ..checks import Floats, Json
from ..detectors.general import Updatable
from ..detectors.terms import require_threshold
from ..engine.statistic import Statistic
from ..observations import Layout, Observations, read_numbers_or_vectors
from .uncertified import Uncertified

SEED_WORDS = 4
DRIFT = 1.0  # the score, and the threshold, of a procedure that raises its own alarms


class Custom(Uncertified):
    """Any procedure of your own or of river's, to simulate and compare.

    It assumes whatever your procedure does, and nothing is proven of its false alarms.

    Parameters
    ----------
    factory : callable
        `factory()` makes a fresh object with a method `update(x)`. That returns a score, which is
        the higher the more a change is suspected. Or the object has river's `drift_detected`, and
        then it raises its own alarms. If it draws random numbers, keep the seeded generator as
        an attribute: each simulated run then gets draws of its own.
    log_threshold : float, optional
        The score that raises the alarm, whether or not that is a logarithm. `compare` and
        `calibrate` find one, and need none.

    Examples
    --------
    >>> import ereplica as er
    >>> class Ewma:
    ...     level = 0.0
    ...     def update(self, x):
    ...         self.level += 0.2 * (x - self.level)
    ...         return self.level
    >>> er.rivals.Custom(Ewma, log_threshold=1).run([0, -1, 2, 2, 2, 2, 2]).alarm_time
    6
    """

    assumption = "whatever your procedure assumes"
    watches = "whatever your procedure watches for"
    _takes_numbers = False
    _is_simulated = False

    def __init__(
        self, factory: Callable[[], Updatable], *, log_threshold: float | None = None
    ) -> None:
        super().__init__(log_threshold=DRIFT if log_threshold is None else log_threshold)
        self.factory = checks.function("factory", factory)
        procedure = factory()
        if not callable(getattr(procedure, "update", None)):
            raise ValueError(
                f"factory() must make an object with update(x), not {procedure!r:.60}."
            )
        if procedure is factory():
            raise ValueError("factory() must make a new object each time, or runs would share one.")
        self.raises_own_alarms = hasattr(procedure, "drift_detected")
        self._given_threshold = log_threshold
        if log_threshold is not None and self.raises_own_alarms:
            raise ValueError("An object with drift_detected runs as it is, with no log_threshold.")
        if log_threshold is None and not self.raises_own_alarms:
            self.log_threshold = math.inf

    def settings(self) -> dict[str, Json]:
        return super().settings() | {"log_threshold": self._given_threshold}

    def read(self, data: object) -> Observations:
        return read_numbers_or_vectors(data)

    def checked(self, xs: object) -> Observations:
        if not self._is_simulated:
            require_threshold(self)
        return super().checked(xs)

    def start(self, layout: Layout, key: int) -> Statistic:
        procedure = self.factory()
        if self._is_simulated:
            _reseed(procedure, key)
        return _Scores(procedure, flags_drift=self.raises_own_alarms)

    def for_simulation(self, stop: float) -> Self:
        if self.raises_own_alarms and stop != DRIFT:
            raise ValueError("This procedure raises its own alarms, so it has no threshold to set.")
        twin = super().for_simulation(stop)
        twin._is_simulated = True  # noqa: SLF001
        return twin


def _reseed(procedure: Updatable, key: int) -> None:
    """Give its generators this run's own seeds, or every run would replay the same draws."""
    for number, held in enumerate(getattr(procedure, "__dict__", {}).values()):
        if isinstance(held, np.random.Generator):
            held.bit_generator.state = type(held.bit_generator)([key, number]).state
        elif isinstance(held, np.random.RandomState):
            held.seed(np.random.SeedSequence([key, number]).generate_state(SEED_WORDS))
        elif isinstance(held, random.Random):
            held.seed(f"{key} {number}")


class _Scores(Statistic):
    runs_user_code = True

    def __init__(self, procedure: Updatable, flags_drift: bool) -> None:
        self.procedure = procedure
        self.flags_drift = flags_drift

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        procedure = self.procedure
        for t, x in enumerate(values.tolist() if values.ndim == 1 else values.copy()):
            score = procedure.update(x)
            if self.flags_drift:
                score = DRIFT * procedure.drift_detected  # type: ignore[attr-defined]
            elif type(score) is not float or math.isnan(score):
                score = _checked_score(score)
            out[t] = score
            if score >= stop and stop < math.inf:
                return t + 1
        return len(values)


def _checked_score(score: object) -> float:
    if isinstance(score, bool | np.bool_) or not isinstance(score, Real) or math.isnan(score):
        raise ValueError(
            f"update(x) returned {score!r:.60}, and not a score. Return a number, with -inf while "
            "it is too early to say; or keep the alarm in an attribute drift_detected."
        )
    return float(score)
