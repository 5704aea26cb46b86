"""For one series: what is sound to watch, the changes in it, and what the user must be told."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..checks import Floats
from . import sentences, symptoms
from .clock import Clock
from .segmenting import Budget, monitored, placed, refined, stretches
from .streams import Ranks, Rates, Ratios, Stream, steps_between, tamed
from .symptoms import Memory

EVIDENCE = 2.75  # standard errors, at which a symptom shows in 3 of 1,000 sound series
WANDERING = 0.4  # a lag-1 correlation from which steps are nearer to independent than levels
MANY = 100  # changes, after which the monitor stops to check that they are worth listing


@dataclass
class Verdict:
    stream: Stream
    starts: list[int]
    watched: str = "level"
    warnings: list[str] = field(default_factory=list)
    period: int | None = None
    values: Floats | None = None  # what the steps were taken from


@dataclass
class _Look:
    """The changes in a stream, and its symptoms."""

    stream: Stream
    starts: list[int]
    alarmed: bool
    memory: Memory
    trend: str | None

    @property
    def unsound(self) -> bool:
        return self.memory.evident or self.trend == "sure"


@dataclass
class Examiner:
    budget: Budget
    clock: Clock
    watch: str
    period: int | None
    groups: int

    def _bar(self, starts: list[int]) -> float:
        """Among many quiet groups, a few would show a symptom by chance."""
        return EVIDENCE if starts else -float(ndtri(ndtr(-EVIDENCE) / self.groups))

    def _with(self, stream: Stream, starts: list[int], alarmed: bool) -> _Look:
        bar = self._bar(starts)
        memory, trend = Memory.of(stream, starts, bar), symptoms.trend(stream, starts, bar)
        return _Look(stream, starts, alarmed, memory, trend)

    def _look(self, stream: Stream) -> _Look:
        starts = monitored(stream, self.budget, 0, MANY)
        if len(starts) == MANY:
            if self.watch == "auto" and self._early_symptoms(stream, starts):
                return self._with(stream, starts, True)
            starts += monitored(stream, self.budget, starts[-1], len(stream))
        final = refined(stream, starts, self.budget)
        return self._with(stream, final, bool(starts or final))

    def _early_symptoms(self, stream: Stream, starts: list[int]) -> bool:
        """In the part that the monitor has been through; the rest still holds its changes."""
        *inner, end = starts
        if isinstance(stream, Rates):
            early = Rates(stream.rows[:end], stream.kind)
            return (
                bool(symptoms.overdispersion(early, inner, EVIDENCE))
                or self._with(early, inner, True).unsound
            )
        return self._with(Ranks(stream.values[:end], stream.slots_in(0, end)), inner, True).unsound

    def _surviving(self, look: _Look) -> list[int]:
        """The changes that stand out even allowing for the memory, or for the trend."""
        stream, starts = look.stream, look.starts if len(look.starts) < MANY else []
        bar = 2 * math.log(1 / self.budget.per_value)
        while starts:
            now = self._with(stream, starts, True)
            spans, strengths = stretches(stream, starts), []
            for (a, start), (_, b) in pairwise(spans):
                ranked = stream.scores(a, b)[start - a] * (now.trend != "sure")
                strengths.append(max(ranked, _gap(stream, a, start, b) / 8) / now.memory.inflation)
            if min(strengths) > bar:
                return starts if now.memory.correlation < 0.75 else []
            # The weaker of neighbours go first, since each that goes changes the others' strength.
            edged = [math.inf, *strengths, math.inf]
            weak = [s <= bar and edged[i] > s <= edged[i + 2] for i, s in enumerate(strengths)]
            starts = placed(stream, [s for s, gone in zip(starts, weak, strict=True) if not gone])
        return []

    def _in_rhythm(
        self, make: Callable[[Any], Stream], clock: Clock, warnings: list[str]
    ) -> tuple[_Look, int | None]:
        period = self.period
        look = self._look(make(None if period in (None, 1) else clock.slots(period or 1)))
        if period is None:
            level = min(self.budget.share(len(look.stream)) / 25, 0.002)
            found = symptoms.rhythm(look.stream, look.starts, clock, level)
            if found:
                warnings.append(sentences.rhythm(found, self.watch == "auto"))
            if found and self.watch == "auto":
                look, period = self._look(make(clock.slots(found))), found
        return look, period

    def _steps(
        self, values: Floats, warnings: list[str], period: int | None, allowed: bool
    ) -> Verdict:
        """Unless `allowed`, the level gave no alarm, and a finding here would add to the budget."""
        steps = steps_between(values)
        inner = Examiner(self.budget, self.clock.from_second(), self.watch, period, self.groups)
        look, period = inner._in_rhythm(lambda slots: Ranks(steps, slots), inner.clock, warnings)
        starts = look.starts if allowed else []
        if look.unsound:
            starts = self._surviving(look) if starts and self.watch == "auto" else starts
            warnings.append(sentences.unsound_steps(bool(starts), self.watch == "auto"))
        elif self.watch == "auto":
            warnings.append(sentences.steps_guarantee(look.memory.correlation, len(steps)))
        if starts and values.min() > 0 and values.max() > 4 * values.min():
            warnings.append(sentences.LOGARITHMS)
        return Verdict(look.stream, starts, "steps", warnings, period, values)

    def values(self, make: Callable[[Any], Stream], allowed: bool = True) -> Verdict:
        """`make` gives the stream of the values, from their slots."""
        warnings: list[str] = []
        if self.watch == "steps":
            return self._steps(make(None).values, warnings, self.period, True)
        look, period = self._in_rhythm(make, self.clock, warnings)
        stream, starts = look.stream, look.starts if allowed else []
        if not look.unsound:
            warnings += [sentences.PERHAPS_A_TREND] * bool(look.trend and starts)
            return Verdict(stream, starts, "level", warnings, period)
        overall = self._with(stream, [], False).memory.correlation
        cause = sentences.cause(
            look.trend == "sure", look.memory.correlation, overall, stream.values
        )
        if self.watch == "level":
            return Verdict(
                stream, starts, "level", [*warnings, f"{cause} {sentences.AS_ASKED}"], period
            )
        starts = self._surviving(look) if starts else []
        if starts or (look.trend != "sure" and overall < WANDERING):
            if starts:
                now = self._with(stream, starts, True)
                cause = sentences.cause(
                    now.trend == "sure", now.memory.correlation, 0, stream.values
                )
            warnings.append(f"{cause} {sentences.allowed_for(bool(starts))}")
            return Verdict(stream, starts, "level", warnings, period)
        warnings.append(f"{cause} {sentences.TO_STEPS}")
        return self._steps(stream.values, warnings, period, allowed and look.alarmed)

    def rates(self, rates: Rates) -> Verdict:
        def ratios(slots: Any) -> Stream:
            return Ratios(rates, slots)

        if self.watch == "steps" or (self.period or 1) > 1:
            return self.values(ratios)
        look = self._look(rates)
        excess = symptoms.overdispersion(rates, look.starts, self._bar(look.starts))
        if not excess and not look.unsound:
            return Verdict(
                rates, look.starts, warnings=[sentences.PERHAPS_A_TREND] * bool(look.trend)
            )
        told = sentences.overdispersed(excess, rates.kind, self.watch == "auto")
        if self.watch == "level":
            return Verdict(rates, look.starts, warnings=[told])
        verdict = self.values(ratios, look.alarmed)
        verdict.warnings.insert(0, told)
        return verdict


def _gap(stream: Stream, a: int, start: int, b: int) -> float:
    """The square of the t statistic for the step at `start`. Ranks cannot show how large one is."""
    unit = np.ptp(stream.adjusted[a:b]) or 1
    before, after = tamed(stream.adjusted[a:start] / unit), tamed(stream.adjusted[start:b] / unit)
    variance = before.var() / len(before) + after.var() / len(after)
    return float((after.mean() - before.mean()) ** 2 / (variance + 1e-300))
