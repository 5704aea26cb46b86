"""A change against a trend, a season and covariates, none of them known."""

import numpy as np

from .. import checks
from ..checks import Floats
from ..engine.dating import best_start, date_cutoff, rank_change_scores, step_scores
from ..engine.others.recursive_residuals import RecursiveResiduals
from ..engine.others.residual_bets import ResidualBets
from ..engine.statistic import Statistic
from ..keywords import keyword
from ..observations import Layout, Observations, Support, read_numbers_or_vectors
from ..observations.timeline import Timeline
from .base import Missing
from .explaining import assumptions, intervals, shifts
from .explaining.episode import Episode, Interval
from .placing import PlacingDetector

LONGEST_PERIOD = 100_000
MOST_LAGS = 400  # a row's work grows with their square
ECHO_ROWS = 10  # the errors of so many rows show which way a step went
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
    >>> result.change_time, result.alarm_time
    (300, 307)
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

    def _readings(self, rows: Floats, layout: Layout) -> tuple[Floats, Floats, Floats]:
        """The errors, and two scores for each start: by the errors' ranks, and as a step."""
        errors = np.nan_to_num(self._errors(rows, layout))
        design, slots = self._residuals(layout).design(rows.reshape(len(rows), -1))
        as_step = np.full(len(rows), -np.inf)
        if len(design):
            as_step[-len(design) :] = step_scores(design, slots)
        return errors, rank_change_scores(errors), as_step

    def change_scores(self, values: Floats, layout: Layout, key: int) -> Floats:
        """By the ranks, which date real changes best, unless they only echo an earlier step.

        The fit soon takes up a small step, and then errs the other way.
        """
        errors, by_ranks, as_step = self._readings(values, layout)
        start, step = best_start(by_ranks), best_start(as_step)
        if start and step and step + ECHO_ROWS <= start and as_step[step] > by_ranks[start]:
            is_echo = errors[step : step + ECHO_ROWS].sum() * errors[start:].sum() < 0
            return as_step if is_echo else by_ranks
        return by_ranks

    def start_interval(self, episode: Episode, level: float) -> Interval:
        """The ranks' interval, joined with that of a step if a step fits about as well."""
        errors, by_ranks, as_step = self._readings(episode.rows, episode.layout)
        found = intervals.by_ranks(errors, None, 0, level)
        if found.limits and as_step.max() > by_ranks.max() - date_cutoff(level):
            limits = found.limits + (intervals.by_likelihood(as_step, level).limits or ())
            return found._replace(limits=(min(limits), max(limits)))
        return found

    def _with_step(
        self, episode: Episode, start: int, lags: int
    ) -> tuple[RecursiveResiduals, Floats]:
        """The fit that has a step at `start` as its last covariate, and its errors."""
        width = episode.layout[0] if episode.layout else 1
        rows = episode.rows.reshape(len(episode.rows), -1)
        fit = RecursiveResiduals(width, self.trend, self.period, lags)
        return fit, fit.add(np.insert(rows, width, np.arange(len(rows)) >= start, axis=1))

    def _jump(self, episode: Episode, start: int) -> float:
        """The size of a step at `start`, with no lags to take it up. NaN if it has none."""
        fit, _ = self._with_step(episode, start, lags=0)
        pivot, moment = fit.triangle[-2, -2:]
        return float(moment / pivot) if pivot else np.nan

    def shift(self, episode: Episode, start: int) -> shifts.Shift | None:
        if start == 0:
            return None
        errors, by_ranks, as_step = self._readings(episode.rows, episode.layout)
        if by_ranks[start] > as_step[start] and shifts.of_ranks(errors, start) == "spread":
            before, after = (side[side != 0] for side in np.split(errors, [start]))
            if len(before) and len(after):
                return shifts.of_spreads(before, after)
        values = episode.values.reshape(len(episode.values), -1)[:, 0]
        shift, jump = shifts.of_means(values[:start], values[start:]), self._jump(episode, start)
        if np.isnan(jump):
            return shift
        return shifts.Shift(
            shifts.way_of(jump), "the level", shift.after - jump, shift.after, is_expected=True
        )

    def alarm_doubts(self, episode: Episode, start: int) -> list[str]:
        _, errors = self._with_step(episode, start, self.lags)
        has_error = ~np.isnan(errors)
        usual = int(has_error[:start].sum())
        doubts = []
        if usual:
            doubts = assumptions.about_errors(errors[has_error], usual, self.lags)
        return doubts or assumptions.too_few(usual, "Begin earlier, or allow for fewer terms.")

    def silence_doubts(self, rows: Floats, layout: Layout) -> list[str]:
        if not self.lags:
            return []
        errors = self.clone({"lags": 0})._errors(rows, layout)  # noqa: SLF001
        errors = errors[~np.isnan(errors)]
        first = assumptions.FEWEST_VALUES + SETTLED_ROWS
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
