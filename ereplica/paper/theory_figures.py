"""Figures 6 and 7 from real mixtures, and simulated delays beside their bounds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.special import logsumexp

from ..bounds import delay_bound, divergence
from ..checks import Floats
from ..detectors.detector import Detector
from ..mixtures.adaptive import AdaptiveDesign
from ..show.style import (
    COLOURS,
    GREY,
    INK,
    OTHERS,
    RED,
    Picture,
    styled,
)
from ..simulation import simulate


def _mixture_boundary(psi: Any, lambdas: Floats, weights: Floats, alpha: float, v: float) -> float:
    """The least S / V at which the one-shot mixture has reached 1 / alpha."""
    costs = np.vectorize(psi)(lambdas)
    return brentq(lambda z: logsumexp(v * (lambdas * z - costs), b=weights * alpha), 0, 100)


@styled
def stopping_region(detector: Detector, at: int = 1, tosses: Any = None) -> Figure:
    """Where the GLR-like rule stops, and where the mixture does. `at` is j for Algorithm 2.

    The path of `tosses` is drawn up to the mixture's stop.
    """
    design = core = detector.design
    lambdas, weights, top, bottom = design.lambdas, design.weights, "U", "L"
    if isinstance(design, AdaptiveDesign):
        core, top, bottom = design.core, "0", "{K(j)}"
        lambdas, weights, _ = design.components(at)
        level, least = design.g(design.K(at)), design.delta(design.K(at))
    else:
        level, least = core.g_alpha, core.changes.delta_low
    psi, most = core.changes.psi, core.changes.delta_high
    conjugate = np.vectorize(psi.conjugate)

    def tangent(delta: float, z: Any) -> Any:
        return psi.conjugate(delta) + psi.best_lambda(delta) * (z - delta)

    def boundary(v: Floats) -> Floats:
        """g, which for Algorithm 2 rises with V until the last live component."""
        if not isinstance(design, AdaptiveDesign):
            return np.full(len(v), level)
        steps = np.log(v * psi.conjugate(most) / core.g_alpha) / np.log(design.eta)
        return np.minimum(np.vectorize(design.g)(steps), level)

    z = np.linspace(1e-4, 1.3 * most, 2000)
    edge = np.select([z < least, z > most], [tangent(least, z), tangent(most, z)], conjugate(z))
    v = np.geomspace(level / edge[-1] / 1.5, 30 * level / psi.conjugate(least), 200)
    mixture = np.array([_mixture_boundary(psi, lambdas, weights, design.alpha, each) for each in v])

    own = COLOURS["Algorithm 2" if isinstance(design, AdaptiveDesign) else "Algorithm 1"]
    figure = Picture(figsize=(11, 5.7))
    plane, time = figure.subplots(1, 2)
    for inside, colour, name in [
        (z <= least, "#CFC48A", rf"$H(\Delta_{bottom})$"),
        ((z >= least) & (z <= most), "#BBBBBB", "$R$"),
        (z >= most, "#C9A79C", rf"$H(\Delta_{top})$"),
    ]:
        look: Any = {"color": colour, "alpha": 0.55, "linewidth": 0}
        plane.fill_between(z, 0, edge, inside & (edge > 0), label=f"stops in {name}", **look)
    plane.plot(z, conjugate(z), color=INK, linewidth=1, label=r"$\psi^*$")
    slopes = np.array([(psi(lam + 1e-6) - psi(lam - 1e-6)) / 2e-6 for lam in lambdas])
    for i, delta in enumerate(slopes[[0, len(slopes) // 2, -1]]):
        label = None if i else "tangents: 3 of the bets"
        plane.plot(z, tangent(delta, z), color=OTHERS[0], linewidth=0.7, label=label)
    for part, colour, name in [
        (slopes[: len(core.lambdas)], INK, "components"),
        (slopes[len(core.lambdas) :], own, f"added by $j$ = {at}"),
    ]:
        if len(part):
            plane.plot(part, conjugate(part), ".", color=colour, label=f"{len(part)} {name}")
    plane.plot(mixture, boundary(v) / v, "--", color=own, label="the mixture stops below this")
    plane.set(xlim=(0, z[-1]), ylim=(0, edge[-1]), title="(a) The stopping region")
    plane.set(xlabel=r"Running estimate $\hat\mu_n = S_n / V_n$", ylabel="Boundary $g / V_n$")

    needed = np.interp(boundary(v) / v, edge, z, right=np.nan)
    time.fill_between(v, needed, z[-1], color=GREY, alpha=0.3, lw=0, label="GLR-like rule stops")
    time.plot(v, mixture, "--", color=own, label="the mixture stops above this")
    time.set(xscale="log", xlim=v[[0, -1]], ylim=(0, z[-1]), title="(b) The same, against time")
    time.set(xlabel="$V_n$ (observations)", ylabel=r"Running estimate $\hat\mu_n$")
    if tosses is not None:
        counts = np.arange(1.0, len(tosses) + 1)
        means = detector.model.s_and_v(np.asarray(tosses, float))[0].cumsum() / counts  # type: ignore[attr-defined]
        stopped = means >= np.interp(counts, v, mixture, left=np.inf)
        counts, means = (
            each[: stopped.argmax() + 1 if stopped.any() else None] for each in (counts, means)
        )
        look = {"color": RED, "linewidth": 1, "marker": "o", "markevery": [-1]}
        label = f"one run, stopped at $n$ = {len(counts)}"
        plane.plot(means, boundary(counts) / counts, label=label, **look)
        time.plot(counts, means, label=label, **look)
    plane.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize=9)
    time.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), fontsize=9)
    return figure


def delay_table(cases: Sequence[tuple[str, float, Detector, Any]], **options: Any) -> pd.DataFrame:
    """For each (name, x, detector, law after): the delay of a change at 0, and its bound."""
    rows = []
    for name, x, detector, after in cases:
        delay = simulate(detector, after, after, horizon=10**7, progress=False, **options).delay
        ideal = detector.log_threshold / divergence(detector.model, after)
        rows.append((name, x, *delay, delay_bound(detector, after), ideal))
    return pd.DataFrame(rows, columns=["name", "x", "delay", "delay_se", "bound", "ideal"])


def _draw_delays(ax: Any, table: pd.DataFrame) -> None:
    groups = table.groupby("name", sort=False)
    for (name, rows), marker in zip(groups, "oDs", strict=False):
        colour, errors = COLOURS.get(name, GREY), 1.96 * rows["delay_se"]
        ax.errorbar(rows["x"], rows["delay"], errors, color=colour, marker=marker, ms=5, label=name)
        ax.plot(rows["x"], rows["bound"], "--", color=colour, label=f"{name}: bound")
    ax.plot(rows["x"], rows["ideal"], ":", color=INK, label=r"$\log(1/\alpha)$ / KL")
    ax.set_ylabel("Mean delay, with 95% interval")


@styled
def delay_growth(table: pd.DataFrame) -> Figure:
    figure = Picture(figsize=(7.5, 4.4))
    ax = figure.subplots()
    _draw_delays(ax, table)
    ax.set(xscale="log", xlabel=r"ARL, $1/\alpha$", ylim=(0, None))
    ax.legend()
    return figure


@styled
def fixed_against_adaptive(table: pd.DataFrame, low: float, high: float) -> Figure:
    figure = Picture(figsize=(7.5, 4.4))
    ax = figure.subplots()
    ax.axvspan(low, high, color=GREY, alpha=0.2, linewidth=0, label="guessed range")
    _draw_delays(ax, table)
    ax.set(yscale="log", xlabel="True rise in the chance of a 1, from 0.5")
    ax.legend()
    return figure
