"""Any change, with nothing known and no random numbers."""

import copy
import math
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Floats, Integers, Json
from ...detectors.after_alarm import doubts
from ...detectors.after_alarm.episode import Account, Episode
from ...detectors.after_alarm.sample import of_ranks
from ...detectors.after_alarm.silence import too_soon
from ...detectors.base import Missing
from ...engine.statistic import Statistic
from ...observations import Layout
from ..placing import PlacingDetector
from ..timeline import Timeline
from .rank_bets import RankBets, slots_of
from .reference import ShuffledReference, shuffled, with_times

LONGEST_PERIOD = 1e9
REFERENCE_LEVEL = 0.01  # the most chance that a sound reference gets a doubt


class Exchangeable(PlacingDetector):
    """Watches for a change in the level or the spread, with nothing known of the values.

    It assumes that before a change every order of the values is as likely as any other.
    Independent draws from any one law meet that, tied or not. With `period=7`, it need only hold
    among the Mondays, among the Tuesdays and so on, and each is compared with its own kind. If the
    values carry dates, those give each its place in the period, so some may be absent.

    It bets that ranks run high, low, wide or narrow. Given the values so far in no order, such a
    bet is fair, and the reverse Shiryaev-Roberts rule turns it into both guarantees; the proof is
    in `model_free/reverse.py`. It learns what is usual from the past, so it needs some
    twenty values before a change, or a `reference`. All the values are kept.

    Parameters
    ----------
    arl : float, default 1000
        The least average number of observations to a false alarm.
    period : int, default 1
        The length of a season. Each value is ranked among those a whole number of periods back.
    reference : list, array or Series, optional
        Earlier values that show what is usual, so that a change may come at once. They must be
        exchangeable with the live ones, and with a `period` both need dates, or the reference must
        end just before those begin. Time counts from the first live value, and the guarantees are
        an average over references too. A restart drops the reference, since the alarm has cast
        doubt on it.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold.
    restart : bool, default False
        Whether to start afresh after each alarm.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value, in the reference too. A skipped one still takes up its
        place in the period.

    References
    ----------
    Vovk, Nouretdinov and Gammerman (2003), "Testing exchangeability on-line", ICML.

    Vovk, Nouretdinov and Gammerman (2024), "Conformal e-testing", arXiv 2006.02329v2.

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
    condition = "the values were exchangeable"
    reference: Floats | None = None
    _reference_rows: Floats = np.empty(0)  # as the statistic takes them
    _reference_setting: object = None  # all that it takes to build them again
    _simulated = False

    def __init__(
        self,
        arl: float = 1000,
        period: int = 1,
        *,
        reference: ArrayLike | ShuffledReference | None = None,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, log_threshold=log_threshold, restart=restart, missing=missing)
        self.period = checks.count("period", period, 1, LONGEST_PERIOD)
        if self.period > 1:
            self._begin_with(Timeline.fresh(self.period))
        which = f"values {self.period} apart" if self.period > 1 else "the values"
        self.assumption = f"{which} are exchangeable, as independent draws from one law are"
        if reference is not None:
            self.reference = self._take_reference(reference)
            self.assumption += f", together with the {len(self.reference):,} of the reference"

    def _take_reference(self, reference: ArrayLike | ShuffledReference) -> Floats:
        """Keep the reference's rows and its timeline, and return its values."""
        try:
            if isinstance(reference, ShuffledReference):
                data, timeline = reference.placed(self._timeline)
                self._reference_setting = reference
            elif self._timeline:
                data, timeline = self._timeline.place(self.checked(reference), 0)
                timeline = timeline.after_reference(len(data.values))
                self._reference_setting = with_times(data)
            else:
                data, timeline = self.checked(reference), None
                self._reference_setting = data.values
        except ValueError as error:
            raise ValueError(f"In reference: {error}") from None
        if len(data.values) == 0:
            raise ValueError("reference has no values; leave it out, or give some.")
        data.values.flags.writeable = False
        self._reference_rows = data.rows
        self._begin_with(timeline)
        return data.values

    def save(self, path: str | Path, history: bool = True) -> None:
        """Write the detector as JSON. With no history, the reference is written shuffled."""
        saved = copy.copy(self)
        if self.reference is not None and not checks.flag("history", history):
            saved._reference_setting = shuffled(self._reference_rows, self._first_timeline)  # noqa: SLF001
        PlacingDetector.save(saved, path, history)

    def settings(self) -> dict[str, Json]:
        settings = super().settings()
        if settings.pop("reference", None) is not None:  # with none, a file needs no such key
            settings["reference"] = self._reference_setting
        return settings

    def for_simulation(self, stop: float) -> Self:
        twin = super().for_simulation(stop)
        twin._simulated = True  # noqa: SLF001
        return twin

    def _known(self, key: int) -> Floats:
        """The rows ranked before a start. Outside a simulation, `key` is 0 until a restart."""
        return np.empty(0) if key and not self._simulated else self._reference_rows

    def start(self, layout: Layout, key: int) -> Statistic:
        statistic = RankBets(self.arl, self.period)
        known = self._known(key)
        if len(known):
            statistic.learn(known)
        return statistic

    def _with_known(self, rows: Floats, key: int) -> tuple[Floats, Integers, int]:
        """The values and their slots, after any that were known; and the number of those."""
        known, known_slots = slots_of(self._known(key), 0, self.period)
        live, live_slots = slots_of(rows, known_slots[-1] + 1 if len(known) else 0, self.period)
        return np.append(known, live), np.append(known_slots, live_slots), len(known)

    def account(self, episode: Episode) -> Account:
        values, all_slots, known = self._with_known(episode.data.rows, episode.key)
        slots = all_slots if self.period > 1 else None

        def order_doubts(start: int) -> list[str]:
            return doubts.about_order(values, start, slots, self.period) or doubts.too_few(start)

        return Account([of_ranks(values, slots)], doubts=order_doubts, known=known)

    def silence_doubts(self, episode: Episode) -> list[str]:
        if len(self._known(episode.key)):
            return self._reference_doubts()
        return too_soon(self.start((), episode.key), episode, self.log_threshold, self.period)

    def _reference_doubts(self) -> list[str]:
        known = self._reference_rows
        arl = len(known) / REFERENCE_LEVEL
        path = np.empty(len(known))
        count = RankBets(arl, self.period).advance(known, path, math.log(arl))
        if path[count - 1] < math.log(arl):
            return []
        return [
            f"The reference itself holds a change, by its value {count:,}, and that can hide a new "
            "one. Find it with detect(reference), and leave the unusual values out."
        ]
