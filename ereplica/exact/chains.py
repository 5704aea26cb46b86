"""One bet's statistic as a Markov chain on finitely many states, which an alarm leaves.

The state is the log of the next stake: log(M + 1) for e-SR, and log max(M, 1) for e-CUSUM. A step
adds the log increment to it, and that is the new log M. State 0 is the start.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

import numpy as np
import scipy

from ..checks import Floats, Numbers
from ..engine.statistic import TIE, with_ties
from .steps import Atoms, Normal, Step

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Moves: TypeAlias = (
    "Floats | csc_array"  # the chance of going from each state to each, with no alarm
)
NODES = 8, 10, 14  # of Gauss and Legendre, in each panel
PANEL_SIGMAS = 3
TAIL_SIGMAS = 8
MOST_PANELS = 250
DENSE_SIZES = 200, 400, 800, 1600
SPARSE_SIZES = 1000, 2000, 4000, 8000
MOST_MOVES = 3_000_000
FIRST_DECAY = (
    12  # an excursion is first followed until about e to the minus this of its mass is left
)


@dataclass(frozen=True)
class Rule:
    """The recursion, its log threshold, and the head start M_0."""

    is_cusum: bool
    log_threshold: float
    head_start: float

    def stake(self, logs: Numbers) -> Floats:
        """The state that follows each log M."""
        return np.asarray(np.maximum(logs, 0.0) if self.is_cusum else np.logaddexp(logs, 0.0))

    @property
    def start(self) -> float:
        """The state before any observation."""
        return math.log(max(self.head_start, 1)) if self.is_cusum else math.log1p(self.head_start)


class Method(NamedTuple):
    """Ever finer chains, with moves for every step. It `extrapolates` if they err by size^-2."""

    chains: Iterator[list[Moves]]
    extrapolates: bool = False


@cache
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(count)


def _by_quadrature(rule: Rule, steps: Sequence[Normal], edges: Floats, count: int) -> list[Moves]:
    """Nystrom's method: the states are a quadrature's nodes, and one for all that lies below."""
    nodes, weights = _gauss_legendre(count)
    halves = np.diff(edges)[:, None] / 2
    logs = (edges[:-1, None] + halves * (nodes + 1)).ravel()
    states = np.concatenate([[rule.start, 0.0], rule.stake(logs)])[:, None]
    widths = (halves * weights).ravel()
    return [
        np.hstack([0 * states, step.below(edges[0] - states), step.density(logs - states) * widths])
        for step in steps
    ]


def _nodes(rule: Rule, size: int) -> tuple[Floats, float]:
    """The start and evenly spaced states, of which the last is half a space below the threshold."""
    space = float(rule.stake(rule.log_threshold)) / (size - 0.5)
    return np.append(rule.start, space * np.arange(size)), space


def _by_cells(rule: Rule, steps: Sequence[Step], size: int) -> list[Moves]:
    """Brook and Evans's chain: each log M is rounded to the nearest state."""
    states, space = _nodes(rule, size)
    edges = states[1:] + space / 2
    if not rule.is_cusum:
        edges = edges + np.log(-np.expm1(-edges))
    edges = np.minimum(edges, rule.log_threshold)
    return [
        np.diff(step.below(edges - states[:, None]), prepend=[[0, 0]] * len(states))
        for step in steps
    ]


def _sparse(rows: Floats, columns: Floats, chances: Floats, size: int) -> csc_array:
    rows, columns, chances = np.broadcast_arrays(rows, columns, chances)
    used = chances > 0
    places = rows[used].astype(np.int32), columns[used].astype(np.int32)
    return scipy.sparse.csc_array((chances[used], places), shape=(size, size))


def _by_interpolation(rule: Rule, steps: Sequence[Atoms], size: int) -> list[Moves]:
    """Each atom is shared between the two states around it, which keeps its mean."""
    states, space = _nodes(rule, size)
    is_exact = np.arange(len(states))[:, None] <= rule.is_cusum  # the start, and a CUSUM at rest
    least_alarm = with_ties(rule.log_threshold)
    chains: list[Moves] = []
    for step in steps:
        logs = states[:, None] + step.values
        room = (rule.log_threshold - logs) / (space or 1)
        survives = np.where(is_exact, logs < least_alarm, np.clip(room + 0.5, 0, 1)) * step.masses
        below, share = np.divmod(np.minimum(rule.stake(logs) / (space or 1), size - 1), 1)
        rows = np.arange(len(states), dtype=float)[:, None]
        shares = np.array([1 - share, share]) * survives
        chains.append(_sparse(rows, np.array([below + 1, below + 2]), shares, len(states)))
    return chains


def _spacing(steps: Sequence[Atoms]) -> float | None:
    """The gap of which all differences between the steps' values are multiples, if there is one."""
    values = np.unique(np.concatenate([step.values for step in steps]))
    if len(values) < 2 or not np.isfinite(values).all():
        return None
    gap = float(np.ptp(values) / round(np.ptp(values) / np.diff(values).min()))
    multiples = (values - values[0]) / gap
    return gap if abs(multiples - multiples.round()).max() < TIE else None


def _by_excursions(rule: Rule, steps: Sequence[Atoms], gap: float, longest: int) -> list[Moves]:
    """Page's way, with no rounding: a state is the steps since the CUSUM was at rest, and its sum.

    An excursion that outlasts the `longest` is put at rest.
    """
    width = math.ceil(rule.log_threshold / gap) + 1
    lowest = (steps[0].values[0] * np.arange(longest + 1) - TIE) % gap + TIE  # each age's least sum
    ages = np.append(0, np.arange(1, longest).repeat(width))
    states = np.append(0, (lowest[1:longest, None] + gap * np.arange(width)).ravel())
    rows = np.arange(len(states), dtype=float)[:, None]
    chains: list[Moves] = []
    for step in steps:
        logs = states[:, None] + step.values
        places = 1 + ages[:, None] * width + np.rint((logs - lowest[ages + 1, None]) / gap)
        rests = (logs <= TIE) | (ages[:, None] == longest - 1)
        chances = step.masses * (logs < with_ties(rule.log_threshold))
        chains.append(_sparse(rows, np.where(rests, 0, places), chances, len(states)))
    return chains


def _excursion_lengths(rule: Rule, steps: Sequence[Atoms], gap: float) -> list[int]:
    """Ever longer, from a guess at how fast a walk leaves the strip; none if there are too many."""
    rates = []
    for step in steps:
        mean = float(step.masses @ step.values)
        variance = float(step.masses @ (step.values - mean) ** 2) + TIE
        strip = rule.log_threshold + 2 * math.sqrt(variance)
        rates.append(min(mean**2 / variance / 2, 1) + math.pi**2 * variance / strip**2 / 2)
    lengths = math.ceil(FIRST_DECAY / min(rates)) * np.array([1, 1.3, 2, 4, 8, 16])
    moves = (rule.log_threshold / gap + 2) * max(len(step.values) for step in steps)
    return [int(length) + 2 for length in lengths if length * moves <= MOST_MOVES]


def method_for(rule: Rule, steps: Sequence[Step]) -> Method:
    """The most accurate way to make chains for these steps, on the same states."""
    if all(isinstance(step, Normal) for step in steps):
        normals = cast(Sequence[Normal], steps)
        low = (
            0.0 if rule.is_cusum else min(each.mean - TAIL_SIGMAS * each.sigma for each in normals)
        )
        low = min(low, rule.log_threshold)
        panels = (rule.log_threshold - low) / (PANEL_SIGMAS * min(each.sigma for each in normals))
        if panels <= MOST_PANELS:
            edges = np.linspace(low, rule.log_threshold, math.ceil(panels) + 2)
            return Method(_by_quadrature(rule, normals, edges, count) for count in NODES)
    if all(isinstance(step, Atoms) for step in steps):
        atoms = cast(Sequence[Atoms], steps)
        rests_at_first = rule.is_cusum and rule.start == 0 and rule.log_threshold > 0
        gap = _spacing(atoms) if rests_at_first else None
        if gap and len(lengths := _excursion_lengths(rule, atoms, gap)) > 1:
            return Method(_by_excursions(rule, atoms, gap, length) for length in lengths)
        if max(len(step.values) for step in atoms) * SPARSE_SIZES[-1] <= MOST_MOVES:
            return Method(_by_interpolation(rule, atoms, size) for size in SPARSE_SIZES)
    return Method((_by_cells(rule, steps, size) for size in DENSE_SIZES), extrapolates=True)
