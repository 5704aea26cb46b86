"""A detector's terms in words: what it watches for, assumes and guarantees."""

import math
from typing import Protocol

from ..engine.statistic import Statistic
from ..observations import Layout, Support
from ..show.text import amount
from .after_alarm.episode import Account, Episode

SAME_THRESHOLD = 1e-12  # log thresholds this near differ by rounding alone


class Terms(Protocol):
    """A detector apart from any stream, as its memory and its results see it."""

    assumption: str
    watches: str
    condition: str | None
    support: Support
    arl: float
    restart: bool

    @property
    def log_threshold(self) -> float: ...
    @property
    def head_start(self) -> float: ...
    @property
    def title(self) -> str: ...
    @property
    def guarantee(self) -> str: ...
    def start(self, layout: Layout, key: int) -> Statistic: ...
    def account(self, episode: Episode) -> Account: ...
    def silence_doubts(self, episode: Episode) -> list[str]: ...


def early_alarm_bound(terms: Terms) -> str:
    """The bound on the chance of a false alarm by t."""
    staked = f"(t + {amount(terms.head_start)})" if terms.head_start else "t"
    return f"{staked} / {amount(math.exp(terms.log_threshold))}"


def arl_guarantee(terms: Terms) -> str:
    """What is proven of an e-detector at its threshold."""
    proven = amount(math.exp(terms.log_threshold) - terms.head_start)
    text = (
        f"the average run length (ARL) to a false alarm is at least {proven} observations, "
        f"and P(false alarm by t) <= {early_alarm_bound(terms)}"
    )
    if terms.log_threshold < math.log(terms.arl + terms.head_start) - SAME_THRESHOLD:
        text += f"; with your log_threshold, an ARL of {amount(terms.arl)} is not proven"
    return text


def risk(terms: Terms, waited: int) -> str | None:
    """How readily chance alone gives an alarm after this many observations."""
    if terms.condition is None:
        return None
    chance = (waited + terms.head_start) * math.exp(-terms.log_threshold)
    if chance >= 1:
        return (
            f"even if {terms.condition}, an alarm this late is to be expected; raise arl "
            "above the data's length"
        )
    return f"if {terms.condition}, an alarm this early would have a chance of at most {chance:.3g}"


def description(terms: Terms) -> dict[str, str]:
    """What is watched for, assumed and guaranteed, under those headings."""
    return {
        "Watches for": terms.watches,
        "Assumes": f"before a change, {terms.assumption}",
        "Guarantees": terms.guarantee,
    }


def require_threshold(terms: Terms) -> None:
    """Refuse a procedure that has yet to be given one, and so could never raise an alarm."""
    if terms.log_threshold == math.inf:
        raise ValueError(
            f"Give {terms.title} a log_threshold. calibrate finds one for a target ARL."
        )
