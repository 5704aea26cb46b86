"""Where simulated observations come from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..checks import Floats
from ..detectors.base import BaseDetector
from ..engine.bank import PIECE
from ..observations import Layout

Sampler = Callable[[np.random.Generator, int], Any]


@dataclass(frozen=True)
class IID:
    """Marks a sampler as independent draws from one law, so a run can draw only what it uses."""

    draw: Sampler

    def __call__(self, rng: np.random.Generator, n: int) -> Any:
        return self.draw(rng, n)


def bernoulli(p: float) -> IID:
    p = checks.within("p", p, 0, 1)
    return IID(lambda rng, n: rng.random(n) < p)


def normal(mean: float = 0.0, sigma: float = 1.0) -> IID:
    mean, sigma = checks.number("mean", mean), checks.between("sigma", sigma, 0)
    return IID(lambda rng, n: rng.normal(mean, sigma, n))


def as_sampler(name: str, source: Any) -> Sampler:
    if hasattr(source, "rvs"):
        return IID(lambda rng, n: source.rvs(size=n, random_state=rng))
    if not callable(source):
        raise ValueError(
            f"{name} must be a function (rng, n) or a scipy distribution, not {source!r:.60}."
        )
    return source


class Supply:
    """Checked observations from one sampler, for the runs of one block."""

    def __init__(self, sampler: Sampler, detector: BaseDetector, rng: np.random.Generator) -> None:
        self.sampler, self.detector, self.rng = sampler, detector, rng
        self.layout: Layout = ()
        self._stock = np.empty(0)

    def _draw(self, n: int) -> Floats:
        data = self.detector.read(self.sampler(self.rng, n))
        if len(data.values) != n:
            raise ValueError(
                f"The sampler gave {len(data.values)} observations when asked for {n}."
            )
        self.layout = data.layout
        return data.checked(self.detector.support, skip_missing=False).values

    def pieces(self, length: int) -> Iterator[Floats]:
        """A fresh stream of this length, in growing pieces, since most runs stop early."""
        if length and not isinstance(self.sampler, IID):
            self._stock = self._draw(length)
        size = 256
        while length:
            size = min(size, length, PIECE)
            if len(self._stock) < size:
                self._stock = self._draw(PIECE)
            piece, self._stock = self._stock[:size], self._stock[size:]
            yield piece
            length -= size
            size *= 4
