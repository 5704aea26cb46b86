"""What `detect` found: as a table, in words, and as a plot."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..show.text import as_html, as_text
from .answers import Answer, Doubt, Question
from .changes import Change
from .phrases import Phrases, counted, listed
from .wording import Wording, allowed_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = ["start", "earliest", "latest", "alarm", "before", "after", "change_time", "alarm_time"]
COLUMNS += ["kind", "slope_before", "slope_after"]
MOST_TOLD = 10  # changes, warnings or groups, in words; the tables have them all
NET_MOVE = 0.1  # of the signal's range, below which its first and last levels count as equal
SEVERAL = 3  # changes, from which their net effect is worth a line


@dataclass(frozen=True)
class Wanted:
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
    """A ramp has a row where it begins and one where it ends."""
    labels = answer.data.index
    for event in answer.changes:
        for change in filter(None, [event, event.ramp_end]):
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
    warnings, notes : list of str
        Doubts about the answer, and what was done in reading the data.
    watched : str, or a dict by group
        "level" or "steps".
    guarantee : str
        What is proven or measured about false reports.
    """

    def __init__(
        self,
        answers: Mapping[Hashable, Answer],
        question: Question,
        wanted: Wanted,
        column: list[str | None] | str | None,
        notes: list[str],
    ) -> None:
        self._question = question
        self._wanted = wanted
        self.answers = answers
        self._answers = {
            group: replace(answer, changes=list(filter(wanted.includes, answer.changes)))
            for group, answer in answers.items()
        }
        self._grouped = list(answers) != [None]
        self._wordings = {group: Wording(each, question) for group, each in answers.items()}
        self.column = column
        self.notes = notes
        self.false_alarm = question.false_alarm
        self.level = question.level
        self.n = sum(len(answer.data) for answer in answers.values())
        self.warnings = [
            self._about(group, text)
            for group, wording in self._wordings.items()
            for text in wording.warnings()
        ]
        watched = "steps" if question.watch == "steps" else "level"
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
    def _largest_first(self) -> list[tuple[Hashable, Change]]:
        """Columns may differ in their units, so each is measured against its own values."""
        units: dict[str, float] = {}
        for answer in self._answers.values():
            name = answer.data.name
            units[name] = max(units.get(name, 0), float(abs(answer.data.values).max()))
        found = [(group, c) for group, answer in self._answers.items() for c in answer.changes]
        return sorted(
            found, key=lambda it: -it[1].prominence / units[self._answers[it[0]].data.name]
        )

    def _verdict(self, group: Hashable) -> str:
        """For a series with no change to report."""
        wording = self._wordings[group]
        if self.answers[group].changes:
            return f"No {self._wanted.noun(wording.phrases)} found"
        return wording.verdict()

    @property
    def heading(self) -> str:
        """The largest change, or else what the series does."""
        if self._largest_first:
            group, change = self._largest_first[0]
            return self._about(group, self._wordings[group].change(change))
        verdicts = {self._verdict(group) for group in self._answers}
        verdict = verdicts.pop() if len(verdicts) == 1 else "No change to report"
        if self._grouped:
            return f"{verdict} in {counted(len(self._answers), 'group')}."
        if self.answers[None].changes:
            return f"{verdict}."
        return f"{verdict}: {self._wordings[None].overall()}."

    def _is_proven(self, answer: Answer) -> bool:
        """Whether the series, but for its changes, looks like the gate's null hypothesis."""
        traits = answer.traits
        given_seasons = int((self._question.period or 1) > 1)
        return not (
            traits.sloped
            or traits.autocorrelated
            or traits.overdispersed
            or traits.uneven_spread
            or len(traits.seasons) > given_seasons
            or Doubt.NOT_AS_WATCHED in answer.doubts
        )

    @property
    def guarantee(self) -> str:
        answers = list(self._answers.values())
        null = "the order of the values does not matter"
        if self._question.watch == "steps":
            null = "the order of the steps does not matter"
        elif answers[0].data.rates is not None:
            null = "the counts come from independent trials or events at one rate"
        if (self._question.period or 1) > 1:
            null += " within each place of the period"
        anywhere = " in any group" if self._grouped else ""
        chance = f"the chance of reporting any change{anywhere}"
        limit = f"{100 * self.false_alarm:g}%"
        if all(map(self._is_proven, answers)):
            return f"Proven: if nothing changes and {null}, {chance} is at most {limit}."
        if any(Doubt.NOT_AS_WATCHED in answer.doubts for answer in answers):
            return f"None here: the limit of {limit} needs that {null}. See the warning."
        return (
            f"Measured by simulation, not proven, for data like these. The proven limit of {limit} "
            f"on {chance} needs that {null}."
        )

    def _change_lines(self) -> dict[str, str]:
        texts = []
        for group, change in self._largest_first[: MOST_TOLD + 1]:
            wording = self._wordings[group]
            texts.append(f"{self._about(group, wording.change(change))} {wording.timing(change)}")
        if not texts:
            return {}
        group, largest = self._largest_first[0]
        untold = [""] * (len(self._largest_first) - len(texts))
        first = {"When": self._wordings[group].timing(largest)}
        return first | _numbered("Change", texts[1:] + untold, first=2)

    def _overall_lines(self) -> dict[str, str]:
        if not self._grouped:
            answer = self.answers[None]
            eventful = answer.traits.sloped or len(answer.changes) >= SEVERAL
            halves = answer.signal / 2  # so that no difference overflows
            moved = abs(halves[-1] - halves[0]) > NET_MOVE * np.ptp(halves)
            if answer.changes and eventful and moved:
                return {"As fitted": f"{self._wordings[None].overall()}."}
            return {}
        quiet = [group for group, answer in self.answers.items() if not answer.changes]
        texts = [self._about(group, self._wordings[group].overall()) for group in quiet[:MOST_TOLD]]
        if len(quiet) > MOST_TOLD:
            texts.append(f"and {len(quiet) - MOST_TOLD:,} more")
        return {"Without a change": f"{'; '.join(texts)}."} if texts else {}

    def _facts(self) -> dict[str, str]:
        facts = self._change_lines() | _numbered("Warning", self.warnings) | self._overall_lines()
        left_out = sum(len(answer.changes) for answer in self.answers.values())
        left_out -= len(self._largest_first)
        if left_out:
            facts["Left out"] = f"{counted(left_out, 'change')}, by direction or by size."
        with_outliers = [group for group, answer in self._answers.items() if len(answer.outliers)]
        texts = {group: self._wordings[group].outliers() for group in with_outliers[:MOST_TOLD]}
        if named := [self._about(group, text) for group, text in texts.items() if text]:
            facts["Outliers"] = " ".join(named)
        traits = [trait for answer in self._answers.values() for trait in allowed_for(answer)]
        if traits:
            facts["Allowed for"] = f"{listed(list(dict.fromkeys(traits))[:MOST_TOLD])}."
        if not self._largest_first:
            facts["Take care"] = "A small change, or one near either end, may have been missed."
        return facts | {"Guarantee": self.guarantee}

    def plot(self) -> "Figure":
        """The data, the fit, the changes and the outliers; for groups, a panel each."""
        from .picture import findings_figure  # matplotlib is slow to import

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
