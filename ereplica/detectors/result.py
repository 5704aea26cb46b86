"""What a detector found in a batch of observations."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from .. import checks
from ..keywords import keyword
from ..show.text import as_html, as_text
from . import terms
from .after_alarm import telling
from .after_alarm.alarm import PRINTED_LEVEL
from .after_alarm.sample import Way
from .after_alarm.shifts import Shift
from .record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result:
    """What a detector found in one call of `run` or `extend`, or in all that it holds.

    Print it for the answer in words; in Jupyter it shows a plot too. Times count observations since
    the detector's fresh start, from 1 and without skipped ones. Labels come from the input's index.
    For a list or an array they are positions from 0, so there `alarm` is `alarm_time - 1`.

    Attributes
    ----------
    alarm_times : list of int
        The observations seen at each alarm of this call.
    warnings : list of str
        What could not be checked in the input.
    passed_over : int
        The input's first rows, which the detector had already taken.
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

    def __init__(self, record: Record, remarks: Mapping[str, str]) -> None:
        self._record = record
        self._remarks = remarks  # what the observations add to the detector's description
        self.alarm_times = record.alarm_times
        self.passed_over = record.resent.rows
        self.log_threshold = record.terms.log_threshold
        self.skipped = record.skipped
        self.warnings: list[str] = []
        if unchecked := record.resent.unchecked:
            self.warnings.append(
                f"{unchecked:,} of the rows that were passed over are no longer held, so they were "
                "not compared with those that were taken."
            )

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
        return self._record.label(time)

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
        """Observations before the change (nu): the posterior median, as of the first alarm.

        An estimate, with no guarantee. None without an alarm, and when the change may be older
        than the values that the detector holds.
        """
        return self._record.alarm().change_time if self.alarm_times else None

    @cached_property
    def change_times(self) -> list[int | None]:
        """The same for each of `alarm_times`, from the observations since the alarm before it."""
        return [self._record.alarm(i).change_time for i in range(len(self.alarm_times))]

    @property
    def _shift(self) -> Shift | None:
        return self._record.alarm().shift if self.alarm_times else None

    @property
    def direction(self) -> Way | None:
        """Which way the data moved at the first alarm: "increase", "decrease" or "spread".

        None without an alarm, if the data do not say, and for a change that has no direction, such
        as one of dependence. Values after the alarm count too, up to any clear further change.
        """
        return self._shift and self._shift.direction

    @property
    def before(self) -> float | None:
        """The level before `change_time`, in the data's units; for "spread", the spread.

        With a trend or a season, it is the level that those would have given after it.
        """
        return self._shift and self._shift.before

    @property
    def after(self) -> float | None:
        """The same after it, up to any clear further change. Both are None with no `direction`."""
        return self._shift and self._shift.after

    def change_interval(
        self, level: float = PRINTED_LEVEL, proven_only: bool = False
    ) -> tuple[int, int] | None:
        """Find the first and the last plausible `change_time` of the first alarm.

        It comes from the values up to the alarm, and always holds `change_time`. It is approximate.
        With a model it also holds Saha and Ramdas's dates, and so is proven, among runs whose alarm
        is not false, under three conditions. The values are independent. After the change they keep
        to the model, with a mean at least `min_change` beyond the model's. And the alarm comes
        before the proven ARL has passed.

        Parameters
        ----------
        level : float, default 0.95
            The chance that it holds the true number of observations before the change.
        proven_only : bool, default False
            Whether to give the proven dates alone. They may miss badly if a condition fails.

        Returns
        -------
        (int, int) or None
            None with no alarm. With `proven_only`, also if there is no proof or no date fits.

        References
        ----------
        Saha and Ramdas (2025), "Post-detection inference for sequential changepoint localization",
        arXiv 2502.06096.

        Examples
        --------
        >>> import ereplica as er
        >>> counts = [3, 5, 4, 2, 4, 3, 1, 4, 12, 14, 11, 13]
        >>> er.Detector(er.Poisson(mean=4, min_change=6)).run(counts).change_interval()
        (7, 8)
        """
        level = checks.between("level", level, 0, 1)
        is_proven_only = checks.flag("proven_only", proven_only)
        if not self.alarm_times:
            return None
        alarm = self._record.alarm()
        return (alarm.proven(level) if is_proven_only else alarm.interval(level)).limits

    @cached_property
    def doubts(self) -> list[str]:
        """Why the first alarm may not mean a change, or why silence may not mean none."""
        return self._alarm_doubts + self._record.silence_doubts()

    @property
    def _alarm_doubts(self) -> list[str]:
        remark = self._remarks.get("Take care")
        about_alarm = self._record.alarm().doubts if self.alarm_times else []
        return [remark, *about_alarm] if remark else about_alarm

    @cached_property
    def log_statistic(self) -> pd.Series:
        """The path of log M_n on the input's index. At a skipped row it stays where it was."""
        return self._record.path()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw log M_n, the threshold, the alarms, and the change's start with its interval.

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
        from .trace import trace_of

        return plots.plot_result(trace_of(self._record), ax or plots.new_axes())

    def figure(self) -> Figure:
        """Draw the data above log M_n.

        Returns
        -------
        matplotlib Figure
            A new one, with two panels.
        """
        from ..show import plots
        from .trace import trace_of

        return plots.result_figure(trace_of(self._record))

    @property
    def heading(self) -> str:
        """The answer in a sentence or two."""
        seen = self._record.seen
        if self.alarm_times:
            alarm = self._record.alarm()
            return f"Alarm at {telling.place(alarm)}, of {seen:,}{telling.what_changed(alarm)}"
        if self._record.latest is None:
            return f"No alarm in {seen:,} observation{'' if seen == 1 else 's'}."
        alarm, _ = self._record.latest
        told = f"was at {telling.place(alarm)}{telling.what_changed(alarm)}"
        if self._record.terms.restart:
            return f"No new alarm. The last {told}"
        return (
            f"No new alarm. The first {told} No other will come without {keyword('restart', True)}."
        )

    def _facts(self) -> dict[str, str]:
        detector = self._record.terms
        description = terms.description(detector)
        facts = telling.about_dates(self._record.alarm()) if self.alarm_times else {}
        if self.doubts or self.warnings:
            facts["Take care"] = " ".join(self.doubts + self.warnings)
        if self.alarm_times and (risk := terms.risk(detector, self._record.alarm().waited)):
            del description["Guarantees"]  # the risk is what it comes to here
            if not self._alarm_doubts:
                facts["Could be chance"] = risk
        if len(self.alarm_times) > 1:
            facts |= telling.about_several(self._record.alarm, len(self.alarm_times))
        if self.passed_over:
            facts["Passed over"] = f"{self.passed_over:,} already taken"
        if self.skipped:
            facts["Skipped"] = f"{self.skipped:,} missing"
        facts["Detector"] = f"{detector.title}, for {description.pop('Watches for')}"
        remarks = {name: fact for name, fact in self._remarks.items() if name != "Take care"}
        return facts | description | remarks

    def __repr__(self) -> str:
        return as_text(self.heading, self._facts())

    def _repr_html_(self) -> str:
        from ..show import plots

        return as_html(self.heading, self._facts()) + plots.as_image(self.figure())
