"""What `compare` found."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import pandas as pd

from ..show.text import amount, as_html, as_text
from ..simulation import RunLengths
from .latex import ABSENT, escaped, tabular, with_error
from .stages import DELAY_COLUMNS, delay_row, mean_delay

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Source = Literal["proven", "simulated", "its own"]  # of a threshold
THRESHOLD_COLUMNS = ["log_threshold", "proven", "arl", "arl_se"]
BEYOND_CHANCE = 4  # standard errors
FAR_OFF = 0.1  # a calibrated ARL that misses its target by this share gets a note


@dataclass(frozen=True)
class Measured:
    """One method's threshold, and its runs with no change and with each change point."""

    source: Source
    log_threshold: float
    unchanged: RunLengths
    changed: list[RunLengths]

    def falls_short_of(self, target: float) -> bool:
        arl = self.unchanged.capped_arl
        runs = len(self.unchanged.times)
        spread = max(arl.se, target / math.sqrt(runs))  # few runs understate it
        return arl.value + BEYOND_CHANCE * spread < target

    def overshoots(self, target: float) -> bool:
        arl = self.unchanged.capped_arl
        return arl.value - BEYOND_CHANCE * arl.se > (1 + FAR_OFF) * target


class Comparison:
    """The result of `compare`. A column that ends in `_se` is a standard error.

    Attributes
    ----------
    thresholds : DataFrame
        For each `method`: its `log_threshold`, whether the target ARL is `proven` at it, and the
        `arl` on fresh runs. A method that raises its own alarms has no threshold.
    table : DataFrame
        For each `method` and change point `nu`: the mean `delay` over the runs with no false
        alarm, and the `false_alarm_rate`, which is the share of the others.
    notes : list of str
        Any number that is only a lower bound, and any ARL that is not what was aimed at.
    """

    def __init__(self, measured: dict[str, Measured], arl: float, cap: int | None) -> None:
        self._measured = measured
        self._arl = arl
        self._cap = cap
        self.notes: list[str] = []
        thresholds = []
        delays = []
        for name, method in measured.items():
            proven = self._source(method) == "proven"
            thresholds.append((name, method.log_threshold, proven, *method.unchanged.capped_arl))
            delays += [(name, *delay_row(runs)) for runs in method.changed]
            self.notes += [f"{name!r} {note}" for note in self._notes(method)]
        self.thresholds = pd.DataFrame(thresholds, columns=["method", *THRESHOLD_COLUMNS])
        self.table = pd.DataFrame(delays, columns=["method", *DELAY_COLUMNS])

    def _source(self, method: Measured) -> str:
        is_broken = method.source == "proven" and method.falls_short_of(self._arl)
        return "not valid" if is_broken else method.source

    def _is_cut_short(self, runs: RunLengths) -> bool:
        """With a cap, the capped delay is what was asked for."""
        return runs.censored > 0 and (runs.change_at is None or self._cap is None)

    def _notes(self, method: Measured) -> Iterator[str]:
        quiet = method.unchanged
        reached = f"has an ARL of {quiet.capped_arl.value:,.0f}, and not {amount(self._arl)}"
        if self._source(method) == "not valid":
            yield f"{reached}. So `before` breaks its assumption, and nothing is proven."
        elif method.source == "simulated" and self._cap is None and method.overshoots(self._arl):
            yield f"{reached}: its ARL jumps past the target, which makes it look slower."
        if self._is_cut_short(quiet):
            yield (
                f"raised no alarm in {quiet.censored:,} of the runs with no change, within "
                f"{quiet.horizon:,} observations. Its ARL is a lower bound."
            )
        if missed := [runs for runs in method.changed if self._is_cut_short(runs)]:
            count = sum(runs.censored for runs in missed)
            yield f"never found the change in {count:,} runs. Its delays are lower bounds."
        if early := [it.change_at for it in method.changed if math.isnan(mean_delay(it).value)]:
            yield f"has no delay at nu = {early}: nearly every run had a false alarm first."

    def _arl_text(self, method: Measured) -> str:
        at_least = "\N{GREATER-THAN OR EQUAL TO} " * self._is_cut_short(method.unchanged)
        return f"{at_least}{method.unchanged.capped_arl.value:,.0f}"

    def _labels(self) -> dict[str, str]:
        labels = {}
        for name, method in self._measured.items():
            labels[name] = f"{name}, ARL {self._arl_text(method)}"
            if self._source(method) == "proven":
                labels[name] += f" ({amount(self._arl)} proven)"
            if any(map(self._is_cut_short, method.changed)):
                labels[name] += "; delays are lower bounds"
        return labels

    def plot(self, axes: Axes | Sequence[Axes] | None = None) -> Figure:
        """Draw the delay and the false alarm rate against the change point: Figures 4 and 5.

        Parameters
        ----------
        axes : two matplotlib Axes, or one for the delay alone, optional
            Where to draw. By default in a new figure, as wide as a journal's column.

        Returns
        -------
        matplotlib Figure
            The one that was drawn on. Its legend gives each method's true ARL.
        """
        from . import figure  # matplotlib is slow to import

        if axes is None:
            return figure.in_a_column(self.table, self._labels())
        return figure.on_axes(axes, self.table, self._labels())

    def to_latex(self) -> str:
        """Set the results as a LaTeX table, which needs no package.

        Returns
        -------
        str
            A `tabular` with a column for each method, and standard errors in brackets.
        """
        methods = self._measured.values()
        levels = [each.log_threshold for each in methods]
        quiet = [each.unchanged for each in methods]
        arls = [with_error(runs.capped_arl, runs.censored > 0) for runs in quiet]
        thresholds = [
            ["Threshold", *(ABSENT if math.isnan(level) else f"${level:.4g}$" for level in levels)],
            ["Kind of threshold", *map(self._source, methods)],
            [f"ARL, target {amount(self._arl)}", *arls],
        ]
        delays, rates = [], []
        for row in zip(*(each.changed for each in methods), strict=True):
            point = rf"$\nu = {row[0].change_at}$"
            cells = [with_error(mean_delay(runs), self._is_cut_short(runs)) for runs in row]
            delays.append([f"Delay, {point}", *cells])
            if row[0].change_at:  # before a change at 0 there is no time for one
                cells = [with_error(runs.false_alarm_rate) for runs in row]
                rates.append([f"False alarms, {point}", *cells])
        names = ["", *(escaped(str(name)) for name in self._measured)]
        return tabular([part for part in ([names], thresholds, delays, rates) if part])

    def _heading(self) -> str:
        runs = len(next(iter(self._measured.values())).unchanged.times)
        capped = f", with runs capped at {self._cap:,}" if self._cap else ""
        target = amount(self._arl)
        return f"At a target ARL of {target}{capped}, from {runs:,} runs for each number:"

    def _facts(self) -> dict[str, str]:
        facts = {}
        for name, method in self._measured.items():
            error = method.unchanged.capped_arl.se
            text = f"threshold {self._source(method)}; "
            text += f"ARL {self._arl_text(method)} (se {error:,.1f})"
            rows = self.table[self.table["method"] == name].dropna()
            if len(rows):
                worst = rows.loc[rows["delay"].idxmax()]
                text += f"; worst delay {worst['delay']:,.1f} (se {worst['delay_se']:.2g})"
                text += f", at nu = {worst['nu']:,}"
            facts[str(name)] = text
        return facts | {f"Note {number}": note for number, note in enumerate(self.notes, 1)}

    def __repr__(self) -> str:
        return as_text(self._heading(), self._facts())

    def _repr_html_(self) -> str:
        return as_html(self._heading(), self._facts())
