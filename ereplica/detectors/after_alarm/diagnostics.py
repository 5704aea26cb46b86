"""Standard tests of independence and of dispersion. Each gives a p-value."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from ...checks import Floats
from ...engine.normal_scores import GEARY_ERROR, GEARY_MEAN

FEWEST_CYCLES = 2  # a slower swing is a trend or a run, and no season
HARMONICS = 1, 2, 3  # the highest peak may be any of these
TRIED_FREQUENCIES = 41  # within one cycle of the peak's, on either side
AS_GOOD = 0.95  # a whole period must explain this share of what the best wave does


def _two_sided(score: float) -> float:
    return math.erfc(abs(score) / math.sqrt(2))


def upper_tail(score: float) -> float:
    """The chance that a standard normal value exceeds the score."""
    return math.erfc(score / math.sqrt(2)) / 2


def trend(scores: Floats) -> float:
    """The correlation of rank scores with time, as in Spearman's test."""
    if len(scores) < 2 or np.ptp(scores) == 0:
        return 1.0
    correlation = np.corrcoef(scores, np.arange(len(scores)))[0, 1]
    return _two_sided(correlation * math.sqrt(len(scores) - 1))


def runs(stretches: Sequence[Floats]) -> float:
    """Wald and Wolfowitz's serial correlation of neighbours, pooled over stretches.

    Its mean and variance are those over all orders of each stretch, so ties do no harm. Only a
    positive one counts, as only that brings false alarms.
    """
    excess = variance = 0.0
    for stretch in stretches:
        size = len(stretch)
        if size <= 2:
            continue
        centred = stretch - stretch.mean()
        squares, fourths = np.sum(centred**2), np.sum(centred**4)
        mean = -squares / (size - 1)
        excess += centred @ np.roll(centred, 1) - mean
        variance += (squares**2 - fourths) / (size - 1) - mean**2
        variance += (squares**2 - 2 * fourths) / ((size - 1) * (size - 2))
    return upper_tail(excess / math.sqrt(variance)) if variance > np.finfo(float).eps else 1.0


def season(scores: Floats) -> tuple[float, float]:
    """Fisher's test of the periodogram's highest peak, and the length of that season in rows."""
    if len(scores) // 2 <= FEWEST_CYCLES:
        return 1.0, math.nan
    powers = abs(np.fft.rfft(scores - scores.mean())[1:]) ** 2
    if len(scores) % 2 == 0:  # the last has one degree of freedom, where the others have two
        powers[-1] /= 2
    if not powers.any():
        return 1.0, math.nan
    cycles = int(powers.argmax()) + 1
    chance = len(powers) * (1 - powers.max() / powers.sum()) ** (len(powers) - 1)
    return (1.0 if cycles < FEWEST_CYCLES else min(chance, 1.0)), len(scores) / cycles


def whole_period(scores: Floats, length: float) -> int | None:
    """The whole number of rows that best follows a season whose highest peak has this `length`."""
    rows, centred = np.arange(len(scores)), scores - scores.mean()
    cycles = len(scores) / length + np.linspace(-1, 1, TRIED_FREQUENCIES)
    waves = np.exp(2j * np.pi * np.outer(cycles, rows) / len(scores))
    by_wave = 2 * abs(waves @ centred).max() ** 2 / len(scores)
    best, least_chance = None, 1.0
    for period in {round(each * len(scores) / cycle) for each in HARMONICS for cycle in cycles}:
        if not 2 <= period <= len(scores) / FEWEST_CYCLES:
            continue
        slots = rows % period
        explained = np.sum(np.bincount(slots, centred) ** 2 / np.bincount(slots))
        chance = scipy.special.chdtrc(period - 1, explained / centred.var())
        if explained >= AS_GOOD * by_wave and chance < least_chance:
            best, least_chance = period, chance
    return best


def heavy_tails(errors: Floats) -> float:
    """Geary's test of normal errors: the ratio of their mean size to their root mean square."""
    if len(errors) < 2 or np.ptp(errors) == 0:
        return 1.0
    centred = errors - errors.mean()
    ratio = abs(centred).mean() / centred.std()
    return upper_tail((GEARY_MEAN - ratio) * math.sqrt(len(errors)) / GEARY_ERROR)


def dispersion(deviations: Floats, variances: Floats, fitted: int) -> tuple[float, float]:
    """Pearson's test that counts vary no more than these `variances`, and their ratio to those.

    The chi-square law gets fewer degrees of freedom where counts are small, and so skewed.
    """
    varies = variances > 0
    freedom = int(varies.sum()) - fitted
    if freedom < 1:
        return 1.0, 1.0
    ratio = float(np.sum(deviations[varies] ** 2 / variances[varies])) / freedom
    effective = freedom / (1 + np.mean(1 / variances[varies]) / 2)
    return float(scipy.special.chdtrc(effective, ratio * effective)), ratio
