"""What a detector is, apart from any stream: its settings, its statistic and its guarantee."""

import copy
import inspect
import math
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import TYPE_CHECKING, Self, cast

from ..catalogue import Registered, builder_of, defining_class
from ..checks import Flags, Floats, Json
from ..engine.statistic import Statistic
from ..observations import Layout, Support
from ..show.text import amount, as_html, as_text
from .after_alarm.episode import Account, Episode
from .after_alarm.sample import of_ranks, of_support

_RiverBase = object
if not TYPE_CHECKING:
    # When river clones a model it resets only its own classes, and copies the rest whole.
    with suppress(ImportError):
        from river.base import Base as _RiverBase

SAME_THRESHOLD = 1e-12  # log thresholds this near differ by rounding alone


class UnknownArgumentError(ValueError, TypeError):
    """Bad input is a ValueError here, and Python's own complaint would be a TypeError."""


class Procedure(ABC, Registered, _RiverBase, registered=False):
    """A subclass names its assumption, and makes the statistic in `start`."""

    support = Support()
    is_proven = True  # whether its ARL is, while its assumption holds
    condition = "the assumption below held"  # on which the chance of a false alarm is told
    _head_start = 0.0
    assumption: str
    watches: str
    arl: float
    log_threshold: float
    rule: str
    n: int
    alarm_times: list[int]
    log_statistic: float
    restart: bool

    @property
    def head_start(self) -> float:
        """M_0, which the threshold and the guarantee allow for."""
        return self._head_start

    @head_start.setter
    def head_start(self, _: float) -> None:
        raise AttributeError("head_start cannot be assigned. Give it to Detector as an argument.")

    @property
    def origin(self) -> int:
        """The observations before the current statistic's first."""
        return self.alarm_times[-1] if self.restart and self.alarm_times else 0

    @abstractmethod
    def start(self, layout: Layout, key: int) -> Statistic:
        """A fresh statistic. Any random numbers it draws differ from one `key` to the next."""

    @abstractmethod
    def fresh(self) -> Self:
        """A detector with these settings that has seen nothing."""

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
        old = self.settings()
        given = new_params or {}
        arguments = inspect.signature(defining_class(type(self))).parameters
        if unknown := [name for name in given if name not in arguments]:
            known = ", ".join(arguments)
            raise UnknownArgumentError(f"{unknown[0]!r} is not one of the arguments: {known}.")
        new = {name: value for name, value in given.items() if value is not old.get(name)}
        if not new:
            return copy.deepcopy(self) if include_attributes else self.fresh()
        if new.keys() & {"arl", "alpha", "model", "mixture", "head_start"}:
            old.pop("log_threshold", None)  # it was set for the old ARL and head start
        return cast(Self, builder_of(type(self))(**old | new))

    def _get_params(self) -> dict[str, Json]:
        return self.settings()  # river asks for them under this name

    @property
    def title(self) -> str:
        """The kind of detector, in a few words."""
        return f"{type(self).__name__}, e-{self.rule.upper()}"

    @property
    def _early_alarm_bound(self) -> str:
        """The bound on the chance of a false alarm by t."""
        staked = f"(t + {amount(self.head_start)})" if self.head_start else "t"
        return f"{staked} / {amount(math.exp(self.log_threshold))}"

    @property
    def guarantee(self) -> str:
        """What is proven while `assumption` holds, in words."""
        proven = amount(math.exp(self.log_threshold) - self.head_start)
        text = (
            f"the average run length (ARL) to a false alarm is at least {proven} observations, "
            f"and P(false alarm by t) <= {self._early_alarm_bound}"
        )
        if self.log_threshold < math.log(self.arl + self.head_start) - SAME_THRESHOLD:
            text += f"; with your log_threshold, an ARL of {amount(self.arl)} is not proven"
        return text

    def risk(self, waited: int) -> str | None:
        """How readily chance alone gives an alarm after this many observations."""
        if not self.is_proven:
            return None
        chance = (waited + self.head_start) * math.exp(-self.log_threshold)
        if chance >= 1:
            return (
                f"even if {self.condition}, an alarm this late is to be expected; raise arl "
                "above the data's length"
            )
        return (
            f"if {self.condition}, an alarm this early would have a chance of at most {chance:.3g}"
        )

    def description(self) -> dict[str, str]:
        """What is watched for, assumed and guaranteed, under those headings."""
        return {
            "Watches for": self.watches,
            "Assumes": f"before a change, {self.assumption}",
            "Guarantees": self.guarantee,
        }

    def _status(self) -> dict[str, str]:
        alarm = f"first alarm at {self.alarm_times[0]:,}" if self.alarm_times else "no alarm"
        return self.description() | {"So far": f"{self.n:,} observations, {alarm}"}

    def __repr__(self) -> str:
        return as_text(self.title, self._status())

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return as_html(self.title, self._status())
