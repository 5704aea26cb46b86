"""Bets on payoffs whose sign flips when two exchangeable values are swapped.

Before the change such a payoff g in [-1, 1] has conditional mean 0, so 1 + lambda g is a
baseline increment. Whatever shapes g may use the past, and of the present only what the swap
leaves alone. It all forgets the old past, so a late change is found as fast as an early one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy

from ..checks import Floats
from ..engine.fast.compiling import REORDER, compiled, inlined
from ..engine.increments import Increments
from ..engine.mixture import MixtureStatistic
from ..engine.randomness import generator
from ..engine.state import Saved, Stateful, require
from ..engine.statistic import Statistic
from ..observations import Layout
from .seeded import SeededDetector

# All of these are tuned for a short delay. The guarantee holds for any.
WINDOW = 128  # values that a rank is taken among
FREQUENCIES = 12  # random ones, each giving a sine and a cosine
FREQUENCY_SIZES = np.geomspace(0.7, 5, FREQUENCIES)  # radians for each unit of a normal score
MEMORIES = np.array([15.0, 100.0])  # a learned witness remembers about this many bets
SCALE_MEMORY = 20  # a witness's scale remembers about this many
BETS = np.array([0.01, 0.035, 0.11, 0.3, 0.65, 0.95])
SHARES = np.array([0.03, 0.04, 0.09, 0.28, 0.28, 0.28])  # a faint change is slow in any case
BOLD_BETS = BETS[3:]  # a witness with a short memory cannot learn a faint change
LEARNED_SHARE = 0.3  # the learned witnesses get this share of the weight

NO_DIRECTION = 1e-200  # a squared length too small to divide by
LEAST_SQUARE = 1e-6  # keeps a score finite when recent ones were 0


@compiled()
def _window_ranks(stream: Floats, seen: int) -> Floats:
    """Mid-ranks of each pair of columns from `seen` on, among the pair and the values before it."""
    ranks = np.empty((stream.shape[1] - seen, len(stream)))
    for coordinate in range(len(stream)):
        for t in range(seen, stream.shape[1]):
            end = t - t % 2 + 2
            pool = stream[coordinate, max(end - WINDOW, 0) : end]
            value = stream[coordinate, t]
            twice = 0  # the mid-rank
            for i in range(len(pool)):
                twice += int(pool[i] < value) + int(pool[i] <= value)
            ranks[t - seen, coordinate] = twice / (2 * len(pool))
    return ranks


@inlined(REORDER)
def _score_and_learn(mean: Floats, row: Floats, memory: float) -> tuple[float, float]:
    """The row's product with the mean, and the mean's squared length. The mean then takes it in."""
    along = length = 0.0
    for i in range(len(row)):
        along += mean[i] * row[i]
        length += mean[i] ** 2
        mean[i] += (row[i] - mean[i]) / memory
    return along, length


@compiled()
def _witness(differences: Floats, means: Floats, squares: Floats) -> Floats:
    """Score each row along the forgetting mean of earlier rows, in units of recent scores."""
    scores = np.zeros((len(differences), len(MEMORIES)))
    for t in range(len(differences)):
        for m in range(len(MEMORIES)):
            along, length = _score_and_learn(means[m], differences[t], MEMORIES[m])
            if length > NO_DIRECTION:
                score = along / np.sqrt(length)
                squares[m] += (score**2 - squares[m]) / SCALE_MEMORY
                scores[t, m] = score / np.sqrt(squares[m] + LEAST_SQUARE)
    return scores


class FourierFeatures(Stateful):
    """Random Fourier features: a Gaussian kernel at a spread of bandwidths."""

    state_fields = ("frequencies",)  # NumPy does not promise the same normal draws in every version

    def __init__(self, width: int, rng: np.random.Generator) -> None:
        scales = FREQUENCY_SIZES / np.sqrt(width)
        directions = rng.normal(size=(width, FREQUENCIES))
        self.frequencies = directions / np.sqrt(np.mean(directions**2, axis=0)) * scales

    def __call__(self, scores: Floats) -> Floats:
        phases = scores @ self.frequencies
        return np.hstack([np.sin(phases), np.cos(phases)])


def spread(scores: Floats) -> Floats:
    """How far out a normal score lies, standardised."""
    return (scores**2 - 1) / np.sqrt(2)


def products(x: Floats, y: Floats) -> Floats:
    """Each column of x times each column of y, which may have one row that serves for all."""
    return (x[:, :, None] * y[:, None, :]).reshape(len(x), x.shape[1] * y.shape[1])


class SwapBets(Increments, Stateful, ABC):
    """Half-fixed, half-learned payoffs. Values become normal scores, which frees them of units."""

    has_memory = True
    state_fields: tuple[str, ...] = "past", "means", "squares"

    def __init__(self, width: int) -> None:
        self.past = np.empty((width, 0))
        fixed, rich = self.contrasts(np.zeros((1, width)), np.zeros((1, width)))
        self.means = np.zeros((len(MEMORIES), rich.shape[1]))
        self.squares = np.ones(len(MEMORIES))
        payoffs = 2 * fixed.shape[1]
        learned = len(MEMORIES) * len(BOLD_BETS)
        self.weights = np.append(
            np.tile(SHARES * (1 - LEARNED_SHARE) / payoffs, payoffs),
            np.full(learned, LEARNED_SHARE / learned),
        )

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        finite = all(np.isfinite(each).all() for each in (self.past, self.means, self.squares))
        held = min(seen - 1, WINDOW) <= self.past.shape[1] <= min(2 * seen, WINDOW)
        require(finite and held and self.squares.min() >= 0, "its recent values are not possible")

    @abstractmethod
    def contrasts(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Columns that change sign under the swap: a few to bet on, and many to learn from."""

    def bets(self, pairs: Floats) -> Floats:
        """Log increments for consecutive rows (a, b), (a, b), ..."""
        stream = np.ascontiguousarray(np.hstack([self.past, pairs.T]))
        scores = scipy.special.ndtri(_window_ranks(stream, self.past.shape[1]))
        self.past = stream[:, -WINDOW:].copy()
        fixed, rich = self.contrasts(scores[0::2], scores[1::2])
        learned = _witness(np.ascontiguousarray(rich), self.means, self.squares)
        gains = [
            products(np.tanh(np.hstack([fixed, -fixed])), BETS[None, :]),
            products(np.tanh(learned), BOLD_BETS[None, :]),
        ]
        return np.log1p(np.hstack(gains))


class SwapDetector(SeededDetector, registered=False):
    """A subclass names its bets, and how it reads the data."""

    _bets: Callable[[Layout, np.random.Generator], SwapBets]

    def start(self, layout: Layout, key: int) -> Statistic:
        bets = self._bets(layout, generator("features", self.seed))
        return MixtureStatistic(bets, bets.weights, bets.weights, self.rule)
