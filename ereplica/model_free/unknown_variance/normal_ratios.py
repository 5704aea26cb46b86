"""The e-processes of `UnknownVariance`: `Processes` for these alone, in one compiled loop.

Each divides Student's predictions of the values since its start by the largest likelihood that a
normal law with a mean of at most 0 gives them.
"""

import math

import numpy as np

from ... import checks
from ...checks import Floats, Json
from ...engine.fast.compiling import compiled, helper
from ...engine.state import require
from ...engine.statistic import Statistic

TRAINING = 2  # the first values only set the scale, and are left out of both likelihoods
EVERY = 2  # a process starts at every multiple of this
MAX_LIVE = 24
LARGEST_VALUE = 1e100  # a larger multiple of the unit would overflow when squared
# A process has three rows of three numbers. The last two rows are running moments.
OWN, SEEN, SCORED = range(3)
START, UNIT, LOG_PREDICTION = range(3)  # the unit is the size of the first value
COUNT, MEAN, SQUARES = range(3)


@helper(allocates=False)
def _add(moments: Floats, x: float) -> None:
    moments[COUNT] += 1
    gap = x - moments[MEAN]
    moments[MEAN] += gap / moments[COUNT]
    moments[SQUARES] += gap * (x - moments[MEAN])


@helper(allocates=False)
def _log_predictive_density(moments: Floats, x: float) -> float:
    """Student's t, which is the predictive law under Jeffreys's prior."""
    n = moments[COUNT]
    width = moments[SQUARES] * (1 + 1 / n)
    constant = math.lgamma(n / 2) - math.lgamma((n - 1) / 2) - math.log(math.pi * width) / 2
    return constant - n / 2 * math.log1p((x - moments[MEAN]) ** 2 / width)


@helper(allocates=False)
def _update(process: Floats, x: float) -> None:
    own, seen = process[OWN], process[SEEN]
    if own[UNIT] == 0:
        own[UNIT] = abs(x)
    scaled = x / own[UNIT] if own[UNIT] else 0.0
    if not abs(scaled) < LARGEST_VALUE:  # this process counts as 0 from now on
        own[LOG_PREDICTION] = -np.inf
    if own[LOG_PREDICTION] == -np.inf:
        return
    if seen[COUNT] >= TRAINING and seen[SQUARES] > 0:
        own[LOG_PREDICTION] += _log_predictive_density(seen, scaled)
        _add(process[SCORED], scaled)
    _add(seen, scaled)


@helper(allocates=False)
def _log_value(process: Floats) -> float:
    log_prediction, scored = process[OWN, LOG_PREDICTION], process[SCORED]
    if scored[COUNT] == 0 or log_prediction == -np.inf:
        return log_prediction
    variance = scored[SQUARES] / scored[COUNT] + max(scored[MEAN], 0.0) ** 2
    if variance == 0:
        return -np.inf
    return log_prediction + scored[COUNT] / 2 * math.log(2 * math.pi * math.e * variance)


@helper(allocates=False)
def _log_statistic(processes: Floats, cusum: bool) -> float:
    total = -np.inf
    for process in processes:
        value = _log_value(process)
        total = max(total, value) if cusum else np.logaddexp(total, value)
    return total + math.log(EVERY)


@helper(allocates=False)
def _thin(processes: Floats, n: int) -> None:
    """Drop the process where the ages crowd most, and move the later ones up."""
    crowded, least_gap = 0, np.inf
    for k in range(1, MAX_LIVE):
        gap = (n + 1 - processes[k - 1, OWN, START]) / (n + 1 - processes[k + 1, OWN, START])
        if gap < least_gap:
            crowded, least_gap = k, gap
    for k in range(crowded, MAX_LIVE):
        for place in np.ndindex(processes[k].shape):
            processes[k][place] = processes[k + 1][place]


@compiled(allocates=False, quick_in_python=True)
def _advance(
    processes: Floats, live: int, seen: int, cusum: bool, values: Floats, out: Floats, stop: float
) -> tuple[int, int]:
    """Returns how many values were taken, and how many processes then live."""
    for t in range(len(values)):
        n = seen + t + 1
        if n % EVERY == 0:
            processes[live] = 0.0
            processes[live, OWN, START] = n
            live += 1
        if live > MAX_LIVE:
            _thin(processes, n)
            live -= 1
        for k in range(live):
            _update(processes[k], values[t])
        out[t] = _log_statistic(processes[:live], cusum)
        if out[t] >= stop:
            return t + 1, live
    return len(values), live


def _restored_moments(saved: Json, seen: int) -> list[float]:
    count = checks.count("n", saved["n"], 0, seen)
    squares = checks.within("squares", saved["squares"], 0)
    return [count, checks.number("mean", saved["mean"]), squares]


class NormalRatios(Statistic):
    """`limit` is the most that the mean may be before a change."""

    def __init__(self, limit: float, rule: str) -> None:
        self.limit = limit
        self.cusum = rule == "cusum"
        self.processes = np.zeros((MAX_LIVE + 1, 3, 3))  # oldest first
        self.live = 0
        self.seen = 0

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        excesses = values - self.limit
        count, self.live = _advance(
            self.processes, self.live, self.seen, self.cusum, excesses, out, stop
        )
        self.seen += count
        return count

    def current(self) -> float:
        return float(_log_statistic(self.processes[: self.live], self.cusum))

    def state(self) -> Json:
        saved = []
        for (start, unit, log_prediction), *moments in self.processes[: self.live].tolist():
            seen, scored = ({"n": int(n), "mean": m, "squares": s} for n, m, s in moments)
            process = {"unit": unit, "seen": seen, "scored": scored}
            saved.append([int(start), process | {"log_prediction": log_prediction}])
        return saved

    def restore(self, state: Json, seen: int) -> None:
        require(len(state) <= MAX_LIVE, "it has too many processes")
        self.seen = seen
        self.live = len(state)
        start = 0
        for process, (j, saved) in zip(self.processes, state, strict=False):
            start = checks.count("a start", j, start + 1, seen)
            require(start % EVERY == 0, f"no process lives from {start}")
            unit = checks.within("unit", saved["unit"], 0)
            process[OWN] = start, unit, float(saved["log_prediction"])
            process[SEEN] = _restored_moments(saved["seen"], seen - start + 1)
            process[SCORED] = _restored_moments(saved["scored"], seen - start + 1)
        require(not np.isnan(self.processes).any(), "its log_prediction is not a number")
