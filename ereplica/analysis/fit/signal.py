"""The signal in a series that has no seasons, with its outliers or shocks set aside.

A long series is searched as the means of blocks of rows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...checks import Flags, Floats, Integers
from . import tuning
from .criterion import Constraints, Criterion, Fit, price_of_excusing, whitened
from .dates import Date, date_of
from .outliers import excesses, far_out, mostly_tie, rare_events
from .search import best_fit, simplified
from .shapes import Ramp, Series, Shape, even_bounds

DATING_LEVEL = 0.95  # these intervals serve only to find the rows of the changes
# Times the squared mean size of Laplace noise, the variance of normal noise that is as likely.
LAPLACE_FACTOR = 2 * math.e / math.pi
# A jump is not alone if so many steps on each side of it are so many times the usual size.
AROUND, STORMY = 5, 2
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
        criterion = replace(self.criterion, series=blocks, shocks=shocks)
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

    def levels(self) -> Floats:
        """At every row."""
        starts = [date.start for date in self.dates(DATING_LEVEL)]
        return self.along_rows(dict(zip(self.fit.shape.knots, starts, strict=True)))[0]

    def dates(self, level: float) -> list[Date]:
        knots = self.fit.shape.knots
        return [date_of(self.criterion, self.fit, k, self.rows, self.bounds, level) for k in knots]

    def simplified(self) -> "Signal":
        return replace(self, fit=simplified(self.criterion, self.fit))

    def is_heavy_tailed_walk(self) -> bool:
        """Whether the jumps are lone steps of a walk, whose other steps have tails that reach them.

        Laplace steps must explain clearly more than the changes do.
        """
        jumps = [knot - 1 for knot in self.fit.shape.steps]
        if not jumps or self.fit.phi < FADING_PHI:
            return False
        steps = self._steps()
        sizes = abs(steps - np.median(steps))
        usual = float(sizes.mean())
        reach = usual * math.log(len(sizes) / self.criterion.constraints.false_alarm)
        around = [np.append(sizes[:jump][-AROUND:], sizes[jump + 1 :][:AROUND]) for jump in jumps]
        are_lone = all(each.mean() < STORMY * usual for each in around)
        is_likelier = self._cost_of_walk(LAPLACE_FACTOR * usual**2) < self.cost - tuning.CLOSE_CALL
        return is_likelier and are_lone and sizes.max() <= reach

    def _steps(self) -> Floats:
        series = self.criterion.series
        return np.diff(series.values) * np.sqrt(series.weights[1:])

    def _cost_of_walk(self, variance: float) -> float:
        criterion = self.criterion
        cost = len(criterion.series) * math.log(variance + tuning.NOISE_FLOOR**2)
        if criterion.shocks is None:  # the walk too is spared any lone outliers
            cost += self.excuses
        return cost + 2 * criterion.parameter

    def flat(self) -> "Signal":
        return replace(self, fit=self.criterion.fit(Shape(self.fit.shape.size)))

    def line_fits_as_well(self) -> bool:
        """Whether one straight line, in place of the changes, explains about as much."""
        size = self.fit.shape.size
        line = self.criterion.fit(Shape(size, ramps=frozenset({Ramp(0, size)})))
        return not line.is_walk and line.cost < self.fit.cost + tuning.CLOSE_CALL

    def drift_fits_as_well(self) -> bool:
        """Whether a random walk explains about as much.

        It may lie under noise, ARIMA(0, 1, 1); have steps that persist, (1, 1, 0); or have Laplace
        steps, as prices do.
        """
        steps = self._steps()
        shares = np.array([phi for phi in tuning.PHIS if phi > 0])
        persisting = steps[1:, None] - shares * steps[:-1, None]
        under_noise = np.zeros((len(steps) + 1, len(shares)))
        for t, step in enumerate(steps):
            under_noise[t + 1] = step + shares * under_noise[t]
        variance = min(np.mean(each**2, axis=0).min() for each in (persisting, under_noise[1:]))
        variance = min(variance, LAPLACE_FACTOR * np.mean(abs(steps - np.median(steps))) ** 2)
        return self._cost_of_walk(variance) < self.cost + tuning.CLOSE_CALL


def _even_blocks(values: Floats) -> Integers:
    """The bounds of blocks of one size. In a short series each row is a block."""
    most = tuning.MOST_BLOCKS
    if events := rare_events(values):
        # They are far from normal noise, unless a block holds a couple.
        most = min(max(events // 2, 4 * tuning.FEWEST_ROWS), most)
    return even_bounds(0, len(values), most)


def _around_jumps(values: Floats) -> Integers:
    """Rows near the largest jumps. They get a block each, so that a brief outage is not blurred."""
    steps = np.diff(values, prepend=values[0])
    jumps = np.flatnonzero(far_out(steps, tuning.NOISE_FLOOR))
    offsets = np.arange(1 - tuning.FEWEST_ROWS, tuning.FEWEST_ROWS)
    most = tuning.MOST_BLOCKS // len(offsets) // 2
    largest = jumps[np.argsort(-abs(steps[jumps]))[:most]]
    return np.clip(largest[:, None] + offsets, 0, len(values)).ravel()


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
    bounds = _even_blocks(rows.values)
    if len(bounds) <= len(rows):
        if robust:
            rows = rows.with_values(rows.values - excesses(rows.values))
        bounds = np.union1d(bounds, _around_jumps(rows.values))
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
