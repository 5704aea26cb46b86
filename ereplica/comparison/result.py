"""What `compare` found."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, cast

import pandas as pd

from .. import checks
from ..bounds.laws import kl_divergence
from ..show.text import amount, as_html, as_text
from ..simulation import Estimate, RunLengths
from ..simulation.samplers import Stream
from .measuring import Laws, Measured, Plan
from .notes import is_cut_short, notes_on
from .stages import DELAY_COLUMNS, delay_row, mean_delay
from .typesetting import Typesetter, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Afters = Stream | Mapping[Hashable, Stream]
Axis = Literal["nu", "arl", "change"]
KEYS = ["law", "method", "target"]
THRESHOLD_COLUMNS = ["log_threshold", "proven", "arl", "arl_se", "cut_off"]
MOST_DIGITS = 10
PROVEN_MARK = "*"
PROVEN = "proven under its assumption"


class Comparison:
    """The result of `compare`. A column that ends in `_se` is a standard error.

    Where `cut_off` is true, some runs ended with no alarm, so the ARL or the delay is only a lower
    bound. After `under` with named laws, both tables have the column `law`.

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
        laws: Mapping[Hashable, Laws],
        sweeps_arl: bool,
        has_own_laws: bool = True,
    ) -> None:
        self._measured = measured
        self._plan = plan
        self._laws = laws
        self._sweeps_arl = sweeps_arl
        self._sweeps_change = any(None not in each.afters for each in laws.values())
        self._targets = sorted({method.entry.target for method in measured})
        self.notes: list[str] = []
        thresholds, delays = [], []
        for method in measured:
            keys = method.law, method.entry.name, method.entry.target
            quiet = method.unchanged
            level = method.shown_threshold, method.is_proven
            thresholds.append((*keys, *level, *quiet.capped_arl, self._is_cut_short(quiet)))
            for change, changed in method.changed.items():
                for runs in changed:
                    delays.append((*keys, change, *delay_row(runs), self._is_cut_short(runs)))
            subject = self._name(method, repr(method.entry.name))
            self.notes += [f"{subject} {note}" for note in notes_on(method, plan.cap, has_own_laws)]
        self._arls = pd.DataFrame(thresholds, columns=[*KEYS, *THRESHOLD_COLUMNS])
        self._delays = pd.DataFrame(delays, columns=[*KEYS, "change", *DELAY_COLUMNS, "cut_off"])
        self.thresholds = self._without_constants(self._arls)
        self.table = self._without_constants(self._delays)

    def _without_constants(self, table: pd.DataFrame) -> pd.DataFrame:
        swept = {"target": self._sweeps_arl, "change": self._sweeps_change}
        swept["law"] = None not in self._laws
        return table[[column for column in table if swept.get(column, True)]].copy()

    def _name(self, method: Measured, name: str) -> str:
        name += f" at {amount(method.entry.target)}" if self._sweeps_arl else ""
        return name if method.law is None else f"{name} under {method.law}"

    def _is_cut_short(self, runs: RunLengths) -> bool:
        return is_cut_short(runs, self._plan.cap)

    def under(
        self, before: Stream | Mapping[Hashable, tuple[Stream, Afters]], after: Afters | None = None
    ) -> Comparison:
        """Measure the same bets at the same thresholds, on other laws.

        That shows what a wrong assumption costs. Calling `compare` again would hide it, by setting
        the simulated thresholds afresh.

        Parameters
        ----------
        before, after : sampler or frozen scipy distribution
            The other laws. `after` may be a dict, as for `compare`. For a robustness table, give
            only a dict of names and pairs, such as {"t(3)": (before, after)}.

        Returns
        -------
        Comparison
            With the same change points, runs and seed.
        """
        laws = _named_laws(before, after)
        entries = {(it.entry.name, it.entry.target): it.entry for it in self._measured}
        measured = [
            replace(method, law=name)
            for name, pair in laws.items()
            for method in self._plan.measure(list(entries.values()), pair)
        ]
        return warned(Comparison(measured, self._plan, laws, self._sweeps_arl, has_own_laws=False))

    def _label(self, methods: list[Measured]) -> str:
        """For the legend, of one method at each of its targets."""
        label = str(methods[0].entry.name)
        label += PROVEN_MARK if all(method.is_proven for method in methods) else ""
        if len(methods) > 1:
            return label
        quiet = methods[0].unchanged
        at_least = "\N{GREATER-THAN OR EQUAL TO} " if self._is_cut_short(quiet) else ""
        return f"{label}, ARL {at_least}{quiet.capped_arl.value:,.0f}"

    def plot(
        self,
        axes: Axes | Sequence[Axes] | None = None,
        against: Axis | None = None,
        escape: bool = True,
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
        escape : bool, default True
            Whether names stay text. If not, they may hold mathematics between dollar signs.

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
        table = self._delays.merge(self._arls, on=KEYS, suffixes=("", "_arl"))
        if against == "arl":
            table["cut_off"] |= table["cut_off_arl"]
        divergences = {}
        if against == "arl" and None in self._laws:
            before, afters = self._laws[None]
            divergences = {key: kl_divergence(law, before) for key, law in afters.items()}
        is_any_proven = any(method.is_proven for method in self._measured)
        footnote = f"{PROVEN_MARK} The target ARL is {PROVEN}" if is_any_proven else ""
        legend = figure.Key(labels, footnote, checks.flag("escape", escape))
        return figure.draw(axes, figure.panels_of(table, against, divergences), legend)

    def to_latex(self, digits: int = 1, escape: bool = True) -> str:
        """Set the results as a LaTeX table, which needs no package.

        Parameters
        ----------
        digits : int, default 1
            The decimals of each estimate. False alarm rates are in percent.
        escape : bool, default True
            Whether names stay text. If not, they are LaTeX, and may hold mathematics.

        Returns
        -------
        str
            A `tabular` with a column for each method, and standard errors in brackets. If that
            would be wider than a page, each method has a row.
        """
        digits = checks.count("digits", digits, 0, MOST_DIGITS)
        return Typesetter(self._plan.cap, digits, checks.flag("escape", escape)).table(
            self._measured
        )

    def _heading(self) -> str:
        cap = self._plan.cap
        capped = f", with runs capped at {cap:,}" if cap else ""
        targets = f"a target ARL of {amount(self._targets[0])}"
        if len(self._targets) > 1:
            targets = f"{len(self._targets)} target ARLs"
        return f"At {targets}{capped}, from {self._plan.runs:,} runs for each number:"

    def _told(self, runs: RunLengths, estimate: Estimate, digits: int) -> str:
        if self._is_cut_short(runs):
            return f"at least {estimate.value:,.{digits}f}"
        error = f"{estimate.se:,.1f}" if estimate.se >= 1 else f"{estimate.se:.2g}"
        return f"{estimate.value:,.{digits}f} (se {error})"

    def _delay_text(self, change: Hashable, runs: RunLengths) -> str:
        delay = mean_delay(runs)
        if math.isnan(delay.value):
            return ""
        name = "worst delay" if len(self._plan.points) > 1 else "delay"
        size = "" if change is None else f" for {shown(change)}"
        return f"; {name} {self._told(runs, delay, 1)}{size}, at nu = {runs.change_at:,}"

    def _facts(self) -> dict[str, str]:
        facts = {}
        for method in self._measured:
            text = f"threshold {PROVEN if method.is_proven else method.kind}; "
            text += f"ARL {self._told(method.unchanged, method.unchanged.capped_arl, 0)}"
            text += "".join(self._delay_text(*each) for each in method.worst.items())
            facts[self._name(method, str(method.entry.name))] = text
        return facts | {f"Note {count}": note for count, note in enumerate(self.notes, 1)}

    def __repr__(self) -> str:
        return as_text(self._heading(), self._facts())

    def _repr_html_(self) -> str:
        return as_html(self._heading(), self._facts())


def _named_laws(before: object, after: Afters | None) -> dict[Hashable, Laws]:
    """One pair of laws has the name None."""
    if after is not None:
        return {None: Laws.checked(cast(Stream, before), after)}
    named = dict(before) if isinstance(before, Mapping) else {}
    are_pairs = all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in named.values())
    if not named or None in named or not are_pairs:
        raise ValueError("under takes two laws, or a dict of names and pairs (before, after).")
    return {name: Laws.checked(*pair) for name, pair in named.items()}


def worst_delays(comparison: Comparison) -> pd.DataFrame:
    """Each method's longest delay, from fresh runs, in a comparison with one change."""
    rows = {
        method.entry.name: (mean_delay(runs).value, comparison._is_cut_short(runs))  # noqa: SLF001
        for method in comparison._measured  # noqa: SLF001
        for runs in method.worst.values()
    }
    return pd.DataFrame(rows.values(), list(rows), ["delay", "cut_off"])


def warned(comparison: Comparison) -> Comparison:
    """Raise each note as a warning, for the caller of the function that calls this."""
    for note in comparison.notes:
        warnings.warn(note, stacklevel=3)
    return comparison
