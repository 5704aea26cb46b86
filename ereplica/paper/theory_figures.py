"""Figures 6 and 7 from real mixtures, and simulated delays beside their bounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..bounds.delays import delay_bound, divergence, paper_design
from ..checks import Floats
from ..detectors.detector import Detector
from ..mixtures.adaptive import PaperDesign
from ..mixtures.psi import Psi
from ..models.bernoulli import Bernoulli
from ..show.style import COLOURS, GREY, INK, OTHERS, RED, TEXT_WIDTH, Look, Picture, for_print
from ..simulation import bernoulli, simulate
from ..simulation.blocks import RunOptions
from ..simulation.run_lengths import NORMAL_95

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen

STEP = 1e-6  # the slope of psi is taken over this step in lambda
LONGEST_DELAY = 10**7
# The paper's subscripts for the least and the largest Delta.
SUBSCRIPTS = {"Algorithm 1": ("L", "U"), "Algorithm 2": ("{K(j)}", "0")}


@dataclass(frozen=True)
class _Region:
    """Where two rules stop. z is the running estimate S / V, and V the sum of v(x)."""

    design: PaperDesign
    at: int
    psi: Psi
    z: Floats
    edge: Floats  # the g / V at which the GLR-like rule stops, for each z
    v: Floats
    mixture: Floats  # the z at which the mixture stops, for each V

    def height(self, v: Floats) -> Floats:
        return self.design.boundary(v, self.at) / v


def _tangent(psi: Psi, delta: float, z: Floats) -> Floats:
    """The line that touches psi* at `delta`."""
    return psi.conjugate(delta) + psi.best_lambda(delta) * (z - delta)


def _mixture_boundary(design: PaperDesign, at: int, v: Floats) -> Floats:
    """For each V, the least S / V at which the one-shot mixture has reached 1 / alpha."""
    lambdas, weights, _ = design.components(at)
    costs = np.vectorize(design.core.changes.psi)(lambdas)
    log_weights = np.log(weights * design.alpha)

    def log_excess(z: float, size: float) -> float:
        return float(np.logaddexp.reduce(size * (lambdas * z - costs) + log_weights))

    return np.array([brentq(log_excess, 0, 100, args=(size,)) for size in v])


def _region(design: PaperDesign, at: int) -> _Region:
    psi = design.core.changes.psi
    level, least = design.glr_rule(at)
    most = design.core.changes.delta_high
    z = np.linspace(1e-4, 1.3 * most, 2000)
    beyond = [_tangent(psi, least, z), _tangent(psi, most, z)]
    edge = np.select([z < least, z > most], beyond, np.vectorize(psi.conjugate)(z))
    v = np.geomspace(level / edge[-1] / 1.5, 30 * level / psi.conjugate(least), 200)
    return _Region(design, at, psi, z, edge, v, _mixture_boundary(design, at, v))


def _shade_parts(ax: Axes, region: _Region) -> None:
    """Each has its name written in it."""
    _, least = region.design.glr_rule(region.at)
    most = region.design.core.changes.delta_high
    bottom, top = SUBSCRIPTS[region.design.algorithm]
    z = region.z
    for inside, colour, name, estimates in [
        (z <= least, "#CFC48A", rf"$H(\Delta_{bottom})$", "below"),
        ((z >= least) & (z <= most), "#BBBBBB", "$R$", "inside"),
        (z >= most, "#C9A79C", rf"$H(\Delta_{top})$", "above"),
    ]:
        where = inside & (region.edge > 0)
        look: Look = {"color": colour, "alpha": 0.55, "linewidth": 0}
        label = f"{name}: a stop {estimates} the range of changes"
        ax.fill_between(z, 0, region.edge, where.tolist(), label=label, **look)
        place = ax.get_xaxis_transform()
        backing = {"color": "white", "alpha": 0.7, "pad": 1, "linewidth": 0}
        ax.text(z[where].mean(), 0.03, name, transform=place, ha="center", bbox=backing)


def _draw_bets(ax: Axes, region: _Region) -> None:
    """The points at which they touch psi*, and for one bet its tangent and the V_n it serves."""
    psi, z = region.psi, region.z
    conjugate = np.vectorize(psi.conjugate)
    lambdas, _, _ = region.design.components(region.at)
    deltas = np.array([(psi(lam + STEP) - psi(lam - STEP)) / (2 * STEP) for lam in lambdas])
    first, added = np.split(deltas, [len(region.design.lambdas)])
    ax.plot(z, conjugate(z), color=INK, linewidth=0.8)
    ax.plot(first, conjugate(first), ".", color=INK, label=rf"{len(first)} bets, on $\psi^*$")
    if len(added):
        label = f"{len(added)} more, added by $j$ = {region.at}"
        ax.plot(added, conjugate(added), ".", color=OTHERS[0], mfc="w", mew=0.6, label=label)
        return
    k = len(first) // 2
    ax.plot(z, _tangent(psi, first[k], z), color=OTHERS[0], lw=0.8, label="the tangent of bet $k$")
    slab = conjugate(first[[k, k - 1]])
    label = r"its slab: $g/V_n$ from $D_k$ to $\eta D_k$"
    ax.axhspan(*slab, color=OTHERS[0], alpha=0.2, linewidth=0, label=label)


def _draw_plane(ax: Axes, region: _Region, colour: str) -> None:
    _shade_parts(ax, region)
    _draw_bets(ax, region)
    ax.plot(region.mixture, region.height(region.v), "--", color=colour)
    ax.set(xlim=(0, region.z[-1]), ylim=(0, region.edge[-1]), title="(b) The same, with tangents")
    ax.set(xlabel=r"Running estimate $\hat\mu_n = S_n / V_n$", ylabel="Boundary $g / V_n$")
    if region.design.algorithm == "Algorithm 2":  # its added bets are far smaller than the rest
        _, least = region.design.glr_rule(region.at)
        ax.set(yscale="log", ylim=(region.psi.conjugate(least) / 10, region.edge[-1]))
    arrow = {"arrowstyle": "->", "color": INK}
    ax.annotate("time", (0.93, 0.3), (0.93, 0.5), "axes fraction", arrowprops=arrow, ha="center")


def _draw_against_time(ax: Axes, region: _Region, colour: str) -> None:
    v, z = region.v, region.z
    needed = np.interp(region.height(v), region.edge, z, right=np.nan)
    ax.fill_between(v, needed, z[-1], color=GREY, alpha=0.3, lw=0, label="GLR-like rule stops")
    ax.plot(v, region.mixture, "--", color=colour, label="the mixture stops above this")
    ax.set(xscale="log", xlim=v[[0, -1]], ylim=(0, z[-1]), title="(a) Where the rules stop")
    ax.set(xlabel="$V_n$ (observations)", ylabel=r"Running estimate $\hat\mu_n$")


def _draw_run(plane: Axes, time: Axes, region: _Region, s: Floats) -> None:
    """The running mean of s, up to the mixture's stop."""
    counts = np.arange(1.0, len(s) + 1)
    means = s.cumsum() / counts
    stopped = means >= np.interp(counts, region.v, region.mixture, left=np.inf)
    end = stopped.argmax() + 1 if stopped.any() else len(s)
    look: Look = {"color": RED, "linewidth": 1, "marker": "o", "markevery": [-1]}
    label = f"one run, stopped at $n$ = {end}"
    plane.plot(means[:end], region.height(counts[:end]), **look)
    time.plot(counts[:end], means[:end], label=label, **look)


@for_print
def stopping_region(detector: Detector, at: int = 1, tosses: ArrayLike | None = None) -> Figure:
    """Where the GLR-like rule stops, and where the mixture does. `at` is j for Algorithm 2.

    The path of `tosses` is drawn up to the mixture's stop.
    """
    model, design = paper_design(detector)
    region = _region(design, at)
    figure = Picture(figsize=(TEXT_WIDTH, 4.3))
    time, plane = figure.subplots(1, 2)
    _draw_plane(plane, region, COLOURS[design.algorithm])
    _draw_against_time(time, region, COLOURS[design.algorithm])
    if tosses is not None:
        s, _ = model.s_and_v(np.asarray(tosses, float))
        _draw_run(plane, time, region, np.asarray(s))
    for ax in time, plane:
        ax.legend(loc="upper left", bbox_to_anchor=(0, -0.2))
    return figure


def delay_table(
    cases: Sequence[tuple[str, float, Detector, "rv_frozen"]], **options: Unpack[RunOptions]
) -> pd.DataFrame:
    """For each (name, x, detector, law after): the delay of a change at 0, and its bound."""
    quiet: RunOptions = {"progress": False, **options}
    rows = []
    for name, x, detector, after in cases:
        # Our own coin is tossed several times as fast as scipy's.
        stream = bernoulli(after.mean()) if isinstance(detector.model, Bernoulli) else after
        delay = simulate(detector, stream, stream, horizon=LONGEST_DELAY, **quiet).delay
        ideal = detector.log_threshold / divergence(detector.model, after)
        rows.append((name, x, *delay, delay_bound(detector, after), ideal))
    return pd.DataFrame(rows, columns=["name", "x", "delay", "delay_se", "bound", "ideal"])


def _draw_delays(ax: Axes, table: pd.DataFrame) -> None:
    groups = table.groupby("name", sort=False)
    for (name, rows), marker in zip(groups, "oDs", strict=False):
        colour = COLOURS.get(name, GREY)
        errors = NORMAL_95 * rows["delay_se"]
        ax.errorbar(rows["x"], rows["delay"], errors, color=colour, marker=marker, label=name)
        ax.plot(rows["x"], rows["bound"], "--", color=colour, label=f"{name}: bound")
    ax.plot(rows["x"], rows["ideal"], ":", color=INK, label=r"$\log(1/\alpha)$ / KL")
    ax.set_ylabel("Mean delay, with 95% interval")


@for_print
def delay_growth(table: pd.DataFrame) -> Figure:
    """A `delay_table` against the ARL."""
    figure = Picture(figsize=(TEXT_WIDTH, 3.6))
    ax = figure.subplots()
    _draw_delays(ax, table)
    ax.set(xscale="log", xlabel=r"ARL, $1/\alpha$", ylim=(0, None))
    ax.legend()
    return figure


@for_print
def fixed_against_adaptive(table: pd.DataFrame, low: float, high: float) -> Figure:
    """A `delay_table` against the true change, which was guessed to be from `low` to `high`."""
    figure = Picture(figsize=(TEXT_WIDTH, 3.6))
    ax = figure.subplots()
    ax.axvspan(low, high, color=GREY, alpha=0.2, linewidth=0, label="guessed range")
    _draw_delays(ax, table)
    ax.set(yscale="log", xlabel="True rise in the chance of a 1, from 0.5")
    ax.legend()
    return figure
