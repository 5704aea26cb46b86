"""A law as values and their masses, so that a mean is a sum."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..checks import Floats, Numbers
from ..observations import PairSupport, Support, read_numbers
from ..simulation.samplers import IID, law_of

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen

LawOrSample: TypeAlias = "rv_frozen | IID | ArrayLike"

MOST_ATOMS = 10**7
FIRST_REACH = 64.0  # values on each side of the median, which grows fourfold until it is enough
NO_MASS = 1e-18
# The mass that may be left out; and that may be missing by rounding, once a tail has reached 0.
LEFT_OUT, ROUNDED_AWAY = 1e-13, 1e-6
SCORES = np.linspace(-7.5, 7.5, 3001)  # normal scores, for quadrature over a continuous law


def _shapes(law: rv_frozen) -> list[float]:
    names = (getattr(law, "dist", law).shapes or "").replace(",", " ").split()
    given = dict(zip(names, getattr(law, "args", ()), strict=False)) | getattr(law, "kwds", {})
    return [given[name] for name in names]


def atoms_of(law: rv_frozen, name: str = "after") -> tuple[Floats, Floats]:
    """The values of a discrete law, and their masses."""
    family = getattr(law, "dist", law)
    low, high = law.support()
    if hasattr(family, "xk"):  # a list of values, which need not be whole steps apart
        return family.xk + (low - family.xk.min()), family.pk
    centre = law.median()
    # Counted from the unshifted law, as a fractional `loc` does not survive rounding.
    shift = low - family.support(*_shapes(law))[0] if np.isfinite(low) else centre % 1
    reach = FIRST_REACH
    while 2 * reach < MOST_ATOMS:  # a heavy tail's quantile can take hours to find
        values = np.arange(max(low, centre - reach), min(high, centre + reach) + 0.5)
        masses = family.pmf(np.rint(values - shift), *_shapes(law))
        masses[masses < NO_MASS] = 0.0
        if masses.sum() > 1 - (ROUNDED_AWAY if masses[-1] == 0 else LEFT_OUT):
            return values, masses
        reach *= 4
    raise ValueError(f"{name} spreads over more than {MOST_ATOMS:,} values; use a sample of it.")


def values_and_weights(after: LawOrSample) -> tuple[Floats, Floats]:
    """Values that stand for the law or the sample, and weights in proportion to their chances."""
    law = law_of(after)
    if law is None and callable(after):
        raise ValueError(
            "after is a sampler whose law is not known. Pass a frozen scipy distribution, or a "
            "sample, such as after(numpy.random.default_rng(0), 100_000)."
        )
    if law is None:
        values, counts = np.unique(read_numbers(after).values, return_counts=True)
        return values, counts.astype(float)
    if hasattr(law, "pmf"):
        values, masses = atoms_of(law)
        return values[masses > 0], masses[masses > 0]
    return law.ppf(scipy.special.ndtr(SCORES)), np.exp(-(SCORES**2) / 2)


class FiniteLaw:
    """The law after the change, on finitely many values that the model must accept."""

    def __init__(self, after: LawOrSample, support: Support) -> None:
        if isinstance(support, PairSupport):
            raise ValueError("The bounds need a model of single numbers, not pairs; use simulate.")
        values, weights = values_and_weights(after)
        if len(values) == 0:
            raise ValueError("after must be a distribution or a sample that is not empty.")
        self.values = read_numbers(values).checked(support, skip_missing=False).values
        self.masses = weights / weights.sum()

    def mean(self, terms: Numbers) -> float:
        """Of a function, given its value at each of `values`, or its one constant value."""
        return float(self.masses @ terms if np.ndim(terms) else terms)

    def moments(self, terms: Numbers) -> tuple[float, float]:
        """Its mean and its variance."""
        mean = self.mean(terms)
        return mean, self.mean((terms - mean) ** 2)


def kl_divergence(after: object, before: object) -> float | None:
    """KL(after || before), if both laws are known and it is positive and finite."""
    new, old = law_of(after), law_of(before)
    if new is None or old is None or hasattr(new, "pmf") != hasattr(old, "pmf"):
        return None
    values, weights = values_and_weights(new)
    name = "logpmf" if hasattr(new, "pmf") else "logpdf"
    with np.errstate(invalid="ignore"):
        ratios = getattr(new, name)(values) - getattr(old, name)(values)
        divergence = float(ratios @ weights / weights.sum())
    return divergence if 0 < divergence < np.inf else None
