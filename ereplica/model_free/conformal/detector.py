"""Any change in an exchangeable stream (Section 2.6, Example 2)."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from ... import checks
from ...checks import Numbers
from ...detectors.after_alarm import doubts
from ...detectors.after_alarm.episode import Account, Episode
from ...detectors.after_alarm.sample import of_ranks
from ...detectors.after_alarm.silence import too_soon
from ...detectors.base import BaseDetector, Missing, Rule
from ...engine.randomness import generator
from ...engine.statistic import Statistic
from ...observations import Layout, Observations, read_numbers, read_numbers_or_vectors
from .conformal_bets import ConformalStatistic

SEED_BITS = 53  # any reader of JSON keeps this many exactly


class Conformal(BaseDetector):
    """Watches for any change in the law of a stream, by betting on ranks.

    It assumes that before the change the values are exchangeable, as independent draws from any one
    law are. Then the rank of each among all so far, with ties broken at random, is uniform and
    independent of the earlier ranks. Each increment is a density on (0, 1) at that rank, so its
    mean is 1. All the values are kept. `Exchangeable` does the same job with no random numbers.

    Parameters
    ----------
    arl : float, default 1000
        The least average run length (ARL): the mean number of observations to a false alarm.
    rule : {"sr", "cusum"}, default "sr"
        Whether the evidence from all starts is summed (Shiryaev-Roberts) or its largest is taken.
    score : callable, optional
        Turns each observation, which may then be a row, into the number to rank. It must be fixed
        in advance.
    seed : int, optional
        For the draws that break ties. The guarantee is an average over them, so by default each
        detector draws a `seed` of its own; pass that back to repeat a run. One fixed seed for all
        data voids the guarantee where ties are common: on constant data the draws alone decide.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold. The guarantee is then for its exponential.
    restart : bool, default False
        Whether to start afresh after each alarm. If not, there is at most one.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value.

    References
    ----------
    Shin, Ramdas and Rinaldo (2022), arXiv 2203.03532, Section 2.6, Example 2.

    Vovk, Nouretdinov and Gammerman (2003), "Testing exchangeability on-line", ICML.

    Examples
    --------
    The spread triples after 200 values.

    >>> import ereplica as er, numpy as np
    >>> xs = np.random.default_rng(1).normal(size=300) * np.repeat([1, 3], [200, 100])
    >>> er.Conformal(arl=1000, seed=0).run(xs).alarm_time
    202
    """

    assumption = "the values are exchangeable, as independent draws from one law are"
    watches = "a change in their law"
    condition = "the values were exchangeable"

    def __init__(
        self,
        arl: float = 1000,
        rule: Rule = "sr",
        *,
        score: Callable[[Numbers], float] | None = None,
        seed: int | None = None,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, rule, log_threshold=log_threshold, restart=restart, missing=missing)
        self.score = None if score is None else checks.function("score", score)
        self.seed = secrets.randbits(SEED_BITS) if seed is None else checks.count("seed", seed, 0)
        self._takes_numbers = score is None

    @property
    def guarantee(self) -> str:
        return f"on average over the draws that break ties (seed {self.seed}), {super().guarantee}"

    def for_simulation(self, stop: float) -> Self:
        twin = super().for_simulation(stop)
        twin.seed = 0  # each run's key gives it draws of its own
        return twin

    @property
    def title(self) -> str:
        return f"{super().title}, seed {self.seed}"

    def account(self, episode: Episode) -> Account:
        values = episode.data.values

        def order_doubts(start: int) -> list[str]:
            return doubts.about_order(values, start) or doubts.too_few(start)

        return Account([of_ranks(values)], doubts=order_doubts)  # its draws would blur the date

    def silence_doubts(self, episode: Episode) -> list[str]:
        return too_soon(self.start((), episode.key), episode, self.log_threshold)

    def read(self, data: object) -> Observations:
        rows = read_numbers_or_vectors(data)
        if self.score is None:
            if rows.layout:
                raise ValueError(
                    f"Rows of {rows.layout[0]} values need a score function to rank by."
                )
            return rows
        # A missing or infinite part stands in for its row, to be refused or skipped as such.
        scores = [self.score(x) if np.isfinite(x).all() else abs(x).max() for x in rows.values]
        return replace(rows, values=read_numbers(scores).values, name="score", layout=())

    def start(self, layout: Layout, key: int) -> Statistic:
        return ConformalStatistic(generator("ties", self.seed, key), self.rule)
