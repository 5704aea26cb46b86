"""The one class that every detector inherits: what a user calls, and what a subclass writes."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..catalogue import Registered, builder_of, changed_arguments
from ..checks import Flags, Floats, Json
from ..engine.state import Saved
from ..engine.statistic import Statistic, with_ties
from ..files import write_atomically
from ..keywords import keyword
from ..observations import Layout, Observations, Support, read_numbers, read_rates, single_pair
from ..observations.support import PairSupport
from ..observations.times import as_label
from ..show.text import as_html, as_text
from . import migration, saved_memory, saving
from .after_alarm.episode import Account, Episode
from .after_alarm.sample import of_ranks, of_support
from .memory import Memory
from .record import Record
from .result import Result
from .terms import arl_guarantee, description

_RiverBase = object
if not TYPE_CHECKING:
    # When river clones a model it resets only its own classes, and copies the rest whole.
    with suppress(ImportError):
        from river.base import Base as _RiverBase

Rule = Literal["sr", "cusum"]
Missing = Literal["raise", "skip"]
RULES: tuple[Rule, ...] = ("sr", "cusum")
MISSING: tuple[Missing, ...] = ("raise", "skip")
LARGEST_ARL = 1e100
LARGEST_LOG = 700  # a threshold with this logarithm is still a float

_PLAIN_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})


class BaseDetector(ABC, Registered, _RiverBase, registered=False):
    """Raises an alarm when log M_n first reaches `log_threshold`, by default log(`arl`).

    A subclass names its `assumption` and what it `watches` for, and makes the statistic in `start`.
    """

    assumption: str
    watches: str
    support = Support()
    is_proven = True  # whether its ARL is, while its assumption holds
    # On this the chance of a false alarm so early is told. With None, the guarantee is told.
    condition: str | None = "the assumption below held"
    _head_start = 0.0
    _partial_rows = False  # whether a row with a skipped value still counts
    _period: int | None = None  # see `Memory.take`

    def __init__(
        self,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        self.arl = checks.between("arl", arl, 1, LARGEST_ARL)
        self.rule: Rule = checks.choice("rule", rule, RULES)
        level = math.log(self.arl) if log_threshold is None else log_threshold
        self.log_threshold = checks.between("log_threshold", level, -LARGEST_LOG, LARGEST_LOG)
        self.restart: bool = checks.flag("restart", restart)
        self.missing: Missing = checks.choice("missing", missing, MISSING)
        self.reset()

    @property
    def log_threshold(self) -> float:
        """The level of log M_n that raises an alarm. A tie with it, to rounding, does too."""
        return self._log_threshold

    @log_threshold.setter
    def log_threshold(self, level: float) -> None:
        self._log_threshold = level
        self._least_alarm = with_ties(level)

    def _start_at(self, head_start: float, log_threshold: float | None) -> None:
        """Raise the threshold by the head start, unless the user has set it."""
        self._head_start = head_start
        self._proven_threshold = math.log(self.arl + head_start)
        if log_threshold is None:
            self.log_threshold = self._proven_threshold
        elif head_start >= math.exp(log_threshold):
            raise ValueError(
                f"{keyword('log_threshold', log_threshold)} must be above the log of the head "
                f"start, {math.log(head_start):.4g}."
            )

    @property
    def head_start(self) -> float:
        """M_0, which the threshold and the guarantee allow for."""
        return self._head_start

    @head_start.setter
    def head_start(self, _: float) -> None:
        raise AttributeError("head_start cannot be assigned. Give it to Detector as an argument.")

    @cached_property
    def _takes_numbers(self) -> bool:
        """Whether an observation may be one number, which `update` can check on the spot."""
        return not isinstance(self.support, PairSupport)

    # What a subclass writes.

    @abstractmethod
    def start(self, layout: Layout, key: int) -> Statistic:
        """A fresh statistic. Any random numbers it draws differ from one `key` to the next."""

    def read(self, data: object) -> Observations:
        """The data as rows of floats, not yet held to `support`."""
        if isinstance(self.support, PairSupport):
            return read_rates(data, self.support)
        return read_numbers(data)

    def refutes(self, values: Floats) -> Flags:
        """For each value, whether the assumption rules it out."""
        return self.support.excludes_rows(values)

    def account(self, episode: Episode) -> Account:
        """How these observations are to be read, when an alarm is explained."""
        data = episode.data
        sample = of_support(data.values, self.support)
        columns = [] if sample else [of_ranks(each) for each in data.values.T]

        def bets() -> Floats | None:
            return self.start(data.layout, episode.key).evidence(data.rows)

        return Account([sample] if sample else columns, bets, has_direction=sample is not None)

    def silence_doubts(self, episode: Episode) -> list[str]:
        """Why these observations might have raised no alarm, even if they had changed."""
        return []

    @property
    def title(self) -> str:
        """The kind of detector, in a few words."""
        return f"{type(self).__name__}, e-{self.rule.upper()}"

    @property
    def guarantee(self) -> str:
        """What is proven while `assumption` holds, in words."""
        return arl_guarantee(self)

    # How far the stream has come.

    @property
    def n(self) -> int:
        """The observations seen by `update` and `extend`."""
        return self._memory.n

    @property
    def log_statistic(self) -> float:
        """log M_n after the last of them."""
        return self._memory.log_statistic

    @property
    def alarm_times(self) -> list[int]:
        """The observations seen at each alarm."""
        return self._memory.alarm_times

    @property
    def alarm_time(self) -> int | None:
        """Observations seen at the first alarm (N*), or None."""
        return self.alarm_times[0] if self.alarm_times else None

    @property
    def drift_detected(self) -> bool:
        """Whether the last observation raised an alarm."""
        return self._memory.drift_detected

    @property
    def warning_detected(self) -> bool:
        """Whether log M_n is half way to the threshold with no alarm. For river; no guarantee."""
        waiting = not self.drift_detected and (self.restart or not self.alarm_times)
        half_way = (math.log1p(self.head_start) + self.log_threshold) / 2
        return waiting and self.log_statistic >= half_way

    @property
    def result(self) -> Result:
        """What `run` would give, for the recent values that the detector still holds."""
        return self._result(self._memory.record(self.fresh()))

    # Feeding it.

    def run(self, xs: ArrayLike) -> Result:
        """Watch a whole series from a fresh start. The detector itself is unchanged.

        Parameters
        ----------
        xs : list, array, Series or DataFrame
            The observations, in order. An index labels the alarms. Pairs come as two columns, or
            as a tuple of two arrays.

        Returns
        -------
        Result
            The alarms, the path of log M_n, and an estimate of when the change began.

        Examples
        --------
        >>> import ereplica as er
        >>> result = er.Detector(er.Poisson(mean=4, min_change=1)).run([3, 5, 4, 9, 11, 10, 12])
        >>> result.change_time, result.alarm_time
        (3, 6)
        """
        fresh = self.fresh()
        return fresh._take(fresh.checked(xs), holds=False)  # noqa: SLF001

    def extend(self, xs: ArrayLike) -> Result:
        """Take many observations, carrying on from those already seen.

        Parameters
        ----------
        xs : list, array, Series or DataFrame
            The observations, in order. If they have times, those that the detector has already
            taken are passed over. If any is refused, the detector is unchanged.

        Returns
        -------
        Result
            The alarms and the path of this call. Its times count from the detector's start.

        Examples
        --------
        >>> import ereplica as er
        >>> detector = er.Detector(er.Poisson(mean=4, min_change=1))
        >>> detector.extend([3, 5, 4]).alarm_times
        []
        >>> detector.extend([9, 11, 10, 12]).alarm_times
        [6]
        """
        return self._take(self.checked(xs), holds=True)

    def update(self, x: ArrayLike, time: object = None) -> bool:
        """Take one observation, as from a live stream.

        Parameters
        ----------
        x : float, or a pair or row if the detector takes those
            The observation. If it is refused, the detector is unchanged.
        time : date, duration or number, optional
            When it happened. A value that the detector has already taken for that time is passed
            over, so a job may run twice. Another value for a past time is refused.

        Returns
        -------
        bool
            Whether it raises an alarm. `drift_detected` says the same until the next one.

        Examples
        --------
        >>> import ereplica as er
        >>> detector = er.Detector(er.Poisson(mean=4, min_change=1))
        >>> [detector.update(count) for count in (3, 5, 11, 12, 10)]
        [False, False, False, True, False]
        """
        if time is not None:
            labels = as_label(time)
            data = replace(self.read(self._as_batch(x)), labels=labels)
            return bool(self._take(self._checked(data), holds=True).alarm_times)
        memory = self._memory
        fast = memory.fast_path
        if (
            fast is not None
            and type(x) in _PLAIN_NUMBERS
            and fast.low <= x <= fast.high  # type: ignore[operator]
            and ((number := float(x)).is_integer() or not fast.whole)  # type: ignore[arg-type]
        ):
            step = fast.step  # a call of `fast.step` would look for a method first
            log_statistic = step(number)
            fast.values.append(number)
            fast.path.append(log_statistic)
        else:
            with self._placing(self.checked(self._as_batch(x))) as data:
                if len(data.values) == 0:  # it is missing, and skipped
                    memory.skip_one()
                    return False
                log_statistic = memory.step(data, self, self._takes_numbers)
            memory.history.add_one(data, log_statistic)
        memory.n += 1
        memory.log_statistic = log_statistic
        if log_statistic < self._least_alarm or (memory.alarm_times and not self.restart):
            memory.drift_detected = False
            return False
        memory.raise_alarm(self.fresh())
        return True

    def _as_batch(self, x: ArrayLike, /) -> object:
        """One observation, as `read` takes many."""
        is_pair = isinstance(self.support, PairSupport) and np.ndim(x)
        return single_pair(x) if is_pair else [x]

    def _take(self, data: Observations, holds: bool) -> Result:
        record = self._memory.take(data, self.fresh(), self._placing, self._period, holds)
        return self._result(record)

    def checked(self, xs: object) -> Observations:
        """The observations that `extend` would take from `xs`."""
        return self._checked(self.read(xs))

    def _checked(self, data: Observations) -> Observations:
        layout = self._memory.layout
        if len(data.values) and layout not in (None, data.layout):
            raise ValueError(
                f"Each observation has had size {layout}, but these have {data.layout}."
            )
        return data.checked(self.support, self.missing == "skip", self.n, self._partial_rows)

    @contextmanager
    def _placing(self, data: Observations) -> Iterator[Observations]:
        """The observations as the statistic takes them. An error meanwhile changes nothing."""
        yield data

    def _remarks(self) -> dict[str, str]:
        """What the observations so far add to the detector's description."""
        return {}

    def _result(self, record: Record) -> Result:
        return Result(record, self._remarks())

    # Copying and saving it.

    def reset(self) -> None:
        """Forget all observations and alarms, and keep the settings.

        Examples
        --------
        >>> import ereplica as er
        >>> detector = er.Exchangeable()
        >>> _ = detector.extend([3, 1, 4])
        >>> detector.reset()
        >>> detector.n
        0
        """
        self._memory = Memory()

    def fresh(self) -> Self:
        """A detector with these settings that has seen nothing."""
        twin = copy.copy(self)
        twin.reset()
        return twin

    def for_simulation(self, stop: float) -> Self:
        """A fresh detector with the threshold `stop`, whose draws depend on `key` alone."""
        twin = self.fresh()
        twin.log_threshold = stop
        return twin

    def clone(
        self, new_params: dict[str, Json] | None = None, include_attributes: bool = False
    ) -> Self:
        """Make a detector with these settings that has seen nothing.

        Parameters
        ----------
        new_params : dict, optional
            Arguments to replace.
        include_attributes : bool, default False
            With no new arguments, whether to copy the state too.

        Returns
        -------
        detector
            One of the same kind.

        Examples
        --------
        >>> import ereplica as er
        >>> er.Exchangeable(arl=100).clone({"arl": 500}).arl
        500.0
        """
        settings = self.settings()
        new = changed_arguments(type(self), settings, new_params or {})
        if not new:
            return copy.deepcopy(self) if include_attributes else self.fresh()
        if new.keys() & {"arl", "alpha", "model", "mixture", "head_start"}:
            settings.pop("log_threshold", None)  # it was set for the old ARL and head start
        return cast(Self, builder_of(type(self))(**settings | new))

    def _get_params(self) -> dict[str, Json]:
        return self.settings()  # river asks for them under this name

    def save(self, path: str | Path, history: bool = True) -> None:
        """Write the settings and the state as JSON, for `load`.

        Parameters
        ----------
        path : str or Path
            The file to write. An interruption leaves its old content whole.
        history : bool, default True
            Whether to write the recent values and their labels too. Without them, the start of a
            change that is under way cannot be told after loading.

        Examples
        --------
        >>> import ereplica as er, pathlib, tempfile
        >>> detector = er.Exchangeable()
        >>> _ = detector.extend([3, 1, 4])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     detector.save(pathlib.Path(folder, "detector.json"))
        ...     er.Exchangeable.load(pathlib.Path(folder, "detector.json")).n
        3
        """
        saved_memory.refuse_to_forget(self._memory, self)
        state = self.state()
        if checks.flag("history", history) and (held := self._memory.history.held()):
            state["history"] = held.state()
        write_atomically(path, saving.as_json(self, state))

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a detector that `save` wrote, in this release or an earlier one.

        Parameters
        ----------
        path : str or Path
            The file. Nothing in it is executed, and a state that could not have arisen is refused.

        Returns
        -------
        detector
            One of this class, ready to go on. See `save` for an example.
        """
        return saving.load(cls, path, cls._take_up)

    def state(self) -> Saved:
        """All that the observations have changed, as plain data."""
        return saved_memory.state_of(self._memory, self.fresh())

    def _take_up(self, state: Saved, version: int) -> None:
        """Go on from a saved state, of any version of the format."""
        if version == 1:
            state = migration.from_version_1(state)
        self._memory = saved_memory.restored(state, self, self._takes_numbers, self._partial_rows)

    def _status(self) -> dict[str, str]:
        alarm = f"first alarm at {self.alarm_times[0]:,}" if self.alarm_times else "no alarm"
        so_far = {"So far": f"{self.n:,} observations, {alarm}"}
        return description(self) | so_far | self._remarks()

    def __repr__(self) -> str:
        return as_text(self.title, self._status())

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return as_html(self.title, self._status())
