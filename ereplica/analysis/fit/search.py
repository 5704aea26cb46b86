"""From proposed dates to the shape that the criterion likes best."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from ...checks import Integers
from . import tuning
from .criterion import Criterion, Fit, least_squares
from .proposals import partitions
from .shapes import Ramp, Shape


def _best(criterion: Criterion, shapes: Iterable[Shape]) -> Fit:
    allowed = (shape for shape in shapes if criterion.constraints.slopes or not shape.ramps)
    return min(map(criterion.fit, allowed), key=lambda fit: fit.cost)


def shapes_at(knots: tuple[int, ...], size: int) -> list[Shape]:
    """Steps; steps on one line; bends; and a line of its own for each segment."""
    steps = frozenset(knots)
    ramps = frozenset(Ramp(*ends) for ends in pairwise([0, *knots, size]))
    line = frozenset({Ramp(0, size)})
    return [
        Shape(size, steps),
        Shape(size, steps, line),
        Shape(size, ramps=ramps),
        Shape(size, steps, ramps),
    ]


def places_for(criterion: Criterion, shape: Shape, knot: int) -> Integers:
    """The rows to which a knot could move, between its neighbours."""
    bounds, margin = shape.bounds, criterion.constraints.fewest_rows
    k = bounds.index(knot)
    return np.arange(min(bounds[k - 1] + margin, knot), max(bounds[k + 1] - margin, knot) + 1)


def without_knot(shape: Shape, knot: int) -> list[Shape]:
    """The two segments beside it as one, flat or sloped."""
    bounds = shape.bounds
    k = bounds.index(knot)
    stepless = shape.toggled_step(knot) if knot in shape.steps else shape
    left, right = shape.ramp_at(knot - 1), shape.ramp_at(knot)
    start = left.start if left else bounds[k - 1]
    end = right.end if right else bounds[k + 1]
    return [stepless.flattened(bounds[k - 1], bounds[k + 1]), stepless.with_ramp(start, end)]


def _variants(shape: Shape, knot: int) -> Iterator[Shape]:
    """Shapes that differ from this one at the knot, or in the segments beside it."""
    bounds = shape.bounds
    k = bounds.index(knot)
    flat, sloped = without_knot(shape, knot)
    yield from (flat, sloped, flat.toggled_step(knot), sloped.toggled_step(knot))
    for each in shape, shape.toggled_step(knot):
        yield each
        for start, end in pairwise(bounds[k - 1 : k + 2]):
            yield each.flattened(start, end)
            yield each.with_ramp(start, end)


def redated(criterion: Criterion, fit: Fit, knot: int, reach: int) -> Fit:
    """The fit with one knot at its best place within reach."""
    places = places_for(criterion, fit.shape, knot)
    places = places[abs(places - knot) <= reach]
    place = int(places[criterion.profile(fit.shape, knot, places, fit.phi).argmin()])
    return _best(criterion, [fit.shape, fit.shape.moved({knot: place})])


def _refined(criterion: Criterion, fit: Fit, budget: int) -> tuple[Fit, int]:
    """Sweeps over the changes until they settle. Each change in a sweep is one of the `budget`."""
    before = None
    while budget >= len(fit.shape.knots) and fit is not before:
        before = fit
        budget -= len(fit.shape.knots)
        for knot in fit.shape.knots:
            fit = redated(criterion, fit, knot, tuning.NUDGE)
        for knot in fit.shape.knots:
            if knot in fit.shape.knots:
                fit = _best(criterion, [fit.shape, *_variants(fit.shape, knot)])
            if knot in fit.shape.steps and any(knot in ramp for ramp in fit.shape.ramps):
                bend = criterion.fit(fit.shape.toggled_step(knot))  # which may lie elsewhere
                bend = redated(criterion, bend, knot, tuning.NUDGE)
                fit = _best(criterion, [fit.shape, bend.shape])
    return fit, budget


def unchanging(criterion: Criterion) -> Fit:
    """The better of a constant and a line."""
    return _best(criterion, shapes_at((), len(criterion.series)))


def best_fit(criterion: Criterion) -> Fit:
    """The best of all the proposals, once the most promising are refined."""
    size = len(criterion.series)
    proposed = [_best(criterion, shapes_at(knots, size)) for knots in sorted(partitions(criterion))]
    proposed = [fit for fit in proposed if fit.shape.knots]
    fits = [unchanging(criterion)]
    budget = tuning.REFINED_CHANGES
    for fit in sorted(proposed, key=lambda fit: fit.cost)[: tuning.REFINED]:
        fit, budget = _refined(criterion, fit, budget)
        fits.append(fit)
    return min(fits, key=lambda fit: fit.cost)


def simplified(criterion: Criterion, fit: Fit) -> Fit:
    """Without the changes that are real, perhaps, but tiny beside what the others show."""

    @cache
    def squares(shape: Shape) -> float:
        rows = shape.columns(criterion.series) * roots
        residuals = values - least_squares(rows @ rows.T, rows @ values) @ rows
        return float(residuals @ residuals)

    roots = np.sqrt(criterion.weights)
    values = criterion.signal(fit) * roots
    shape = fit.shape
    least_gain = tuning.LEAST_SHARE * (squares(Shape(shape.size)) - squares(shape))
    while shape.knots:
        simpler = [each for knot in shape.knots for each in without_knot(shape, knot)]
        simpler = [each for each in simpler if criterion.constraints.slopes or not each.ramps]
        best = min(simpler, key=lambda each: squares(each) + least_gain * each.terms / 4)
        if squares(best) - squares(shape) >= least_gain:
            break
        shape = best
    if shape == fit.shape and len(shape.knots) <= tuning.REFINED_CHANGES:
        return fit
    budget = max(tuning.REFINED_CHANGES, len(shape.knots))  # the winner gets one sweep at least
    return _refined(criterion, criterion.fit(shape), budget)[0]
