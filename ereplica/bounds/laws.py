"""A law as values and their masses, so that a mean is a sum."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from ..checks import Floats
from ..observations import Rates, Support, read_numbers

MOST_ATOMS = 10**7


def _atoms(law: Any) -> tuple[Floats, Floats]:
    family = getattr(law, "dist", law)
    if hasattr(family, "xk"):  # a list of values, which need not be whole steps apart
        return family.xk + (law.support()[0] - family.xk.min()), family.pk
    low, high = law.support()
    centre, reach = law.median(), 64.0
    while 2 * reach < MOST_ATOMS:  # a heavy tail's quantile can take hours to find
        values = np.arange(max(low, centre - reach), min(high, centre + reach) + 0.5)
        # Counted from the unshifted law, as a fractional `loc` does not survive rounding.
        shift = low - family.support(*_shapes(law))[0] if np.isfinite(low) else centre % 1
        masses = family.pmf(np.rint(values - shift), *_shapes(law))
        masses[masses < 1e-18] = 0.0
        if masses.sum() > 1 - 1e-13 or (masses[-1] == 0 and masses.sum() > 1 - 1e-6):
            return values, masses
        reach *= 4
    raise ValueError(f"after spreads over more than {MOST_ATOMS:,} values; pass a sample of it.")


def _shapes(law: Any) -> list[Any]:
    names = (getattr(law, "dist", law).shapes or "").replace(",", " ").split()
    given = dict(zip(names, getattr(law, "args", ()), strict=False)) | getattr(law, "kwds", {})
    return [given[name] for name in names]


class Law:
    def __init__(self, after: Any, support: Support) -> None:
        if isinstance(support, Rates):
            raise ValueError("The bounds need a model of single numbers, not pairs; use simulate.")
        masses: Any
        if hasattr(after, "pmf") and hasattr(after, "ppf"):
            values, masses = _atoms(after)
            values, masses = values[masses > 0], masses[masses > 0]
        elif hasattr(after, "ppf"):
            scores = np.linspace(-7.5, 7.5, 3001)
            values, masses = after.ppf(ndtr(scores)), np.exp(-(scores**2) / 2)
        else:
            values, masses = np.unique(read_numbers(after).values, return_counts=True)
        if len(values) == 0:
            raise ValueError("after must be a distribution or a sample that is not empty.")
        self.values = read_numbers(values).checked(support, skip_missing=False).values
        self.masses = masses / masses.sum()

    def mean(self, terms: Any) -> Any:
        return self.masses @ terms if np.ndim(terms) else terms

    def moments(self, terms: Floats) -> tuple[Any, Any]:
        mean = self.mean(terms)
        return mean, self.mean((terms - mean) ** 2)
