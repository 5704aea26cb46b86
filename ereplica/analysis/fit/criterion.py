"""The one criterion: -2 log likelihood of a shape in AR(1) noise, plus a price for each choice."""

import math
from dataclasses import dataclass

import numpy as np

from ...checks import Flags, Floats, Integers
from . import tuning
from .shapes import Series, Shape, ramp_columns

RIDGE = 1e-10  # makes a term that adds nothing harmless


@dataclass(frozen=True)
class Constraints:
    """What a signal may do, and what that costs."""

    false_alarm: float
    slopes: bool = True
    autocorrelation: bool = True
    fewest_rows: int = tuning.FEWEST_ROWS
    gated: bool = True  # whether the gate stands between the first change and the user

    @property
    def penalty(self) -> float:
        """The price of saying that something is there, beyond that of its parameters."""
        return 2 * math.log(1 / self.false_alarm)


@dataclass(frozen=True)
class Fit:
    """A shape with its best `phi`. `variance` is that of the innovations.

    `price` is the part of the `cost` that is not the likelihood's.
    """

    shape: Shape
    cost: float
    price: float
    phi: float
    variance: float
    coefficients: Floats

    @property
    def is_walk(self) -> bool:
        return bool(self.phi == tuning.PHIS[-1])


def least_squares(gram: Floats, moments: Floats) -> Floats:
    """The coefficients that solve the normal equations, or each of a stack of them."""
    ridged = gram + RIDGE * np.eye(gram.shape[-1])
    return np.linalg.solve(ridged, moments[..., None])[..., 0].astype(float)


def whitened(rows: Floats, phi: float) -> Floats:
    """The innovations of each row. The first has the variance of a stationary value."""
    first = math.sqrt(max(1 - phi**2, 1 / rows.shape[-1])) * rows[..., :1]
    return np.concatenate([first, rows[..., 1:] - phi * rows[..., :-1]], axis=-1)


def price_of_excusing(sizes: Floats, among: int) -> float:
    """-2 log likelihood of where some exceptional values lie and of how large they are."""
    if len(sizes) == 0:
        return 0.0
    return 2 * float(np.log(abs(sizes)).sum()) + 2 * len(sizes) * (math.log(among / len(sizes)) + 2)


def _overshoots(coefficients: Floats, gram: Floats, steps: int) -> Floats:
    """A block that holds a step lies between the two levels. The squares of any excess count."""
    jumps, own = coefficients[:, 1 : 1 + steps], coefficients[:, -steps:]
    excesses = own - own.clip(np.minimum(-jumps, 0), np.maximum(-jumps, 0))
    return np.sum(excesses**2 * gram.diagonal(axis1=1, axis2=2)[:, -steps:], axis=1)


@dataclass
class Criterion:
    """Scores shapes on one series, whose values have a variance of about 1.

    The innovations at `shocks` are left out, as floods that die away should be.
    """

    series: Series
    constraints: Constraints
    shocks: Flags | None = None
    highest_phi: float = 1

    def __post_init__(self) -> None:
        self._fits: dict[Shape, Fit] = {}
        size = len(self.series)
        self.parameter = math.log(max(size, tuning.SHORT))
        self.weights = self.series.weights
        phis = np.array(tuning.PHIS if self.constraints.autocorrelation else [0.0])
        self.phis = phis[phis <= max(self.highest_phi, 0)]
        if self.shocks is not None:
            self.weights = self.weights * ~self.shocks
        self.count = int(np.count_nonzero(self.weights))
        self._first_shares = np.maximum(1 - self.phis**2, 1 / size)
        self._phi_prices = math.log(size) * (self.phis != 0) - np.log(self._first_shares)

    def price(self, shape: Shape) -> float:
        """Each term and each date is a parameter. Each change, or a lone line, has a penalty."""
        findings = len(shape.knots) or len(shape.ramps)
        parameters = shape.terms + len(shape.knots)
        return self.parameter * parameters + self.constraints.penalty * findings

    def price_if_independent(self, shape: Shape) -> float:
        """Less for plain steps or one line in independent noise, as the gate tests those too.

        With k steps, each level and date comes from about 1 / k of the rows.
        """
        changes = len(shape.knots)
        if not self.constraints.gated or not shape.terms or (changes and shape.ramps):
            return self.price(shape)
        first_penalty = tuning.FIRST_PENALTY * self.constraints.penalty
        if not changes:
            return tuning.LINE_PARAMETERS * self.parameter + first_penalty
        parameter = math.log(max(shape.size, tuning.SHORT) / changes)
        parameter = max(parameter, math.log(tuning.SHORT_SEGMENT))
        return 2 * changes * parameter + first_penalty + (changes - 1) * self.constraints.penalty

    def _products(self, shape: Shape) -> Floats:
        """For each phi, the weighted products of the whitened columns, with the values last."""
        rows = np.vstack([shape.columns(self.series), self.series.values])
        now, before = rows[:, 1:], rows[:, :-1]
        weighted = now * self.weights[1:]
        cross = weighted @ before.T
        lagged = (before * self.weights[1:]) @ before.T
        first = self.weights[0] * np.outer(rows[:, 0], rows[:, 0])
        phis = self.phis[:, None, None]
        products = weighted @ now.T - phis * (cross + cross.T) + phis**2 * lagged
        return products + self._first_shares[:, None, None] * first

    def fit(self, shape: Shape) -> Fit:
        """By generalised least squares, at the best phi."""
        if shape in self._fits:
            return self._fits[shape]
        products = self._products(shape)
        gram, moments = products[:, :-1, :-1], products[:, :-1, -1]
        coefficients = least_squares(gram, moments)
        squares = products[:, -1, -1] - np.sum(coefficients * moments, axis=1)
        if self.series.blurred and shape.steps:
            squares += _overshoots(coefficients, gram, len(shape.steps))
        freedom = max(self.count - gram.shape[1] - len(shape.knots), 1)
        variances = np.maximum(squares, 0) / freedom
        prices = np.where(self.phis == 0, self.price_if_independent(shape), self.price(shape))
        prices = prices + self._phi_prices
        costs = self.count * np.log(variances + tuning.NOISE_FLOOR**2) + prices
        k = costs.argmin()
        fit = Fit(shape, costs[k], prices[k], self.phis[k], variances[k], coefficients[k])
        self._fits[shape] = fit
        return fit

    def signal(self, fit: Fit) -> Floats:
        return fit.coefficients @ fit.shape.columns(self.series)

    def _moving_columns(self, shape: Shape, knot: int, places: Integers) -> list[Floats]:
        """For each term that the knot bounds, its column with the knot at each of the places."""
        rows = np.arange(shape.size)
        columns: list[Floats] = []
        if knot in shape.steps:
            columns.append((rows >= places[:, None]).astype(float))
            if self.series.blurred:
                columns.append((rows == places[:, None]).astype(float))
        for ramp in sorted(shape.ramps):
            if knot in ramp:
                ends = np.where(np.array(ramp) == knot, places[:, None], ramp)
                columns.append(ramp_columns(self.series, ends))
        return columns

    def profile(self, shape: Shape, knot: int, places: Integers, phi: float) -> Floats:
        """The sum of squared innovations, with the knot at each of the places."""
        ramps = frozenset(ramp for ramp in shape.ramps if knot not in ramp)
        others = Shape(shape.size, shape.steps - {knot}, ramps).columns(self.series)
        roots = np.sqrt(self.weights)
        basis, _ = np.linalg.qr((whitened(others, phi) * roots).T)

        def unexplained(rows: Floats) -> Floats:
            rows = whitened(rows, phi) * roots
            return rows - rows @ basis @ basis.T

        values = unexplained(self.series.values)
        columns = np.stack(list(map(unexplained, self._moving_columns(shape, knot, places))), 1)
        moments = columns @ values
        coefficients = least_squares(columns @ columns.transpose(0, 2, 1), moments)
        return values @ values - np.sum(coefficients * moments, axis=1)
