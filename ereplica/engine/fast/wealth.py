"""The wealth of a mixture's bets, kept as `mantissas` so that the `kernels` can update it."""

from typing import Self

import numpy as np

from ...checks import Floats
from ..increments import BETTING, BINARY, EXPONENTIAL, TABULATED, Increments
from ..state import Saved, require
from . import kernels
from .forms import GRID_STEP, NO_GRID, grid_of
from .lanes import LANES, aligned
from .mantissas import NOTHING, STALE, padded
from .table import BIRTH, EXPONENT, HEAD, LEAST_WIDTH, MANTISSA, ROWS, WEIGHT, A, B, head
from .vector_math import LN2

LARGEST_SAVED = 1e305  # no saved mantissa or exponent can be larger
MOST_GRIDDED_BETS = 256  # a wider grid would not stay in the processor's cache
GRID_PAYS_FROM = 64  # observations in one call
ALIGNING_PAYS_FROM = 1000


def saved_wealth(state: Saved, lambdas: Floats) -> Floats:
    """The mantissas and exponents in a mixture's `state`, which must be for these lambdas."""
    rows = np.array([state["lambdas"], state["mantissas"], state["exponents"]], dtype=float)
    saved_lambdas, mantissas, exponents = rows
    same = len(saved_lambdas) == len(lambdas) and np.allclose(saved_lambdas, lambdas, 1e-9, 0)
    require(same, "its lambdas are not those of its settings")
    usable = (abs(rows) < LARGEST_SAVED).all() and mantissas.min() >= 0
    require(
        usable and not (exponents % 1).any(), "a component is not a mantissa with a whole exponent"
    )
    return rows[1:]


def features_of(increments: Increments, lambdas: Floats, values: Floats) -> Floats:
    """What the kernels read of these values, laid out as `forms` describes."""
    if increments.linear_feature:  # the kernels shift and scale the values themselves
        # Strided or read-only values would have the kernel compiled a second time.
        return (values if values.flags.carray else values.copy())[None]
    if increments.form == TABULATED:
        rows = np.zeros((len(values), padded(len(lambdas))))
        rows[:, : len(lambdas)] = increments.log_increments(values, lambdas)
        return rows
    rows = np.empty((2, len(values)))
    rows[0], rows[1] = increments.features(values)
    return rows


def _edges(form: int, a: Floats, b: Floats) -> tuple[float, float]:
    """The extremes of A and B, from which `forms.most_bits` bounds every bet at once."""
    if form == BINARY:
        return abs(np.log2(a)).max(), abs(np.log2(b)).max()
    if form == BETTING:
        return a.min(), b.max()
    return abs(a).max(), abs(b).max()


class Wealth:
    """Weight times M(k), for each bet k. It starts with no bets."""

    __slots__ = "grid_key", "table"

    def __init__(self, increments: Increments, rule: str) -> None:
        self.table = np.zeros((ROWS, LEAST_WIDTH))
        self.grid_key = b""  # the coefficients, if a grid of L can be made from them
        state = head(self.table)
        state.form = increments.form
        state.origin, state.scale = increments.linear_feature or (0.0, 1.0)
        state.cusum = rule == "cusum"
        state.renews = rule != "test"

    def set_bets(
        self, increments: Increments, lambdas: Floats, weights: Floats, births: Floats
    ) -> None:
        """Make room for these bets. Those that were there before keep their wealth."""
        size = len(lambdas)
        table = np.zeros((ROWS, max(padded(size) + LANES, LEAST_WIDTH)))
        table[:, : self.table.shape[1]] = self.table
        a, b = increments.coefficients(lambdas)
        table[[A, B, WEIGHT, BIRTH], :size] = a, b, weights, births
        table[BIRTH, size:] = np.inf
        self.table = table
        state = head(table)
        state.a_edge, state.b_edge = _edges(increments.form, a, b)
        state.next_birth = 0  # has the kernel count the live bets again
        self.grid_key = b""
        has_one_feature = increments.form == EXPONENTIAL and increments.linear_feature
        if has_one_feature and size <= MOST_GRIDDED_BETS and state.a_edge > 0:
            state.spacing = GRID_STEP / state.a_edge
            state.per_spacing = 1 / state.spacing
            self.grid_key = table[[A, B], : padded(size)].tobytes()

    @property
    def seen(self) -> int:
        """The number of observations so far."""
        return int(self.table[HEAD, 0])  # as `head` gives it, but quicker in Python

    @seen.setter
    def seen(self, count: int) -> None:
        head(self.table).seen = count

    def parts(self, size: int) -> Floats:
        """The mantissas and the exponents of the first bets. Wealth is mantissa * 2**exponent."""
        return self.table[[MANTISSA, EXPONENT], :size]

    def set_parts(self, mantissas: Floats, exponents: Floats) -> None:
        """Set the wealth of the first bets."""
        self.table[MANTISSA, : len(mantissas)] = mantissas
        self.table[EXPONENT, : len(exponents)] = exponents
        head(self.table).spent = STALE

    def logs(self, size: int) -> Floats:
        """The log of the wealth of the first bets."""
        mantissas, exponents = self.parts(size)
        with np.errstate(divide="ignore"):
            return np.log(mantissas) + exponents * LN2

    def set_logs(self, logs: Floats) -> None:
        """Set the log of the wealth of the first bets."""
        exponents = np.maximum(np.floor(logs / LN2), NOTHING)
        self.set_parts(2.0 ** (logs / LN2 - exponents), exponents)

    def advance(self, features: Floats, out: Floats, stop: float) -> int:
        """As `Statistic.advance`, from `features_of` the values."""
        count = len(out)
        if count >= ALIGNING_PAYS_FROM:
            self.table = aligned(self.table)
        grid = grid_of(self.grid_key) if self.grid_key and count >= GRID_PAYS_FROM else NO_GRID
        return kernels.advance.direct(self.table, features, grid, out, stop)

    def copy(self) -> Self:
        """A copy that goes on by itself."""
        twin = object.__new__(type(self))
        twin.table = self.table.copy()
        twin.grid_key = self.grid_key
        return twin

    def __getstate__(self) -> tuple[Floats, bytes]:
        return self.table, self.grid_key

    def __setstate__(self, state: tuple[Floats, bytes]) -> None:
        table, self.grid_key = state
        self.table = table.copy()  # joblib may pass it read-only
