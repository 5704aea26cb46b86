"""`detect`: whether a series changed, and when."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from .. import checks
from ..keywords import keyword
from ..observations.order import refuse_sorted_rows
from ..observations.times import all_times
from ..parallel import in_parallel
from ..reading.settings import ReadSettings
from .data.inputs import read_inputs
from .data.measurements import Measurements
from .describe.answers import Answer, DetectSettings
from .findings import ChangeFilter, Findings
from .one_series import answer

Column = str | int
LEAST_FALSE_ALARM = 1e-50
MONITOR_RISK = 0.75  # a monitor errs within the whole input with this share of false_alarm
# A series takes about as long as this many more rows would. Workers take some seconds to start,
# and pay from the second number of rows.
OVERHEAD_ROWS = 5_000
PARALLEL_ROWS = 2_000_000
PATIENCE = 3  # seconds before a progress bar shows


def _answers(
    series: Mapping[Hashable, Measurements], settings: DetectSettings
) -> dict[Hashable, Answer]:
    """Each series has a share of `false_alarm` that is in proportion to its rows."""
    if len(series) == 1:
        return {name: answer(data, settings) for name, data in series.items()}
    from tqdm.auto import tqdm  # slow to import

    jobs = []
    for data in series.values():
        false_alarm = len(data) / settings.rows * settings.false_alarm
        jobs.append(partial(answer, data, replace(settings, false_alarm=false_alarm)))
    worth_workers = settings.rows + OVERHEAD_ROWS * len(series) > PARALLEL_ROWS
    with closing(in_parallel(jobs, -1 if worth_workers else 1)) as answers:
        bar = tqdm(answers, total=len(series), unit="series", delay=PATIENCE, leave=False)
        return dict(zip(series, bar, strict=True))


def _columns(column: Column | Sequence[Column] | None) -> tuple[list[Column | None], bool]:
    """The columns that are asked for, and whether they came as a list."""
    if not isinstance(column, list | tuple | pd.Index | np.ndarray):
        return [column], False  # type: ignore[list-item]
    if len(column) == 0:
        raise ValueError("column is an empty list; name at least one.")
    return pd.Index(column, dtype=object).tolist(), True


def detect(
    data: object,
    column: Column | Sequence[Column] | None = None,
    *,
    time: Column | bool | None = None,
    by: Column | None = None,
    trials: Column | None = None,
    exposure: Column | None = None,
    period: int | None = None,
    watch: str = "auto",
    direction: str = "both",
    min_change: float = 0.0,
    false_alarm: float = 0.05,
    level: float = 0.95,
    where: Mapping[Column, object] | bool | None = None,
    missing: str = "raise",
    na_values: Sequence[float | str] | float | str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sep: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Findings:
    """Find every change of level, slope or spread in a series.

    Trends, growth in percent, seasons, autocorrelation and outliers are allowed for. If the
    values are exchangeable, or are counts at one rate, the chance of reporting any change in any
    group is proven to be at most `false_alarm`. For other series that chance is measured, and the
    answer says which applies. The same data always give the same answer.

    Parameters
    ----------
    data : path, open file, list, array, Series or data frame
        The series, or a table that holds it.
    column : str, int or a list of them, optional
        The values' column, by name or position. Each of a list gets an answer of its own.
    time : str, int or False, optional
        The column of times, or of labels such as commits. False keeps the rows' order.
    by : str or int, optional
        A column of groups, each of which gets an answer. There may be up to 100,000.
    trials : str or int, optional
        A column of numbers of trials, such as visits. The values are then the successes.
    exposure : str or int, optional
        A column of amounts, such as hours. The values are then counts, whose rate is watched.
    period : int, optional
        The length of a season, in rows. Seasons are also looked for, unless this is 1.
    watch : {"auto", "level", "steps"}, default "auto"
        "level" lists shifts of level, as if there were no trend or autocorrelation. "steps" does
        the same for the differences between neighbours.
    direction : {"both", "increase", "decrease"}, default "both"
        Which changes to report.
    min_change : float, default 0
        The smallest change to report, in the data's units. A change of slope counts for what it
        adds up to by the next change, and one of spread for that in the standard deviation.
    false_alarm : float, default 0.05
        The chance of reporting a change where there is none.
    level : float, default 0.95
        The confidence of the intervals for the dates.
    where, missing, na_values, dayfirst, decimal, sep, header, encoding, sheet
        As for `read_series`.

    Returns
    -------
    Findings
        Prints as sentences. It has the table `changes`, and `fitted`, `outliers`, `warnings`,
        `notes`, `guarantee` and `plot()`.

    References
    ----------
    Killick, Fearnhead and Eckley (2012), "Optimal detection of changepoints with a linear
    computational cost", JASA 107, 1590-1598, for the penalised segmentation.

    Examples
    --------
    >>> import ereplica as er, numpy as np
    >>> days = np.arange(200)
    >>> found = er.detect(np.random.default_rng(1).normal(50 + days / 2 - 20 * (days >= 95)))
    >>> found.heading
    'From position 95, value fell by 20%, from 97.0 to 77.4.'
    >>> found.changes[["start", "kind", "slope_after"]].round(2)
       start   kind  slope_after
    0     95  level          0.5
    """
    watch = checks.choice("watch", watch, ("auto", "level", "steps"))
    false_alarm = checks.between("false_alarm", false_alarm, LEAST_FALSE_ALARM, 1)
    level = checks.between("level", level, 0, 1)
    period = None if period is None else checks.count("period", period)
    wanted = ChangeFilter(
        checks.choice("direction", direction, ("both", "increase", "decrease")),
        checks.within("min_change", min_change, 0),
    )
    reading = ReadSettings(
        time=time,
        where=where,
        missing=missing,
        na_values=na_values,
        dayfirst=dayfirst,
        decimal=decimal,
        sep=sep,
        header=header,
        encoding=encoding,
        sheet=sheet,
        trials=trials,
        exposure=exposure,
        by=by,
        text_labels=True,
    )
    columns, listed = _columns(column)
    inputs = read_inputs(data, [replace(reading, column=each) for each in columns], listed)
    for series in inputs.series.values() if time is not False and (period or 1) == 1 else ():
        if times := all_times(series.labels):
            refuse_sorted_rows(times.instants, series.values, otherwise=keyword("time", False))
    lengths = [len(series) for series in inputs.series.values()]
    if period and by is None and 2 * period > min(lengths):
        raise ValueError(
            f"{keyword('period', period)} needs two whole periods, and there are "
            f"{min(lengths)} values."
        )

    arl = sum(lengths) / (MONITOR_RISK * false_alarm)
    settings = DetectSettings(watch, period, false_alarm, level, sum(lengths), arl)
    answers = _answers(inputs.series, settings)
    names = inputs.columns if listed else inputs.columns[0]
    return Findings(answers, settings, wanted, names, inputs.notes)
