"""What a detector says of itself: what it watches, assumes and guarantees."""

import math

from ..show.text import amount, as_html, as_text

SAME_THRESHOLD = 1e-12  # log thresholds this near differ by rounding alone


class StatesTerms:
    """Shows a detector as text or HTML, with its assumption and its guarantee."""

    assumption: str
    watches: str
    arl: float
    log_threshold: float
    head_start: float
    rule: str
    n: int
    alarm_times: list[int]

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
        chance = (waited + self.head_start) * math.exp(-self.log_threshold)
        if chance >= 1:
            return "this late, a false alarm is to be expected; raise arl above the data's length"
        return f"with no change, an alarm this early has a chance of at most {chance:.3g}"

    def terms(self) -> dict[str, str]:
        """What is watched for, assumed and guaranteed, under those headings."""
        return {
            "Watches for": self.watches,
            "Assumes": f"before a change, {self.assumption}",
            "Guarantees": self.guarantee,
        }

    def _status(self) -> dict[str, str]:
        alarm = f"first alarm at {self.alarm_times[0]:,}" if self.alarm_times else "no alarm"
        return self.terms() | {"So far": f"{self.n:,} observations, {alarm}"}

    def __repr__(self) -> str:
        return as_text(self.title, self._status())

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return as_html(self.title, self._status())
