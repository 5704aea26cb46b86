"""Any change, with nothing known and no random numbers."""

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.rank_bets import RankBets
from ..engine.splits import best_start, two_laws
from ..engine.statistic import Statistic
from ..observations import Layout
from .base import BaseDetector, Missing


class Exchangeable(BaseDetector):
    """Before a change, every order of the values is as likely as any other.

    Independent draws from any one law meet that, tied or not. With `period=7`, it need only hold
    among the Mondays, among the Tuesdays and so on, and each is compared with its own kind.

    It bets that ranks run high, low, wide or narrow. Given the values so far in no order, such a
    bet is fair, and the reverse Shiryaev-Roberts rule turns it into both guarantees; the proof is
    in `engine/reverse.py`. It learns what is normal from the past, so it needs some twenty
    values before a change. All the values are kept.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).poisson(np.repeat([2, 4], [200, 100]))
    >>> 200 < er.Exchangeable(arl=10_000).run(xs).alarm_time < 240
    True
    """

    watches = "a change in the level or the spread"
    title = "Exchangeable, reverse SR"

    def __init__(
        self,
        arl: float = 1000,
        period: int = 1,
        *,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, log_threshold=log_threshold, restart=restart, missing=missing)
        self.period = checks.count("period", checks.within("period", period, 1, 1e9))
        if self.period > 1 and missing == "skip":
            raise ValueError(
                "A skipped value would put all later ones in the wrong place of the period. "
                "Leave out whole periods, or use detect, which places values by their dates."
            )
        which = f"values {self.period} apart" if self.period > 1 else "the values"
        self.assumption = f"{which} are exchangeable, as independent draws from one law are"

    def start(self, layout: Layout, key: int) -> Statistic:
        return RankBets(self.arl, self.period)

    def date_change(self, values: Floats, layout: Layout, key: int) -> int | None:
        return best_start(two_laws(values, np.arange(len(values)) % self.period))
