"""What `detect` found: as a table, in words, and as a plot."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..checks import Floats
from ..observations import show_label
from ..show.text import as_html, as_text
from .examining import Verdict
from .segmenting import Budget, stretches
from .streams import Rates, Stream, tamed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = ["start", "earliest", "latest", "alarm", "before", "after", "change_time", "alarm_time"]
MOST_TOLD = 20  # changes and warnings, in words; the table has them all
FEW = 20  # values, in which even a plain change cannot be told from chance


@dataclass(frozen=True)
class Change:
    """Positions count from 0 in the original values. `alarm` is None if only hindsight saw it."""

    start: int
    earliest: int
    latest: int
    alarm: int | None
    before: float
    after: float
    spreads: tuple[float, float] | None  # if the change is mostly one of spread


def _spreads(stream: Stream, a: int, start: int, b: int) -> tuple[float, float] | None:
    unit = np.ptp(stream.adjusted[a:b]) or 1
    before, after = (tamed(stream.adjusted[i:j] / unit) for i, j in ((a, start), (start, b)))
    wider = abs(before.std() - after.std()) > abs(before.mean() - after.mean())
    return (unit * before.std(), unit * after.std()) if wider and stream.weights is None else None


@dataclass(frozen=True)
class Part:
    """The answer for one group."""

    group: Any
    labels: pd.Index
    values: Floats
    verdict: Verdict
    changes: list[Change]

    @classmethod
    def of(
        cls, group: Any, labels: pd.Index, verdict: Verdict, budget: Budget, level: float
    ) -> "Part":
        stream, changes = verdict.stream, []
        shift = len(labels) - len(stream)  # step i leads to value i + 1
        for (a, start), (_, b) in pairwise(stretches(stream, verdict.starts)):
            first, last = stream.interval(a, start, b, level)
            seen = stream.alarm(a, b, budget.arl, after=start)
            alarm = seen and seen - 1 + shift
            sizes = (
                stream.typical(a, start),
                stream.typical(start, b),
                _spreads(stream, a, start, b),
            )
            changes.append(Change(start + shift, first + shift, last + shift, alarm, *sizes))
        values = stream.values if verdict.values is None else verdict.values
        return cls(group, labels, values, verdict, changes)

    def rows(self) -> list[list[Any]]:
        return [
            [
                *(
                    None if i is None else self.labels[i]
                    for i in (c.start, c.earliest, c.latest, c.alarm)
                ),
                c.before,
                c.after,
                c.start,
                c.alarm and c.alarm + 1,
            ]
            for c in self.changes
        ]

    def told(self, change: Change, level: float) -> str:
        start, first, last = (
            show_label(self.labels[i]) for i in (change.start, change.earliest, change.latest)
        )
        what = "average step" if self.verdict.watched == "steps" else "level"
        what = "rate" if isinstance(self.verdict.stream, Rates) else what
        text = f"the {what} went {_from_to(change.before, change.after)}"
        if change.spreads:
            text = f"the standard deviation went {_from_to(*change.spreads)}, and {text}"
        when = "exactly there" if first == last else f"from {first} to {last}"
        alarm = "Only hindsight shows it."
        if change.alarm is not None:
            alarm = f"A monitor would have known at {show_label(self.labels[change.alarm])}."
        return f"At {start} ({100 * level:g}% interval: {when}), {text}. {alarm}"


def _from_to(before: float, after: float) -> str:
    """With digits enough to show the difference."""
    gap = abs(after - before) or abs(before) or 1
    digits = int(np.clip(np.ceil(np.log10((max(abs(before), abs(after)) or 1) / gap)) + 2, 4, 12))
    shown = (f"{float(f'{x:.{digits}g}'):,.12g}" for x in (before, after))
    return "from {} to {}".format(*shown)


class Findings:
    """`changes` has a row for each change. Read `warnings` first; `notes` are on the reading."""

    def __init__(
        self,
        parts: list[Part],
        names: dict[str, Any],
        notes: list[str],
        false_alarm: float,
        level: float,
        grouped: bool,
    ) -> None:
        self._parts, self._names, self._grouped = parts, names, grouped
        self.notes, self.false_alarm, self.level = notes, false_alarm, level
        self.column = names["value"]
        self.n = sum(len(part.labels) for part in parts)
        self.warnings = [
            self._about(part) + text for part in parts for text in part.verdict.warnings
        ]
        watched = {part.group: part.verdict.watched for part in parts}
        self.watched: Any = watched if grouped else watched[None]

    def _about(self, part: Part) -> str:
        return f"{part.group}: " * self._grouped

    @cached_property
    def changes(self) -> pd.DataFrame:
        rows = [[part.group, *row] for part in self._parts for row in part.rows()]
        table = pd.DataFrame(rows, columns=["group", *COLUMNS], dtype=object)
        for name in table:
            kind = pd.api.types.infer_dtype(table[name])
            gappy = kind == "integer" and table[name].isna().any()  # whole numbers stay whole
            table[name] = table[name].astype("Int64") if gappy else table[name].infer_objects()
        return table if self._grouped else table.drop(columns="group")

    @property
    def heading(self) -> str:
        count = len(self.changes)
        what = f"{self.n:,} values" + (
            f" of {self._names['value']}" if self._names["value"] not in (None, "value") else ""
        )
        what += f" per {self._names['size']}" if self._names.get("size") else ""
        what += f", in {len(self._parts):,} groups" * self._grouped
        found = f"{count:,} change{'s' * (count > 1)}" if count else "No change found"
        return f"{'Read the warning first. ' * bool(self.warnings)}{found} in {what}."

    @property
    def guarantee(self) -> str:
        streams = [part.verdict.stream for part in self._parts]
        quiet = "the order of the values does not matter"
        if all(isinstance(stream, Rates) for stream in streams):
            quiet = "the counts come from independent trials or events at one rate"
        elif all(part.verdict.watched == "steps" for part in self._parts):
            quiet = "the order of the steps does not matter"
        elif any(stream.slots is not None for stream in streams):
            quiet += " within each place of the period"
        return (
            f"if nothing changes and {quiet}, the chance of reporting any change"
            f"{' in any group' * self._grouped} is at most {100 * self.false_alarm:g}%"
            + "; but see the warning"
            * bool(self.warnings)
        )

    def _facts(self) -> dict[str, str]:
        doubted = [
            self._about(p) + " ".join(p.verdict.warnings) for p in self._parts if p.verdict.warnings
        ]
        changes = [
            self._about(p) + p.told(c, self.level)
            for p in self._parts
            for c in p.changes[:MOST_TOLD]
        ]
        facts = {}
        for title, texts, count in (
            ("Warning", doubted, len(doubted)),
            ("Change", changes, len(self.changes)),
        ):
            for number, text in enumerate(texts[:MOST_TOLD], 1):
                facts[f"{title} {number}" if count > 1 else title] = text
            if count > MOST_TOLD:
                facts[f"More {title.lower()}s"] = (
                    f"{count - MOST_TOLD:,}, in .{title.lower()}s or with --json"
                )
        if not changes:
            short = max(len(part.labels) for part in self._parts) < FEW
            facts["Take care"] = (
                "with so few values, even a plain change can hardly be told from chance"
                if short
                else "a small change, or one near either end, may have been missed"
            )
        return facts | {"Guarantees": self.guarantee}

    def plot(self) -> "Figure":
        """The data, the levels, the intervals and the alarms; for groups, a panel each."""
        from ..show.levels import levels_figure  # matplotlib is slow to import

        name = " per ".join(str(self._names[r]) for r in ("value", "size") if self._names.get(r))
        return levels_figure(self._parts, name or "Value", self.level, self._grouped)

    def __repr__(self) -> str:
        return as_text(self.heading, self._facts(), wrap=True)

    def _repr_html_(self) -> str:
        from ..show.plots import as_image

        facts = self._facts() | ({"On reading": " ".join(self.notes)} if self.notes else {})
        return as_html(self.heading, facts) + as_image(self.plot(), "The data and their changes")
