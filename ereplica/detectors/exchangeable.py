"""Any change, with nothing known and no random numbers."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Floats, Json
from ..engine.rank_bets import RankBets
from ..engine.splits import best_start, rank_change_scores
from ..engine.statistic import Statistic
from ..observations import Layout
from .base import BaseDetector, Missing

LONGEST_PERIOD = 1e9


class Exchangeable(BaseDetector):
    """Watches for a change in the level or the spread, with nothing known of the values.

    It assumes that before a change every order of the values is as likely as any other.
    Independent draws from any one law meet that, tied or not. With `period=7`, it need only hold
    among the Mondays, among the Tuesdays and so on, and each is compared with its own kind.

    It bets that ranks run high, low, wide or narrow. Given the values so far in no order, such a
    bet is fair, and the reverse Shiryaev-Roberts rule turns it into both guarantees; the proof is
    in `engine/reverse.py`. It learns what is usual from the past, so it needs some twenty
    values before a change, or a `reference`. All the values are kept.

    Parameters
    ----------
    arl : float, default 1000
        The least average number of observations to a false alarm.
    period : int, default 1
        The length of a season. Each value is ranked among those a whole number of periods back.
    reference : list, array or Series, optional
        Earlier values that show what is usual, so that a change may come at once. They must be
        exchangeable with the live ones, and with a `period` must end just before those begin.
        Time counts from the first live value, and the guarantees are an average over references
        too. A restart drops the reference, since the alarm has cast doubt on it.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold.
    restart : bool, default False
        Whether to start afresh after each alarm.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value, in the reference too.

    References
    ----------
    Vovk, Nouretdinov and Gammerman (2003), "Testing exchangeability on-line", ICML.

    Examples
    --------
    >>> import ereplica as er, numpy as np
    >>> counts = np.random.default_rng(1).poisson(np.repeat([2, 4], [200, 100]))
    >>> er.Exchangeable(arl=10_000).run(counts).alarm_time
    211
    >>> er.Exchangeable(arl=10_000, reference=counts[:200]).run(counts[200:]).alarm_time
    12
    """

    watches = "a change in the level or the spread"
    title = "Exchangeable, reverse SR"
    reference: Floats | None = None
    _simulated = False

    def __init__(
        self,
        arl: float = 1000,
        period: int = 1,
        *,
        reference: ArrayLike | None = None,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, log_threshold=log_threshold, restart=restart, missing=missing)
        self.period = checks.count("period", period, 1, LONGEST_PERIOD)
        if self.period > 1 and missing == "skip":
            raise ValueError(
                "A skipped value would put all later ones in the wrong place of the period. "
                "Leave out whole periods, or use detect, which places values by their dates."
            )
        which = f"values {self.period} apart" if self.period > 1 else "the values"
        self.assumption = f"{which} are exchangeable, as independent draws from one law are"
        if reference is not None:
            self.reference = self._checked_reference(reference)
            self.assumption += f", together with the {len(self.reference):,} of the reference"

    def _checked_reference(self, reference: ArrayLike) -> Floats:
        try:
            values = self.checked(reference).values
        except ValueError as error:
            raise ValueError(f"In reference: {error}") from None
        if len(values) == 0:
            raise ValueError("reference has no values; leave it out, or give some.")
        values.flags.writeable = False
        return values

    def settings(self) -> dict[str, Json]:
        settings = super().settings()
        if self.reference is None:  # so that a saved file needs no such key
            del settings["reference"]
        return settings

    def for_simulation(self, stop: float) -> Self:
        twin = super().for_simulation(stop)
        twin._simulated = True  # noqa: SLF001
        return twin

    def _known(self, key: int) -> Floats:
        """The values ranked before a start. Outside a simulation, `key` is 0 until a restart."""
        if self.reference is None or (key and not self._simulated):
            return np.empty(0)
        return self.reference

    def start(self, layout: Layout, key: int) -> Statistic:
        statistic = RankBets(self.arl, self.period)
        known = self._known(key)
        if len(known):
            statistic.learn(known)
        return statistic

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        known = self._known(key)
        slots = np.arange(len(known) + len(values)) % self.period
        return best_start(rank_change_scores(np.append(known, values), slots)[len(known) :])
