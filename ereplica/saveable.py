"""`save` and `load`, for the detectors whose state is plain numbers."""

import math
from pathlib import Path
from typing import Any, Self

from . import checks, storage
from .base import BaseDetector


class Saveable(BaseDetector):
    _saved_as: str
    _own_settings: tuple[str, ...]

    def _setting_names(self) -> tuple[str, ...]:
        return (*self._own_settings, "arl", "rule", "log_threshold", "restart", "missing")

    def save(self, path: str | Path) -> None:
        """Write the settings and the state as JSON. An interruption leaves the old file whole."""
        statistic: Any = self._statistic
        state = {
            "n": self.n,
            "log_statistic": None if self.log_statistic == -math.inf else self.log_statistic,
            "alarm_times": self.alarm_times,
            "drift_detected": self.drift_detected,
            "statistic": statistic and statistic.state(),
        }
        settings = {name: getattr(self, name) for name in self._setting_names()}
        storage.write(path, self._saved_as, settings, state)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """The detector that `save` wrote, ready to go on. Nothing in the file is executed."""
        with storage.read(path, cls._saved_as) as (settings, state):
            detector = cls(**settings)
            if absent := set(detector._setting_names()) - set(settings):
                raise KeyError(absent.pop())
            detector._restore(state)
        return detector

    def _restore(self, state: dict[str, Any]) -> None:
        self.n = checks.count("n", checks.within("n", state["n"], 0, 2**53), 0)
        self.alarm_times = [checks.count("alarm time", time) for time in state["alarm_times"]]
        if self.alarm_times != sorted({time for time in self.alarm_times if time <= self.n}):
            raise ValueError("its alarm times are out of order, or past n")
        self.drift_detected = checks.choice(
            "drift_detected", state["drift_detected"], (False, True)
        )
        if self.n:
            self.log_statistic = checks.number("log_statistic", state["log_statistic"])
        self._origin = self.alarm_times[-1] if self.restart and self.alarm_times else 0
        if self.n > self._origin:
            statistic: Any = self._new_statistic((), self._origin)
            statistic.restore(state["statistic"], self.n - self._origin)
            self._statistic, self._layout = statistic, ()
        elif state["statistic"] is not None:
            raise ValueError("it has a statistic but no observations")
