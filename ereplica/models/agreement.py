"""Checks that the parts of a user's model agree with each other, when a detector is made."""

import numpy as np

from ..catalogue import is_ours
from ..checks import Floats
from ..engine.increments import TABULATED, Increments
from ..observations import PairSupport
from .base import MOVEMENTS, Model
from .mean import MeanModel

OFFSETS = np.array([-2, -1, -0.3, 0.3, 1, 2])  # of the values that are tried, in smallest changes
ROUNDING = 1e-7


def _trial_values(model: Model) -> Floats:
    """Values that the model accepts, in order, on both sides of its level."""
    support = model.support
    values = (model.level or 0) + OFFSETS * getattr(model, "min_change", 1)
    if support.whole:
        values = np.where(OFFSETS < 0, np.floor(values), np.ceil(values))
    return np.clip(values, support.low, support.high)


def refuse_mistaken(side: Model, lambdas: Floats) -> None:
    """Refuse a one-sided model with two formulas that differ, or that bets the wrong way."""
    if is_ours(type(side)) or side.has_memory or isinstance(side.support, PairSupport):
        return
    name, values = type(side).__name__, _trial_values(side)
    with np.errstate(all="ignore"):
        logs = side.log_increments(values, lambdas)
        by_form = logs
        if side.form != TABULATED:
            by_form = Increments.log_increments(side, values, lambdas)
    if not np.allclose(logs, by_form, rtol=ROUNDING, atol=ROUNDING, equal_nan=True):
        raise ValueError(
            f"{name}'s log_increments and its form give different increments. Mend one, or set "
            "form = TABULATED to use log_increments alone."
        )
    smallest_bet = logs[:, abs(lambdas).argmin()]
    if isinstance(side, MeanModel) and side.sign * (smallest_bet[-1] - smallest_bet[0]) < 0:
        raise ValueError(
            f"{name} watches for {MOVEMENTS[side.direction]}, but its bets gain from the opposite. "
            "Multiply either Delta in `changes`, or the values in its increment, by self.sign."
        )
