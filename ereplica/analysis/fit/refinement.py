"""Improves segments one change at a time, by exact least squares between its neighbours."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ...checks import Integers
from .lines import Sums
from .segments import FLAT, OWN_SLOPE, SAME_SLOPE, Rules, Segments, WeightedSeries

MOST_SWEEPS = 4
# A change is tried at every row nearby, and then at distances that grow by a tenth at a time.
_DISTANCES = np.unique((1.1 ** np.arange(200)).astype(np.int64))


def cuts_around(segments: Segments) -> Integers:
    """The rows to which the changes might move."""
    bounds = segments.bounds
    starts = segments.starts[:, None]
    earlier = starts - _DISTANCES
    later = starts + _DISTANCES
    nearby = earlier[earlier > bounds[:-2, None]], later[later < bounds[2:, None]]
    return np.unique(np.concatenate([bounds, *nearby]))


def neighbourhood(segments: Segments, k: int) -> tuple[Segments, int]:
    """The two segments on each side of change k, and the number of the first of them."""
    first = max(k - 2, 0)
    end = min(k + 2, len(segments))
    bounds = segments.bounds[first : end + 1]
    return Segments(bounds, segments.slopes[first:end], segments.jumps[first:end]), first


def _spliced(segments: Segments, first: int, count: int, new: Segments) -> Segments:
    """With `new` in place of `count` segments from number `first`."""
    end = first + count
    return Segments(
        np.concatenate([segments.bounds[:first], new.bounds, segments.bounds[end + 1 :]]),
        np.concatenate([segments.slopes[:first], new.slopes, segments.slopes[end:]]),
        np.concatenate([segments.jumps[:first], new.jumps, segments.jumps[end:]]),
    )


def _is_sensible(slopes: list[int], jumps: list[bool]) -> bool:
    """Every change changes something, and only a slope that is there is handed on."""
    for before, after, jump in zip(slopes, slopes[1:], jumps[1:], strict=False):
        if after == SAME_SLOPE and (before == FLAT or not jump):
            return False
        if before == after == FLAT and not jump:
            return False
    return True


def _forms(near: Segments, free: range, rules: Rules) -> Iterator[tuple[Segments, float]]:
    """Each choice of slopes for the `free` segments and of a jump between them; and its penalty."""
    kinds = [FLAT, OWN_SLOPE, SAME_SLOPE] if rules.slopes else [FLAT]
    slope_choices = [[slope] for slope in near.slopes.tolist()]
    jump_choices = [[jump] for jump in near.jumps.tolist()]
    for k in free:
        slope_choices[k] = kinds if k > 0 else kinds[:2]
        if k > free.start:
            jump_choices[k] = [True, False]
    penalties = rules.penalties
    for slopes, jumps in product(product(*slope_choices), product(*jump_choices)):
        if _is_sensible(list(slopes), list(jumps)):
            penalty = len(slopes) * penalties.date + sum(jumps) * penalties.parameter
            penalty += slopes.count(OWN_SLOPE) * penalties.slope
            yield Segments(near.bounds, np.array(slopes), np.array(jumps)), penalty


def places_for(sums: Sums, near: Segments, k: int, margins: tuple[int, int]) -> Integers:
    """The cuts at which change k leaves at least `margins` rows to its two segments."""
    first = sums.cuts.searchsorted(near.bounds[k - 1] + margins[0])
    end = sums.cuts.searchsorted(near.bounds[k + 1] - margins[1], side="right")
    return np.arange(first, end)


def _min_size(slope: int, rules: Rules) -> int:
    return rules.min_size if slope == FLAT else rules.min_sloped_size


def _removals(near: Segments, k: int, rules: Rules) -> Iterator[tuple[Segments, float]]:
    """Without change k, and without the one before it too, since two make a bump."""
    for merged in range(k - 1, max(k - 3, -1), -1):
        near = near.merged(merged + 1)
        for form, penalty in _forms(near, range(merged, merged + 1), rules):
            size = form.bounds[merged + 1] - form.bounds[merged]
            if size >= _min_size(form.slopes[merged], rules):
                yield form, penalty


def _improved(sums: Sums, near: Segments, k: int, variance: float, rules: Rules) -> Segments:
    """Change k in its best form and at its best date, or gone."""
    best, least = near, math.inf
    for form, penalty in _removals(near, k, rules):
        cost = sums.misfit(form) / variance + penalty
        if cost < least:
            best, least = form, cost
    for form, penalty in _forms(near, range(k - 1, k + 1), rules):
        margins = _min_size(form.slopes[k - 1], rules), _min_size(form.slopes[k], rules)
        places = places_for(sums, form, k, margins)
        if len(places) == 0:
            continue
        misfits = sums.profile(form, k, places)
        place = misfits.argmin()
        cost = misfits[place] / variance + penalty
        if cost < least:
            bounds = form.bounds.copy()
            bounds[k] = sums.cuts[places[place]]
            best = Segments(bounds, form.slopes, form.jumps)
            least = cost
    return best


def refined(
    series: WeightedSeries, segments: Segments, phi: float, variance: float, rules: Rules
) -> Segments:
    """Move, reshape or drop each change in turn, until none improves."""
    for _ in range(MOST_SWEEPS if len(segments) > 1 else 0):
        sums = Sums.of(series, cuts_around(segments), phi)
        before = segments.key
        k = 1
        while k < len(segments):
            near, first = neighbourhood(segments, k)
            better = _improved(sums, near, k - first, variance, rules)
            segments = _spliced(segments, first, len(near), better)
            k += 1 - (len(near) - len(better))
        if segments.key == before:
            break
    return segments
