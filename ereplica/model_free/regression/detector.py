"""A change against a trend, a season and covariates, none of them known."""

from dataclasses import replace
from functools import partial

import numpy as np

from ... import checks
from ...checks import Floats
from ...detectors.after_alarm import doubts
from ...detectors.after_alarm.episode import Account, Episode
from ...detectors.after_alarm.sample import of_numbers
from ...detectors.after_alarm.silence import too_soon
from ...detectors.base import Missing
from ...engine.statistic import Statistic
from ...keywords import keyword
from ...observations import Layout, Observations, Support, read_numbers_or_vectors
from ..placing import PlacingDetector
from ..timeline import Timeline
from .recursive_residuals import RecursiveResiduals
from .residual_bets import ResidualBets

LONGEST_PERIOD = 100_000
MOST_LAGS = 400  # a row's work grows with their square
# A level has moved far if a run of errors are all many times as large as the earlier ones.
FAR_RUN, FAR_SIGMAS, SETTLED_ROWS = 5, 4, 10


class Regression(PlacingDetector):
    """Watches a series that has a trend, a season or covariates.

    Each value is predicted by least squares from the earlier rows alone, and the detector bets
    that the ranks of the errors run high, low, wide or narrow. An observation is a number, or a
    row (value, covariates...). It needs some twenty rows more than it has coefficients before a
    change, and it keeps every error. After a restart it learns the coefficients afresh.

    It assumes a linear model with independent normal noise of one variance, in which the
    covariates do not depend on the noise. The scaled errors are then independent and alike,
    and both guarantees hold exactly. With other noise, or with `lags`, nothing is proven.
    While rounding alone could explain the errors, as for a line in whole cents, no alarm comes.

    If the values carry dates, those give each its time and its place in the period, so some may be
    absent. The line may run by row, by elapsed time or by the calendar: all are allowed for. A
    value with no date comes one step after the one before it.

    Parameters
    ----------
    arl : float, default 1000
        The least average number of observations to a false alarm.
    trend : bool, default True
        Whether to allow for a straight line in time.
    period : int, default 1
        The length of a season, such as 7 for days. Each place in it has its own constant.
    lags : int, default 0
        How many earlier values serve as regressors, for autocorrelated noise. They are the last
        values that were present.
    log_threshold : float, optional
        Replaces log(`arl`) as the threshold.
    restart : bool, default False
        Whether to start afresh after each alarm.
    missing : {"raise", "skip"}, default "raise"
        What to do with a missing value. A skipped one still takes up its step in time.

    References
    ----------
    Brown, Durbin and Evans (1975), "Techniques for testing the constancy of regression
    relationships over time", JRSS B 37, 149-192.

    Examples
    --------
    >>> import ereplica as er, numpy as np
    >>> days = np.arange(400)
    >>> usual = 0.1 * days - 5 * (days % 7 > 4)
    >>> sales = np.random.default_rng(1).normal(usual + 2 * (days >= 300))
    >>> result = er.Regression(arl=10_000, period=7).run(sales)
    >>> result.alarm_time, result.direction
    (307, 'increase')
    """

    watches = "a change in the level, the slope or the spread"
    title = "Regression, e-SR"
    condition = "the errors were independent and normal"
    support = Support.around(0, 1)
    _takes_numbers = False

    def __init__(
        self,
        arl: float = 1000,
        trend: bool = True,
        period: int = 1,
        lags: int = 0,
        *,
        log_threshold: float | None = None,
        restart: bool = False,
        missing: Missing = "raise",
    ) -> None:
        super().__init__(arl, log_threshold=log_threshold, restart=restart, missing=missing)
        self.trend = checks.flag("trend", trend)
        self.period = checks.count("period", period, 1, LONGEST_PERIOD)
        self.lags = checks.count("lags", lags, 0, MOST_LAGS)
        self.is_proven = self.lags == 0
        if self.trend or self.period > 1:
            self._begin_with(Timeline.fresh(self.period, self.trend))

    @property
    def assumption(self) -> str:  # type: ignore[override]
        terms = ["a constant"]
        if self.period > 1:
            terms = [f"a pattern that repeats every {self.period:,} steps"]
        if self.trend:
            terms.append("a line in time")
        if self.lags:
            terms.append(f"multiples of the last {self.lags} value(s)")
        return (
            f"each value is {', plus '.join(terms)}, plus multiples of any covariates, plus "
            "independent normal noise of one variance"
        )

    @property
    def guarantee(self) -> str:
        if self.lags:
            return (
                "nothing is proven with lags. In simulation the ARL holds for a lag-1 correlation "
                "up to about 0.9. For a series that wanders, watch its differences"
            )
        return f"{super().guarantee}. If the noise is not normal, nothing is proven"

    def read(self, data: object) -> Observations:
        return read_numbers_or_vectors(data)

    def _residuals(self, layout: Layout) -> RecursiveResiduals:
        covariates = layout[0] - 1 if layout else 0
        return RecursiveResiduals(covariates, self.trend, self.period, self.lags)

    def start(self, layout: Layout, key: int) -> Statistic:
        return ResidualBets(self._residuals(layout), proven=self.is_proven)

    def _errors(self, rows: Floats, layout: Layout) -> Floats:
        return self._residuals(layout).add(rows.reshape(len(rows), -1))

    def account(self, episode: Episode) -> Account:
        data = episode.data
        fit = RecursiveResiduals(max(sum(data.layout) - 1, 0), self.trend, self.period, lags=0)
        design, slots = fit.design(data.rows.reshape(len(episode), -1))
        sample = of_numbers(design[:, -1])
        if self.period > 1 or design.shape[1] > 1:
            sample = replace(sample, quantity="the level", slots=slots, regressors=design[:, :-1])
        return Account([sample], doubts=partial(self._error_doubts, data))

    def _error_doubts(self, data: Observations, start: int) -> list[str]:
        """From the errors of a fit that has a step at `start` as its last covariate."""
        width = max(sum(data.layout), 1)
        rows = data.rows.reshape(len(data.values), -1)
        fit = RecursiveResiduals(width, self.trend, self.period, self.lags)
        errors = fit.add(np.insert(rows, width, np.arange(len(rows)) >= start, axis=1))
        has_error = ~np.isnan(errors)
        usual = int(has_error[:start].sum())
        found = doubts.about_errors(errors[has_error], usual, self.period) if usual else []
        return found or doubts.too_few(start, "Begin earlier.")

    def silence_doubts(self, episode: Episode) -> list[str]:
        data = episode.data
        fresh = self.start(data.layout, episode.key)
        early = too_soon(fresh, episode, self.log_threshold, self.period, are_ranked=False)
        return early + (self._hidden_by_lags(data.rows, data.layout) if self.lags else [])

    def _hidden_by_lags(self, rows: Floats, layout: Layout) -> list[str]:
        errors = self.clone({"lags": 0})._errors(rows, layout)  # noqa: SLF001
        errors = errors[~np.isnan(errors)]
        first = doubts.FEWEST_VALUES + SETTLED_ROWS
        if len(errors) < first + FAR_RUN:
            return []
        spreads = np.sqrt(np.cumsum(errors**2) / np.arange(1, len(errors) + 1))
        runs = np.lib.stride_tricks.sliding_window_view(errors[first:], FAR_RUN)
        distances = np.maximum(runs.min(axis=1), -runs.max(axis=1))
        earlier = spreads[first - SETTLED_ROWS - 1 :][: len(runs)]
        if not (distances > FAR_SIGMAS * earlier).any():
            return []
        return [
            "The level has moved far, and the lags hide that: each value is still near the last. "
            f"Watch with {keyword('lags', 0)} too."
        ]
