"""The pictures of lesson 9: the proof of Lemma B.1, and the slack in the delay bound."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ..checks import Floats
from ..show.style import BLUE, GREEN, GREY, INK, PALE, RED, styled
from .sketches import TYPE_SIZE, finished, new_axes


@styled
def three_cases(
    rises: Floats, tangents: Floats, aims: Floats, bet: int, is_late: bool = False
) -> Figure:
    """Hindsight's curve, cut into slabs at the drifts of a few bets, with one bet picked out.

    `tangents` has each bet's growth at the `rises`, and then hindsight's. `aims` are the rises
    that the bets expect, from the boldest down. The slab above the bet's drift is shaded, or the
    one below it if it `is_late`.
    """
    ax = new_axes(r"Mean rise so far, $\hat\Delta$", "Log wealth per toss")
    hindsight = tangents[-1]
    drifts = np.interp(aims, rises, hindsight)
    top = hindsight.max()
    ax.axhspan(drifts[-1], drifts[0], color=PALE)
    edges = [top, *drifts, 0]
    slab = bet + 1 if is_late else bet
    ax.axhspan(edges[slab + 1], edges[slab], color=RED, alpha=0.2, linewidth=0)
    ax.plot(rises, hindsight, color=INK, label="hindsight, $H$")
    ax.plot(rises, tangents[bet], color=RED, label=f"bet {bet}")
    ax.plot(aims, drifts, "o", color=INK)
    middles = (top + drifts[0]) / 2, (drifts[0] + drifts[1]) / 2, drifts[-1] / 2
    for words, height in zip(["1. early", "2. in between", "3. late"], middles, strict=True):
        place = {"x": rises[-1], "ha": "right"} if "late" in words else {"x": rises[2]}
        ax.text(y=height, s=words, va="center", size=TYPE_SIZE, **place)
    ax.set_xticks(aims, [rf"$\Delta_{k}$" for k in range(len(aims))])
    ax.set_yticks(drifts, [f"$D_{k}$" for k in range(len(aims))])
    ax.set(xlim=(rises[0], rises[-1]), ylim=(0, top))
    return finished(ax)


@styled
def waterfall(first: str, start: float, stages: Mapping[str, float], last: str) -> Figure:
    """From a mean time of `start`, a bar for each stage's change. `stages` has the times after."""
    ax = new_axes("Mean number of tosses", "")
    times = np.array([start, *stages.values()])
    changes = np.diff(times)
    ends = ax.barh([0, len(times)], times[[0, -1]], color=[GREY, BLUE])
    colours = [RED if change > 0 else GREEN for change in changes]
    lefts = np.minimum(times[1:], times[:-1])
    moves = ax.barh(range(1, len(times)), abs(changes), left=lefts, color=colours, ec=colours)
    ax.bar_label(ends, fmt="{:.0f}", padding=3, size=TYPE_SIZE)
    ax.bar_label(moves, [f"{change:+.0f}" for change in changes], padding=3, size=TYPE_SIZE)
    ax.set_yticks(range(len(times) + 1), [first, *stages, last])
    ax.set(xlim=(0, 1.2 * start), ylim=(len(times) + 0.6, -0.6))
    return finished(ax)
