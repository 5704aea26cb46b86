"""What a detector found in a batch of observations."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import display
from .checks import Floats
from .observations import Observations, show_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result:
    """The alarms and the path of log M_n.

    Times count observations since the detector's fresh start, without skipped ones. Labels
    come from the input's index; for a list or an array they are positions, from 0.
    """

    def __init__(self, detector: Any, data: Observations, path: Floats, alarms: list[int]) -> None:
        self._detector, self._data, self._path = detector._fresh(), data, path
        self._before, self._origin = detector.n, detector._origin
        self._previous, self._earlier = detector.log_statistic, detector.alarm_time
        self.alarm_times = alarms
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

    def label(self, time: int) -> Any:
        """The index label of observation number `time`."""
        if not 0 < time - self._before <= len(self._path):
            raise ValueError(f"Observation {time} is not in this result.")
        return self._observed[time - self._before - 1]

    @property
    def alarm_time(self) -> int | None:
        """Observations seen at the first alarm (N*), or None."""
        return self.alarm_times[0] if self.alarm_times else None

    @property
    def alarm(self) -> Any:
        """The index label of the first alarm, or None."""
        return None if self.alarm_time is None else self.label(self.alarm_time)

    @cached_property
    def change_time(self) -> int | None:
        """Observations before the change (nu): the start with most evidence at the first alarm.

        An estimate, with no guarantee. None without an alarm, and when the observations that
        led to it began in an earlier call, since a detector keeps no history.
        """
        if self.alarm_time is None or self._origin < self._before:
            return None
        statistic = self._detector._new_statistic(self._data.layout, self._origin)
        evidence = statistic.evidence(self._data.values[: self.alarm_time - self._before])
        return None if evidence is None else self._before + int(np.argmax(evidence))

    @cached_property
    def log_statistic(self) -> pd.Series:
        """log M_n on the input's index. At a skipped row it stays where it was."""
        path = self._path
        if self._data.kept is not None:
            path = np.append(self._previous, path)[np.cumsum(self._data.kept)]
        return pd.Series(path, self._index, name="log_statistic", copy=False)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw log M_n with the threshold, the alarms and the estimated start of the change."""
        from . import plotting  # matplotlib is slow to import, and monitoring does without it

        return plotting.plot_result(self, ax or plotting.new_axes())

    def figure(self) -> "Figure":
        """The data above log M_n, in a figure of their own."""
        from . import plotting

        return plotting.result_figure(self)

    def _place(self, time: int) -> str:
        label = f" ({show_label(self.label(time))})" if self._labelled else ""
        return f"observation {time:,}{label}"

    def _heading(self) -> str:
        if self.alarm_time is not None:
            return (
                f"Alarm at {self._place(self.alarm_time)}, of {self._before + len(self._path):,}."
            )
        if self._earlier is not None:
            return f"No new alarm; the first was at observation {self._earlier:,}."
        return f"No alarm in {len(self._path):,} observations."

    def _facts(self) -> dict[str, str]:
        facts = {}
        if self.change_time is not None:
            start = self._place(self.change_time + 1)
            facts["Change began"] = f"about {start}; an estimate, with no guarantee"
        if self.alarm_time and (risk := self._detector._risk(self.alarm_time - self._origin)):
            facts["Could be chance"] = risk
        if len(self.alarm_times) > 1:
            shown = ", ".join(map(self._place, self.alarm_times[:10]))
            more = ", ..." * (len(self.alarm_times) > 10)
            facts["All alarms"] = f"{len(self.alarm_times):,}, at {shown}{more}"
        if self.skipped:
            facts["Skipped"] = f"{self.skipped:,} missing"
        return facts | {"Detector": self._detector.title} | self._detector._terms()

    def __repr__(self) -> str:
        return display.as_text(self._heading(), self._facts())

    def _repr_html_(self) -> str:
        from . import plotting

        return display.as_html(self._heading(), self._facts()) + plotting.as_image(self.figure())
