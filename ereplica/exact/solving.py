"""From a detector and its laws to the ARL, the delay and the threshold."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from .. import checks
from ..checks import Floats
from ..detectors.base import LARGEST_LOG, BaseDetector
from ..detectors.detector import Detector
from ..mixtures.adaptive import Adaptive
from ..mixtures.boosting import BoostedStatistic
from ..observations import PairSupport
from ..show.text import as_text
from ..simulation.samplers import Stream, law_of
from .chains import Moves, Rule, method_for
from .steps import Step, step_of

ACCURACY = 1e-3  # relative; a result that may be farther off comes with a warning
AIM = 2e-4  # chains are refined until two in a row agree to this
USELESS = 0.05
SETTLED = 1e-13  # the states' law has stopped changing, and only its mass falls
LATE = 10**6  # observations, long before which that law has settled
LEAST_CHANCE = 1e-9  # the accuracy of a smaller one is judged as if it were this
ROOT_TOLERANCE = 1e-9
USE_SIMULATE = "Use simulate."

Chain = Sequence[Moves]  # before the change, and after it if there is one


def _mean_times(moves: Moves) -> Floats:
    """The mean number of observations to the alarm, from each state."""
    ones = np.ones(moves.shape[0])
    try:
        if isinstance(moves, np.ndarray):
            return np.asarray(np.linalg.solve(np.eye(len(ones)) - moves, ones), dtype=float)
        system = scipy.sparse.csc_array(scipy.sparse.identity(len(ones)) - moves)
        return scipy.sparse.linalg.splu(system).solve(ones)
    except (np.linalg.LinAlgError, RuntimeError):  # some state never leads to an alarm
        return np.inf * ones


def _advanced(law: Floats, moves: Moves, count: int) -> tuple[Floats, float]:
    """The state's law after `count` observations with no alarm, and the log chance of none."""
    log_chance = 0.0
    backwards = moves.T
    for done in range(1, count + 1):
        moved = backwards @ law
        kept = float(moved.sum())
        if kept <= 0:
            return law, -math.inf
        is_settled = abs(moved / kept - law).sum() < SETTLED
        law, log_chance = moved / kept, log_chance + math.log(kept)
        if is_settled:
            return law, log_chance + math.log(min(kept, 1.0)) * (count - done)
    return law, log_chance


def _at_start(chain: Chain) -> Floats:
    return np.eye(1, chain[0].shape[0])[0]


class ExactRunLengths:
    """What `exact.run_lengths` returns. Each number is a float, defined as in `simulate`.

    A number that may be off by more than 0.1% comes with a warning.
    """

    def __init__(self, rule: Rule, steps: Sequence[Step], change_at: int) -> None:
        self._method = method_for(rule, steps)
        self._chains: list[Chain] = []
        self._change_at = change_at
        self._has_change = len(steps) > 1

    def _chain(self, number: int) -> Chain | None:
        if number == len(self._chains):
            self._chains.extend(filter(None, [next(self._method.chains, None)]))
        return self._chains[number] if number < len(self._chains) else None

    def refined(self, measure: Callable[[Chain], float]) -> tuple[float, float]:
        """The measure on ever finer chains, and an estimate of its relative error."""
        values: list[float] = []
        estimates: list[float] = []
        error = math.inf
        while error > AIM and (chain := self._chain(len(values))) is not None:
            values.append(measure(chain))
            gain = (values[-1] - values[-2]) / 3 if len(values) > 1 else 0
            estimates.append(values[-1] + (gain if self._method.extrapolates else 0))
            if len(values) > 1 and math.isfinite(estimates[-1] - estimates[-2]):
                error = abs(estimates[-1] - estimates[-2]) / max(abs(values[-1]), LEAST_CHANCE)
        return estimates[-1], error

    def _solved(self, name: str, measure: Callable[[Chain], float]) -> float:
        value, error = self.refined(measure)
        if not error < USELESS or value < -LEAST_CHANCE:
            raise ValueError(
                f"The {name} cannot be computed to within 0.1%: it is too large for floats, or no "
                f"alarm can come, or the steps are too small beside the threshold. {USE_SIMULATE}"
            )
        if error > ACCURACY:
            message = f"The {name} is accurate only to about {error:.1%}, and not to 0.1%."
            warnings.warn(message, stacklevel=4)
        return max(float(value), 0.0)

    def _require_change(self, name: str) -> None:
        if not self._has_change:
            raise ValueError(f"{name} needs `after`, the law that follows the change.")

    @cached_property
    def arl(self) -> float:
        """The mean of the alarm time N, with no change."""
        return self._solved("ARL", lambda chain: _mean_times(chain[0])[0])

    @cached_property
    def delay(self) -> float:
        """The mean of N - nu, given N > nu."""
        return self._delay_at("delay", self._change_at)

    @cached_property
    def steady_state_delay(self) -> float:
        """The limit of `delay` as nu grows: the conditional steady-state delay."""
        return self._delay_at("steady_state_delay", LATE)

    def _delay_at(self, name: str, nu: int) -> float:
        self._require_change(name)

        def measure(chain: Chain) -> float:
            law, log_chance = _advanced(_at_start(chain), chain[0], nu)
            if log_chance == -math.inf:
                raise ValueError("No run outlasts the change, so there is no delay.")
            return float(law @ _mean_times(chain[1]))

        return self._solved("delay", measure)

    @cached_property
    def false_alarm_rate(self) -> float:
        """P(N <= nu)."""
        self._require_change("false_alarm_rate")
        return self._solved(
            "false alarm rate", lambda chain: 1 - self._survival(chain, self._change_at)
        )

    def _survival(self, chain: Chain, time: int) -> float:
        before = min(time, self._change_at) if self._has_change else time
        law, log_chance = _advanced(_at_start(chain), chain[0], before)
        return math.exp(log_chance + _advanced(law, chain[-1], time - before)[1])

    def survival(self, t: int) -> float:
        """Compute P(N > t), the chance of no alarm by observation t.

        Parameters
        ----------
        t : int
            The number of observations. Any beyond the change follow `after`.

        Returns
        -------
        float
            The chance.
        """
        time = checks.count("t", t, 0)
        return self._solved("chance", lambda chain: self._survival(chain, time))

    def _told(self, name: str, digits: int = 6) -> str:
        try:
            return f"{getattr(self, name):.{digits}g}"
        except ValueError as reason:
            return str(reason)

    def __repr__(self) -> str:
        facts = {"ARL": self._told("arl")}
        if self._has_change:
            facts[f"Delay at nu = {self._change_at:,}"] = self._told("delay")
            facts["False alarm rate"] = self._told("false_alarm_rate", 4)
        return as_text("Exact run lengths", facts)


def _one_bet(detector: BaseDetector) -> Detector:
    if not isinstance(detector, Detector):
        raise ValueError(f"Exact run lengths need a Detector of one bet. {USE_SIMULATE}")
    count = sum(len(design.lambdas) for design in detector.designs.values())
    if count > 1 or isinstance(detector.mixture, Adaptive):
        raise ValueError(
            "Exact run lengths are for one bet, and this is a mixture. Use simulate; or watch one "
            "direction, with max_change equal to min_change or with a Mixture of one lambda."
        )
    if detector.model.has_memory or isinstance(detector.support, PairSupport):
        raise ValueError(
            f"The bet must depend on one number alone, and not on the past. {USE_SIMULATE}"
        )
    return detector


def _step(detector: Detector, name: str, stream: Stream) -> Step:
    law = law_of(stream)
    if law is None:
        raise ValueError(
            f"{name} must be a frozen scipy distribution, simulation.normal or "
            "simulation.bernoulli. For any other sampler, use simulate."
        )

    def log_increment(values: Floats) -> Floats:
        if detector.support.excludes(values).any():
            raise ValueError(f"{name} gives values that are refused. {detector.support.remedy}")
        with np.errstate(divide="ignore"):
            return detector.model.log_increments(values, detector.design.lambdas)[:, 0]

    return step_of(log_increment, law, name)


def _rule(detector: Detector) -> Rule:
    return Rule(detector.rule == "cusum", detector.log_threshold, detector.head_start)


def run_lengths(
    detector: BaseDetector, before: Stream, after: Stream | None = None, change_at: int = 0
) -> ExactRunLengths:
    """Compute one bet's ARL, delay and false alarm rate, with no Monte Carlo error.

    Parameters
    ----------
    detector : Detector
        One with a single bet, under either rule. It may have a head start.
    before, after : frozen scipy distribution, `simulation.normal` or `simulation.bernoulli`
        The law of the independent observations before the change, and after it.
    change_at : int, default 0
        The observations before the change, nu.

    Returns
    -------
    ExactRunLengths
        With `arl`, `delay`, `false_alarm_rate` and `survival(t)`. Each is within 0.1%, or says
        that it is not. On normal data it has about nine digits.

    References
    ----------
    Page (1954), "Continuous inspection schemes", Biometrika 41, 100-115.

    Examples
    --------
    The textbook CUSUM with k = 0.5 and h = 4 bets on a shift of 2 k, at a log threshold of 2 k h.

    >>> import ereplica as er
    >>> from ereplica.simulation import normal
    >>> cusum = er.Detector(er.SubGaussian(0, 1, 1, 1), rule="cusum", log_threshold=4)
    >>> found = er.exact.run_lengths(cusum, normal(0), normal(1))
    >>> round(found.arl, 4), round(found.delay, 4)
    (335.3676, 8.3832)
    """
    detector = _one_bet(detector)
    if isinstance(detector.start((), 0), BoostedStatistic):
        raise ValueError(f"A tuned e-SR on 0s and 1s adjusts its bet as it goes. {USE_SIMULATE}")
    nu = checks.count("change_at", change_at, 0)
    if after is None and nu:
        raise ValueError("change_at needs `after`, the law that follows the change.")
    steps = [_step(detector, "before", before)]
    if after is not None:
        steps.append(_step(detector, "after", after))
    return ExactRunLengths(_rule(detector), steps, nu)


def threshold(detector: BaseDetector, before: Stream, arl: float = 500) -> float:
    """Find the smallest log threshold at which one bet has a given ARL.

    Parameters
    ----------
    detector : Detector
        One with a single bet. Its own threshold is not used.
    before : frozen scipy distribution, `simulation.normal` or `simulation.bernoulli`
        The law of the independent observations. The threshold is good for that law alone.
    arl : float, default 500
        The target. On discrete data the ARL may jump past it.

    Returns
    -------
    float
        To give as `log_threshold`.

    Examples
    --------
    >>> import ereplica as er
    >>> cusum = er.Detector(er.SubGaussian(0, 1, 1, 1), rule="cusum")
    >>> round(er.exact.threshold(cusum, er.simulation.normal(0), arl=500), 5)
    4.38913
    """
    detector = _one_bet(detector)
    target = checks.between("arl", arl, 1)
    rule, steps = _rule(detector), [_step(detector, "before", before)]

    def found_at(level: float) -> ExactRunLengths:
        return ExactRunLengths(replace(rule, log_threshold=level), steps, 0)

    def shortfall(level: float) -> float:
        value, _ = found_at(level).refined(lambda chain: _mean_times(chain[0])[0])
        return -math.log(value / target) if 0 < value < math.inf else -LARGEST_LOG

    high, stride = max(rule.start, ROOT_TOLERANCE) + 1, 1.0
    while shortfall(high) > 0 and high < LARGEST_LOG:
        high, stride = high + stride, 1.5 * stride
    low = high - stride
    while shortfall(low) <= 0 and low > -LARGEST_LOG:
        low, stride = low - stride, 2 * stride
    if shortfall(high) > 0 or shortfall(low) <= 0:
        raise ValueError(f"No threshold gives this bet an ARL of {target:g} under `before`.")
    level = float(scipy.optimize.brentq(shortfall, low, high, xtol=ROOT_TOLERANCE))
    level += 4 * ROOT_TOLERANCE  # to the far side of any jump
    _ = found_at(level).arl  # which says so if it is not accurate
    return level
