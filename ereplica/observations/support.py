"""The values that a detector accepts, and what to tell someone who sends another."""

import sys
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..checks import Flags, Floats
from ..engine.fast.compiling import compiled
from ..engine.job_size import job_of

LARGEST_COUNT = 2.0**53  # beyond this a float cannot hold every whole number
SAFE_RATIO = 1e100  # a value this many times its scale can still be squared
NEAR_OVERFLOW = 1e307
LEAST_SIGMA = 1e-300  # its reciprocal is still a float
ROWS_OF_NUMBERS = "For rows of several numbers, give an e-process of your own to GeneralDetector."
SUBGROUPS = "If each row is a subgroup of readings, BatchMean takes their average and their count."


@compiled(allocates=False, quick_in_python=True)
def _count_faults(values: Floats, low: float, high: float, whole: bool) -> int:
    """Three counts vectorise better than one test of all three."""
    faults = 0
    for i in range(len(values)):
        x = values[i]
        faults += not x >= low  # true of NaN too
        faults += x > high
        if whole:
            faults += x != np.floor(x)
    return faults


@dataclass(frozen=True)
class Support:
    """Numbers from `low` to `high`, which may have to be `whole`."""

    low: float = -sys.float_info.max
    high: float = sys.float_info.max
    whole: bool = False
    remedy: str = "Values must be finite."

    @classmethod
    def around(cls, centre: float, scale: float) -> "Support":
        """Any number whose square, in units of `scale`, is still far from overflow."""
        reach = min(SAFE_RATIO * scale, NEAR_OVERFLOW)
        return cls(centre - reach, centre + reach, remedy=f"Values must be within {reach:.3g}.")

    def __and__(self, other: "Support") -> "Support":
        """The values that both accept."""
        if isinstance(self, PairSupport) or isinstance(other, PairSupport):
            if self != other:
                raise ValueError("Detectors that are combined must take the same kind of pair.")
            return self
        remedy = " ".join(dict.fromkeys([self.remedy, other.remedy]))
        low = max(self.low, other.low)
        high = min(self.high, other.high)
        return Support(low, high, self.whole or other.whole, remedy)

    def __or__(self, other: "Support") -> "Support":
        """The narrowest support that holds both."""
        both = self & other
        if isinstance(both, PairSupport):
            return both
        low = min(self.low, other.low)
        high = max(self.high, other.high)
        return Support(low, high, self.whole and other.whole, both.remedy)

    def excludes(self, values: Floats) -> Flags:
        """For each value, whether it is present and not acceptable."""
        outside = (values < self.low) | (values > self.high)
        if self.whole:
            outside |= np.floor(values) < values
        return outside

    def excludes_rows(self, values: Floats) -> Flags:
        """For each observation, whether it has such a value."""
        return np.any(self.excludes(values).reshape(len(values), -1), axis=1)

    def accepts(self, values: Floats) -> bool:
        """Whether all the values are present and acceptable."""
        with job_of(values.size):
            return not _count_faults(values.ravel(), float(self.low), float(self.high), self.whole)


COUNTS = Support(0, LARGEST_COUNT, whole=True)


@dataclass(frozen=True)
class PairSupport(Support):
    """Pairs of a count and what it is out of.

    If `count_may_come_alone`, it is then out of 1, and `low`, `high` and `whole` describe it.
    """

    kind: Literal["trials", "exposure", "risk", "batches"] = "trials"
    count_may_come_alone: bool = True

    def excludes(self, values: Floats) -> Flags:
        counts, sizes = values.T
        bad = COUNTS.excludes(values)
        if self.kind == "trials":
            bad[:, 0] |= (counts > sizes) & ~bad[:, 1]
        elif self.kind == "risk":
            bad[:, 0] |= counts > 1
            bad[:, 1] = (sizes <= 0) | (sizes >= 1)
        else:
            impossible = (sizes < 1 / SAFE_RATIO) & (counts > 0)
            bad[:, 1] = (sizes < 0) | (sizes > SAFE_RATIO) | impossible
        return bad

    def accepts(self, values: Floats) -> bool:
        return not (np.isnan(values) | self.excludes(values)).any()

    def shown(self, values: Floats) -> tuple[Floats, str]:
        """One number a row, for a plot, and its name."""
        counts, sizes = values.T
        if self.kind == "risk":
            return counts - sizes, "Outcome less risk"
        ratios = np.divide(counts, sizes, out=np.full(len(counts), np.nan), where=sizes > 0)
        return ratios, "Share of trials" if self.kind == "trials" else "Ratio"


@dataclass(frozen=True)
class BatchSupport(PairSupport):
    """Pairs of an average, from `low` to `high`, and the number of readings behind it."""

    @classmethod
    def within(cls, reading: Support) -> "BatchSupport":
        """For batches of readings that have this support."""
        remedy = (
            "Give a batch's average and then its size, a whole number from 1. "
            f"{reading.remedy} {SUBGROUPS}"
        )
        return cls(reading.low, reading.high, remedy=remedy, kind="batches")

    def excludes(self, values: Floats) -> Flags:
        averages, sizes = values.T
        bad_averages = Support(self.low, self.high).excludes(averages)
        bad_sizes = Support(1, LARGEST_COUNT, whole=True).excludes(sizes)
        return np.column_stack([bad_averages, bad_sizes])

    def shown(self, values: Floats) -> tuple[Floats, str]:
        return values[:, 0], "Average"


TRIALS = PairSupport(
    low=0,
    high=1,
    whole=True,
    kind="trials",
    remedy="Give successes and trials, in that order: whole numbers, with no more successes "
    "than trials. A value that comes alone must be 0 or 1.",
)
EXPOSURE = PairSupport(
    low=0,
    high=LARGEST_COUNT,
    whole=True,
    kind="exposure",
    remedy="Give a count, which is 0, 1, 2 and so on, and then its exposure or expected "
    "value, which is positive.",
)
RISK = PairSupport(
    kind="risk",
    count_may_come_alone=False,
    remedy="Give an outcome, 0 or 1, and then its risk, between 0 and 1.",
)
