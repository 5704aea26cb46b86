"""The explorer's streams and controls, for Jupyter and for the book alike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..checks import Json
from ..models.base import Model
from ..models.bernoulli import Bernoulli
from ..models.bounded import Bounded
from ..models.subgaussian import SubGaussian
from ..reading.datasets import load_cavaliers

LENGTH, CHANGE_AT = 600, 300
SLIDERS = "level", "min_change", "true_change"
LABELS = {
    "stream": "Stream",
    "rule": "Rule",
    "arl": "Average run length (ARL)",
    "level": "In-control mean",
    "min_change": "Smallest change",
    "true_change": "True change",
}
RULES = [("e-SR (sum)", "sr"), ("e-CUSUM (max)", "cusum")]
FIRST_ARL = 1000
Slider = tuple[float, float, float, float]  # value, least, greatest, step


@dataclass(frozen=True)
class Stream:
    """Recorded values, or with a `true_change` the noise from which values are made."""

    key: str  # its name in an address
    noise: Callable[[np.random.Generator], pd.Series]
    model: Callable[[float, float], Model]  # from the level and the smallest change
    level: Slider
    min_change: Slider
    true_change: Slider | None = None

    def values(self, seed: int, true_change: float) -> pd.Series:
        noise = self.noise(np.random.default_rng(seed))
        if self.true_change is None:
            return noise
        shift = true_change * (np.arange(LENGTH) >= CHANGE_AT)
        return noise < 0.5 + shift if self.model is Bernoulli else noise + shift


STREAMS = {
    "Cavaliers: Plus-Minus": Stream(
        "margins",
        lambda _: load_cavaliers()["plus_minus"],
        lambda level, change: Bounded(level, -80, 80, change),
        (-1, -10, 6, 0.5),
        (2, 0.5, 10, 0.5),
    ),
    "Cavaliers: wins": Stream(
        "wins",
        lambda _: load_cavaliers()["win"],
        Bernoulli,
        (0.49, 0.2, 0.7, 0.01),
        (0.02, 0.01, 0.25, 0.01),
    ),
    "Simulated: a fair coin turns": Stream(
        "coin",
        lambda rng: pd.Series(rng.random(LENGTH), name="heads"),
        Bernoulli,
        (0.5, 0.2, 0.7, 0.01),
        (0.05, 0.01, 0.25, 0.01),
        (0.15, 0, 0.5, 0.01),
    ),
    "Simulated: a normal mean shifts": Stream(
        "normal",
        lambda rng: pd.Series(rng.normal(size=LENGTH), name="value"),
        lambda level, change: SubGaussian(level, 1, change),
        (0, -1, 1, 0.05),
        (0.2, 0.05, 2, 0.05),
        (0.5, 0, 2, 0.05),
    ),
}


def _in_words(arl: int) -> str:
    """Short enough for a slider's label."""
    for size, word in (10**9, "billion"), (10**6, "million"):
        if arl >= size:
            return f"{arl // size} {word}"
    return f"{arl:,}"


ARLS = [(_in_words(10**power), 10**power) for power in range(1, 10)]


def _for_the_book(title: str, stream: Stream) -> Json:
    noise = stream.noise(np.random.default_rng(0))
    model = stream.model(stream.level[0], stream.min_change[0])
    is_dated = isinstance(noise.index, pd.DatetimeIndex)
    return {
        "title": title,
        "model": type(model).__name__,
        "bounds": [model.support.low, model.support.high],
        "noise": noise.astype(float).tolist(),
        "dates": noise.index.strftime("%Y-%m-%d").tolist() if is_dated else None,
        "sliders": {name: getattr(stream, name) for name in SLIDERS},
    }


def for_the_book() -> Json:
    """All of the above as plain data, with the first random stream."""
    return {
        "streams": {each.key: _for_the_book(title, each) for title, each in STREAMS.items()},
        "changeAt": CHANGE_AT,
        "labels": LABELS,
        "rules": RULES,
        "arls": ARLS,
        "arl": FIRST_ARL,
    }
