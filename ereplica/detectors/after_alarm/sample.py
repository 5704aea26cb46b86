"""The values around an alarm, as its account reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from ...checks import Floats, Integers
from ...observations import PairSupport, Support

Way = Literal["increase", "decrease", "spread"]
WAYS: tuple[Way, ...] = "increase", "decrease", "spread"
# Measurements are read as they are, by their ranks, or if they are counts by their square roots.
# Events are successes of trials, counts per exposure, or 0s and 1s that each have a risk.
Kind = Literal["numbers", "ranks", "counts", "trials", "exposure", "risk"]
QUANTITIES = {
    "trials": "the share of successes",
    "exposure": "the rate",
    "risk": "the odds, as a multiple of those expected,",
    "batches": "the mean",
}


@dataclass(frozen=True)
class Sample:
    """`sizes` are what each value is out of, or how many readings it is the mean of.

    A level on the scale of the `values` is `origin + unit * level` on the user's.
    """

    values: Floats
    kind: Kind
    sizes: Floats
    quantity: str = "the mean"
    is_share: bool = False
    origin: float = 0.0
    unit: float = 1.0
    slots: Integers | None = None  # each has a constant of its own
    regressors: Floats | None = None
    limits: Mapping[Way, float] = field(default_factory=dict)  # a model's, for each way it watches

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: slice) -> Self:
        """Some of its rows."""
        return replace(
            self,
            values=self.values[rows],
            sizes=self.sizes[rows],
            slots=None if self.slots is None else self.slots[rows],
            regressors=None if self.regressors is None else self.regressors[rows],
        )

    @property
    def has_rates(self) -> bool:
        """Whether the values count events."""
        return self.kind in ("trials", "exposure", "risk")


class Readings(NamedTuple):
    """Ways in which a sample may have changed. Each array has a row for each, and a column a start.

    A Bayes factor is against no change. `effects` are the posterior means of the change of level:
    for measurements as a share of the plain estimate, and for events as a difference of rates.
    """

    log_priors: Floats  # one for each reading
    log_factors: Floats
    chances: Floats  # of each of the `WAYS`, in a further first axis
    effects: Floats


def of_numbers(values: Floats, kind: Kind = "numbers") -> Sample:
    """Measurements, in a unit in which their squares cannot overflow."""
    unit = float(abs(values).max()) or 1.0
    return Sample(values / unit, kind, np.ones(len(values)), unit=unit)


def of_events(values: Floats, floor: float, ceiling: float) -> Sample | None:
    """The values as events, if they take only those two values or most are at the `floor`."""
    ones = np.ones(len(values))
    if floor < ceiling < np.inf and np.isin(values, (floor, ceiling)).all():
        is_share = (floor, ceiling) == (0, 1)
        quantity = "the share of 1s" if is_share else "the mean"
        events = 1.0 * (values == ceiling)
        return Sample(events, "trials", ones, quantity, is_share, floor, ceiling - floor)
    if 2 * np.sum(values == floor) < len(values) or (values == floor).all():
        return None
    amounts = values - floor
    unit = float(amounts @ (amounts / amounts.sum()))  # in which they vary as Poisson counts do
    return Sample(amounts / unit, "exposure", ones, origin=floor, unit=unit)


def of_ranks(values: Floats, slots: Integers | None = None) -> Sample:
    """For a detector that assumes no law. Rare events are counted, as ranks say too little."""
    events = None
    if slots is None and np.isfinite(np.ptp(values / 2) * 2):
        events = of_events(values, values.min(), values.max())
    return events or replace(of_numbers(values, "ranks"), slots=slots)


def of_support(values: Floats, support: Support) -> Sample | None:
    """For values that lie in this support. Rows of several measurements have no one sample."""
    if isinstance(support, PairSupport):
        counts, sizes = values.T
        if support.kind == "batches":
            return replace(of_numbers(counts), sizes=sizes / sizes.mean())
        quantity = QUANTITIES[support.kind]
        return Sample(counts, support.kind, sizes, quantity, is_share=support.kind == "trials")
    if values.ndim > 1:
        return None
    is_binary = np.array_equal(np.unique(values), [0, 1]) and not support.whole
    ends = (0, 1) if is_binary else (support.low, support.high)
    are_counts = support.whole and support.low == 0
    return of_events(values, *ends) or of_numbers(values, "counts" if are_counts else "numbers")
