"""An answer in sentences: what changed, what the series does otherwise, and what is in doubt."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from ...show.text import listed
from .answers import Answer, Caveat, DetectSettings
from .changes import Change
from .events import Event, events_of, lasting_course
from .phrases import Phrases, counted, number, percent

FEW_VALUES = 20  # with fewer, even a plain change can hardly be told from chance
FEW_OUTLIERS, MOST_NAMED_OUTLIERS = 2, 5
RECENT_ROWS = 3  # an outlier this near the end may be the start of a change
MINOR_LEG = 0.25  # a move at either end is told if it is this share of the largest
WHOLE_STORY = 0.9  # an event that spans this share of that move needs no further sentence
PAUSE = 1.5  # steps between two rows, from which a change may lie anywhere between them


class Wording:
    """The sentences about one series."""

    def __init__(self, answer: Answer, settings: DetectSettings) -> None:
        self.answer = answer
        self.settings = settings
        self.phrases = Phrases(answer.data)
        self.subject = self.phrases.subject
        self.events = events_of(answer.changes, answer.signal)

    def _pace(self, slope: float, level: float) -> str:
        """As in "rising by 0.8 a day"."""
        if slope == 0:
            return "flat"
        clock = self.answer.data.clock
        slope *= clock.steps_a_name
        amount = self.phrases.amount(abs(slope), 2).replace("%", " points")
        if self.answer.traits.logarithmic and level > 0 and self.answer.data.values.min() > 0:
            amount = percent(abs(np.expm1(slope / level)))
        way = "rising" if slope > 0 else "falling"
        return f"{way} by {amount} {'an' if clock.step_name == 'hour' else 'a'} {clock.step_name}"

    def _paces(self, change: Change) -> tuple[str, str]:
        slopes, levels = change.slopes, change.levels
        return self._pace(slopes.before, levels.before), self._pace(slopes.after, levels.after)

    def _jump(self, change: Change) -> str:
        text = f"{self.subject} {self.phrases.moved(change.levels.before, change.levels.after)}"
        before, after = self._paces(change)
        same = before.partition(" ")[0] == after.partition(" ")[0]
        return text if same else f"{text}; it had been {before}, and was then {after}"

    def _bend(self, change: Change) -> str:
        if self.settings.watch == "steps":
            steps = f"from {number(change.slopes.before)} to {number(change.slopes.after)}"
            return f"the average step of {self.subject} went {steps}"
        before, after = self._paces(change)
        level = self.phrases.amount(change.levels.before)
        if change.slopes.before == 0:
            return f"{self.subject} began {after}, from about {level}"
        if change.slopes.after == 0:
            return f"{self.subject} levelled off at about {level}, after {before}"
        return f"{self.subject} went from {before} to {after}, at about {level}"

    def _spread(self, change: Change) -> str:
        assert change.spreads is not None
        before, after = change.spreads
        of_steps = change.of_steps or self.settings.watch == "steps"
        what = "the standard deviation of its steps" if of_steps else "its standard deviation"
        sizes = self.phrases.from_to(before, after)
        if self.answer.traits.logarithmic:
            sizes = f"from {percent(before)} to {percent(after)}"
        manner = "more" if after > before else "less"
        return f"{self.subject} became {manner} variable: {what} went {sizes}"

    def event(self, event: Event) -> str:
        """In one sentence."""
        first, last, phrases = event.first, event.last, self.phrases
        start = phrases.date(first.start)
        if event.slide:
            end, level = event.slide
            moved = phrases.moved(first.levels.before, level)
            jump = f"{'rise' if first.size > 0 else 'fall'} to {phrases.amount(first.levels.after)}"
            span = f"From {start} to {phrases.date(end)}"
            return f"{span}, {self.subject} gradually {moved}, after a first {jump}."
        if len(event.changes) == 1:
            tell = {"level": self._jump, "slope": self._bend, "spread": self._spread}[first.kind]
            return f"From {start}, {tell(first)}."
        span = f"From {start} to {phrases.date(last.start - 1)}, {self.subject}"
        if not event.is_episode:
            return f"{span} gradually {phrases.moved(first.levels.before, last.levels.after)}."
        out = phrases.moved(first.levels.before, event.farthest)
        return f"{span} {out}, and then went back to {phrases.amount(last.levels.after)}."

    def timing(self, change: Change) -> str:
        """How sure the date is, and when it could have been known."""
        times = self.answer.data.clock.times
        follows_pause = times[change.earliest] - times[change.earliest - 1] > PAUSE
        earliest = change.earliest - 1 if follows_pause else change.earliest
        first, last = self.phrases.date(earliest), self.phrases.date(change.latest)
        dates = "exactly then" if earliest == change.latest else f"between {first} and {last}"
        text = f"It began {dates} ({100 * self.settings.level:g}% interval)."
        if change.alarm is not None:
            return f"{text} A monitor would have known {self.phrases.at(change.alarm)}."
        if change.silent and not self.answer.traits.autocorrelated:
            return f"{text} Only hindsight shows it."
        return text

    @cached_property
    def _turns(self) -> list[tuple[int, float]]:
        """The lowest and the highest lasting level with their rows, and any end that is far off."""
        course = lasting_course(self.answer.signal, self.events)
        first, second = sorted([int(course.argmin()), int(course.argmax())])
        least = MINOR_LEG * abs(course[second] / 2 - course[first] / 2)
        rows = [first, second]
        if abs(course[0] / 2 - course[first] / 2) > least:
            rows.insert(0, 0)
        if abs(course[-1] / 2 - course[second] / 2) > least:
            rows.append(len(course) - 1)
        return [(row, float(course[row])) for row in rows] if least else []

    def is_whole_story(self, event: Event | None) -> bool:
        """Whether the event spans the largest lasting move, or there is none."""
        levels = [level / 2 for _, level in self._turns]
        if not levels or event is None or event.first.kind == "spread":
            return not levels
        moved = abs(event.farthest / 2 - event.first.levels.before / 2)
        return bool(moved >= WHOLE_STORY * np.ptp(levels))

    def _course(self) -> str:
        """As in "rose by 96%, from 2.3 in 1955 to 4.5 in 1973, and fell to 2.6 by 2004"."""
        phrases = self.phrases
        (start, before), (end, after), *_ = self._turns
        legs = [phrases.moved(before, after, (phrases.at(start), phrases.at(end)))]
        for (_, last), (row, level) in pairwise(self._turns[1:]):
            way = "rose" if level > last else "fell"
            legs.append(f"{way} to {phrases.amount(level)} by {phrases.date(row)}")
        return ", and ".join(filter(None, [", ".join(legs[:-1]), legs[-1]]))

    def overall(self) -> str:
        """What the series does from its first row to its last."""
        answer, phrases = self.answer, self.phrases
        low, high = answer.data.values.min(), answer.data.values.max()
        if self._turns:
            text = self._course()
        elif len(answer.data) < FEW_VALUES and low < high:
            text = f"runs {phrases.from_to(low, high)}"
        elif self.verdict() == "No change found":
            text = f"is steady at about {phrases.amount(answer.signal[0])}"
        else:
            text = f"is around {phrases.amount(answer.signal[0])}"
        if answer.traits.seasons:
            text += f", with {listed([f'a {name}' for name in answer.traits.seasons])}"
        if answer.traits.wanders and not answer.changes:
            text += "; it wanders, so no one date stands out"
        return f"{self.subject} {text}"

    def overall_if_unchanged(self) -> str | None:
        return None if self.events else self.overall()

    def verdict(self) -> str:
        """For a series with no change. It claims none only if the test did not reject."""
        if len(self.answer.data) < FEW_VALUES and np.ptp(self.answer.data.values / 2) > 0:
            return "Too few values to tell"
        if Caveat.UNCONFIRMED in self.answer.caveats or self._recent_outliers():
            return "No change confirmed"
        return "No change stands out" if self.answer.rejected or self._turns else "No change found"

    def _outlier(self, row: int) -> str:
        return f"{self.phrases.amount(self.answer.data.values[row])} at {self.phrases.date(row)}"

    def _farthest_first(self) -> list[int]:
        rows = self.answer.outliers
        gaps = abs(self.answer.data.values[rows] / 2 - self.answer.fitted[rows] / 2)
        return rows[np.argsort(-gaps, kind="stable")].tolist()

    def _recent_outliers(self) -> list[int]:
        """Those in the last rows, unless there is just one, and the series has many as bad."""
        rows = self.answer.outliers
        first_recent = len(self.answer.data) - RECENT_ROWS
        recent = rows[rows >= first_recent].tolist()
        if len(recent) == 1 and self._farthest_first().index(recent[0]) >= FEW_OUTLIERS:
            return []
        return recent

    def outliers(self) -> str | None:
        rows = self.answer.outliers
        if len(rows) == len(self._recent_outliers()):
            return None
        if len(rows) <= MOST_NAMED_OUTLIERS:
            return listed([self._outlier(row) for row in rows])
        farthest = [self._outlier(row) for row in self._farthest_first()[:FEW_OUTLIERS]]
        return (
            f"{len(rows):,} values lie far from the fit, above all {listed(farthest)}, "
            f"and last of all {self._outlier(rows[-1])}"
        )

    def warnings(self) -> list[str]:
        warnings = [caveat.value for caveat in self.answer.caveats]
        if recent := self._recent_outliers():
            usual = self.phrases.amount(self.answer.fitted[recent[-1]])
            values = listed([self._outlier(row) for row in recent])
            ending = f"The series ends on {counted(len(recent), 'outlier')}: {values}, "
            ending += f"where about {usual} was expected. That may be the start of a change."
            warnings.insert(0, ending)
        return warnings

    def allowed_for(self) -> str | None:
        """The traits of the series that would otherwise pass for changes."""
        traits, found = self.answer.traits, []
        if traits.sloped:
            found.append("growth in percent" if traits.logarithmic else "a trend")
        found += [f"a {name}" for name in traits.seasons]
        if traits.autocorrelated:
            found.append("a wandering level" if traits.wanders else "autocorrelation")
        if traits.overdispersed:
            found.append("overdispersion")
        if traits.has_shocks:
            found.append("shocks that recur")
        return listed(found) if found else None
