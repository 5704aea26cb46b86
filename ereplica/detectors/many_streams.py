"""One alarm for many streams, and the names of those that changed (Section 6.3)."""

import copy
import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from .. import checks
from ..checks import Floats
from ..engine.state import Saved, require, require_same
from ..engine.statistic import Statistic, count_to_crossing, with_ties
from ..models.base import MixtureChoice, Model
from ..observations import Layout, Observations, PairSupport, read_vectors
from ..observations.frames import with_time_index
from . import saving
from .after_alarm.episode import Account, Episode
from .base import BaseDetector, Missing, Rule
from .detector import Detector, unboosted
from .record import Record
from .result import Result
from .terms import early_alarm_bound

MOST_NAMED = 20  # streams in a result's text
NO_EVIDENCE = -1e300  # stands for log 0, where that is to be subtracted


def _flagged(names: list[Hashable], logs: Floats, log_threshold: float) -> list[Hashable]:
    """e-BH: the r largest of K, for the largest r whose r-th largest is at least K / (alpha r)."""
    order = np.argsort(-logs, kind="stable")
    ranks = np.arange(1, len(logs) + 1)
    passing = ranks[logs[order] >= with_ties(log_threshold) + np.log(len(logs) / ranks)]
    return [names[i] for i in sorted(order[: passing.max(initial=0)])]


def _names_in(data: Observations) -> list[Hashable] | None:
    return data.name if isinstance(data.name, list) else None


class _Streams(Statistic):
    """A stream with no value neither stakes nor bets, so its M_n stays an e-detector."""

    state_fields = "latest", "counts"

    def __init__(self, parts: list[Statistic], log_threshold: float) -> None:
        self.parts = parts
        self.least_alarm = with_ties(log_threshold)
        self.at_alarm: Floats | None = None  # each stream's log M_n, once there has been an alarm
        self.runs_user_code = any(part.runs_user_code for part in parts)
        self.latest = np.full(len(parts), -math.inf)  # each stream's log M_n
        self.counts = np.zeros(len(parts))  # and its observations

    def _path_with_gaps(self, stream: int, column: Floats) -> Floats:
        present = ~np.isnan(column)
        path = np.full(1 + present.sum(), self.latest[stream])
        if present.any():
            self.parts[stream].advance(column[present], path[1:], math.inf)
        return path[present.cumsum()]

    def advance(self, values: Floats, out: Floats, stop: float) -> int:
        columns = values.T.copy()
        paths = np.empty_like(columns)
        counts = (~np.isnan(columns)).sum(axis=1)
        for stream, count in enumerate(counts.tolist()):
            if count == len(values):
                self.parts[stream].advance(columns[stream], paths[stream], math.inf)
            else:
                paths[stream] = self._path_with_gaps(stream, columns[stream])
        self.latest = paths[:, -1].copy()
        self.counts = self.counts + counts
        # The log of the mean of the exponentials, in place, as there may be many streams.
        top = np.maximum(paths.max(axis=0), NO_EVIDENCE)
        paths -= top
        with np.errstate(divide="ignore"):
            out[:] = top + np.log(np.exp(paths, out=paths).mean(axis=0))
            first = count_to_crossing(out, self.least_alarm) - 1
            if self.at_alarm is None and out[first] >= self.least_alarm:
                self.at_alarm = top[first] + np.log(paths[:, first])
        return count_to_crossing(out, stop)

    def copy(self) -> Self:
        twin = copy.copy(self)  # `latest` and `counts` are replaced, and never changed
        twin.parts = [part.copy() for part in self.parts]
        return twin

    def state(self) -> Saved:
        streams = [part.state() for part in self.parts]
        return super().state() | {"streams": streams, "at_alarm": self.at_alarm}

    def restore(self, state: Saved, seen: int) -> None:
        super().restore(state, seen)
        if state["at_alarm"] is not None:
            self.at_alarm = np.array(state["at_alarm"], dtype=float).reshape(len(self.parts))
        require(self.counts.max() <= seen <= self.counts.sum(), "its streams' counts do not fit n")
        streams = zip(self.parts, state["streams"], self.counts, self.latest, strict=True)
        for part, saved, count, latest in streams:
            part.restore(saved, checks.count("count", count, 0))
            require_same(latest, part.current() if count else -math.inf)

    def current(self) -> float:
        return float(np.logaddexp.reduce(self.latest) - math.log(len(self.latest)))


class ManyStreamsResult(Result):
    """Adds `changed`, the streams flagged at the last observation, and `changed_at_alarm`."""

    changed: list[Hashable]
    changed_at_alarm: list[Hashable] | None  # None with no alarm, and it may be empty

    def _facts(self) -> dict[str, str]:
        data = self._record.data
        streams = sum(data.layout)
        names = ", ".join(map(str, self.changed[:MOST_NAMED]))
        if len(self.changed) > MOST_NAMED:
            names += ", ..."
        found = f"{len(self.changed):,} of {streams:,} by the end: {names or 'none'}"
        facts = {"Streams changed": found} | super()._facts()
        gaps = int(np.isnan(data.values).sum()) + self.skipped * streams
        if gaps:
            facts["Skipped"] = f"{gaps:,} missing values, each in its own stream only"
        return facts


class ManyStreams(BaseDetector):
    """Watches each column of a data frame, raises one alarm, and names the streams that changed.

    Each stream's assumption must hold given the past of all streams; at any one time they may
    depend on each other in any way. The alarm is that of the average of their e-detectors, so with
    no change anywhere its ARL is at least `arl`.

    `changed` names streams by the e-BH rule. At a stopping time tau, the false discovery rate,
    which is the expected share of the named streams that have not changed, is at most E[tau] /
    `arl`. So choose `arl` far above the data's length.

    Parameters
    ----------
    model : Model, or dict of them
        One model for all the columns, or one for each by name. A column of dates labels the rows.
    arl : float, default 1000
        The least average run length (ARL): the mean number of observations to a false alarm.
    rule : {"sr", "cusum"}, default "sr"
        Whether the evidence from all starts is summed (Shiryaev-Roberts) or its largest is taken.
    mixture : Adaptive, Tuned or Mixture, optional
        As for `Detector`.
    missing : {"raise", "skip"}, default "raise"
        With "skip", a gap pauses its own stream alone.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 6.3.

    Dandapanthula and Ramdas (2025), arXiv 2501.04130, for the false discovery rate.

    Examples
    --------
    >>> import ereplica as er, numpy as np, pandas as pd
    >>> frame = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 4)), columns=list("abcd"))
    >>> frame.loc[200:, "c"] += 1
    >>> er.ManyStreams(er.SubGaussian(mean=0, sigma=1, min_change=0.5), arl=1e5).run(frame).changed
    ['c']
    """

    _takes_numbers = False
    _partial_rows = True

    def __init__(
        self,
        model: Model | Mapping[Hashable, Model],
        arl: float = 1000,
        rule: Rule = "sr",
        mixture: MixtureChoice = None,
        *,
        missing: Missing = "raise",
    ) -> None:
        self.model = model
        self.mixture = mixture
        super().__init__(arl, rule, missing=missing)
        models = dict(model) if isinstance(model, Mapping) else {None: model}
        if not models or not all(isinstance(each, Model) for each in models.values()):
            raise ValueError("model must be a model, or a dict with one for each column.")
        if any(isinstance(each.support, PairSupport) for each in models.values()):
            raise ValueError(
                "Each stream is one column, so its model cannot be one that takes pairs."
            )
        distinct = set(models.values())
        built = {each: unboosted(Detector(each, arl, rule, mixture)) for each in distinct}
        self._members = {name: built[each] for name, each in models.items()}
        self._in_order = list(self._members.values())
        self._start_at(float(np.mean([each.head_start for each in self._in_order])), None)
        shared = next(iter(built.values())) if len(built) == 1 else None
        assumed = shared.assumption if shared else "its model's assumption holds"
        self.assumption = f"in every stream, where the past is that of all streams, {assumed}"
        self.watches = f"{shared.watches if shared else 'a change'}, in any stream"
        if shared:
            self.support = shared.support

    @property
    def _names(self) -> list[Hashable] | None:
        return list(self.model) if isinstance(self.model, Mapping) else self._memory.names

    @property
    def changed(self) -> list[Hashable]:
        """The names of the streams flagged now."""
        streams = self._memory.statistic
        return self._flags(streams.latest) if isinstance(streams, _Streams) else []

    def _flags(self, logs: Floats) -> list[Hashable]:
        return _flagged(self._names or list(range(len(logs))), logs, self.log_threshold)

    @property
    def guarantee(self) -> str:
        return (
            f"with no change anywhere, {super().guarantee}; among the streams named at observation "
            f"t, the expected share that have not changed is at most {early_alarm_bound(self)}"
        )

    def read(self, data: object) -> Observations:
        if isinstance(data, list) and len(data) == 1 and isinstance(data[0], Mapping | pd.Series):
            data = pd.DataFrame([dict(data[0])])  # one row by name, as `update` takes it
        data = with_time_index(data)
        if isinstance(data, pd.DataFrame):
            if data.columns.has_duplicates:
                raise ValueError("Each stream needs a name of its own, but some columns share one.")
            odd = set(self._names or data.columns) ^ set(data.columns)
            if odd:
                raise ValueError(f"The columns must be the streams watched; {odd.pop()!r} differs.")
            data = data[self._names] if self._names else data
        rows = read_vectors(data)
        if self._names and len(rows.values) and rows.layout != (len(self._names),):
            raise ValueError(f"Expected {len(self._names)} streams, not {rows.layout[0]}.")
        rows = replace(rows, name=self._names or _names_in(rows))
        if isinstance(self.model, Mapping) and len(rows.values):
            for i, (name, member) in enumerate(self._members.items()):
                column = replace(rows, values=rows.values[:, [i]], name=[name])
                column.checked(member.support, self.missing == "skip", self.n)
        return rows

    def _member(self, stream: int) -> Detector:
        return self._in_order[stream % len(self._in_order)]

    def start(self, layout: Layout, key: int) -> _Streams:
        return _Streams(
            [self._member(i).start((), key) for i in range(layout[0])], self.log_threshold
        )

    def account(self, episode: Episode) -> Account:
        """That of the stream with most evidence at the end. Choosing it voids the proof."""
        values = episode.data.values
        streams = self.start(episode.data.layout, episode.key)
        streams.finish(values)
        logs = streams.latest if streams.at_alarm is None else streams.at_alarm
        leader = int(np.where(streams.counts > 0, np.maximum(logs, NO_EVIDENCE), -np.inf).argmax())
        rows = np.flatnonzero(~np.isnan(values[:, leader]))
        alone = replace(episode, data=Observations(values[rows, leader]))
        account = self._member(leader).account(alone)
        names = _names_in(episode.data)
        sample = account.samples[0]
        quantity = f"{sample.quantity} of {names[leader] if names else f'stream {leader}'}"
        samples = [replace(sample, quantity=quantity)]
        return account._replace(samples=samples, doubts=None, proven=None, rows=rows)

    def state(self) -> Saved:
        return super().state() | {"names": self._names}

    def _take_up(self, state: Saved, version: int) -> None:
        super()._take_up(self._with_evidence_at_alarm(state) if version == 1 else state, version)
        self._memory.names = names = state["names"] and saving.names(state["names"])
        if names and self._memory.layout:
            require((len(set(names)),) == self._memory.layout, "it lacks a name for each stream")
        if isinstance(self.model, Mapping):
            require(names == list(self.model), "its streams are not those of its models")

    def _with_evidence_at_alarm(self, state: Saved) -> Saved:
        """Files of version 1 lack it. A whole history gives it again."""
        at_alarm = None
        if state.get("history") and len(state["history"]["path"]) == state["n"]:
            streams = self.start(tuple(state["layout"]), 0)
            streams.finish(np.array(state["history"]["values"], dtype=float))
            at_alarm = streams.at_alarm
        statistic = state["statistic"] and state["statistic"] | {"at_alarm": at_alarm}
        return state | {"statistic": statistic}

    def _result(self, record: Record) -> Result:
        result = ManyStreamsResult(record, self._remarks())
        result.changed = self.changed
        streams = self._memory.statistic
        logs = streams.at_alarm if isinstance(streams, _Streams) and record.alarm_times else None
        result.changed_at_alarm = None if logs is None else self._flags(logs)
        return result
