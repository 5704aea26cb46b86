"""An answer in sentences: what changed, what the series does otherwise, and what is in doubt."""

import numpy as np

from .answers import Answer, Doubt, Question
from .changes import Change
from .phrases import Phrases, counted, listed, number, percent

FEW_VALUES = 20  # in which even a plain change can hardly be told from chance
FEW_OUTLIERS, MOST_NAMED_OUTLIERS = 2, 5
RECENT_ROWS = 3  # in which an outlier may be the start of a change
GONE = 0.2  # of a season's larger swing, below which the season is said to begin or end


class Wording:
    """The sentences about one series."""

    def __init__(self, answer: Answer, question: Question) -> None:
        self.answer = answer
        self.question = question
        self.phrases = Phrases(answer.data)
        self.subject = self.phrases.subject

    def _pace(self, slope: float, level: float) -> str:
        """As in "rising by 0.8 a day"."""
        if slope == 0:
            return "steady"
        step = self.phrases.step
        amount = self.phrases.amount(abs(slope), 2).replace("%", " points")
        if self.answer.traits.logarithmic and level > 0 and self.answer.data.values.min() > 0:
            amount = percent(abs(np.expm1(slope / level)))
        way = "rising" if slope > 0 else "falling"
        return f"{way} by {amount} {'an' if step == 'hour' else 'a'} {step}"

    def _paces(self, change: Change) -> tuple[str, str]:
        slopes, levels = change.slopes, change.levels
        return self._pace(slopes.before, levels.before), self._pace(slopes.after, levels.after)

    def _jump(self, change: Change) -> str:
        levels = change.seen_levels or change.levels
        text = f"{self.subject} {self.phrases.moved(levels.before, levels.after)}"
        if change.seen_levels:
            plain = self.phrases.from_to(change.levels.before, change.levels.after)
            text += f". Without the yearly pattern, that is {plain}"
        before, after = self._paces(change)
        if before != after:
            text += f". It had been {before}, and was then {after}"
        return text

    def _bend(self, change: Change) -> str:
        if self.question.watch == "steps":
            steps = f"from {number(change.slopes.before)} to {number(change.slopes.after)}"
            return f"the average step of {self.subject} went {steps}"
        before, after = self._paces(change)
        level = self.phrases.amount(change.levels.before)
        if change.slopes.before == 0:
            return f"{self.subject} began {after}. It had been steady at about {level}"
        if change.slopes.after == 0:
            return f"{self.subject} levelled off at about {level}. It had been {before}"
        return f"{self.subject} went from {before} to {after}. It stood at about {level}"

    def _spread(self, change: Change) -> str:
        assert change.spreads is not None
        before, after = change.spreads.before, change.spreads.after
        of_steps = change.of_steps or self.question.watch == "steps"
        what = "the standard deviation of its steps" if of_steps else "its standard deviation"
        sizes = self.phrases.from_to(before, after)
        if change.relative_spreads:
            before, after = change.relative_spreads.before, change.relative_spreads.after
            sizes = f"from {percent(before)} to {percent(after)}"
        manner = "more variable" if after > before else "steadier"
        return f"{self.subject} became {manner}: {what} went {sizes}"

    def _season(self, change: Change) -> str:
        assert change.swings is not None
        before, after = change.swings.before, change.swings.after
        if after < GONE * before:
            return f"the {change.season} ended"
        if before < GONE * after:
            return f"the {change.season} began"
        return f"the swing of the {change.season} went {self.phrases.from_to(before, after)}"

    def change(self, change: Change) -> str:
        start = self.phrases.date(change.start)
        if change.ramp_end is not None:
            end = change.ramp_end
            move = self.phrases.moved(change.levels.before, end.levels.after)
            last = self.phrases.date(end.start - 1)
            return f"From {start} to {last}, {self.subject} gradually {move}."
        parts = [] if change.swings is None else [self._season(change)]
        if change.kind == "level":
            parts.append(self._jump(change))
        elif change.kind == "slope":
            parts.append(self._bend(change))
        elif change.spreads is not None:
            parts.append(self._spread(change))
        return f"From {start}, {', and on average '.join(parts)}."

    def timing(self, change: Change) -> str:
        """How sure the date is, and when it could have been known."""
        first = self.phrases.date(change.earliest)
        last = self.phrases.date(change.latest)
        dates = (
            "exactly then" if change.earliest == change.latest else f"between {first} and {last}"
        )
        text = f"It began {dates} ({100 * self.question.level:g}% interval)."
        if change.alarm is not None:
            return f"{text} A monitor would have known at {self.phrases.date(change.alarm)}."
        if change.silent and not self.answer.traits.autocorrelated:
            return f"{text} Only hindsight shows it."
        return text

    def overall(self) -> str:
        """What the series does from its first row to its last."""
        traits = self.answer.traits
        signal = self.answer.signal
        phrases = self.phrases
        first = float(signal[0])
        last = float(signal[-1])
        if first == last:
            text = f"{self.subject} is steady at about {phrases.amount(first)}"
        elif traits.wanders and not traits.sloped:
            low = phrases.amount(float(signal.min()))
            high = phrases.amount(float(signal.max()))
            text = f"{self.subject} wanders between about {low} and {high}, "
            text += f"and ends at {phrases.amount(last)}"
        else:
            text = f"{self.subject} {phrases.moved(first, last, ' overall')}"
        if traits.seasons:
            text += f", with {listed([f'a {name}' for name in traits.seasons])}"
        return text

    def verdict(self) -> str:
        """For a series with no change. It claims none only if one could have been seen."""
        if len(self.answer.data) < FEW_VALUES and np.ptp(self.answer.data.values / 2) > 0:
            return "Too few values to tell"
        if Doubt.UNCONFIRMED in self.answer.doubts or self._recent_outliers():
            return "No change confirmed"
        if self.answer.traits.wanders:
            return "No change stands out"
        return "No change found"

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
            return f"{listed([self._outlier(row) for row in rows])}."
        farthest = [self._outlier(row) for row in self._farthest_first()[:FEW_OUTLIERS]]
        return (
            f"{len(rows):,} values lie far from the fit, above all {listed(farthest)}. "
            f"The latest is {self._outlier(rows[-1])}."
        )

    def _doubt(self, doubt: Doubt) -> str:
        if doubt is Doubt.UNCONFIRMED:
            return (
                "The values seem to change, but chance cannot be ruled out with so few of them "
                "at this false_alarm."
            )
        if doubt is Doubt.PERHAPS_A_TREND:
            return (
                "A steady trend fits about as well, so the change may have been gradual, and its "
                "date may mean little."
            )
        watched = "steps" if self.question.watch == "steps" else "values"
        return (
            f"The {watched} trend or resemble their neighbours, which the watch option told the "
            "fit to ignore. Changes listed may be only that, and the chance of a false one is not "
            "controlled. Leave the option out to allow for it."
        )

    def warnings(self) -> list[str]:
        warnings = [self._doubt(doubt) for doubt in self.answer.doubts]
        if recent := self._recent_outliers():
            usual = self.phrases.amount(self.answer.fitted[recent[-1]])
            warnings.insert(
                0,
                f"The series ends on {counted(len(recent), 'outlier')}: "
                f"{listed([self._outlier(row) for row in recent])}, where about {usual} was "
                "expected. That may be the start of a change.",
            )
        return warnings


def allowed_for(answer: Answer) -> list[str]:
    """The traits of a series that would otherwise pass for changes."""
    traits, found = answer.traits, []
    if traits.sloped:
        found.append("growth in percent" if traits.logarithmic else "a trend")
    found += [f"a {name}" for name in traits.seasons]
    if traits.autocorrelated:
        found.append("a wandering level" if traits.wanders else "autocorrelation")
    if traits.overdispersed:
        found.append("overdispersion")
    if traits.uneven_spread:
        found.append("an uneven spread")
    if traits.heavy_tailed:
        found.append("heavy tails")
    return found
