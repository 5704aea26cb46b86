"""What `detect` found: as a table, in words, and as a plot."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from ..show.text import as_html, as_text
from .describe.answers import Answer, DetectSettings
from .describe.changes import Change
from .describe.events import Event
from .describe.phrases import Phrases, counted
from .describe.wording import Wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = ["start", "earliest", "latest", "alarm", "before", "after", "change_time", "alarm_time"]
COLUMNS += ["kind", "slope_before", "slope_after"]
MOST_TOLD = 10  # changes, warnings or groups, in words; the tables have them all


@dataclass(frozen=True)
class ChangeFilter:
    """Which of the changes the user cares about."""

    direction: str
    min_change: float

    def includes(self, change: Change) -> bool:
        way = "increase" if change.size > 0 else "decrease"
        return self.direction in ("both", way) and abs(change.size) >= self.min_change

    def noun(self, phrases: Phrases) -> str:
        noun = "change" if self.direction == "both" else self.direction
        return f"{noun} of {phrases.amount(self.min_change)} or more" if self.min_change else noun


def _rows(answer: Answer) -> Iterator[list[object]]:
    labels = answer.data.index
    for change in answer.changes:
        alarm = change.alarm
        yield [
            *(labels[row] for row in (change.start, change.earliest, change.latest)),
            None if alarm is None else labels[alarm],
            change.levels.before,
            change.levels.after,
            change.start,
            None if alarm is None else alarm + 1,
            change.kind,
            change.slopes.before,
            change.slopes.after,
        ]


def group_name(group: Hashable) -> str:
    """A group as text. One of several columns comes as a tuple."""
    return ", ".join(map(str, group)) if isinstance(group, tuple) else str(group)


def _numbered(title: str, texts: list[str], first: int = 1) -> dict[str, str]:
    """A line for each of the first few texts, and one that counts the rest."""
    if len(texts) == first == 1:
        return {title: texts[0]}
    lines = {f"{title} {number}": text for number, text in enumerate(texts[:MOST_TOLD], first)}
    if len(texts) > MOST_TOLD:
        more = len(texts) - MOST_TOLD
        lines[f"More {title.lower()}s"] = f"{more:,}, in .{title.lower()}s or with --json"
    return lines


class Findings:
    """The result of `detect`, which prints as sentences.

    Attributes
    ----------
    changes : DataFrame
        A row for each change, in time order.
    fitted : Series
        The signal and the seasons, on the input's labels. With groups, those come under the group.
    outliers : Index
        The labels of values far from the fit that are too few to be a change.
    warnings : list of str
        Doubts about the answer.
    notes : list of str
        What was done in reading the data.
    watched : str, or a dict by group
        "level" or "steps".
    guarantee : str
        What is proven or measured about false reports.
    """

    def __init__(
        self,
        answers: Mapping[Hashable, Answer],
        settings: DetectSettings,
        wanted: ChangeFilter,
        column: list[str | None] | str | None,
        notes: list[str],
    ) -> None:
        self._settings = settings
        self._filter = wanted
        self.answers = answers
        self._answers = {
            group: replace(answer, changes=list(filter(wanted.includes, answer.changes)))
            for group, answer in answers.items()
        }
        self._grouped = list(answers) != [None]
        self._wordings = {group: Wording(each, settings) for group, each in answers.items()}
        self.column = column
        self.notes = notes
        self.false_alarm = settings.false_alarm
        self.level = settings.level
        self.n = sum(len(answer.data) for answer in answers.values())
        self.warnings = [
            self._about(group, text)
            for group, wording in self._wordings.items()
            for text in wording.warnings()
        ]
        watched = "steps" if settings.watch == "steps" else "level"
        self.watched = dict.fromkeys(answers, watched) if self._grouped else watched

    def _about(self, group: Hashable, text: str) -> str:
        name = group_name(group)
        is_subject = name == self._answers[group].data.name and name in text
        return f"{name}: {text}" if self._grouped and not is_subject else text

    @cached_property
    def changes(self) -> pd.DataFrame:
        rows = [[group, *row] for group, answer in self._answers.items() for row in _rows(answer)]
        cells = pd.DataFrame(rows, columns=["group", *COLUMNS], dtype=object)
        table = cells.infer_objects()
        for name in cells.columns[cells.isna().any()]:
            if pd.api.types.infer_dtype(cells[name]) == "integer":  # whole numbers stay whole
                table[name] = cells[name].astype("Int64")
        return table if self._grouped else table.drop(columns="group")

    def _stacked(self, parts: list[pd.Series]) -> pd.Series:
        return pd.concat(parts, keys=list(self._answers)) if self._grouped else parts[0]

    @cached_property
    def fitted(self) -> pd.Series:
        parts = [pd.Series(each.fitted, each.data.index) for each in self._answers.values()]
        return self._stacked(parts).rename("fitted")

    @cached_property
    def outliers(self) -> pd.Index:
        labels = [answer.data.index[answer.outliers] for answer in self._answers.values()]
        return self._stacked([pd.Series(0, each) for each in labels]).index

    @cached_property
    def _largest_first(self) -> list[tuple[Hashable, Event]]:
        """The wanted events. Columns may differ in units, so each is measured by its own values."""
        units: dict[str, float] = {}
        for answer in self._answers.values():
            name = answer.data.name
            units[name] = max(units.get(name, 0), float(abs(answer.data.values).max()))

        def rank(found: tuple[Hashable, Event]) -> tuple[bool, float]:
            data, event = self.answers[found[0]].data, found[1]
            return event.first.kind == "spread", -event.prominence(len(data)) / units[data.name]

        events = [(group, event) for group, each in self._wordings.items() for event in each.events]
        wanted = [it for it in events if any(map(self._filter.includes, it[1].changes))]
        return sorted(wanted, key=rank)

    def _verdict(self, group: Hashable) -> str:
        """For a series with no change to report."""
        wording = self._wordings[group]
        if self.answers[group].changes:
            return f"No {self._filter.noun(wording.phrases)} found"
        return wording.verdict()

    @property
    def heading(self) -> str:
        """The largest change, or else what the series does."""
        if self._largest_first:
            group, event = self._largest_first[0]
            return self._about(group, self._wordings[group].event(event))
        verdicts = {self._verdict(group) for group in self._answers}
        verdict = verdicts.pop() if len(verdicts) == 1 else "No change to report"
        if self._grouped:
            return f"{verdict} in {counted(len(self._answers), 'group')}."
        if self.answers[None].changes:
            return f"{verdict}."
        return f"{verdict}: {self._wordings[None].overall()}."

    @property
    def guarantee(self) -> str:
        null = "the values are exchangeable, so that their order does not matter"
        if self._settings.watch == "steps":
            null = "the steps are exchangeable, so that their order does not matter"
        elif next(iter(self.answers.values())).data.rates is not None:
            null = "the counts come from independent trials or events at one rate"
        if (self._settings.period or 1) > 1:
            null += " within each place of the period"
        anywhere = " in any group" if self._grouped else ""
        otherwise = "With a trend, a season or autocorrelation it is only measured."
        if self._settings.watch != "auto":
            otherwise = "With a trend or autocorrelation in them it is not controlled."
        return (
            f"If {null}, the chance of reporting any change{anywhere} is proven to be at most "
            f"{100 * self.false_alarm:g}%. {otherwise}"
        )

    def _overall_lines(self) -> dict[str, str]:
        """The second sentence, unless the first has told the largest lasting move."""
        group, event = self._largest_first[0] if self._largest_first else (None, None)
        if group not in self.answers or not self.answers[group].changes:
            return {}
        wording = self._wordings[group]
        if wording.is_whole_story(event):
            return {}
        return {"Overall": f"{self._about(group, wording.overall())}."}

    def _event_lines(self) -> dict[str, str]:
        if not self._largest_first:
            return {}
        (group, largest), *others = self._largest_first
        texts = [""] * len(others)
        for place, (name, event) in enumerate(others[:MOST_TOLD]):
            wording = self._wordings[name]
            told = self._about(name, wording.event(event))
            texts[place] = f"{told} {wording.timing(event.first)}"
        first = {"When": self._wordings[group].timing(largest.first)}
        return first | _numbered("Change", texts, first=2)

    def _by_group(self, title: str, tell: Callable[[Wording], str | None]) -> dict[str, str]:
        """One line, with what there is to say of the first few groups."""
        texts = {group: tell(wording) for group, wording in self._wordings.items()}
        told = [self._about(group, text) for group, text in texts.items() if text]
        more = [f"and {len(told) - MOST_TOLD:,} more"] if len(told) > MOST_TOLD else []
        return {title: f"{'; '.join(told[:MOST_TOLD] + more)}."} if told else {}

    def _facts(self) -> dict[str, str]:
        facts = self._overall_lines() | self._event_lines() | _numbered("Warning", self.warnings)
        if self._grouped:
            facts |= self._by_group("Without a change", Wording.overall_if_unchanged)
        found = sum(len(answer.changes) for answer in self.answers.values())
        if left_out := found - len(self.changes):
            facts["Left out"] = f"{counted(left_out, 'change')}, by direction or by size."
        facts |= self._by_group("Outliers", Wording.outliers)
        facts |= self._by_group("Allowed for", Wording.allowed_for)
        if not self._largest_first:
            facts["Take care"] = "A small change, or one near either end, may have been missed."
        return facts | {"Guarantee": self.guarantee}

    def plot(self) -> "Figure":
        """The data, the fit, the changes and the outliers; for groups, a panel each."""
        from .describe.picture import findings_figure  # matplotlib is slow to import

        titles = [group_name(group) if self._grouped else "" for group in self._answers]
        return findings_figure(list(self._answers.values()), titles, self.level)

    def __repr__(self) -> str:
        return as_text(self.heading, self._facts(), wrap=True)

    def _repr_html_(self) -> str:
        from ..show.plots import as_image

        facts = self._facts()
        if self.notes:
            facts["On reading"] = " ".join(self.notes)
        return as_html(self.heading, facts) + as_image(self.plot(), "The data and their changes")
