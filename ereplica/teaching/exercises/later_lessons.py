"""The checks of lessons 6 to 9."""

import math

import numpy as np

from ...checks import Floats, Json
from ...detectors.detector import Detector
from ...mixtures.baseline import Mixture
from ...model_free.exchangeable.detector import Exchangeable
from ...models.bernoulli import Bernoulli
from ...models.increment import Increment
from ...models.subgaussian import SubGaussian
from .answers import CLOSE, Answers, Check, compare, require, shown

STAKES = np.array([0.04, 0.1, 0.25, 0.5])  # lesson 6's
LATE_CHANCE, LATE, ON_TIME = 0.1, 4.0, 2.0  # the courier's promise, and two parcels' days
PARCELS = [ON_TIME, LATE, 3.0, LATE, LATE, ON_TIME, LATE, LATE, LATE, LATE]


def _noisier(answers: Answers) -> None:
    given = answers["noisier"]
    model: Json = given.model if isinstance(given, Detector) else given
    require(isinstance(model, Increment), "noisier", "an er.Increment", model)
    bets = np.arange(float(len(model.weights)))

    def log_increments(errors: list[float]) -> Floats:
        try:
            with np.errstate(all="ignore"):
                return model.log_increments(np.array(errors), bets)
        except ValueError as error:
            require(False, f"the errors {shown(errors)}", "increments that are not negative", error)
            raise

    # Any law of mean 0 and variance at most 1 is a mixture of laws on two or three points.
    for size in 0.1, 0.5, 1.0, 2.0, 5.0, 30.0:
        tail = min(1 / size**2, 1) / 2
        for errors, chances in (
            ([-size, 0.0, size], [tail, 1 - 2 * tail, tail]),
            ([-1 / size, size], [size**2 / (1 + size**2), 1 / (1 + size**2)]),
            ([-size, 1 / size], [1 / (1 + size**2), size**2 / (1 + size**2)]),
        ):
            mean = (chances @ np.exp(log_increments(errors))).max()
            tried = f"errors of {shown(errors)}, with the chances {shown(chances)}"
            require(mean <= 1 + CLOSE, tried, "increments with a mean of at most 1", mean)
    growth = log_increments([-3.0, 3.0]).mean(axis=0).max()
    require(growth > 0, "errors of -3 and 3", "a log increment with a positive mean", growth)


def _follower(answers: Answers) -> None:
    function = answers.function("follower")
    payoffs = []
    for late in 0, 3, 8:
        past = [LATE] * late + [ON_TIME] * (10 - late)
        if_late, if_not = (np.exp(np.mean(function(days, past))) for days in (LATE, ON_TIME))
        mean = LATE_CHANCE * if_late + (1 - LATE_CHANCE) * if_not
        tried = f"{late} late parcels among the last 10, and a next that is late one time in ten"
        require(mean <= 1 + CLOSE, tried, "an increment with a mean of at most 1", mean)
        payoffs.append(if_late)
    tried = "a late parcel, after 0, 3 and 8 late ones"
    is_rising = payoffs == sorted(payoffs) and payoffs[-1] > max(payoffs[0], 1)
    require(is_rising, tried, "increments that rise, to above 1", payoffs)


def _courier() -> Detector:
    guesses = LATE_CHANCE + (1 - LATE_CHANCE) * STAKES
    tilts = np.log(guesses / (1 - guesses) * (1 - LATE_CHANCE) / LATE_CHANCE)
    return Detector(Bernoulli(LATE_CHANCE, 0.03), mixture=Mixture(tilts))


def _built_in(answers: Answers) -> None:
    detector = answers["built_in"]
    is_built_in = isinstance(detector, Detector) and not isinstance(detector.model, Increment)
    require(is_built_in, "built_in", "an er.Detector of a built-in model", type(detector).__name__)
    late = np.array(PARCELS) > 3
    tried = f"its log statistic, where 1 is a late parcel: {shown(late.astype(int))}"
    paths = (each.run(late).log_statistic.to_numpy() for each in (detector, _courier()))
    compare(tried, *paths)


def _courier_alarm(answers: Answers) -> None:
    alarm = answers.function("courier_alarm")
    for arl in 4, 50, 1000, 1e9:
        expected = _courier().clone({"arl": arl}).run(np.array(PARCELS) > 3).alarm_time
        alarm.gives(expected, PARCELS, arl)


def _mean_delay(answers: Answers) -> None:
    delay = answers.function("mean_delay")
    delay.gives(5, [3, 10, 12, 18], 10)
    delay.gives(4, [1, 2, 9], 0)


def _extra_delay(answers: Answers) -> None:
    divergence = 0.6 * math.log(1.2) + 0.4 * math.log(0.8)
    answers.equals("extra_delay", math.log(1e4) / divergence, within=40)


def _reverse_sr(answers: Answers) -> None:
    path = answers.function("reverse_sr")
    path.gives([0.5, 2, 8], [0.5, 2.0, 3.0])
    path.gives([2, 3, 3.5, 4], [2.0, 0.5, 0.5, 1.0])
    path.gives([3, 3.3, 3.9, 10, 74], [3.0, 0.1, 2.0, 4.0, 8.0])  # a later start takes the lead


def _two_alarms(answers: Answers) -> None:
    times = np.random.default_rng(0).exponential(np.repeat([1, 4], [200, 100]))
    expected = [
        Exchangeable(10_000, reference=reference).run(times[200:]).alarm_time
        for reference in (None, times[:200])
    ]
    came = answers.function("two_alarms")(times)
    compare("300 times, of which the last 100 are slow", came, expected)


def _normal_tilts(answers: Answers) -> None:
    tilts = answers.function("normal_tilts")
    tilts.gives([4, 2, 1, 0.5], 0.5, 4.0, 3)
    tilts.gives([2, 0.1], 0.1, 2.0, 1)


def _least_level(answers: Answers) -> None:
    level = answers.function("least_level")
    for low, high, arl in (0.1, 2, 1000), (0.5, 1, 50):
        design = Detector(SubGaussian(0, 1, low, high), arl).design
        expected = [getattr(design, name) for name in ("g_alpha", "K_alpha")]
        level.gives(expected, (high / low) ** 2, arl, within=0.01)


def _worst_factor(answers: Answers) -> None:
    factor = answers.function("worst_factor")
    # Between neighbours a and b, the worst rise is their mean, and loses (a + b)^2 / 4ab.
    factor.gives(4 / 3, [1.0, 3.0], within=0.02)
    factor.gives(25 / 16, [0.8, 1.0, 4.0], within=0.02)
    factor.gives(4 / 3, [4.0, 3.0, 1.0], within=0.02)


def _summing_gain(answers: Answers) -> None:
    gain = answers.function("summing_gain")
    gain.gives(185, 100, within=3)
    gain.gives(221, 10_000, within=3)


CHECKS: dict[str, Check] = {
    "6.1": _noisier,
    "6.2": _follower,
    "6.3": _built_in,
    "6.4": _courier_alarm,
    "7.1": _mean_delay,
    "7.2": _extra_delay,
    "8.1": _reverse_sr,
    "8.2": _two_alarms,
    "9.1": _normal_tilts,
    "9.2": _least_level,
    "9.3": _worst_factor,
    "9.4": _summing_gain,
}
