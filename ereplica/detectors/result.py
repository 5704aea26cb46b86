"""What a detector found in a batch of observations."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..checks import Floats
from ..engine.job_size import job_of
from ..observations import Observations, PairSupport, show_label
from ..observations.timeline import Timeline
from ..show.text import as_html, as_text
from .procedure import Procedure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..show.plots import Trace

MOST_DATED = 50  # a plot marks the starts of at most this many alarms
FEWEST_DOUBTED = 2  # observations; a monitor's first says nothing yet
MOST_LISTED = 10  # the text lists at most this many


def with_dates(facts: dict[str, str], timeline: Timeline | None) -> dict[str, str]:
    """The facts about a detector, with no guarantee if the places of its values are in doubt."""
    if timeline and timeline.clock.clock_name:
        facts = facts | {"Clock": timeline.clock.clock_name}
    if timeline and timeline.doubt:
        facts = {name: text for name, text in facts.items() if name != "Could be chance"}
        facts["Guarantees"] = "nothing, while the values' places in time are not known"
    return facts


class Result:
    """What a detector found in one call of `run` or `extend`.

    Print it for the answer in words; in Jupyter it shows a plot too. Times count observations since
    the detector's fresh start, from 1 and without skipped ones. Labels come from the input's index.
    For a list or an array they are positions from 0, so there `alarm` is `alarm_time - 1`.

    Attributes
    ----------
    alarm_times : list of int
        The observations seen at each alarm of this call.
    warnings : list of str
        What is wrong with the order of the input's times.
    log_threshold : float
        The level of log M_n that raises an alarm.
    skipped : int
        The missing rows that were left out.
    changed : list
        From `ManyStreams` only: the streams that are named at the end.
    changed_at_alarm : list
        Those that were named at the alarm.

    Examples
    --------
    >>> import ereplica as er, pandas as pd
    >>> counts = pd.Series([3, 5, 4, 9, 11, 10, 12], index=list("MTWRFSU"))
    >>> result = er.Detector(er.Poisson(mean=4, min_change=1)).run(counts)
    >>> result.alarm_time, result.alarm, result.change_time
    (6, 'S', 3)
    """

    def __init__(
        self, detector: Procedure, data: Observations, path: Floats, alarms: list[int]
    ) -> None:
        self._detector = detector.fresh()
        self._data = data
        self._path = path
        # The detector's state before this call.
        self._before = detector.n
        self._origin = detector.origin
        self._previous = detector.log_statistic
        self._earlier_alarm = detector.alarm_times[0] if detector.alarm_times else None
        self._timeline: Timeline | None = None  # after this call
        self.alarm_times = alarms
        self.warnings: list[str] = []
        self.log_threshold: float = detector.log_threshold
        self.skipped = 0 if data.kept is None else len(data.kept) - len(path)

    @cached_property
    def _index(self) -> pd.Index:
        labels = self._data.labels
        return pd.RangeIndex(len(self._path) + self.skipped) if labels is None else labels

    @cached_property
    def _observed(self) -> pd.Index:
        return self._index if self._data.kept is None else self._index[self._data.kept]

    @property
    def _labelled(self) -> bool:
        """Whether the labels say more than a position does."""
        return not isinstance(self._index, pd.RangeIndex)

    def label(self, time: int) -> Hashable:
        """Look up the index label of an observation.

        Parameters
        ----------
        time : int
            The observation's number, from 1.

        Returns
        -------
        label
            Its entry in the input's index.

        Examples
        --------
        >>> import ereplica as er, pandas as pd
        >>> er.Exchangeable().run(pd.Series([3, 1, 4], index=["May", "June", "July"])).label(2)
        'June'
        """
        if not 0 < time - self._before <= len(self._path):
            raise ValueError(f"Observation {time} is not in this result.")
        return self._observed[time - self._before - 1]

    @property
    def alarm_time(self) -> int | None:
        """Observations seen at the first alarm (N*), or None."""
        return self.alarm_times[0] if self.alarm_times else None

    @property
    def alarm(self) -> Hashable | None:
        """The index label of the first alarm, or None."""
        return None if self.alarm_time is None else self.label(self.alarm_time)

    @cached_property
    def change_time(self) -> int | None:
        """Observations before the change (nu): the likeliest start, as of the first alarm.

        An estimate, with no guarantee. None without an alarm, and when the observations that
        led to it began in an earlier call, since a detector keeps no history.
        """
        return self._dated(0) if self.alarm_times else None

    @cached_property
    def change_times(self) -> list[int | None]:
        """The same for each of `alarm_times`, from the observations since the alarm before it."""
        return [self._dated(i) for i in range(len(self.alarm_times))]

    def _dated(self, alarm: int) -> int | None:
        origin = self.alarm_times[alarm - 1] if alarm else self._origin
        if origin < self._before:
            return None
        values = self._data.rows[origin - self._before : self.alarm_times[alarm] - self._before]
        with job_of(values.size):
            start = self._detector.date_change(values, self._data.layout, origin)
        return None if start is None else origin + start

    @cached_property
    def doubts(self) -> list[str]:
        """Why the answer may be wrong: what the dates leave unknown, or a silence means little."""
        doubts = [self._timeline.doubt] if self._timeline and self._timeline.doubt else []
        if self.alarm_times or self._before or len(self._path) < FEWEST_DOUBTED:
            return doubts
        return doubts + self._detector.doubts(self._data.values)

    @cached_property
    def log_statistic(self) -> pd.Series:
        """The path of log M_n on the input's index. At a skipped row it stays where it was."""
        path = self._path
        if self._data.kept is not None:
            path = np.append(self._previous, path)[np.cumsum(self._data.kept)]
        return pd.Series(path, self._index, name="log_statistic", copy=False)

    def _trace(self) -> Trace:
        from ..show.plots import Trace

        changes = map(self._dated, range(min(len(self.alarm_times), MOST_DATED)))
        values = self._data.values
        name = self._data.name
        support = self._detector.support
        if isinstance(support, PairSupport):
            values, name = support.shown(values)
        return Trace(
            labels=None if self._data.labels is None else self._observed,
            first=self._before + 1,
            values=values,
            name=name,
            path=self._path,
            log_threshold=self.log_threshold,
            alarms=[time - self._before - 1 for time in self.alarm_times],
            alarm_name=show_label(self.alarm) if self._labelled else f"{self.alarm_time or 0:,}",
            starts=[change - self._before for change in changes if change is not None],
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw log M_n with the threshold, the alarms and the estimated start of the change.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default in a new figure.

        Returns
        -------
        matplotlib Axes
            Those that were drawn on.
        """
        from ..show import plots  # matplotlib is slow to import, and monitoring does without it

        return plots.plot_result(self._trace(), ax or plots.new_axes())

    def figure(self) -> Figure:
        """Draw the data above log M_n.

        Returns
        -------
        matplotlib Figure
            A new one, with two panels.
        """
        from ..show import plots

        return plots.result_figure(self._trace())

    def _place(self, time: int) -> str:
        label = f" ({show_label(self.label(time))})" if self._labelled else ""
        return f"observation {time:,}{label}"

    def _with_start(self, alarm: int) -> str:
        change = self._dated(alarm)
        place = self._place(self.alarm_times[alarm])
        return place if change is None else f"{place} [began about {change + 1:,}]"

    @property
    def heading(self) -> str:
        """The answer in one sentence."""
        if self.alarm_time is not None:
            seen = self._before + len(self._path)
            return f"Alarm at {self._place(self.alarm_time)}, of {seen:,}."
        if self._earlier_alarm is not None:
            return f"No new alarm; the first was at observation {self._earlier_alarm:,}."
        seen = self._before + len(self._path)
        return f"No alarm in {seen:,} observation{'' if seen == 1 else 's'}."

    def _facts(self) -> dict[str, str]:
        facts = {"Warning": " ".join(self.warnings)} if self.warnings else {}
        if self.doubts:
            facts["Take care"] = " ".join(self.doubts)
        if self.change_time is not None:
            start = self._place(self.change_time + 1)
            facts["Change began"] = f"about {start}; an estimate, with no guarantee"
        if self.alarm_time is not None:
            risk = self._detector.risk(self.alarm_time - self._origin)
            if risk:
                facts["Could be chance"] = risk
        if len(self.alarm_times) > 1:
            shown = ", ".join(map(self._with_start, range(min(len(self.alarm_times), MOST_LISTED))))
            if len(self.alarm_times) > MOST_LISTED:
                shown += ", ..."
            facts["All alarms"] = f"{len(self.alarm_times):,}, at {shown}"
        if self.skipped:
            facts["Skipped"] = f"{self.skipped:,} missing"
        facts |= {"Detector": self._detector.title} | self._detector.description()
        return with_dates(facts, self._timeline)

    def __repr__(self) -> str:
        return as_text(self.heading, self._facts())

    def _repr_html_(self) -> str:
        from ..show import plots

        return as_html(self.heading, self._facts()) + plots.as_image(self.figure())
