"""What the simulation study found, in sentences that are true at any settings."""

import pandas as pd

from ..show.text import Sentences, listed
from .study import Study
from .study_figures import METHODS

BEYOND_CHANCE = 3  # standard errors


def _listed(values: pd.Series, form: str) -> str:
    """As in "86 for GLR and 95 for e-SR", from the least."""
    pairs = values.sort_values().items()
    return listed([f"{value:{form}} for {METHODS[name]['label']}" for name, value in pairs])


def true_arls(study: Study, thresholds: pd.DataFrame) -> Sentences:
    """The ARLs that calibrating by capped runs leads to."""
    arls = thresholds.query("calibration == 'paper'").set_index("method")["true_arl"]
    text = (
        f"With the capped ARL aimed at {study.arl:g}, the true ARL is "
        f"{_listed(arls.drop('e_sr'), ',.0f')}. At its proven threshold, e-SR's is "
        f"{arls['e_sr']:,.0f}."
    )
    for kind, name in ("paper", "capped"), ("true", "true"):
        rows = thresholds[thresholds["calibration"] == kind].set_index("method").drop("e_sr")
        reached = rows[f"{name}_arl"]
        jumped = reached[reached - BEYOND_CHANCE * rows[f"{name}_arl_se"] > study.arl]
        for method, arl in jumped.items():
            text += (
                f" {METHODS[method]['label']}'s {name} ARL rises in jumps, and the first at or "
                f"above {study.arl:g} is {arl:,.0f}."
            )
    return Sentences(text)


def delays(results: pd.DataFrame, study: Study | None = None) -> Sentences:
    """The worst delays, and those at the last change point."""
    rows = results.query("calibration == 'true'")
    last = rows[rows["nu"] == rows["nu"].max()].set_index("method")
    caution = ""
    if study and (share := study.share_capped(rows)):
        caution = (
            f" But the cap ended up to {share:.0%} of the runs in a cell, so these are lower "
            "bounds, and may be in the wrong order."
        )
    return Sentences(
        f"In (b), the worst delay is {_listed(rows.groupby('method')['delay'].max(), '.1f')}. "
        f"After a change at {rows['nu'].max():,}, the delay is {_listed(last['delay'], '.1f')}. "
        f"Standard errors are at most {rows['delay_se'].max():.2g}." + caution
    )


def false_alarms(results: pd.DataFrame) -> Sentences:
    """The share of runs that have had one by the first change point, and by the last."""
    rows = results.query("calibration == 'true' and nu > 0")
    rates = rows.pivot(index="method", columns="nu", values="false_alarm_rate")
    first, last = rates.columns[[0, -1]]
    return Sentences(
        f"In (b), the share of runs with a false alarm by toss {first:,} is "
        f"{_listed(rates[first], '.1%')}. By toss {last:,} it is from {rates[last].min():.0%} to "
        f"{rates[last].max():.0%}."
    )
