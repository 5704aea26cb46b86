"""Where simulated observations come from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, cast

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats
from ..detectors.base import BaseDetector
from ..models.laws import frozen
from ..observations import Layout

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen

# Both decide which random numbers a run gets: changing them changes every simulated number.
STOCK = 8192  # independent observations that are drawn at once
FIRST_BATCH, BATCH_GROWTH = 256, 4

Sampler = Callable[[np.random.Generator, int], ArrayLike]


class Distribution(Protocol):
    """A frozen distribution of scipy.stats."""

    def rvs(self, *, size: int, random_state: np.random.Generator) -> ArrayLike: ...


Stream = Sampler | Distribution


@dataclass(frozen=True)
class IID:
    """Marks a sampler as independent draws from one law, so a run can draw only what it uses.

    Parameters
    ----------
    draw : callable
        `draw(rng, n)` returns n independent observations, using a NumPy Generator.

    Examples
    --------
    >>> import numpy as np
    >>> from ereplica.simulation import IID
    >>> dice = IID(lambda rng, n: rng.integers(1, 7, n))
    >>> dice(np.random.default_rng(0), 5).tolist()
    [6, 4, 4, 2, 2]
    """

    draw: Sampler

    def __call__(self, rng: np.random.Generator, n: int) -> ArrayLike:
        return self.draw(rng, n)


@dataclass(frozen=True)
class KnownLaw(IID):
    """Independent draws from a known law. `law` makes it on demand, as scipy is slow to import."""

    law: "Callable[[], rv_frozen]"


def law_of(stream: object) -> "rv_frozen | None":
    """The scipy distribution of a stream of independent numbers, if it has a known one."""
    law = stream.law() if isinstance(stream, KnownLaw) else frozen(stream)
    return law if hasattr(law, "ppf") else None


def bernoulli(p: float) -> IID:
    """Make a sampler of independent 0s and 1s.

    Parameters
    ----------
    p : float
        The chance of a 1.

    Returns
    -------
    IID
        For `simulate` and `calibrate`.

    Examples
    --------
    >>> import ereplica as er, numpy as np
    >>> int(er.simulation.bernoulli(0.3)(np.random.default_rng(0), 1000).sum())
    277
    """
    chance = checks.within("p", p, 0, 1)
    return KnownLaw(lambda rng, n: rng.random(n) < chance, lambda: scipy.stats.bernoulli(chance))


def normal(mean: float = 0.0, sigma: float = 1.0) -> IID:
    """Make a sampler of independent normal values.

    Parameters
    ----------
    mean : float, default 0
        Their mean.
    sigma : float, default 1
        Their standard deviation.

    Returns
    -------
    IID
        For `simulate` and `calibrate`.

    Examples
    --------
    >>> import ereplica as er, numpy as np
    >>> er.simulation.normal(50, 4)(np.random.default_rng(0), 3).round(1).tolist()
    [50.5, 49.5, 52.6]
    """
    centre = checks.number("mean", mean)
    spread = checks.between("sigma", sigma, 0)

    def draw(rng: np.random.Generator, n: int) -> Floats:
        values = rng.standard_normal(n)  # these steps give what `rng.normal` does, but sooner
        if spread != 1:
            values *= spread
        if centre != 0:
            values += centre
        return values

    return KnownLaw(draw, lambda: scipy.stats.norm(centre, spread))


def _is_shifted_by_a_fraction(law: object) -> bool:
    """Whether it is a law of counts with a fractional `loc`, whose draws scipy would truncate."""
    family = getattr(law, "dist", None)
    is_of_counts = hasattr(family, "pmf") and not hasattr(family, "xk")
    return is_of_counts and cast("rv_frozen", law).median() % 1 > 0


def as_sampler(name: str, stream: Stream) -> Sampler:
    """The function that draws the stream. `name` is the argument's, for an error."""
    stream = frozen(stream)
    if hasattr(stream, "rvs"):
        if _is_shifted_by_a_fraction(stream):
            shifted = cast("rv_frozen", stream)
            return KnownLaw(lambda rng, n: shifted.ppf(rng.random(n)), lambda: shifted)
        law = cast(Distribution, stream)
        return KnownLaw(lambda rng, n: law.rvs(size=n, random_state=rng), lambda: law)
    if not callable(stream):
        raise ValueError(
            f"{name} must be a function (rng, n) or a scipy distribution, not {stream!r:.60}."
        )
    return stream


def _batch_sizes(length: int) -> list[int]:
    """A stream comes in growing batches, since most runs stop early."""
    sizes = []
    size = FIRST_BATCH
    while length:
        size = min(size, length, STOCK)
        sizes.append(size)
        length -= size
        size *= BATCH_GROWTH
    return sizes


class StreamSource:
    """Checked observations from one sampler. Each run takes batches of these `sizes` from it."""

    def __init__(
        self, sampler: Sampler, length: int, detector: BaseDetector, rng: np.random.Generator
    ) -> None:
        self.sampler = sampler
        self.length = length
        self.detector = detector
        self.rng = rng
        self.sizes = _batch_sizes(length)
        self.layout: Layout = ()
        self._is_iid = isinstance(sampler, IID)
        self._stock = np.empty(0)
        self._used = 0

    def _draw(self, n: int) -> Floats:
        data = self.detector.read(self.sampler(self.rng, n))
        if len(data.values) != n:
            raise ValueError(
                f"The sampler gave {len(data.values)} observations when asked for {n}."
            )
        self.layout = data.layout
        return data.checked(self.detector.support, skip_missing=False).values

    def take(self, size: int, is_first: bool) -> Floats:
        """The next batch. Independent draws that one run leaves in stock serve the next."""
        start = self._used
        if (is_first and not self._is_iid) or start + size > len(self._stock):
            self._stock = self._draw(STOCK if self._is_iid else self.length)
            start = 0
        self._used = start + size
        return self._stock[start : start + size]
