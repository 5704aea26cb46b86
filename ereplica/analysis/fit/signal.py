"""The signal in a series that has no seasons, with its outliers or shocks set aside."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...checks import Flags, Floats, Integers
from . import tuning
from .blocks import around_jumps, even_blocks
from .criterion import Constraints, Criterion, Fit, price_of_excusing, whitened
from .dates import Date, dates_of
from .outliers import excesses, far_out, mostly_tie
from .search import best_fit, simplified
from .shapes import Series, Shape

DATING_LEVEL = 0.95  # these intervals serve only to find the rows of the changes
FADING_PHI = tuning.PHIS[-2]  # the highest for shocks, as one that never dies away is a step


@dataclass(frozen=True)
class Signal:
    """The best shape for some `rows`, found on their blocks, which begin at `bounds`."""

    rows: Series
    bounds: Integers
    criterion: Criterion
    fit: Fit
    excuses: float  # the price of any outliers or shocks

    @property
    def cost(self) -> float:
        return self.fit.cost + self.excuses

    @cached_property
    def block_rows(self) -> int:
        return int(np.diff(self.bounds).max())

    def along_rows(self, places: dict[int, int]) -> tuple[Floats, Floats]:
        """The level and the slope at every row. `places` gives any knot a row of its own."""
        old = self.fit.shape
        starts = {knot: places.get(knot, self.bounds[knot]) for knot in old.bounds}
        bounds = np.union1d(self.bounds, list(starts.values()))
        blocks = replace(self.rows.in_blocks(bounds), blurred=False)
        shocks = self.criterion.shocks
        if shocks is not None:
            shocks = shocks[self.bounds.searchsorted(bounds[:-1], side="right") - 1]
        criterion = Criterion(
            blocks, self.criterion.constraints, shocks, self.criterion.highest_phi
        )
        fit = criterion.fit(old.moved({k: int(bounds.searchsorted(starts[k])) for k in starts}))
        shape = fit.shape
        slopes = np.zeros(shape.size)
        rises = fit.coefficients[1 + len(shape.steps) :]
        for (start, end), rise in zip(sorted(shape.ramps), rises, strict=True):
            slopes[start:end] = rise / (blocks.edges[end] - blocks.edges[start] or math.inf)
        sizes = np.diff(bounds)
        intercepts = np.repeat(criterion.signal(fit) - slopes * blocks.times, sizes)
        slopes = np.repeat(slopes, sizes)
        return intercepts + slopes * self.rows.times, slopes

    @cached_property
    def _places(self) -> dict[int, int]:
        starts = [date.start for date in self.dates(DATING_LEVEL)]
        return dict(zip(self.fit.shape.knots, starts, strict=True))

    def levels(self) -> Floats:
        """At every row."""
        return self.along_rows(self._places)[0]

    def dates(self, level: float) -> list[Date]:
        return dates_of(self.criterion, self.fit, self.rows, self.bounds, level)

    def simplified(self) -> "Signal":
        return replace(self, fit=simplified(self.criterion, self.fit))

    def flat(self) -> "Signal":
        return replace(self, fit=self.criterion.fit(Shape(self.fit.shape.size)))


def _shocks(blocks: Series, constraints: Constraints) -> tuple[Flags, Floats]:
    """The innovations that are far out, and their sizes, at the phi that suits the others best."""
    centred = blocks.values - np.median(blocks.values)
    options = [whitened(centred, phi) for phi in tuning.PHIS if 0 <= phi <= FADING_PHI]
    options = options if constraints.autocorrelation else options[:1]
    innovations = min(options, key=lambda each: np.median(abs(each - np.median(each))))
    innovations = (innovations - np.median(innovations)) * np.sqrt(blocks.weights)
    shocks = far_out(innovations, tuning.NOISE_FLOOR)
    return shocks, innovations[shocks]


def _signals(rows: Series, constraints: Constraints, robust: bool) -> Iterator[Signal]:
    """One with lone outliers set aside, and one with shocks if those recur."""
    bounds = even_blocks(rows.values)
    if len(bounds) <= len(rows):
        if robust:
            rows = rows.with_values(rows.values - excesses(rows.values))
        bounds = np.union1d(bounds, around_jumps(rows.values))
    blocks = rows.in_blocks(bounds)
    lone = excesses(blocks.values) if robust else np.zeros(len(blocks))
    criterion = Criterion(blocks.with_values(blocks.values - lone), constraints)
    fit = best_fit(criterion)
    sizes = lone[lone != 0] / math.sqrt(fit.variance + tuning.NOISE_FLOOR**2)
    cleaned = rows
    if lone.any():
        cleaned = rows.with_values(rows.values - np.repeat(lone, np.diff(bounds)))
    yield Signal(cleaned, bounds, criterion, fit, price_of_excusing(sizes, len(blocks)))

    if not robust or mostly_tie(rows.values):
        return
    shocks, sizes = _shocks(blocks, constraints)
    if len(sizes) >= tuning.RECURRING:
        criterion = Criterion(blocks, constraints, shocks, FADING_PHI)
        fit = best_fit(criterion)
        price = price_of_excusing(sizes, len(blocks)) + constraints.penalty
        yield Signal(rows, bounds, criterion, fit, price)


def fit_signal(rows: Series, constraints: Constraints, robust: bool = False) -> Signal:
    """The best signal in a series with no seasons. If it is `robust`, outliers are allowed for."""
    return min(_signals(rows, constraints, robust), key=lambda signal: signal.cost)
