"""The rows of a comparison's LaTeX table."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import groupby

from ..show.text import amount
from ..simulation import Estimate, RunLengths
from .latex import ABSENT, Row, escaped, number, tabular, with_error
from .measuring import Measured
from .notes import is_cut_short
from .stages import mean_delay


def shown(change: Hashable) -> str:
    """The name of a change."""
    return f"{change:g}" if isinstance(change, float) else str(change)


@dataclass(frozen=True)
class Typesetter:
    """Each method has a column. Its runs were made with this `cap`."""

    cap: int | None
    digits: int
    escape: bool

    def _text(self, name: Hashable) -> str:
        return escaped(shown(name)) if self.escape else shown(name)

    def _cell(self, runs: RunLengths, estimate: Estimate) -> str:
        return with_error(estimate, self.digits, is_cut_short(runs, self.cap))

    def _percent(self, runs: RunLengths) -> str:
        rate = runs.false_alarm_rate
        return with_error(Estimate(100 * rate.value, 100 * rate.se), self.digits)

    def _thresholds(self, methods: list[Measured]) -> Row:
        levels = [each.shown_threshold for each in methods]
        return ["Threshold", *(ABSENT if math.isnan(level) else number(level) for level in levels)]

    def _arls(self, methods: list[Measured]) -> list[Row]:
        kinds = ["proven$^*$" if each.is_proven else each.kind for each in methods]
        arls = [self._cell(each.unchanged, each.unchanged.capped_arl) for each in methods]
        target = amount(methods[0].entry.target)
        return [["Kind of threshold", *kinds], [f"ARL, target {target}", *arls]]

    def _delays(self, name: str, change: Hashable, row: list[RunLengths]) -> Row:
        size = "" if change is None else f", change {self._text(change)}"
        points = {runs.change_at for runs in row}
        point = rf", $\nu = {points.pop()}$" if name == "Delay" else ""
        return [name + size + point, *(self._cell(runs, mean_delay(runs)) for runs in row)]

    def _in_full(self, methods: list[Measured]) -> list[list[Row]]:
        delays, rates = [], []
        for count, change in enumerate(methods[0].changed):
            for row in zip(*(each.changed[change] for each in methods), strict=True):
                delays.append(self._delays("Delay", change, list(row)))
                # They come before the change, so any one change will do, and at 0 there are none.
                if row[0].change_at and count == 0:
                    name = rf"False alarms (\%), $\nu = {row[0].change_at}$"
                    rates.append([name, *map(self._percent, row)])
        return [[self._thresholds(methods), *self._arls(methods)], delays, rates]

    def _under_one_law(self, methods: list[Measured]) -> list[list[Row]]:
        rows = [[self._text(methods[0].law)], *self._arls(methods)]
        for change, changed in methods[0].changed.items():
            name = "Worst delay" if len(changed) > 1 else "Delay"
            rows.append(self._delays(name, change, [each.worst[change] for each in methods]))
        return [rows]

    def table(self, measured: list[Measured]) -> str:
        """A section for each target ARL and each named law."""
        names = dict.fromkeys(method.entry.name for method in measured)
        sections = []
        by_target = sorted(measured, key=lambda method: method.entry.target)
        for (_, law), group in groupby(by_target, lambda it: (it.entry.target, it.law)):
            parts = (self._in_full if law is None else self._under_one_law)(list(group))
            sections.append(list(filter(None, parts)))
        is_any_proven = any(method.is_proven for method in measured)
        footnote = "$^*$under its assumption" if is_any_proven else ""
        return tabular(list(map(self._text, names)), sections, footnote)
