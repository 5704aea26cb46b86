"""What the library asks of a probability law, such as a frozen distribution of scipy.stats."""

from typing import Protocol

from ..checks import Floats, Numbers


class DiscreteLaw(Protocol):
    """A law with a probability mass function."""

    def logpmf(self, x: Numbers, /) -> Floats: ...


class ContinuousLaw(Protocol):
    """A law with a density."""

    def logpdf(self, x: Numbers, /) -> Floats: ...


Law = DiscreteLaw | ContinuousLaw


def checked_law(law: object) -> Law:
    """The law, if it is one."""
    if not (hasattr(law, "logpmf") or hasattr(law, "logpdf")):
        raise ValueError(f"Expected a frozen scipy distribution, such as norm(0, 1), not {law!r}.")
    return law  # type: ignore[return-value]


def log_density(law: Law, x: Numbers) -> Floats:
    """The logarithm of the mass or the density at x."""
    law = checked_law(law)
    return law.logpmf(x) if hasattr(law, "logpmf") else law.logpdf(x)


def describe(law: Law) -> str | None:
    """A frozen scipy distribution as it was written, such as "norm(0, 1)"."""
    family = getattr(checked_law(law), "dist", None)
    if family is None:
        return None
    arguments = [str(value) for value in getattr(law, "args", ())]
    arguments += [f"{name}={value}" for name, value in getattr(law, "kwds", {}).items()]
    return f"{family.name}({', '.join(arguments)})"
