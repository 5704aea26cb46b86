"""What `compare` found."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import pandas as pd

from .. import checks
from ..bounds.laws import kl_divergence
from ..show.text import amount, as_html, as_text
from ..simulation import RunLengths
from ..simulation.samplers import Stream
from .latex import ABSENT, escaped, number, tabular, with_error
from .measuring import Laws, Measured, Plan
from .notes import is_cut_short, notes_on
from .stages import DELAY_COLUMNS, delay_row, mean_delay

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Axis = Literal["nu", "arl", "change"]
THRESHOLD_COLUMNS = ["log_threshold", "proven", "arl", "arl_se"]
PROVEN = "proven under its assumption"


def _kind(method: Measured) -> str:
    """Of the method's threshold."""
    is_broken = method.entry.source == "proven" and not method.is_proven
    return "not valid" if is_broken else method.entry.source


def _shown(change: Hashable) -> str:
    return f"{change:g}" if isinstance(change, float) else str(change)


class Comparison:
    """The result of `compare`. A column that ends in `_se` is a standard error.

    Attributes
    ----------
    thresholds : DataFrame
        For each `method`, and in a sweep each `target`: its `log_threshold`, whether the target
        ARL is `proven` at it under its assumption, and the `arl` on fresh runs. `arl_se` leaves out
        the error of a simulated threshold. A method that raises its own alarms has no threshold.
    table : DataFrame
        For each `method` and change point `nu`, and in a sweep each `target` or `change`: the mean
        `delay` over the runs with no false alarm, and the `false_alarm_rate`, which is the share
        of the others.
    notes : list of str
        Any number that is only a lower bound, any ARL that is not what was aimed at, and any bet
        that is not fair.
    """

    def __init__(
        self,
        measured: list[Measured],
        plan: Plan,
        laws: Laws,
        sweeps_arl: bool,
        has_own_laws: bool = True,
    ) -> None:
        self._measured = measured
        self._plan = plan
        self._laws = laws
        self._sweeps_arl = sweeps_arl
        self._sweeps_change = None not in laws.afters
        self._targets = sorted({method.entry.target for method in measured})
        self.notes: list[str] = []
        thresholds, delays = [], []
        for method in measured:
            keys = method.entry.name, method.entry.target
            arl = method.unchanged.capped_arl
            thresholds.append((*keys, method.shown_threshold, method.is_proven, *arl))
            for change, changed in method.changed.items():
                delays += [(*keys, change, *delay_row(runs)) for runs in changed]
            subject = self._name(method, repr(method.entry.name))
            self.notes += [f"{subject} {note}" for note in notes_on(method, plan.cap, has_own_laws)]
        self._arls = pd.DataFrame(thresholds, columns=["method", "target", *THRESHOLD_COLUMNS])
        self._delays = pd.DataFrame(delays, columns=["method", "target", "change", *DELAY_COLUMNS])
        self.thresholds = self._without_constants(self._arls)
        self.table = self._without_constants(self._delays)

    def _without_constants(self, table: pd.DataFrame) -> pd.DataFrame:
        swept = {"target": self._sweeps_arl, "change": self._sweeps_change}
        return table[[column for column in table if swept.get(column, True)]].copy()

    def _name(self, method: Measured, name: str) -> str:
        return f"{name} at {amount(method.entry.target)}" if self._sweeps_arl else name

    def _is_cut_short(self, runs: RunLengths) -> bool:
        return is_cut_short(runs, self._plan.cap)

    def under(self, before: Stream, after: Stream | Mapping[Hashable, Stream]) -> Comparison:
        """Measure the same bets at the same thresholds, on other laws.

        That shows what a wrong assumption costs. Calling `compare` again would hide it, by setting
        the simulated thresholds afresh.

        Parameters
        ----------
        before, after : sampler or frozen scipy distribution
            The other laws. `after` may be a dict, as for `compare`.

        Returns
        -------
        Comparison
            With the same change points, runs and seed.
        """
        laws = Laws.checked(before, after)
        measured = self._plan.measure([method.entry for method in self._measured], laws)
        return warned(Comparison(measured, self._plan, laws, self._sweeps_arl, has_own_laws=False))

    def _arl_text(self, method: Measured) -> str:
        at_least = "\N{GREATER-THAN OR EQUAL TO} " if self._is_cut_short(method.unchanged) else ""
        return f"{at_least}{method.unchanged.capped_arl.value:,.0f}"

    def _label(self, methods: list[Measured]) -> str:
        """For the legend, of one method at each of its targets."""
        label = str(methods[0].entry.name)
        is_proven = all(method.is_proven for method in methods)
        if len(methods) == 1:
            label += f", ARL {self._arl_text(methods[0])}"
            label += f" ({amount(self._targets[0])} {PROVEN})" if is_proven else ""
        elif is_proven:
            label += f" ({PROVEN})"
        changed = [runs for each in methods for some in each.changed.values() for runs in some]
        if len(methods) > 1 and any(self._is_cut_short(each.unchanged) for each in methods):
            label += "; ARLs are lower bounds"
        return label + (
            "; delays are lower bounds" if any(map(self._is_cut_short, changed)) else ""
        )

    def plot(
        self, axes: Axes | Sequence[Axes] | None = None, against: Axis | None = None
    ) -> Figure:
        """Draw the delay against the change point, the ARL or the size of the change.

        Parameters
        ----------
        axes : matplotlib Axes, optional
            Where to draw, one for each panel. By default in a new figure, as wide as a journal's
            column. With no sweep, a second one is for the false alarm rate, as in Figures 4 and 5.
        against : {"nu", "arl", "change"}, optional
            By default, what was swept. "arl" is the measured ARL, on a log axis, with the limit
            log(ARL) / KL where the two laws give a Kullback-Leibler divergence. Anything else
            that varies gets a panel for each of its values.

        Returns
        -------
        matplotlib Figure
            The one that was drawn on.
        """
        from . import figure  # matplotlib is slow to import

        if against is None:
            against = "arl" if self._sweeps_arl else "change" if self._sweeps_change else "nu"
        checks.choice("against", against, ("nu", "arl", "change"))
        if against == "change" and not self._sweeps_change:
            raise ValueError('against="change" needs a dict of laws as `after`, by their sizes.')
        names = dict.fromkeys(method.entry.name for method in self._measured)
        labels = {
            name: self._label([each for each in self._measured if each.entry.name == name])
            for name in names
        }
        table = self._delays.merge(self._arls, on=["method", "target"])
        divergences = {}
        if against == "arl":
            afters = self._laws.afters.items()
            divergences = {key: kl_divergence(law, self._laws.before) for key, law in afters}
        return figure.draw(axes, figure.panels_of(table, against, divergences), labels)

    def _rows(self, methods: list[Measured]) -> list[list[list[str]]]:
        """The parts of the LaTeX table for one target."""
        levels = [each.shown_threshold for each in methods]
        quiet = [each.unchanged for each in methods]
        arls = [with_error(runs.capped_arl, runs.censored > 0) for runs in quiet]
        thresholds = [
            ["Threshold", *(ABSENT if math.isnan(level) else number(level) for level in levels)],
            ["Kind of threshold", *("proven$^*$" if it.is_proven else _kind(it) for it in methods)],
            [f"ARL, target {amount(methods[0].entry.target)}", *arls],
        ]
        delays, rates = [], []
        for count, change in enumerate(self._laws.afters):
            size = f", change {escaped(_shown(change))}" if self._sweeps_change else ""
            for row in zip(*(each.changed[change] for each in methods), strict=True):
                point = rf"$\nu = {row[0].change_at}$"
                cells = [with_error(mean_delay(runs), self._is_cut_short(runs)) for runs in row]
                delays.append([f"Delay{size}, {point}", *cells])
                # They come before the change, so any one change will do, and at 0 there are none.
                if row[0].change_at and count == 0:
                    cells = [with_error(runs.false_alarm_rate) for runs in row]
                    rates.append([f"False alarms, {point}", *cells])
        return [thresholds, delays, rates]

    def to_latex(self) -> str:
        """Set the results as a LaTeX table, which needs no package.

        Returns
        -------
        str
            A `tabular` with a column for each method, and standard errors in brackets.
        """
        names = dict.fromkeys(method.entry.name for method in self._measured)
        parts = [[["", *(escaped(str(name)) for name in names)]]]
        for target in self._targets:
            parts += self._rows([each for each in self._measured if each.entry.target == target])
        is_any_proven = any(method.is_proven for method in self._measured)
        return tabular(
            list(filter(None, parts)), "$^*$under its assumption" if is_any_proven else ""
        )

    def _heading(self) -> str:
        cap = self._plan.cap
        capped = f", with runs capped at {cap:,}" if cap else ""
        targets = f"a target ARL of {amount(self._targets[0])}"
        if len(self._targets) > 1:
            targets = f"{len(self._targets)} target ARLs"
        return f"At {targets}{capped}, from {self._plan.runs:,} runs for each number:"

    def _delay_text(self, change: Hashable, changed: list[RunLengths]) -> str:
        delays = [(mean_delay(runs), runs.change_at) for runs in changed]
        known = [each for each in delays if not math.isnan(each[0].value)]
        if not known:
            return ""
        delay, nu = max(known)
        name = "worst delay" if len(changed) > 1 else "delay"
        text = f"{name} {delay.value:,.1f} (se {delay.se:.2g})"
        return f"; {text}, at nu = {nu:,}" if change is None else f"; {text} for {_shown(change)}"

    def _facts(self) -> dict[str, str]:
        facts = {}
        for method in self._measured:
            text = f"threshold {PROVEN if method.is_proven else _kind(method)}; "
            text += f"ARL {self._arl_text(method)} (se {method.unchanged.capped_arl.se:,.1f})"
            text += "".join(self._delay_text(*each) for each in method.changed.items())
            facts[self._name(method, str(method.entry.name))] = text
        return facts | {f"Note {count}": note for count, note in enumerate(self.notes, 1)}

    def __repr__(self) -> str:
        return as_text(self._heading(), self._facts())

    def _repr_html_(self) -> str:
        return as_html(self._heading(), self._facts())


def warned(comparison: Comparison) -> Comparison:
    """Raise each note as a warning, for the caller of the function that calls this."""
    for note in comparison.notes:
        warnings.warn(note, stacklevel=3)
    return comparison
