"""scipy's two kinds of distribution, both with the interface of a frozen one."""

from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np
import scipy

from ..checks import Floats, Json, Numbers

Law = TypeVar("Law")


@dataclass(frozen=True)
class _RandomVariable:
    """One of the kind that scipy 1.15 brought, such as `scipy.stats.Uniform(a=0, b=1)`."""

    variable: Json  # scipy exports no type for these
    shapes = None

    @property
    def name(self) -> str:
        return " ".join(str(self.variable).split())

    def rvs(self, *, size: int, random_state: np.random.Generator) -> Floats:
        return self.variable.sample(size, rng=random_state)

    def ppf(self, chances: Numbers) -> Floats:
        return self.variable.icdf(chances)

    def median(self) -> float:
        return self.variable.median()

    def support(self) -> tuple[float, float]:
        return self.variable.support()


class _Continuous(_RandomVariable):
    def logpdf(self, x: Numbers) -> Floats:
        return self.variable.logpdf(x)


class _Discrete(_RandomVariable):
    def pmf(self, x: Numbers) -> Floats:
        return self.variable.pmf(x)

    def logpmf(self, x: Numbers) -> Floats:
        return self.variable.logpmf(x)


def frozen(law: Law) -> Law:
    """A scipy distribution as a frozen one, and anything else as it is."""
    given: Json = law
    if hasattr(given, "freeze") and given.numargs:
        raise ValueError(f"{given.name} needs its parameters, as in {given.name}({given.shapes}).")
    if not hasattr(given, "icdf"):
        return law
    kinds = [kind.__name__ for kind in type(given).__mro__]
    if "Normal" in kinds:
        return scipy.stats.norm(float(given.mean()), float(given.standard_deviation()))
    return cast(Law, _Discrete(given) if "DiscreteDistribution" in kinds else _Continuous(given))
